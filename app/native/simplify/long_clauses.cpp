// The search walks a clause for each of its variables that it decides, so a very long one takes quadratic time. As a
// tree of OR gates it falls apart after a few decisions.
//
// Wide clauses that overlap are left whole. The search has two states for such a clause, but many for its gates, and
// those of overlapping trees multiply.
#include <algorithm>

#include "base/tuning.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

Lit add_or_gate(Problem& problem, std::span<const Lit> inputs, Lists<Lit>& clauses) {
  const auto in_witness = [&](Lit lit) { return problem.witness[var_of(lit)] != is_negative(lit); };
  const Lit output = make_lit(problem.add_defined_variable(std::ranges::any_of(inputs, in_witness)));
  // The gate is a function of the projected variables only if its inputs are.
  problem.defined[var_of(output)] =
      std::ranges::all_of(inputs, [&](Lit lit) { return problem.is_determined(var_of(lit)); });
  for (const Lit input : inputs) {
    const Lit implication[] = {negated(input), output};
    clauses.add(implication);
  }
  clauses.items.push_back(negated(output));
  clauses.add(inputs);
  return output;
}

}  // namespace

void split_long_clauses(Problem& problem, size_t max_length) {
  const Lists<Lit>& clauses = problem.cnf.clauses;
  std::vector<uint32_t> wide_clauses_of(problem.cnf.num_vars);
  for (uint32_t c = 0; c < clauses.size(); ++c)
    if (clauses[c].size() >= tuning::min_wide_clause)
      for (const Lit lit : clauses[c]) ++wide_clauses_of[var_of(lit)];
  const auto is_shared = [&](Lit lit) { return wide_clauses_of[var_of(lit)] > 1; };

  Lists<Lit> result;
  std::vector<Lit> level, outputs;
  for (uint32_t c = 0; c < clauses.size(); ++c) {
    level.assign(clauses[c].begin(), clauses[c].end());
    const bool splits =
        level.size() > max_length && std::ranges::count_if(level, is_shared) <= tuning::max_shared_split_vars;
    while (splits && level.size() > tuning::split_clause_fan_in) {
      outputs.clear();
      for (size_t first = 0; first < level.size(); first += tuning::split_clause_fan_in) {
        const auto inputs =
            std::span(level).subspan(first, std::min(tuning::split_clause_fan_in, level.size() - first));
        outputs.push_back(inputs.size() == 1 ? inputs[0] : add_or_gate(problem, inputs, result));
      }
      level.swap(outputs);
    }
    result.add(level);
  }
  problem.cnf.clauses = std::move(result);
}

}  // namespace inc
