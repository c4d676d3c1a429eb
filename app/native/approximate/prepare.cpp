#include "approximate/prepare.hpp"

#include "base/tuning.hpp"

namespace inc {

Problem prepare(Cnf cnf, Var num_projected, bool hidden_are_defined, const Monitor& monitor) {
  Problem problem(std::move(cnf), num_projected);
  problem.defined.assign(problem.cnf.num_vars, hidden_are_defined);
  substitute(problem, no_replacements(problem.cnf.num_vars));
  merge_binary_cycles(problem, monitor);
  Work gates{gate_budget(problem)}, simplifying{tuning::prepare_ticks}, defining{tuning::define_ticks};
  define_gates(problem, true, gates, monitor);
  split_long_clauses(problem, tuning::max_unsplit_clause);
  sweep(problem, SweepGoal::backbone, simplifying, monitor);
  sweep(problem, SweepGoal::equivalences, simplifying, monitor);
  vivify(problem, simplifying, monitor);
  merge_binary_cycles(problem, monitor);
  if (!problem.unsatisfiable) problem.defined = find_defined(problem, defining, monitor);
  return problem;
}

}  // namespace inc
