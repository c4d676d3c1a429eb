// Which variable of a component to decide.
#include <algorithm>
#include <cmath>

#include "base/assertions.hpp"
#include "base/tuning.hpp"
#include "compile/cdcl.hpp"

namespace inc {

// The score is VSADS (Sang, Beame and Kautz, 2005): occurrences in open clauses plus recent conflicts.
Lit CdclSearch::choose(Component& component) {
  WITH_ASSERTIONS(check_component(component));
  if (component.num_projected == 0) return none;
  candidates_.clear();
  splitter_.for_each_var(component, [&](Var var) {
    if (!decidable_[var]) return true;
    if (branching_ == Branching::separator && !candidates_.empty() && depth_[var] != depth_[candidates_[0].var])
      return false;
    const float score = float(splitter_.count_occurrences(var)) + solver_.conflict_score[var];
    candidates_.push_back({score - tuning::depth_penalty * float(depth_[var]), var});
    return branching_ != Branching::fixed;
  });
  assert(!candidates_.empty());
  if (candidates_.size() > 1 && component.num_vars > max_vars_without_look_ahead_) return model_[look_ahead()];
  return model_[std::ranges::max(candidates_, {}, &Candidate::score).var];
}

// Propagates both values of the best few candidates, and prefers a variable that implies many literals on both
// sides, as look-ahead solvers do (Freeman, 1995). A variable with a failed literal needs no second branch, so it
// is chosen at once.
Var CdclSearch::look_ahead() {
  ++unreported_.look_aheads;
  const auto tried = std::span(candidates_).first(std::min(candidates_.size(), tuning::look_ahead_candidates));
  std::ranges::partial_sort(candidates_, candidates_.begin() + std::ssize(tried), std::greater());
  const uint32_t level = solver_.level();
  const size_t start = solver_.trail().size();
  Var best = none;
  double best_merit = 0;
  for (auto [score, var] : tried) {
    double product = 1;
    for (Lit lit : {negated(model_[var]), model_[var]}) {
      const bool consistent = assume(lit);
      product *= double(solver_.trail().size() - start + 1);
      solver_.backtrack(level);
      if (!consistent) return var;
    }
    const double merit = tuning::look_ahead_weight * std::log2(product) + score;
    if (best == none || merit > best_merit) best = var, best_merit = merit;
  }
  assert(solver_.level() == level && solver_.trail().size() == start);
  return best;
}

}  // namespace inc
