#include "values/constraints.hpp"

#include <algorithm>
#include <map>
#include <ranges>
#include <stdexcept>
#include <unordered_map>

#include "base/tuning.hpp"
#include "values/expand.hpp"
#include "values/numbers.hpp"

namespace inc {
namespace {

Edge finished(Edge edge) {
  if (edge == none) throw GaveUp();
  return edge;
}

Lit literal_of_step(const TermStep& step) { return from_dimacs(int32_t(step.argument)); }

class ConstraintEvaluator {
 public:
  ConstraintEvaluator(const ModelConstraints& constraints, const Layout& layout, Bdd& bdd, uint32_t& steps_done)
      : constraints_(constraints), layout_(layout), bdd_(bdd), steps_done_(steps_done) {}

  Edge run() {
    for (const Field& field : layout_.fields) set_inputs(field);
    find_gates();
    mark_needed();
    for (const auto& [var, gate] : gates_) {
      if (!gate.is_needed) continue;
      values_[var] = gate.steps.empty() ? evaluate_clauses(var, gate) : evaluate_comparison(gate.steps);
      ++steps_done_;
    }
    return conjoin_requirements();
  }

 private:
  struct GateDefinition {
    std::vector<uint32_t> clauses;  // what the gate implies about earlier variables
    std::span<const TermStep> steps;
    bool is_needed = false;
  };

  void set_inputs(const Field& field) {
    if (field.choices == 0) values_[field.first] = bdd_.variable(field.level);
    for (uint32_t position = 0; position < field.choices; ++position) {
      const Edge if_larger = position + 1 == field.choices ? true_edge : false_edge;
      Edge edge = true_edge;
      for (uint32_t bit = 0; bit < field.width(); ++bit) {
        const uint32_t level = field.level + field.width() - 1 - bit;
        const bool is_set = ((position >> bit) & 1U) != 0;
        edge = is_set ? bdd_.make_node(level, false_edge, edge) : bdd_.make_node(level, edge, if_larger);
      }
      values_[field.first + position] = edge;
    }
  }

  void find_gates() {
    for (uint32_t c = 0; c < constraints_.definitions.size(); ++c) {
      const auto clause = constraints_.definitions[c];
      if (clause.empty()) continue;
      const Lit last = std::ranges::max(clause);
      if (values_.contains(var_of(last))) continue;
      GateDefinition& gate = gates_[var_of(last)];
      if (is_negative(last)) gate.clauses.push_back(c);
    }
    const std::span steps(constraints_.comparisons);
    for (size_t start = 0, i = 0; i < steps.size(); ++i) {
      if (steps[i].kind < TermStep::at_least) continue;
      gates_[var_of(literal_of_step(steps[i]))].steps = steps.subspan(start, i + 1 - start);
      start = i + 1;
    }
  }

  void mark_needed() {
    const auto mark = [&](Lit lit) {
      if (const auto gate = gates_.find(var_of(lit)); gate != gates_.end()) gate->second.is_needed = true;
    };
    std::ranges::for_each(constraints_.requirements.items, mark);
    for (const auto& [var, gate] : std::views::reverse(gates_)) {
      if (!gate.is_needed) continue;
      for (const TermStep& step : gate.steps)
        if (step.kind == TermStep::append_bit) mark(literal_of_step(step));
      if (gate.steps.empty())
        for (const uint32_t c : gate.clauses) std::ranges::for_each(constraints_.definitions[c], mark);
    }
  }

  Edge value(Lit lit) const { return values_.at(var_of(lit)) ^ Edge(is_negative(lit)); }

  Edge disjoin(std::span<const Lit> clause, Var left_out) {
    Edge result = false_edge;
    for (const Lit lit : clause)
      if (var_of(lit) != left_out) result = finished(bdd_.if_then_else(value(lit), true_edge, result));
    return result;
  }

  // Conjoins neighbours, and then neighbouring results, which keeps the operands small.
  Edge conjoin_all(std::span<const Edge> edges) {
    if (edges.size() < 2) return edges.empty() ? true_edge : edges[0];
    const Edge first = conjoin_all(edges.first(edges.size() / 2));
    return finished(bdd_.conjoin(first, conjoin_all(edges.subspan(edges.size() / 2))));
  }

  // A gate is a function of earlier variables, so it is true exactly if all that it implies holds.
  Edge evaluate_clauses(Var var, const GateDefinition& gate) {
    std::vector<Edge> implied;
    implied.reserve(gate.clauses.size());
    for (const uint32_t c : gate.clauses) implied.push_back(disjoin(constraints_.definitions[c], var));
    return conjoin_all(implied);
  }

  Edge evaluate_comparison(std::span<const TermStep> steps) {
    Numbers numbers(bdd_);
    std::vector<Number> stack;
    const auto pop = [&] {
      if (stack.empty()) throw std::invalid_argument("a step of a comparison lacks an operand");
      const Number top = stack.back();
      stack.pop_back();
      return top;
    };
    const auto apply = [&](const TermStep& step) -> Number {
      if (step.kind == TermStep::constant) return {step.argument, 0};
      const Number top = pop();
      if (step.kind == TermStep::quotient) return numbers.quotient(top, step.argument);
      if (step.kind == TermStep::remainder) return numbers.remainder(top, step.argument);
      if (step.kind == TermStep::add) return numbers.add(pop(), top);
      if (step.kind == TermStep::multiply) return numbers.multiply(pop(), top);
      const Number bit = numbers.indicator(value(literal_of_step(step)));
      return numbers.add(numbers.add(top, top), bit);
    };
    for (const TermStep& step : steps.first(steps.size() - 1)) stack.push_back(apply(step));

    const TermStep& last = steps.back();
    Number right = pop(), left = pop();
    if (last.kind == TermStep::at_most) std::swap(left, right);
    const Number difference = numbers.add(left, numbers.multiply(right, {-1, 0}));
    const Edge holds =
        last.kind == TermStep::equal ? numbers.is_zero(difference) : numbers.is_at_least_zero(difference);
    return holds ^ Edge(last.argument < 0);
  }

  // Goes from the last field to the first, so that each step adds to the top of the BDD.
  Edge conjoin_requirements() {
    std::vector<std::vector<Edge>> by_field(layout_.fields.size() + 1);
    for (uint32_t c = 0; c < constraints_.requirements.size(); ++c) {
      const Edge clause = disjoin(constraints_.requirements[c], none);
      by_field[layout_.field_at(bdd_.level(clause))].push_back(clause);
    }
    Edge result = true_edge;
    for (const std::vector<Edge>& clauses : std::views::reverse(by_field)) {
      result = finished(bdd_.conjoin(conjoin_all(clauses), result));
      steps_done_ += size32(clauses);
    }
    return result;
  }

  const ModelConstraints& constraints_;
  const Layout& layout_;
  Bdd& bdd_;
  uint32_t& steps_done_;
  std::map<Var, GateDefinition> gates_;
  std::unordered_map<Var, Edge> values_;
};

}  // namespace

ValueResult compile_values(const ModelConstraints& constraints, const Layout& layout, Var num_columns, uint64_t budget,
                           size_t max_nodes, Monitor& monitor) {
  ValueResult result;
  Bdd bdd;
  bdd.node_limit = tuning::max_value_bdd_nodes;
  bdd.tick_limit = budget;
  bdd.monitor = &monitor;
  try {
    const Edge root = ConstraintEvaluator(constraints, layout, bdd, result.steps_done).run();
    result.diagram = expand_choices(bdd, root, layout, num_columns, max_nodes, monitor);
  } catch (const GaveUp&) {
    result.diagram.reset();
  }
  return result;
}

}  // namespace inc
