// The search for one model.
//
// Most of the compiler's calls are answered without a conflict, so a solve starts by deciding its scope in order.
// Only variables that take part in a conflict enter the activity heap.
#include <algorithm>

#include "base/assertions.hpp"
#include "base/tuning.hpp"
#include "sat/solver.hpp"

namespace inc {

void Solver::set_scope(std::span<const Var> scope) {
  scope_ = scope;
  scope_indexed_ = true;
  for (uint32_t i = 0; i < scope.size(); ++i) {
    scope_entries_[scope[i]].scope = solves_;
    scope_entries_[scope[i]].position = i;
  }
}

// Backtracks, and makes the unassigned variables of the scope available for decisions again: through the heap if
// they were bumped, and otherwise by moving `cursor` back.
void Solver::backtrack_saving_phases(uint32_t target, uint32_t& cursor) {
  if (target >= level()) return;
  for (uint32_t i = level_starts_[target]; i < trail_size_; ++i) {
    const Var var = var_of(trail_[i]);
    if (scope_entries_[var].scope != solves_) continue;
    phase[var] = trail_[i];
    if (scope_entries_[var].bumped == solves_) heap_.push(var);
    else cursor = std::min(cursor, scope_entries_[var].position);
  }
  backtrack(target);
}

Answer Solver::solve(uint64_t max_conflicts) {
  if (inconsistent_) return Answer::unsatisfiable;
  monitor_.check();
  const uint32_t base_level = level();
  const uint64_t start = conflicts;
  uint64_t last_restart = start;
  double recent_glue = 0, total_glue = 0;
  uint32_t cursor = 0;
  const auto finish = [&](Answer answer) {
    assert(level() >= base_level);
    if (scope_indexed_) backtrack_saving_phases(base_level, cursor);
    else backtrack(base_level);
    return answer;
  };

  for (;;) {
    if (!propagate()) {
      if (level() == 0) {
        inconsistent_ = true;
        return finish(Answer::unsatisfiable);
      }
      if (!scope_indexed_) set_scope(scope_);
      const uint32_t target = learn();
      if (level() == base_level) return finish(Answer::unsatisfiable);
      assert(target < level());
      // Chronological backtracking (Nadel and Ryvchin, 2018) spares a long chain of gates from being decided again
      // after every conflict. A unit must go to the bottom, or it would be forgotten.
      const bool is_far = learned_.size() > 1 && level() - target > max_backjump;
      chronological_backtracks += is_far;
      backtrack_saving_phases(is_far ? level() - 1 : std::max(target, base_level), cursor);
      assign_learned();
      recent_glue += (learned_glue_ - recent_glue) / tuning::recent_glue_window;
      total_glue += learned_glue_;
      continue;
    }
    const uint64_t spent = conflicts - start;
    if (spent > max_conflicts) return finish(Answer::unknown);
    if (conflicts - last_restart >= tuning::min_restart_interval &&
        recent_glue * double(spent) > tuning::restart_margin * total_glue) {
      last_restart = conflicts;
      backtrack_saving_phases(base_level, cursor);
    }
    if (conflicts >= next_reduction_) reduce_learned_clauses();

    Var next = none;
    while (next == none && !heap_.empty())
      if (const Var top = heap_.pop(); !is_assigned(top)) next = top;
    for (; next == none && cursor < scope_.size(); ++cursor)
      if (!is_assigned(scope_[cursor])) next = scope_[cursor];
    if (next == none) break;
    level_starts_.push_back(trail_size_);
    assign(phase[next], none);
  }
  for (Var var : scope_) phase[var] = make_lit(var, is_false(make_lit(var)));
  WITH_ASSERTIONS(check_model());
  ticks += scope_.size();
  return finish(Answer::satisfiable);
}

void Solver::begin_solve(std::span<const Var> scope) {
  heap_.clear();
  ++solves_;
  scope_ = scope;
  scope_indexed_ = false;
}

Answer Solver::solve_under(std::span<const Lit> assumptions, uint64_t max_conflicts) {
  assert(level() == 0 && scope_indexed_);
  const bool possible = !inconsistent_ && std::ranges::all_of(assumptions, [&](Lit lit) {
    return is_true(lit) || (!is_false(lit) && assume(lit));
  });
  const Answer answer = possible ? solve(max_conflicts) : Answer::unsatisfiable;
  uint32_t cursor = 0;
  backtrack_saving_phases(0, cursor);
  return answer;
}

}  // namespace inc
