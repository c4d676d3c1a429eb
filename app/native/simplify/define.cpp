// Definability by Padoa's test (as in Lagniez, Lonca and Marquis, 2016). Take two copies of the formula that share
// the projected variables. A hidden variable is a function of those variables if its two copies cannot differ.
#include <algorithm>
#include <numeric>

#include "base/tuning.hpp"
#include "sat/solver.hpp"
#include "simplify/simplify.hpp"

namespace inc {

std::vector<bool> find_defined(const Problem& problem, Work& work, const Monitor& monitor) {
  const Cnf& cnf = problem.cnf;
  std::vector<bool> defined(cnf.num_vars);
  std::vector<Var> copy_of(cnf.num_vars), undecided;
  for (Var var = 0; var < cnf.num_vars; ++var) {
    defined[var] = problem.is_determined(var);
    copy_of[var] = defined[var] ? var : cnf.num_vars + size32(undecided);
    if (!defined[var]) undecided.push_back(var);
  }
  if (undecided.empty()) return defined;

  std::vector<Var> scope(cnf.num_vars + undecided.size());
  std::iota(scope.begin(), scope.end(), 0);
  Solver solver(size32(scope), monitor);
  const Charge charge(work, solver);
  solver.set_scope(scope);
  std::vector<Lit> copy;
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c) {
    solver.add_clause(cnf.clauses[c]);
    copy.clear();
    for (Lit lit : cnf.clauses[c]) copy.push_back(make_lit(copy_of[var_of(lit)], is_negative(lit)));
    if (!std::ranges::equal(copy, cnf.clauses[c])) solver.add_clause(copy);
  }

  // Each proof makes the two copies of a variable equivalent, which shortens the later proofs. So the easy
  // variables go first: each pass allows more conflicts than the one before.
  std::vector<bool> refuted(cnf.num_vars);
  for (uint64_t max_conflicts = tuning::define_first_conflicts; !undecided.empty() && solver.ticks < work.budget;
       max_conflicts *= tuning::define_conflict_growth) {
    for (Var var : undecided) {
      if (refuted[var] || solver.ticks > work.budget) continue;
      const Lit differ[] = {make_lit(var), make_lit(copy_of[var], true)};
      const Answer answer = solver.solve_under(differ, max_conflicts);
      if (answer == Answer::unsatisfiable) {
        defined[var] = true;
        const Lit agree[] = {negated(differ[0]), negated(differ[1])};
        solver.add_clause(differ);
        solver.add_clause(agree);
      } else if (answer == Answer::satisfiable) {
        for (Var other : undecided)
          if (is_negative(solver.phase[other]) != is_negative(solver.phase[copy_of[other]])) refuted[other] = true;
      }
    }
    std::erase_if(undecided, [&](Var var) { return defined[var] || refuted[var]; });
  }
  return defined;
}

}  // namespace inc
