// A decision on a bit of a position becomes a hidden decision. Where the BDD leaves a choice, the diagram says that one
// of the positions that lead there is taken, and that no other is. All uses share the nodes for that, so a value costs
// one conjunction, however many values its parameter has.
#include "values/expand.hpp"

#include <array>
#include <map>

#include "diagram/builder.hpp"
#include "values/numbers.hpp"

namespace inc {
namespace {

// The positions of a choice are the leaves of a binary tree. Its root is span 1, and span i has the halves 2i and 2i+1.
using Span = uint32_t;

class ChoiceExpander {
 public:
  ChoiceExpander(const Bdd& bdd, const Layout& layout, Var num_vars, size_t max_nodes, Monitor& monitor)
      : bdd_(bdd),
        layout_(layout),
        max_nodes_(max_nodes),
        monitor_(monitor),
        builder_(num_vars),
        images_(2 * bdd.nodes().size(), none),
        last_uses_(images_.size()) {
    images_[true_edge] = true_node;
    images_[false_edge] = false_node;
    for (const Field& field : layout.fields) one_of_.push_back(list_spans(field));
  }

  Diagram run(Edge root) && {
    const Node top = from_field(root, 0);
    return std::move(builder_).finish(top);
  }

 private:
  struct Use {
    Span span = 0;
    Node node = none;
  };

  Node add(uint32_t label, Node first, Node second) {
    const size_t size = builder_.diagram().labels.size();
    if (size >= max_nodes_) throw GaveUp();
    monitor_.check();
    monitor_.nodes.store(size, std::memory_order_relaxed);
    return builder_.intern(label, std::array{first, second});
  }

  Node both(Node a, Node b) {
    if (a == false_node || b == false_node) return false_node;
    if (a == true_node || b == true_node) return a == true_node ? b : a;
    return add(conjunction, a, b);
  }

  // The two have no solution in common.
  Node either(Node a, Node b) {
    if (a == false_node || b == false_node) return a == false_node ? b : a;
    return add(hidden_decision, a, b);
  }

  // For each span, the node that says that the true variable is one of the span's.
  std::vector<Node> list_spans(const Field& field) {
    if (field.choices == 0) return {};
    const Span leaves = 1U << field.width();
    std::vector<Node> none_inside(2 * size_t(leaves), true_node), none_outside = none_inside;
    std::vector<Node> one_of(none_inside.size(), false_node);
    for (uint32_t i = 0; i < field.choices; ++i)
      none_inside[leaves + i] = literal_node(make_lit(field.first + i, true));
    for (size_t span = leaves - 1; span > 1; --span)
      none_inside[span] = both(none_inside[2 * span], none_inside[(2 * span) + 1]);
    for (Span span = 2; span < leaves + field.choices; ++span)
      none_outside[span] = both(none_outside[span / 2], none_inside[span ^ 1U]);
    for (uint32_t i = 0; i < field.choices; ++i)
      one_of[leaves + i] = both(literal_node(make_lit(field.first + i)), none_outside[leaves + i]);
    for (size_t span = leaves - 1; span > 0; --span) one_of[span] = either(one_of[2 * span], one_of[(2 * span) + 1]);
    return one_of;
  }

  // Each choice among the fields from `first` to before `end` takes any of its positions.
  Node any_positions(uint32_t first, uint32_t end) {
    if (first == end) return true_node;
    const auto [entry, is_new] = skipped_.try_emplace({first, end});
    if (is_new)
      entry->second = both(one_of_[first].empty() ? true_node : one_of_[first][1], any_positions(first + 1, end));
    return entry->second;
  }

  // The edge, with the fields that it skips from `first` on.
  Node from_field(Edge edge, uint32_t first) {
    if (edge == false_edge) return false_node;
    const uint32_t field = layout_.field_at(bdd_.level(edge));
    if (images_[edge] == none) images_[edge] = one_of_[field].empty() ? decide(edge, field) : choose(edge, field, 1);
    return both(any_positions(first, field), images_[edge]);
  }

  Node decide(Edge edge, uint32_t field) {
    const auto [var, choices, level] = layout_.fields[field];
    const Node lo = from_field(bdd_.cofactor(edge, level, false), field + 1);
    const Node hi = from_field(bdd_.cofactor(edge, level, true), field + 1);
    if (lo != false_node && hi != false_node) return add(var, lo, hi);
    return both(literal_node(make_lit(var, hi == false_node)), hi == false_node ? lo : hi);
  }

  // The edge is what remains of the BDD if the position lies in the span.
  Node choose(Edge edge, uint32_t field, Span span) {
    if (edge == false_edge || one_of_[field][span] == false_node) return false_node;
    if (layout_.field_at(bdd_.level(edge)) != field) return both(one_of_[field][span], from_field(edge, field + 1));
    if (last_uses_[edge].span != span) {
      const uint32_t level = layout_.fields[field].level + uint32_t(std::bit_width(span)) - 1;
      const Node lo = choose(bdd_.cofactor(edge, level, false), field, 2 * span);
      last_uses_[edge] = {span, either(lo, choose(bdd_.cofactor(edge, level, true), field, (2 * span) + 1))};
    }
    return last_uses_[edge].node;
  }

  const Bdd& bdd_;
  const Layout& layout_;
  size_t max_nodes_;
  Monitor& monitor_;
  Builder builder_;
  std::vector<Node> images_;               // by edge
  std::vector<Use> last_uses_;             // by edge
  std::vector<std::vector<Node>> one_of_;  // by field and span
  std::map<std::pair<uint32_t, uint32_t>, Node> skipped_;
};

}  // namespace

Diagram expand_choices(const Bdd& bdd, Edge root, const Layout& layout, Var num_vars, size_t max_nodes,
                       Monitor& monitor) {
  return ChoiceExpander(bdd, layout, num_vars, max_nodes, monitor).run(root);
}

}  // namespace inc
