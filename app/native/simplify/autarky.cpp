// An autarky assigns some variables so that every clause in which one of them occurs is satisfied by one of them
// (Monien and Speckenmeyer, 1985). If they are all hidden, those clauses say nothing about the other variables. Loosely
// constrained hidden variables are mostly in autarkies, and they would hold all components together.
//
// A second formula has a variable for each literal, which says that the autarky makes that literal true (Liffiton and
// Sakallah, 2008). Any autarky can be extended to a largest one, so what is found is kept.
#include <algorithm>
#include <numeric>

#include "sat/solver.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

Lit is_chosen(Lit lit) { return make_lit(lit); }

void add_autarky_conditions(const Problem& problem, Solver& solver) {
  const Lists<Lit>& clauses = problem.cnf.clauses;
  for (Var var = 0; var < problem.cnf.num_vars; ++var) {
    const Lit not_both[] = {negated(is_chosen(make_lit(var))), negated(is_chosen(make_lit(var, true)))};
    if (!problem.is_determined(var)) solver.add_clause(not_both);
  }
  std::vector<Lit> hidden, condition;
  for (uint32_t c = 0; c < clauses.size(); ++c) {
    hidden.clear();
    std::ranges::copy_if(clauses[c], std::back_inserter(hidden),
                         [&](Lit lit) { return !problem.is_determined(var_of(lit)); });
    for (const Lit falsified : hidden) {
      condition.clear();
      for (const Lit lit : hidden)
        condition.push_back(lit == falsified ? negated(is_chosen(negated(lit))) : is_chosen(lit));
      solver.add_clause(condition);
    }
  }
}

}  // namespace

void remove_autarkies(Problem& problem, Work& work, const Monitor& monitor) {
  if (problem.unsatisfiable) return;
  Solver solver(2 * problem.cnf.num_vars, monitor);
  const Charge charge(work, solver);
  add_autarky_conditions(problem, solver);
  std::vector<Var> scope;
  for (Lit lit = 0; lit < 2 * problem.cnf.num_vars; ++lit)
    if (!problem.is_determined(var_of(lit))) scope.push_back(var_of(is_chosen(lit)));
  const std::vector<Lit> candidates = scope;
  solver.set_scope(scope);

  for (const Lit candidate : candidates) {
    const Lit wanted = is_chosen(candidate);
    if (solver.ticks > work.budget) break;
    if (solver.is_assigned(var_of(wanted))) continue;
    // The witness satisfies every clause, so it is a good guess at a large autarky.
    for (const Lit lit : candidates)
      solver.phase[lit] = make_lit(lit, problem.witness[var_of(lit)] == is_negative(lit));
    if (solver.solve_under({&wanted, 1}, tuning::autarky_conflicts) != Answer::satisfiable) continue;
    for (const Var var : scope)
      if (const Lit chosen = solver.phase[var]; !is_negative(chosen)) solver.add_clause({&chosen, 1});
  }

  Replacements values = no_replacements(problem.cnf.num_vars);
  for (const Lit lit : candidates)
    if (solver.is_true(is_chosen(lit))) values[var_of(lit)] = always_true ^ is_negative(lit);
  substitute(problem, values);
}

}  // namespace inc
