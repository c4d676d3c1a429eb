#include "coverage/test_solver.hpp"

#include <algorithm>
#include <numeric>

#include "base/tuning.hpp"

namespace inc {

TestSolver::TestSolver(const Cnf& cnf, uint64_t seed, Poll poll)
    : scope_(cnf.num_vars), solver_(cnf, monitor_), random_(mix(seed + 1)), poll_(std::move(poll)) {
  std::iota(scope_.begin(), scope_.end(), 0);
  solver_.set_scope(scope_);
}

void TestSolver::poll() {
  if (ticks() - polled_at_ < tuning::ticks_between_polls) return;
  polled_at_ = ticks();
  poll_();
}

bool TestSolver::decide(std::span<const Lit> literals) {
  const uint32_t level = solver_.level();
  const auto assume = [&](Lit lit) { return is_true(lit) || (!is_false(lit) && solver_.assume(lit)); };
  if (!solver_.inconsistent() && std::ranges::all_of(literals, assume)) return true;
  solver_.backtrack(level);
  return false;
}

Answer TestSolver::complete(std::span<const Lit> required, uint64_t max_conflicts) {
  ticks_ += num_vars();
  decided_.assign(trail().begin(), trail().end());
  undo_decisions();
  poll();
  const bool is_whole = decided_.size() == num_vars();
  for (Var var = 0; !is_whole && var < num_vars(); ++var) solver_.phase[var] = make_lit(var, random_.next() & 1);
  for (const Lit lit : decided_) solver_.phase[var_of(lit)] = lit;
  if (is_whole) return Answer::satisfiable;
  if (solver_.solve_under(decided_, tuning::conflicts_near_decisions) == Answer::satisfiable)
    return Answer::satisfiable;
  for (const Lit lit : decided_) solver_.phase[var_of(lit)] = lit;
  for (const uint64_t start = solver_.conflicts; solver_.conflicts - start < max_conflicts; poll())
    if (const Answer answer = solver_.solve_under(required, tuning::test_conflicts); answer != Answer::unknown)
      return answer;
  return Answer::unknown;
}

}  // namespace inc
