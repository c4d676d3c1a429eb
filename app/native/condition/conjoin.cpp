// A product construction, like the `apply` of two BDDs (Bryant, 1986). A state is what is left of the condition,
// together with the conjuncts of the diagram that it still depends on. All other nodes are shared as they are.
//
// The product can follow the diagram's decisions, or the condition's. The first copies no node more often than it
// must, and the second is needed where the diagram has some bits in an order that is bad for the condition. The two
// take turns with growing budgets, and keep each other's results.
#include "condition/conjoin.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/hash.hpp"
#include "base/tuning.hpp"

namespace inc {
namespace {

using Nodes = std::vector<Node>;

struct TurnOver : std::exception {};

class Product {
 public:
  Product(Diagram diagram, Condition& condition)
      : diagram_(std::move(diagram)), condition_(&condition), levels_(condition.num_levels()) {
    if (diagram_.size() * levels_.width() > tuning::max_product_level_words) throw OverBudget();
    for (Node node = 0; node < diagram_.size(); ++node) {
      add_levels(node);
      if (diagram_.is_inner(node) && condition.depends_on(condition.root(), levels_, node))
        find_node(diagram_.label(node), diagram_.children(node), node);
    }
  }

  Diagram run() && {
    const uint64_t edges = diagram_.edges.items.size();
    const uint64_t limit = tuning::max_product_steps + (tuning::product_steps_per_edge * edges);
    for (uint64_t turn = tuning::first_product_steps + (2 * edges); steps_ < limit; follows_diagram_ ^= true) {
      turn_end_ = std::min(limit, steps_ + turn);
      if (!follows_diagram_) turn *= 2;
      if (const Node root = take_turn(); root != none) {
        diagram_.root = root;
        diagram_.prune();
        return std::move(diagram_);
      }
    }
    throw OverBudget();
  }

 private:
  // The new root, or `none` if the turn was too short.
  Node take_turn() {
    try {
      return conjoin({diagram_.root}, condition_->root(), 0);
    } catch (const TurnOver&) {
      return none;
    }
  }

  void spend(size_t steps, uint32_t depth) {
    steps_ += steps;
    if (depth > tuning::max_product_depth) steps_ = std::max(steps_, turn_end_);
    if (steps_ >= turn_end_) throw TurnOver();
  }

  void add_levels(Node node) {
    levels_.add_empty();
    Lit lit = diagram_.is_literal(node) ? literal_of(node) : none;
    if (diagram_.is_inner(node)) {
      for (const Node child : diagram_.children(node)) levels_.merge(node, child);
      if (diagram_.label(node) < diagram_.num_vars) lit = make_lit(diagram_.label(node));
    }
    if (lit != none && condition_->level_of(lit) != none) levels_.insert(node, condition_->level_of(lit));
  }

  Node find_node(uint32_t label, std::span<const Node> children, Node fresh) {
    return nodes_.intern(hash_list(children, label), fresh, [&](Node other) {
      return diagram_.label(other) == label && std::ranges::equal(diagram_.children(other), children);
    });
  }

  Node make_node(uint32_t label, std::span<const Node> children) {
    const Node node = find_node(label, children, diagram_.size());
    if (node == diagram_.size()) {
      add_levels(diagram_.add(label, children));
      steps_ += levels_.width() - 1;
    }
    return node;
  }

  Node make_conjunction(Nodes conjuncts) {
    std::erase(conjuncts, true_node);
    if (conjuncts.empty()) return true_node;
    std::ranges::sort(conjuncts);
    return conjuncts.size() == 1 || conjuncts[0] == false_node ? conjuncts[0] : make_node(conjunction, conjuncts);
  }

  Node make_decision(uint32_t label, Node lo, Node hi) {
    if (lo == hi) return lo;
    if (lo != false_node && hi != false_node) return make_node(label, std::array{lo, hi});
    const Node taken = std::max(lo, hi);
    if (label == hidden_decision) return taken;
    return make_conjunction({literal_node(make_lit(label, hi == false_node)), taken});
  }

  // The place of a result in `results_`, which is `none` until that is known.
  uint32_t find_result(std::span<const uint32_t> key) {
    const uint32_t index = states_.intern(hash_list(key), keys_.size(),
                                          [&](uint32_t other) { return std::ranges::equal(keys_[other], key); });
    if (index == keys_.size()) {
      keys_.add(key);
      results_.push_back(none);
    }
    return index;
  }

  // The node, given that a literal holds. The literal's variable has a level of its own.
  Node assign(Node node, Lit lit, uint32_t depth) {
    if (!levels_.contains(node, condition_->level_of(lit))) return node;
    if (diagram_.is_literal(node)) return literal_of(node) == lit ? true_node : false_node;
    const uint32_t label = diagram_.label(node);
    if (label == var_of(lit)) return diagram_.children(node)[is_negative(lit) ? 0 : 1];
    const uint32_t index = find_result(std::array{node, lit, none});
    if (results_[index] != none) return results_[index];
    Nodes children(diagram_.children(node).begin(), diagram_.children(node).end());
    spend(children.size(), depth);
    for (Node& child : children) child = assign(child, lit, depth + 1);
    const Node result =
        label == conjunction ? make_conjunction(std::move(children)) : make_decision(label, children[0], children[1]);
    return results_[index] = result;
  }

  // The conjunction of some nodes, which share no variable, and a function.
  Node conjoin(Nodes pending, Edge function, uint32_t depth) {
    Nodes finished;
    Nodes decisions;
    while (!pending.empty() && function != false_edge) {
      const Node node = pending.back();
      pending.pop_back();
      spend(1, depth);
      if (node == false_node) return false_node;
      if (!condition_->depends_on(function, levels_, node)) {
        finished.push_back(node);
      } else if (diagram_.is_literal(node)) {
        finished.push_back(node);
        function = condition_->assign(function, literal_of(node));
      } else if (diagram_.is_conjunction(node)) {
        pending.insert(pending.end(), diagram_.children(node).begin(), diagram_.children(node).end());
      } else {
        decisions.push_back(node);
      }
    }
    if (function == false_edge) return false_node;
    for (const Node node : decisions)
      (condition_->depends_on(function, levels_, node) ? pending : finished).push_back(node);
    if (function != true_edge) finished.push_back(decide(std::move(pending), function, depth));
    return make_conjunction(std::move(finished));
  }

  // The same for decision nodes that the function depends on.
  Node decide(Nodes decisions, Edge function, uint32_t depth) {
    spend(1, depth);
    std::ranges::sort(decisions);
    decisions.push_back(function);
    const uint32_t index = find_result(decisions);
    decisions.pop_back();
    if (results_[index] != none) return results_[index];

    const ConditionInput& top = condition_->top_input(function);
    const bool is_bit = top.kind == ConditionInput::Kind::bit;
    const auto found =
        std::ranges::find_if(decisions, [&](Node node) { return levels_.contains(node, top.levels.front()); });
    const bool is_free = found == decisions.end();
    if (is_free && !is_bit) return results_[index] = false_node;  // a parameter always has some value
    const Node node = is_free ? true_node : *found;
    if (!is_free) decisions.erase(found);
    const bool takes_node = !is_free && (follows_diagram_ || !is_bit);
    const uint32_t label = takes_node ? diagram_.label(node) : top.var;

    std::array<Node, 2> branches{};
    for (size_t side = 0; side < 2; ++side) {
      const Lit lit = label == hidden_decision ? none : make_lit(label, side == 0);
      const Edge rest = lit == none ? function : condition_->assign(function, lit);
      if (rest == false_edge) continue;
      Nodes conjuncts = decisions;
      conjuncts.push_back(takes_node ? diagram_.children(node)[side] : assign(node, lit, depth + 1));
      branches.at(side) = conjoin(std::move(conjuncts), rest, depth + 1);
    }
    const Node result = make_decision(label, branches[0], branches[1]);
    return results_[index] = result;
  }

  Diagram diagram_;
  Condition* condition_;
  LevelSets levels_;  // by node: those that its literals assign
  UniqueTable nodes_, states_;
  Lists<uint32_t> keys_;
  Nodes results_;
  bool follows_diagram_ = true;
  uint64_t steps_ = 0, turn_end_ = 0;
};

}  // namespace

Diagram conjoin(const Diagram& diagram, Condition& condition) { return Product(diagram, condition).run(); }

}  // namespace inc
