// Builds a reduced diagram in which equal nodes are one node.
#pragma once

#include <array>

#include "base/hash.hpp"
#include "diagram/diagram.hpp"

namespace inc {

class Builder {
 public:
  explicit Builder(Var num_vars) { diagram_.num_vars = num_vars; }

  const Diagram& diagram() const { return diagram_; }

  // Appends a node to a list of conjuncts. For a conjunction it appends the children, and for true nothing.
  void append(std::vector<Node>& conjuncts, Node node) const;
  // The conjunction of nodes other than true and false. Sorts them.
  Node conjoin(std::span<Node> conjuncts);
  // A decision node between two conjunctions. Conjuncts that both have are lifted above the decision. If that
  // leaves equal branches, `free` is used in place of the decision node. Overwrites both lists.
  Node decide(uint32_t label, std::span<Node> lo, std::span<Node> hi, Node free);
  // Finds or adds a node, without reducing it.
  Node intern(uint32_t label, std::span<const Node> children);
  // A node that equals no other, and stands for one that is not known yet.
  Node add_placeholder() { return diagram_.add(hidden_decision, std::array{true_node, true_node}); }

  Diagram finish(Node root) &&;

 private:
  Node conjoin_sorted(std::span<const Node> conjuncts);

  Diagram diagram_;
  UniqueTable table_;
  std::vector<Node> common_;
};

}  // namespace inc
