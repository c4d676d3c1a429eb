// The component cache: the node of each component that has been compiled.
#pragma once

#include "base/assertions.hpp"
#include "base/large_table.hpp"
#include "base/tuning.hpp"
#include "compile/components.hpp"
#include "diagram/diagram.hpp"

namespace inc {

class Cache {
 public:
  // The component's node, or `none`.
  Node find(const ComponentKey& key) const { return entries_[locate(entries_, key)].node; }

  void prefetch(const ComponentKey& key) const { __builtin_prefetch(&entries_[key.low & (entries_.size() - 1)]); }

  // A key keeps its node for good.
  void store(const ComponentKey& key, Node node) {
    assert(node != none);
    assert(find(key) == none || find(key) == node);
    if (4 * ++used_ > tuning::max_load_quarters * entries_.size()) {
      auto larger = allocate_table<Entry>(2 * entries_.size());
      for (const Entry& entry : entries_)
        if (entry.node != none) larger[locate(larger, {entry.low, entry.high})] = entry;
      entries_.swap(larger);
    }
    entries_[locate(entries_, key)] = {key.low, key.high, node};
  }

 private:
  struct __attribute__((packed, aligned(4))) Entry {
    uint64_t low = 0, high = 0;
    Node node = none;
  };

  static size_t locate(const std::vector<Entry>& entries, const ComponentKey& key) {
    const size_t mask = entries.size() - 1;
    size_t i = key.low & mask;
    while (entries[i].node != none && (entries[i].low != key.low || entries[i].high != key.high)) i = (i + 1) & mask;
    return i;
  }

  std::vector<Entry> entries_{tuning::first_cache_size};
  size_t used_ = 0;
};

}  // namespace inc
