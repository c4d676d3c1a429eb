// The nodes of the components compiled so far.
#pragma once

#include "compile/components.hpp"
#include "diagram/diagram.hpp"

namespace inc {

class Cache {
 public:
  // The component's node, or `none`.
  Node find(const Key& key) const { return slots_[locate(slots_, key)].node; }

  void store(const Key& key, Node node) {
    if (4 * ++used_ > 3 * slots_.size()) {
      std::vector<Slot> larger(2 * slots_.size());
      for (const Slot& slot : slots_)
        if (slot.node != none) larger[locate(larger, {slot.low, slot.high})] = slot;
      slots_.swap(larger);
    }
    slots_[locate(slots_, key)] = {key.low, key.high, node};
  }

 private:
  struct __attribute__((packed, aligned(4))) Slot {
    uint64_t low = 0, high = 0;
    Node node = none;
  };

  static size_t locate(const std::vector<Slot>& slots, const Key& key) {
    const size_t mask = slots.size() - 1;
    size_t i = key.low & mask;
    while (slots[i].node != none && (slots[i].low != key.low || slots[i].high != key.high)) i = (i + 1) & mask;
    return i;
  }

  std::vector<Slot> slots_{1024};
  size_t used_ = 0;
};

}  // namespace inc
