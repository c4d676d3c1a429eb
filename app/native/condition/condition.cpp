#include "condition/condition.hpp"

#include <algorithm>

#include "base/tuning.hpp"

namespace inc {

using Kind = ConditionInput::Kind;

Condition::Condition(const Cnf& definitions, const Cnf& requirements, std::span<const ConditionInput> inputs,
                     uint32_t num_levels, Var num_diagram_vars)
    : inputs_(num_diagram_vars), owners_(num_levels), places_(num_levels), supports_(num_levels) {
  if (num_levels > tuning::max_condition_levels) throw OverBudget();
  bdd_.node_limit = tuning::max_condition_nodes / supports_.width();
  bdd_.tick_limit = tuning::max_condition_operations * tuning::ticks_per_bdd_operation;
  supports_.add_empty();
  for (const ConditionInput& input : inputs) {
    if (input.kind == Kind::bin || input.levels.empty()) continue;
    inputs_[input.var] = &input;
    uint32_t place = size32(input.levels);
    for (const uint32_t level : input.levels) {
      owners_[level] = &input;
      places_[level] = --place;
    }
  }
  const std::vector<Edge> functions = evaluate_gates(definitions, requirements, inputs);
  // Clauses are joined in pairs, so that a long list does not make a copy of the result for each of them.
  std::vector<Edge> parts;
  parts.reserve(2 * size_t{requirements.clauses.size()});
  for (uint32_t c = 0; c < requirements.clauses.size(); ++c)
    parts.push_back(disjunction(requirements.clauses[c], none, functions));
  for (size_t i = 0; i + 1 < parts.size(); i += 2) parts.push_back(checked(bdd_.conjoin(parts[i], parts[i + 1])));
  if (!parts.empty()) root_ = parts.back();
}

// Gives each new node its support.
Edge Condition::checked(Edge edge) {
  if (edge == none) throw OverBudget();
  for (size_t index = supports_.size(); index < bdd_.nodes().size(); ++index) {
    const BddNode& node = bdd_.nodes()[index];
    supports_.add_empty();
    supports_.insert(index, owners_[node.level]->levels.front());
    supports_.merge(index, target_of(node.lo));
    supports_.merge(index, target_of(node.hi));
  }
  return edge;
}

Edge Condition::interval(const ConditionInput& input) {
  Edge at_least = true_edge;
  Edge at_most = true_edge;
  for (size_t place = 0; place < input.levels.size(); ++place) {
    const Edge bit = bdd_.variable(input.levels[input.levels.size() - 1 - place]);
    at_least = ((input.low >> place) & 1U) != 0 ? bdd_.if_then_else(bit, at_least, false_edge)
                                                : bdd_.if_then_else(bit, true_edge, at_least);
    at_most = ((input.high >> place) & 1U) != 0 ? bdd_.if_then_else(bit, at_most, true_edge)
                                                : bdd_.if_then_else(bit, false_edge, at_most);
  }
  return checked(bdd_.conjoin(at_least, at_most));
}

Edge Condition::disjunction(std::span<const Lit> clause, Var skipped, const std::vector<Edge>& functions) {
  Edge result = false_edge;
  for (const Lit lit : clause)
    if (var_of(lit) != skipped) result = bdd_.if_then_else(functions[var_of(lit)] ^ (lit & 1U), true_edge, result);
  return checked(result);
}

// The function of each variable that the requirements depend on. A clause belongs to its last variable.
std::vector<Edge> Condition::evaluate_gates(const Cnf& definitions, const Cnf& requirements,
                                            std::span<const ConditionInput> inputs) {
  const Lists<Lit>& clauses = definitions.clauses;
  const auto own_clauses = group_into_lists<uint32_t>(definitions.num_vars, [&](auto emit) {
    for (uint32_t c = 0; c < clauses.size(); ++c)
      if (!clauses[c].empty()) emit(var_of(std::ranges::max(clauses[c])), c);
  });
  std::vector<bool> is_needed(definitions.num_vars);
  for (const Lit lit : requirements.clauses.items) is_needed[var_of(lit)] = true;
  for (Var var = definitions.num_vars; var-- > inputs.size();)
    if (is_needed[var])
      for (const uint32_t c : own_clauses[var])
        for (const Lit lit : clauses[c]) is_needed[var_of(lit)] = true;

  std::vector<Edge> functions(definitions.num_vars, none);
  for (Var var = 0; var < definitions.num_vars; ++var) {
    if (!is_needed[var]) continue;
    if (var < inputs.size()) {
      functions[var] = interval(inputs[var]);
      continue;
    }
    Edge may_be_true = true_edge;
    Edge may_be_false = true_edge;
    for (const uint32_t c : own_clauses[var]) {
      Edge& allowed = is_negative(std::ranges::max(clauses[c])) ? may_be_true : may_be_false;
      allowed = bdd_.conjoin(allowed, disjunction(clauses[c], var, functions));
    }
    // If the earlier variables leave it open, only the compiler can tell what it is.
    if (checked(bdd_.conjoin(may_be_true, may_be_false)) != false_edge) throw OverBudget();
    functions[var] = may_be_true;
  }
  return functions;
}

uint32_t Condition::level_of(Lit lit) const {
  const ConditionInput* const input = inputs_[var_of(lit)];
  return input == nullptr || (input->kind == Kind::value && is_negative(lit)) ? none : input->levels.front();
}

Edge Condition::assign(Edge function, Lit lit) {
  const uint32_t level = level_of(lit);
  if (level == none || !supports_.contains(target_of(function), level)) return function;
  const BddNode node = bdd_.nodes()[target_of(function)];
  const Edge sign = complement_bit(function);
  if (owners_[node.level]->levels.front() == level) {
    const bool is_set = !is_negative(lit) && ((inputs_[var_of(lit)]->low >> places_[node.level]) & 1U) != 0;
    return assign((is_set ? node.hi : node.lo) ^ sign, lit);
  }
  const uint64_t key = (uint64_t{target_of(function)} << 32U) | lit;
  if (const auto found = assigned_.find(key); found != assigned_.end()) return found->second ^ sign;
  if (assigned_.size() >= tuning::max_condition_nodes) throw OverBudget();
  const Edge lo = assign(node.lo, lit);
  const Edge hi = assign(node.hi, lit);
  const Edge result = checked(bdd_.if_then_else(bdd_.variable(node.level), hi, lo));
  assigned_.emplace(key, result);
  return result ^ sign;
}

}  // namespace inc
