// The combinations that a suite must cover, and the tests that hold them.
//
// There may be billions of combinations, so they are never listed. A walk goes through their prefixes, which are all
// their values but the last, and the possible last values of a prefix are handled together as a set of bits.
#pragma once

#include <algorithm>
#include <array>

#include "base/literal.hpp"
#include "base/bits.hpp"

namespace inc {

constexpr uint32_t max_strength = 6;

// Every set of t values of which each two are partners. For t above 2, some of those may not be feasible.
struct CombinationSet {
  uint32_t t = 1, num_values = 0;
  std::span<const Word> partners;  // a symmetric matrix with nothing on its diagonal; empty if t is 1

  size_t words() const { return words_for(num_values); }
  const Word* partners_of(uint32_t value) const { return partners.data() + (value * words()); }
};

// Which tests hold which values, both by test and by value.
class TestTable {
 public:
  TestTable(uint32_t num_values, uint32_t num_tests)
      : num_values_(num_values),
        num_tests_(num_tests),
        value_words_(words_for(num_values)),
        stride_(words_for(num_tests)),
        by_test_(num_tests * value_words_),
        by_value_(num_values * stride_) {}

  uint32_t num_values() const { return num_values_; }
  uint32_t num_tests() const { return num_tests_; }
  size_t test_words() const { return words_for(num_tests_); }
  const Word* values_of(uint32_t test) const { return by_test_.data() + (test * value_words_); }
  const Word* tests_with(uint32_t value) const { return by_value_.data() + (value * stride_); }

  void toggle(uint32_t test, uint32_t value) {
    by_test_[(test * value_words_) + (value / 64)] ^= bit_of(value);
    by_value_[(value * stride_) + (test / 64)] ^= bit_of(test);
  }

  // The test must hold no value. The last one takes its place.
  void remove(uint32_t test) {
    assert(count_bits(values_of(test), 0, value_words_) == 0);
    const uint32_t last = --num_tests_;
    for_each_bit(values_of(last), 0, value_words_, [&](uint32_t value) { toggle(last, value), toggle(test, value); });
  }

 private:
  uint32_t num_values_, num_tests_;
  size_t value_words_, stride_;
  std::vector<Word> by_test_, by_value_;
};

// A prefix, with the tests that hold it and the values that may follow it.
struct Prefix {
  std::span<const uint32_t> values;
  const Word* tests;
  Word* last_values;  // only the words from `first` up to `end` count, and the visitor may change them
  size_t first, end;
};

class PrefixWalk {
 public:
  PrefixWalk(const CombinationSet& set, const TestTable& table)
      : set_(set),
        table_(table),
        words_(set.words()),
        stride_(table.test_words()),
        tests_(set.t * stride_),
        candidates_(set.t * words_) {}

  // Visits each combination once.
  template <class Visit>
  void all(Visit visit) {
    fill(tests_at(0), stride_, table_.num_tests());
    fill(candidates_at(0), words_, set_.num_values);
    extend(0, 0, words_, visit);
  }

  // Visits the combinations of the value with the others in a test. That test is left out of `Prefix::tests`.
  template <class Visit>
  void through(uint32_t test, uint32_t value, Visit visit) {
    const uint32_t depth = set_.t > 1;
    if (set_.t == 1) {
      fill(tests_at(0), stride_, table_.num_tests());
      candidates_at(0)[value / 64] = bit_of(value);
    } else {
      prefix_[0] = value;
      std::copy_n(table_.tests_with(value), table_.test_words(), tests_at(1));
      intersect(candidates_at(1), table_.values_of(test), set_.partners_of(value), 0, words_);
    }
    clear_bit(tests_at(depth), test);
    extend(depth, depth ? 0 : value / 64, depth ? words_ : (value / 64) + 1, visit);
  }

  uint64_t prefixes = 0, words_read = 0;  // the work so far

 private:
  Word* tests_at(uint32_t depth) { return tests_.data() + (depth * stride_); }
  Word* candidates_at(uint32_t depth) { return candidates_.data() + (depth * words_); }

  static void fill(Word* set, size_t words, size_t count) {
    std::fill_n(set, words, 0);
    std::fill_n(set, count / 64, ~Word(0));
    if (count % 64) set[count / 64] = bit_of(count) - 1;
  }

  bool intersect(Word* result, const Word* a, const Word* b, size_t first, size_t end) {
    Word any = 0;
    for (size_t w = first; w < end; ++w) any |= result[w] = a[w] & b[w];
    words_read += end - first;
    return any != 0;
  }

  template <class Visit>
  void extend(uint32_t depth, size_t first, size_t end, Visit& visit) {
    Word* const candidates = candidates_at(depth);
    ++prefixes;
    if (depth + 1 == set_.t) return visit(Prefix{{prefix_.data(), depth}, tests_at(depth), candidates, first, end});
    for (size_t w = first; w < end; ++w)
      while (candidates[w]) {
        const uint32_t value = prefix_[depth] = lowest_bit(w, candidates[w]);
        candidates[w] &= candidates[w] - 1;
        if (!intersect(candidates_at(depth + 1), candidates, set_.partners_of(value), w, end)) continue;
        intersect(tests_at(depth + 1), tests_at(depth), table_.tests_with(value), 0, table_.test_words());
        extend(depth + 1, w, end, visit);
      }
  }

  const CombinationSet& set_;
  const TestTable& table_;
  size_t words_, stride_;
  std::vector<Word> tests_, candidates_;
  std::array<uint32_t, max_strength> prefix_{};
};

}  // namespace inc
