// Reduced ordered binary decision diagrams with complemented edges (Brace, Rudell and Bryant, 1990).
#pragma once

#include "base/literal.hpp"
#include "base/monitor.hpp"

namespace inc {

// Twice a node's index, plus 1 for the node's complement. Node 0 is the constant true.
using Edge = uint32_t;
constexpr Edge true_edge = 0, false_edge = 1;
constexpr uint32_t target_of(Edge edge) { return edge >> 1U; }
constexpr Edge complement_bit(Edge edge) { return edge & 1U; }
constexpr Edge complemented(Edge edge) { return edge ^ 1U; }

// The root's level is the smallest, and the constant's is `none`. The edge `hi` is never complemented.
struct BddNode {
  uint32_t level;
  Edge lo, hi;
  bool operator==(const BddNode&) const = default;
};

// Children come before their parents. An operation returns `none` if it would pass `node_limit` or `tick_limit`, or if
// an argument is `none`. Nothing is freed before `keep_only` is called.
class Bdd {
 public:
  Bdd();

  const std::vector<BddNode>& nodes() const { return nodes_; }
  uint32_t level(Edge edge) const { return nodes_[target_of(edge)].level; }

  Edge cofactor(Edge edge, uint32_t top, bool value) const;
  Edge make_node(uint32_t level, Edge lo, Edge hi);
  Edge variable(uint32_t level) { return make_node(level, false_edge, true_edge); }
  Edge if_then_else(Edge condition, Edge then, Edge otherwise);
  Edge conjoin(Edge first, Edge second) { return if_then_else(first, second, false_edge); }
  // Quantifies the marked levels existentially. The marks must stay the same until `keep_only` is called.
  Edge quantify(Edge function, const std::vector<bool>& is_quantified);
  // The same for one level.
  Edge quantify(Edge function, uint32_t quantified);

  // Collects garbage, and updates the roots. A root may be `none`.
  void keep_only(std::span<Edge> roots) { assign(std::vector(nodes_), roots); }
  // The same, but takes the nodes from another array, in which they may have any order.
  void assign(const std::vector<BddNode>& source, std::span<Edge> roots);

  // Whether a limit has been reached. Throws Stopped if the monitor asks for that.
  bool is_exhausted() const {
    if (monitor != nullptr) monitor->check();
    return nodes_.size() >= node_limit || ticks >= tick_limit;
  }

  const Monitor* monitor = nullptr;
  size_t node_limit = 0;
  uint64_t tick_limit = UINT64_MAX;
  std::vector<Edge> partial_results;  // what an operation had finished when it reached a limit
  uint64_t ticks = 0;

 private:
  struct CacheEntry {
    Edge first = none, second = none, third = none, result = none;
  };

  uint32_t& find_slot(const BddNode& node);
  void rebuild_tables(size_t size);
  CacheEntry& cache_entry(Edge first, Edge second, Edge third);
  template <class Compute>
  Edge cached(Edge first, Edge second, Edge third, Compute compute);
  template <class Branch>
  Edge expand(uint32_t top, Branch branch);

  std::vector<BddNode> nodes_;
  std::vector<uint32_t> unique_;  // open addressing, with 0 for an empty slot
  std::vector<CacheEntry> cache_;
};

}  // namespace inc
