// The switches of a compile, and where it reports. They are for benchmarks and tests: users get the defaults.
#pragma once

#include <algorithm>
#include <cmath>
#include <ctime>

#include "compile/report.hpp"

namespace inc {

struct Controls {
  Controls() { scales.fill(1); }

  std::array<double, num_techniques> scales{};  // by technique; 0 switches it off
  double budget_scale = 1;                      // a further factor on all budgets, but not on thresholds
  Report* report = nullptr;                     // without one, nothing is measured

  bool is_on(Technique technique) const { return scale_of(technique) > 0; }

  // An amount times the technique's own scale. It is 0 only if the technique is off.
  uint64_t scaled(Technique technique, uint64_t amount) const { return multiply(amount, scale_of(technique)); }
  // The same for ticks that do not derive from another budget, and so have yet to get `budget_scale`.
  uint64_t budget(Technique technique, uint64_t ticks) const {
    return multiply(ticks, scale_of(technique) * budget_scale);
  }
  // The size from which a technique starts. It is infinite if the technique is off.
  double threshold(Technique technique, double size) const {
    return is_on(technique) ? size * scale_of(technique) : INFINITY;
  }

  void count_uses(Technique technique, uint64_t uses = 1) const {
    if (report) report->count_uses(technique, uses);
  }
  void set_winner(const char* phase) const {
    if (report) report->set_winner(phase);
  }

  // Calls `run()`, and adds the processor time of this thread to the phase. Then `describe(figures)` adds what else
  // there is to say, even if the run was stopped. Phases must not nest, or time would count twice.
  template <class Run, class Describe>
  void measure(const char* phase, const Run& run, const Describe& describe) const {
    const double start = report ? thread_seconds() : 0;
    const auto record = [&] {
      if (!report) return;
      const double seconds = thread_seconds() - start;
      report->update_phase(phase, [&](Figures& figures) {
        figures["seconds"] += seconds;
        describe(figures);
      });
    };
    try {
      run();
    } catch (...) {
      record();
      throw;
    }
    record();
  }

 private:
  double scale_of(Technique technique) const { return scales[size_t(technique)]; }

  static uint64_t multiply(uint64_t amount, double factor) {
    constexpr double far_from_overflow = 1e16;
    return factor > 0 ? uint64_t(std::clamp(double(amount) * factor, 1.0, far_from_overflow)) : 0;
  }

  static double thread_seconds() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return double(time.tv_sec) + (1e-9 * double(time.tv_nsec));
  }
};

}  // namespace inc
