// Sets of numbers as their non-zero words. They suit sets whose members are close together.
#pragma once

#include <algorithm>

#include "base/bits.hpp"
#include "base/literal.hpp"

namespace inc {

struct Bits {
  Word mask;
  uint32_t word;
};

// `each(emit)` calls `emit(set, number)` for every member, as for `group_into_lists`.
template <class Each>
Lists<Bits> group_into_bits(size_t num_sets, Each each) {
  Lists<uint32_t> sets = group_into_lists<uint32_t>(num_sets, each);
  Lists<Bits> packed;
  for (uint32_t s = 0; s < sets.size(); ++s) {
    std::sort(sets.items.begin() + sets.starts[s], sets.items.begin() + sets.starts[s + 1]);
    uint32_t word = none;
    for (const uint32_t item : sets[s]) {
      if (item / 64 != word) packed.items.push_back({0, item / 64});
      word = item / 64;
      packed.items.back().mask |= bit_of(item);
    }
    packed.end_list();
  }
  return packed;
}

template <class Visit>
void for_each_bit(size_t word, Word mask, Visit visit) {
  for (; mask != 0; mask &= mask - 1) visit(lowest_bit(word, mask));
}

}  // namespace inc
