// This search enters only components that are known to have a model. The first branch follows that model, and the
// second is proved satisfiable before any of its parts is entered. So no sibling of a component is unsatisfiable,
// learned clauses never remove solutions from a component, and no cache entry has to be withdrawn.
#include "compile/cdcl.hpp"

#include <utility>

#include "base/assertions.hpp"
#include "base/tuning.hpp"

namespace inc {

CdclSearch::CdclSearch(SharedState& shared, const DecisionOrder& order, Branching branching)
    : Search(shared, order),
      branching_(branching),
      solver_(cnf_, shared.monitor),
      splitter_(cnf_, problem_vars_, projected_) {
  for (Var var = 0; var < cnf_.num_vars; ++var)
    model_.push_back(make_lit(var, !shared.problem.witness[problem_vars_[var]]));
}

bool CdclSearch::assume(Lit lit) {
  const bool consistent = solver_.assume(lit);
  unreported_.conflicts += !consistent;
  return consistent;
}

Answer CdclSearch::enter_task(Frame& frame) {
  const bool possible = !solver_.inconsistent() && std::ranges::all_of(task_.assumed, [&](Lit lit) {
    return solver_.is_true(lit) || (!solver_.is_false(lit) && assume(lit));
  });
  task_level_ = solver_.level();
  if (!possible) return Answer::unsatisfiable;
  for (const Var var : task_.vars) solver_.phase[var] = model_[var];
  scope_ = task_.vars;
  solver_.begin_solve(scope_);
  return solve_branch(frame);
}

Answer CdclSearch::enter_branch(Frame& frame, Lit lit) {
  frame.mark = size32(repairs_);
  if (lit == none) return enter_task(frame);
  if (lit != frame.decision) return assume(lit) ? split_and_solve(frame) : Answer::unsatisfiable;
  if (!assume(lit)) throw std::logic_error("a model led to a conflict");
  split(frame);
  return Answer::satisfiable;
}

void CdclSearch::split(Frame& frame) {
  if (frame.decision == none) splitter_.split_all(solver_.trail(), task_.vars, parts_);
  else splitter_.split(frame.component, solver_.trail_from(solver_.level()), parts_);
  assigned_at_split_ = solver_.trail().size();
  for (const Lit lit : splitter_.implied) add_implied(frame, lit);
  for (const Var var : splitter_.free) add_free(var);
  look_up_parts(frame);
}

// Only the parts that are not in the cache need a model.
Answer CdclSearch::split_and_solve(Frame& frame) {
  split(frame);
  const size_t start = solver_.trail().size() - solver_.trail_from(solver_.level()).size();
  if (parts_.size() == frame.first_part || (uses_repair_ && repair_model(start))) return Answer::satisfiable;
  ++unreported_.solves;
  scope_.clear();
  for (Component& part : std::span(parts_).subspan(frame.first_part))
    splitter_.for_each_var(part, [&](Var var) { return scope_.push_back(var), true; });
  for (const Var var : scope_) solver_.phase[var] = model_[var];
  solver_.begin_solve(scope_);
  return Answer::unknown;
}

Answer CdclSearch::solve_branch(Frame& frame) {
  const uint64_t before = solver_.conflicts;
  const Answer answer = solver_.solve(tuning::conflicts_between_pauses);
  unreported_.conflicts += solver_.conflicts - before;
  if (answer != Answer::satisfiable) return answer;
  for (const Var var : scope_) change_model(solver_.phase[var]);
  if (frame.decision == none) return split(frame), answer;
  if (solver_.trail().size() == assigned_at_split_) return answer;
  // The solver has found more implied literals, so the split is out of date.
  splitter_.undo_to(frames_.size() - 2);
  clear_branch(frame);
  return split_and_solve(frame);
}

void CdclSearch::leave_branch(const Frame& frame) {
  assert(&frame == &frames_.back() && solver_.level() == level_at(frames_.size() - 1));
  if (frame.decision == none) {
    repairs_.clear();  // the task's model is a good start for the next
    return solver_.backtrack(0);
  }
  for (; repairs_.size() > frame.mark; repairs_.pop_back()) model_[var_of(repairs_.back())] = repairs_.back();
  splitter_.undo_to(frames_.size() - 2);
  solver_.backtrack(solver_.level() - 1);
}

std::vector<Lit> CdclSearch::list_assigned(size_t depth) {
  return {solver_.trail().data(), solver_.trail_from(level_at(depth + 1)).data()};
}

void CdclSearch::change_model(Lit lit) {
  if (model_[var_of(lit)] != lit) repairs_.push_back(std::exchange(model_[var_of(lit)], lit));
}

// Tries to make the model agree with the trail from `start` on, by local changes. When a long clause loses the
// literal that satisfied it, another of its literals is assumed and propagated. Gives up at the first conflict.
bool CdclSearch::repair_model(size_t start) {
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

}  // namespace inc
