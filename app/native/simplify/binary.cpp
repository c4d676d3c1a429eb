// The cheap part of preprocessing: units, and cycles of binary implications.
#include <algorithm>

#include "simplify/simplify.hpp"

namespace inc {
namespace {

// Tarjan's strongly connected components, without recursion. Returns whether any was merged.
bool merge_cycles(Problem& problem) {
  const Lists<Lit>& clauses = problem.cnf.clauses;
  const Lit num_lits = 2 * problem.cnf.num_vars;
  const auto implied = group_into_lists<Lit>(num_lits, [&](auto emit) {
    for (uint32_t c = 0; c < clauses.size(); ++c)
      if (const auto clause = clauses[c]; clause.size() == 2) {
        emit(negated(clause[0]), clause[1]);
        emit(negated(clause[1]), clause[0]);
      }
  });
  std::vector<uint32_t> index(num_lits, 0), low(num_lits, 0), next_edge(num_lits, 0);
  std::vector<Lit> path, open, representative(num_lits, none);
  uint32_t visited = 0;
  const auto enter = [&](Lit lit) {
    index[lit] = low[lit] = ++visited;
    path.push_back(lit);
    open.push_back(lit);
  };
  for (Lit start = 0; start < num_lits; ++start) {
    if (!index[start]) enter(start);
    while (!path.empty()) {
      const Lit lit = path.back();
      if (next_edge[lit] < implied[lit].size()) {
        const Lit other = implied[lit][next_edge[lit]];
        if (!index[other]) {
          enter(other);
          continue;
        }
        if (representative[other] == none) low[lit] = std::min(low[lit], low[other]);
        ++next_edge[lit];
        continue;
      }
      path.pop_back();
      if (low[lit] != index[lit]) continue;
      const auto first = std::find(open.rbegin(), open.rend(), lit).base() - 1;
      const Lit least = *std::min_element(first, open.end());
      for (auto member = first; member != open.end(); ++member) representative[*member] = least;
      open.erase(first, open.end());
    }
  }

  Replacements replacements(problem.cnf.num_vars);
  bool merged = false;
  for (Var var = 0; var < problem.cnf.num_vars; ++var) {
    replacements[var] = representative[make_lit(var)];
    merged |= replacements[var] != make_lit(var);
    problem.unsatisfiable |= representative[make_lit(var)] == representative[make_lit(var, true)];
  }
  if (merged && !problem.unsatisfiable) substitute(problem, replacements);
  return merged;
}

}  // namespace

// Propagates by counting each clause's false literals.
void propagate_units(Problem& problem) {
  const Lists<Lit>& clauses = problem.cnf.clauses;
  Replacements values = no_replacements(problem.cnf.num_vars);
  std::vector<Lit> queue;
  const auto assign_last_literal = [&](uint32_t c) {
    for (Lit lit : clauses[c])
      if (values[var_of(lit)] < always_true) {
        values[var_of(lit)] = always_true ^ is_negative(lit);
        queue.push_back(lit);
      } else if ((values[var_of(lit)] ^ is_negative(lit)) == always_true) {
        return;
      }
  };
  std::vector<uint32_t> open(clauses.size());
  for (uint32_t c = 0; c < clauses.size(); ++c)
    if ((open[c] = size32(clauses[c])) == 1) assign_last_literal(c);
  if (queue.empty()) return;
  const Lists<uint32_t> occurrences = problem.cnf.occurrences();
  for (size_t i = 0; i < queue.size(); ++i)
    for (uint32_t c : occurrences[negated(queue[i])])
      if (--open[c] == 1) assign_last_literal(c);
  substitute(problem, values);
}

// The last step is always propagation, so that no unit clause is left.
void merge_binary_cycles(Problem& problem, const Monitor& monitor) {
  for (uint64_t pass = 0; !problem.unsatisfiable; ++pass) {
    monitor.check();
    propagate_units(problem);
    if (problem.unsatisfiable || pass == problem.max_cycle_passes || !merge_cycles(problem)) return;
  }
}

}  // namespace inc
