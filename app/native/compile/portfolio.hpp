// Several searches for one diagram, which take turns.
#pragma once

#include <functional>
#include <memory>

#include "compile/compile.hpp"
#include "compile/team.hpp"

namespace inc {

class Portfolio {
 public:
  // Advances a search by about so many ticks, as `Team::run` does.
  using Runner = std::function<bool(Team&, uint64_t)>;

  Portfolio(SharedState& shared, SearchMode mode, Decomposition decomposition);

  // The first stage is to run the primary search for `budget()` ticks.
  Team& primary() { return *primary_; }
  uint64_t budget() const { return budget_; }
  const Decomposition& decomposition() const { return best_; }
  // Returns the search that has finished, if one has.
  Team* run_next_stage(const Runner& run);

 private:
  bool restart_on_better_decomposition();
  uint64_t share(bool leads) const { return leads ? budget_ : budget_ / tuning::trailing_search_divisor; }

  SharedState& shared_;
  SearchMode mode_;
  Branching branching_;
  Decomposition best_;
  std::unique_ptr<Team> primary_, scored_;
  double primary_cost_;
  bool scored_leads_ = false, is_annealing_stuck_ = false;
  uint64_t budget_, stage_ = 1;
};

}  // namespace inc
