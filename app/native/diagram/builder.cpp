#include "diagram/builder.hpp"

#include <algorithm>

#include "base/assertions.hpp"

namespace inc {

Node Builder::intern(uint32_t label, std::span<const Node> children) {
  const Node fresh = diagram_.size();
  const Node node = table_.intern(hash_list(children, label), fresh, [&](Node other) {
    return diagram_.label(other) == label && std::ranges::equal(diagram_.children(other), children);
  });
  return node == fresh ? diagram_.add(label, children) : node;
}

void Builder::append(std::vector<Node>& conjuncts, Node node) const {
  if (diagram_.is_conjunction(node)) {
    const auto children = diagram_.children(node);
    conjuncts.insert(conjuncts.end(), children.begin(), children.end());
  } else if (node != true_node) {
    conjuncts.push_back(node);
  }
}

Node Builder::conjoin_sorted(std::span<const Node> conjuncts) {
  assert(std::ranges::adjacent_find(conjuncts, std::greater_equal()) == conjuncts.end());
  assert(std::ranges::all_of(conjuncts, [&](Node node) { return node > true_node && !diagram_.is_conjunction(node); }));
  if (conjuncts.size() < 2) return conjuncts.empty() ? true_node : conjuncts[0];
  return intern(conjunction, conjuncts);
}

Node Builder::conjoin(std::span<Node> conjuncts) {
  std::ranges::sort(conjuncts);
  return conjoin_sorted(conjuncts);
}

// Lifting shared conjuncts is the reduction that makes an OBDD[∧] canonical (Lai, Liu and Yin, 2017).
// It recovers the implied literals and the decompositions that the search did not see.
Node Builder::decide(uint32_t label, std::span<Node> lo, std::span<Node> hi, Node free) {
  assert(label != conjunction);
  assert(free == true_node || diagram_.label(free) == label);
  std::ranges::sort(lo);
  std::ranges::sort(hi);
  common_.clear();
  size_t l = 0, h = 0, lo_size = 0, hi_size = 0;
  while (l < lo.size() && h < hi.size()) {
    if (lo[l] < hi[h]) {
      lo[lo_size++] = lo[l++];
    } else if (hi[h] < lo[l]) {
      hi[hi_size++] = hi[h++];
    } else {
      common_.push_back(lo[l]);
      ++l, ++h;
    }
  }
  while (l < lo.size()) lo[lo_size++] = lo[l++];
  while (h < hi.size()) hi[hi_size++] = hi[h++];

  const Node branches[] = {conjoin_sorted(lo.first(lo_size)), conjoin_sorted(hi.first(hi_size))};
  // Equal branches have had all their conjuncts lifted.
  assert(branches[0] != branches[1] || branches[0] == true_node);
  const Node decision = branches[0] == branches[1] ? free : intern(label, branches);
  if (decision != true_node) common_.insert(std::ranges::upper_bound(common_, decision), decision);
  return conjoin_sorted(common_);
}

Diagram Builder::finish(Node root) && {
  table_ = {};
  diagram_.root = root;
  diagram_.prune();
  return std::move(diagram_);
}

}  // namespace inc
