// The search's invariants, checked against the problem's own clauses and not the splitter's indexes.
#include <algorithm>

#include "compile/cdcl.hpp"

namespace inc {

// The component is unassigned, no open clause leads out of it, and `model_` satisfies it.
void CdclSearch::check_component(const Component& component) {
  const Cnf& cnf = shared_.problem.cnf;
  if (!check_budget_.allows(cnf.num_vars + cnf.clauses.items.size(), ticks())) return;
  std::vector<Var> numbers(cnf.num_vars);
  for (Var var = 0; var < cnf.num_vars; ++var) numbers[problem_vars_[var]] = var;
  std::vector<bool> is_member(cnf.num_vars);
  for (const Var var : splitter_.list_vars(component)) {
    assert(!solver_.is_assigned(var));
    assert(var_of(model_[var]) == var);
    is_member[var] = true;
  }
  std::vector<Lit> clause;
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c) {
    clause.clear();
    for (const Lit lit : cnf.clauses[c]) clause.push_back(make_lit(numbers[var_of(lit)], is_negative(lit)));
    if (std::ranges::any_of(clause, [&](Lit lit) { return solver_.is_true(lit); })) continue;
    if (std::ranges::none_of(clause, [&](Lit lit) { return is_member[var_of(lit)]; })) continue;
    std::erase_if(clause, [&](Lit lit) { return solver_.is_false(lit); });
    assert(clause.size() > 1);
    assert(std::ranges::all_of(clause, [&](Lit lit) { return is_member[var_of(lit)]; }));
    assert(std::ranges::any_of(clause, [&](Lit lit) { return model_[var_of(lit)] == lit; }));
  }
}

}  // namespace inc
