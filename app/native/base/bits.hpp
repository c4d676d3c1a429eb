// Sets of small numbers as arrays of words.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace inc {

using Word = uint64_t;

constexpr size_t words_for(size_t bits) { return (bits + 63) / 64; }
constexpr Word bit_of(size_t number) { return Word(1) << number % 64; }
inline bool has_bit(const Word* set, size_t number) { return (set[number / 64] & bit_of(number)) != 0; }
inline void set_bit(Word* set, size_t number) { set[number / 64] |= bit_of(number); }
inline void clear_bit(Word* set, size_t number) { set[number / 64] &= ~bit_of(number); }
// The least number in a word that is not zero, where `index` is the word's place in its set.
inline uint32_t lowest_bit(size_t index, Word word) { return uint32_t(64 * index) + uint32_t(std::countr_zero(word)); }

inline size_t count_bits(const Word* set, size_t first, size_t end) {
  size_t count = 0;
  for (size_t w = first; w < end; ++w) count += size_t(std::popcount(set[w]));
  return count;
}

// Visits the numbers in the words from `first` up to `end`, in ascending order.
template <class Visit>
void for_each_bit(const Word* set, size_t first, size_t end, Visit visit) {
  for (size_t w = first; w < end; ++w)
    for (Word word = set[w]; word; word &= word - 1) visit(lowest_bit(w, word));
}

}  // namespace inc
