// When the search enters a second branch, `model_` must be changed to satisfy the components of that branch.
#include <utility>

#include "base/assertions.hpp"
#include "base/tuning.hpp"
#include "compile/search.hpp"

namespace inc {

void Search::change_model(Lit lit) {
  if (model_[var_of(lit)] != lit) repairs_.push_back(std::exchange(model_[var_of(lit)], lit));
}

// Tries to make the model agree with the trail from `start` on, by local changes. When a long clause loses the
// literal that satisfied it, another of its literals is assumed and propagated. Gives up at the first conflict.
bool Search::repair_model(size_t start) {
  const uint32_t level = solver_.level();
  const size_t first_change = solver_.trail().size();
  const auto holds = [&](Lit lit) {
    return solver_.is_true(lit) || (model_[var_of(lit)] == lit && !solver_.is_false(lit));
  };
  bool consistent = true;
  for (size_t i = start; consistent && i < solver_.trail().size(); ++i) {
    const Lit lit = solver_.trail()[i];
    if (model_[var_of(lit)] == lit) continue;
    splitter_.for_each_clause(negated(lit), [&](std::span<const Lit> clause) {
      solver_.ticks += tuning::ticks_per_visited_clause;
      if (!consistent || std::ranges::any_of(clause, holds)) return;
      Lit best = none;
      for (Lit other : clause)
        if (!solver_.is_false(other) && (best == none || other > best)) best = other;
      assert(best != none);
      consistent = solver_.assume(best);
    });
  }
  if (consistent)
    for (Lit lit : solver_.trail().subspan(first_change)) change_model(lit);
  solver_.backtrack(level);
  unreported_.repairs += consistent;
  return consistent;
}

bool Search::solve_parts(const Frame& frame) {
  ++unreported_.solves;
  scope_.clear();
  for (Component& part : std::span(parts_).subspan(frame.first_part))
    splitter_.for_each_var(part, [&](Var var) { return scope_.push_back(var), true; });
  for (Var var : scope_) solver_.phase[var] = model_[var];
  if (solver_.solve(scope_) != Answer::satisfiable) return false;
  for (Var var : scope_) change_model(solver_.phase[var]);
  return true;
}

}  // namespace inc
