#include "bdd/bdd.hpp"

#include <algorithm>
#include <bit>

#include "base/hash.hpp"
#include "base/tuning.hpp"

namespace inc {
namespace {

// These stand for the third argument in the cache, and are no edges.
constexpr Edge quantify_tag = none - 1, quantify_level_tag = none - 2;

uint64_t hash_triple(uint32_t first, uint32_t second, uint32_t third) {
  return mix(((uint64_t(first) << 32U) | second) + (0x9e3779b97f4a7c15 * third));
}

}  // namespace

Bdd::Bdd() : nodes_{{none, none, none}} { rebuild_tables(tuning::first_bdd_table_size); }

uint32_t& Bdd::find_slot(const BddNode& node) {
  const size_t mask = unique_.size() - 1;
  size_t slot = hash_triple(node.lo, node.hi, node.level) & mask;
  while (unique_[slot] != 0 && nodes_[unique_[slot]] != node) slot = (slot + 1) & mask;
  return unique_[slot];
}

Bdd::CacheEntry& Bdd::cache_entry(Edge first, Edge second, Edge third) {
  return cache_[hash_triple(first, second, third) & (cache_.size() - 1)];
}

void Bdd::rebuild_tables(size_t size) {
  unique_.assign(size, 0);
  for (uint32_t node = 1; node < nodes_.size(); ++node) find_slot(nodes_[node]) = node;
  std::vector<CacheEntry> old(size / 2);
  cache_.swap(old);
  for (const CacheEntry& entry : old)
    if (entry.result != none) cache_entry(entry.first, entry.second, entry.third) = entry;
  ticks += size / 2;
}

Edge Bdd::make_node(uint32_t level, Edge lo, Edge hi) {
  if (lo == hi) return lo;
  assert(level < this->level(lo) && level < this->level(hi));
  const Edge sign = complement_bit(hi);
  const BddNode node{level, lo ^ sign, hi ^ sign};
  if (2 * nodes_.size() > unique_.size()) rebuild_tables(2 * unique_.size());
  uint32_t& slot = find_slot(node);
  if (slot == 0) {
    slot = size32(nodes_);
    nodes_.push_back(node);
  }
  return (2 * slot) ^ sign;
}

Edge Bdd::cofactor(Edge edge, uint32_t top, bool value) const {
  const BddNode& node = nodes_[target_of(edge)];
  if (node.level != top) return edge;
  return (value ? node.hi : node.lo) ^ complement_bit(edge);
}

template <class Compute>
Edge Bdd::cached(Edge first, Edge second, Edge third, Compute compute) {
  ticks += tuning::ticks_per_bdd_operation;
  const CacheEntry& entry = cache_entry(first, second, third);
  if (entry.first == first && entry.second == second && entry.third == third) return entry.result;
  if (is_exhausted()) return none;
  const Edge result = compute();
  if (result != none) cache_entry(first, second, third) = {first, second, third, result};
  return result;
}

// The node whose edges are `branch(false)` and `branch(true)`.
template <class Branch>
Edge Bdd::expand(uint32_t top, Branch branch) {
  const Edge lo = branch(false);
  if (lo == none) return none;
  const Edge hi = branch(true);
  if (hi != none) return make_node(top, lo, hi);
  partial_results.push_back(lo);
  return none;
}

Edge Bdd::if_then_else(Edge condition, Edge then, Edge otherwise) {
  if (condition == none || then == none || otherwise == none) return none;
  if (target_of(condition) == 0) return condition == true_edge ? then : otherwise;
  if (target_of(then) == target_of(condition)) then ^= condition;
  if (target_of(otherwise) == target_of(condition)) otherwise ^= complemented(condition);
  if (then == otherwise) return then;
  if (target_of(then) == 0 && target_of(otherwise) == 0) return condition ^ then;

  // Equal calls get the same arguments, so that they meet in the cache.
  if (complement_bit(condition) != 0) condition = complemented(condition), std::swap(then, otherwise);
  const Edge sign = complement_bit(then);
  then ^= sign;
  otherwise ^= sign;
  const Edge result = cached(condition, then, otherwise, [&] {
    const uint32_t top = std::min({level(condition), level(then), level(otherwise)});
    return expand(top, [&](bool value) {
      return if_then_else(cofactor(condition, top, value), cofactor(then, top, value), cofactor(otherwise, top, value));
    });
  });
  return result == none ? none : result ^ sign;
}

Edge Bdd::quantify(Edge function, const std::vector<bool>& is_quantified) {
  if (function == none || target_of(function) == 0) return function;
  return cached(function, true_edge, quantify_tag, [&] {
    const uint32_t top = level(function);
    const auto branch = [&](bool value) { return quantify(cofactor(function, top, value), is_quantified); };
    if (!is_quantified[top]) return expand(top, branch);
    const Edge lo = branch(false);
    return lo == none || lo == true_edge ? lo : if_then_else(lo, true_edge, branch(true));
  });
}

Edge Bdd::quantify(Edge function, uint32_t quantified) {
  if (function == none || level(function) > quantified) return function;
  const uint32_t top = level(function);
  if (top == quantified) return if_then_else(cofactor(function, top, false), true_edge, cofactor(function, top, true));
  return cached(function, quantified, quantify_level_tag, [&] {
    return expand(top, [&](bool value) { return quantify(cofactor(function, top, value), quantified); });
  });
}

void Bdd::assign(const std::vector<BddNode>& source, std::span<Edge> roots) {
  std::vector<uint32_t> copies(source.size(), none);
  copies[0] = 0;
  nodes_.resize(1);
  const auto copy = [&](const auto& self, Edge edge) -> Edge {
    const uint32_t node = target_of(edge);
    if (copies[node] == none) {
      const Edge lo = self(self, source[node].lo);
      const Edge hi = self(self, source[node].hi);
      copies[node] = size32(nodes_);
      nodes_.push_back({source[node].level, lo, hi});
    }
    return (2 * copies[node]) ^ complement_bit(edge);
  };
  for (Edge& root : roots)
    if (root != none) root = copy(copy, root);
  ticks += roots.size() + (tuning::ticks_per_bdd_operation * nodes_.size());
  cache_.clear();
  rebuild_tables(std::max(tuning::first_bdd_table_size, std::bit_ceil(4 * nodes_.size())));
}

}  // namespace inc
