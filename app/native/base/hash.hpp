// Hashing, random numbers, and a table that gives equal objects the same number.
#pragma once

#include "base/assertions.hpp"
#include "base/large_table.hpp"
#include "base/literal.hpp"
#include "base/tuning.hpp"

namespace inc {

// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
constexpr uint64_t mix(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

class SplitMix {
 public:
  explicit SplitMix(uint64_t seed) : state_(seed) {}
  uint64_t next() { return mix(state_ += 0x9e3779b97f4a7c15); }
  double uniform() { return double(next() >> 11) * 0x1p-53; }
  uint32_t below(uint32_t bound) { return uint32_t((next() >> 32) * bound >> 32); }

 private:
  uint64_t state_;
};

inline uint64_t hash_list(std::span<const uint32_t> list, uint64_t seed = 0) {
  uint64_t hash = mix(seed + 1);
  for (uint32_t item : list) hash = ((hash << 23 | hash >> 41) ^ item) * 0x9e3779b97f4a7c15;
  return mix(hash);
}

// An open-addressing hash set of numbers. The caller keeps the objects that the numbers stand for, and compares
// them.
class UniqueTable {
 public:
  // Returns the stored number for which `equal(number)` holds. If there is none, stores `fresh` and returns it.
  template <class Equal>
  uint32_t intern(uint64_t hash, uint32_t fresh, Equal equal) {
    if (4 * used_ >= tuning::max_load_quarters * entries_.size()) grow();
    assert(fresh != none && used_ < entries_.size());
    const uint32_t tag = uint32_t(hash);
    const size_t mask = entries_.size() - 1;
    for (size_t i = tag & mask;; i = (i + 1) & mask) {
      Entry& entry = entries_[i];
      if (entry.number == none) {
        entry = {tag, fresh};
        ++used_;
        return fresh;
      }
      if (entry.tag == tag && equal(entry.number)) return entry.number;
    }
  }

 private:
  struct Entry {
    uint32_t tag = 0, number = none;
  };

  void grow() {
    auto larger = allocate_table<Entry>(entries_.empty() ? tuning::first_table_size : 2 * entries_.size());
    const size_t mask = larger.size() - 1;
    for (Entry entry : entries_) {
      if (entry.number == none) continue;
      size_t i = entry.tag & mask;
      while (larger[i].number != none) i = (i + 1) & mask;
      larger[i] = entry;
    }
    entries_.swap(larger);
  }

  std::vector<Entry> entries_;
  size_t used_ = 0;
};

}  // namespace inc
