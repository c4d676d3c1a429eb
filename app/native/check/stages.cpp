// What each stage of a compile promises to the next.
#include <algorithm>
#include <numeric>

#include "check/check.hpp"
#include "compile/order.hpp"
#include "diagram/diagram.hpp"
#include "sat/solver.hpp"
#include "simplify/simplify.hpp"

namespace inc {
namespace {

// The position of each variable in a list that must have every variable once.
std::vector<uint32_t> checked_positions(std::span<const Var> vars) {
  std::vector<uint32_t> positions(vars.size(), none);
  for (uint32_t i = 0; i < vars.size(); ++i) {
    assert(vars[i] < vars.size() && positions[vars[i]] == none);
    positions[vars[i]] = i;
  }
  return positions;
}

bool in_witness(const Problem& problem, Lit lit) { return problem.witness[var_of(lit)] != is_negative(lit); }

}  // namespace

// No clause is a unit or repeats a variable, the witness is a solution, and no projected variable has two places.
void check_simplified(const Problem& problem) {
  const Cnf& cnf = problem.cnf;
  assert(problem.classes.size() == cnf.num_vars && problem.witness.size() == cnf.num_vars);
  std::vector<uint32_t> last_clause(cnf.num_vars, none);
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c) {
    assert(cnf.clauses[c].size() > 1);
    for (const Lit lit : cnf.clauses[c]) {
      assert(var_of(lit) < cnf.num_vars && last_clause[var_of(lit)] != c);
      last_clause[var_of(lit)] = c;
    }
    assert(!problem.has_witness ||
           std::ranges::any_of(cnf.clauses[c], [&](Lit lit) { return in_witness(problem, lit); }));
  }
  std::vector<bool> placed(problem.num_projected);
  const auto place = [&](Lit lit) {
    assert(var_of(lit) < problem.num_projected && !placed[var_of(lit)]);
    placed[var_of(lit)] = true;
  };
  std::ranges::for_each(problem.units, place);
  for (const std::vector<Lit>& members : problem.classes) std::ranges::for_each(members, place);
}

// Every variable is eliminated once, before its later neighbours, and the first of those is its parent.
void check_decomposition(const Decomposition& decomposition) {
  const std::vector<uint32_t> positions = checked_positions(decomposition.elimination_order);
  assert(decomposition.later_neighbours.size() == positions.size());
  for (uint32_t i = 0; i < positions.size(); ++i) {
    const Var parent = decomposition.parent[decomposition.elimination_order[i]];
    assert((parent == none) == decomposition.later_neighbours[i].empty());
    for (const Var var : decomposition.later_neighbours[i])
      assert(i < positions[parent] && positions[parent] <= positions[var]);
  }
}

void check_decision_order(const DecisionOrder& order) {
  const std::vector<uint32_t> positions = checked_positions(order.sequence);
  assert(order.depth.size() == positions.size());
  assert(std::ranges::find(order.depth, none) == order.depth.end());
}

// A diagram over the problem's variables mentions only projected ones, and accepts the witness.
void check_compiled(const Diagram& diagram, const Problem& problem) {
  std::vector<bool> accepts(diagram.size());
  accepts[true_node] = true;
  for (Lit lit = 0; lit < 2 * diagram.num_vars; ++lit) accepts[literal_node(lit)] = in_witness(problem, lit);
  const auto accepted = [&](Node node) -> bool { return accepts[node]; };
  for (Node node = diagram.first_inner(); node < diagram.size(); ++node) {
    const auto children = diagram.children(node);
    for (const Node child : children) {
      assert(child != false_node && child < node);
      assert(!diagram.is_literal(child) || problem.is_projected(var_of(literal_of(child))));
    }
    const uint32_t label = diagram.label(node);
    if (label == conjunction) {
      accepts[node] = std::ranges::all_of(children, accepted);
    } else if (label == hidden_decision) {
      assert(!accepted(children[0]) || !accepted(children[1]));
      accepts[node] = std::ranges::any_of(children, accepted);
    } else {
      assert(problem.is_projected(label));
      accepts[node] = accepted(children[problem.witness[label] ? 1 : 0]);
    }
  }
  assert(!problem.has_witness || accepted(diagram.root));
}

// A simulation starts before any solution is known, so a solver finds the witness.
void check_simulated(const Diagram& diagram, Problem problem) {
  const Monitor monitor;
  Solver solver(problem.cnf, monitor);
  std::vector<Var> scope(problem.cnf.num_vars);
  std::iota(scope.begin(), scope.end(), 0);
  solver.set_scope(scope);
  const Answer answer = solver.solve_under({}, tuning::simulation_check_conflicts);
  assert(answer != Answer::unsatisfiable || diagram.root == false_node);
  if (answer != Answer::satisfiable) return;
  for (const Var var : scope) problem.witness[var] = !is_negative(solver.phase[var]);
  problem.has_witness = true;
  check_compiled(diagram, problem);
}

void check_decomposable(const Diagram& diagram) {
  diagram.validate();
  if (diagram.edges.items.size() > tuning::max_decomposability_check_edges) return;
  try {
    smooth(diagram);
  } catch (const NotDecomposable&) {
    assert(false && "a variable occurs twice in one solution of the diagram");
  }
}

}  // namespace inc
