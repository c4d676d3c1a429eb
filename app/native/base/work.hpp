// The budget of a piece of work, and what it has spent.
#pragma once

#include <cstdint>

namespace inc {

struct Work {
  uint64_t budget = 0;  // the work stops after about so many ticks
  uint64_t ticks = 0, conflicts = 0, chronological_backtracks = 0;
};

// Adds the counters of a solver, or of anything else that has `ticks`, to the work at the end of the scope. So they
// are counted even if the work is stopped.
template <class Worker>
class Charge {
 public:
  Charge(Work& work, const Worker& worker) : work_(work), worker_(worker) {}
  Charge(const Charge&) = delete;

  ~Charge() {
    work_.ticks += worker_.ticks;
    if constexpr (requires { worker_.conflicts; }) {
      work_.conflicts += worker_.conflicts;
      work_.chronological_backtracks += worker_.chronological_backtracks;
    }
  }

 private:
  Work& work_;
  const Worker& worker_;
};

}  // namespace inc
