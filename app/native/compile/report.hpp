// Where the time of a compile went, and what each technique did.
#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "compile/technique.hpp"

namespace inc {

using Figures = std::map<std::string, double>;

// Both lanes of a race write to it, and another thread may read it meanwhile. The figures of the lane that loses
// depend on how far it got, so they can differ from run to run.
class Report {
 public:
  struct Contents {
    std::vector<std::pair<std::string, Figures>> phases;  // in the order in which they first ended
    std::array<uint64_t, num_techniques> uses{};
    std::string winner;  // the phase that found the diagram, or empty if none has
  };

  template <class Change>
  void update_phase(const char* name, const Change& change) {
    const std::scoped_lock lock(mutex_);
    auto& phases = contents_.phases;
    const auto found = std::ranges::find_if(phases, [&](const auto& phase) { return phase.first == name; });
    change(found == phases.end() ? phases.emplace_back(name, Figures()).second : found->second);
  }

  void count_uses(Technique technique, uint64_t uses) {
    const std::scoped_lock lock(mutex_);
    contents_.uses[size_t(technique)] += uses;
  }

  void set_winner(const char* phase) {
    const std::scoped_lock lock(mutex_);
    contents_.winner = phase;
  }

  Contents read() const {
    const std::scoped_lock lock(mutex_);
    return contents_;
  }

 private:
  mutable std::recursive_mutex mutex_;  // `change` may count uses
  Contents contents_;
};

}  // namespace inc
