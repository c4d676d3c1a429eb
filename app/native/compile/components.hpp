// Splitting what is left of a formula into components that share no variable.
//
// A variable is open until it is assigned, and a clause until it is satisfied. A long clause has three or more
// literals. The parts of a component are the components into which a split divides it.
#pragma once

#include <algorithm>
#include <bit>

#include "base/assertions.hpp"
#include "base/sparse_bits.hpp"
#include "base/tuning.hpp"

namespace inc {

// A component is identified by its variables and its open long clauses, since its binary clauses follow from its
// variables. Every variable and clause has 128 random bits and a key is their XOR, so two different components have
// the same key with probability 2^-128.
struct ComponentKey {
  uint64_t low = 0, high = 0;
  void operator^=(const ComponentKey& other) { low ^= other.low, high ^= other.high; }
  bool operator==(const ComponentKey&) const = default;
};

// A component's variables are those in the range from `first` to `last` of the splitter's `lists_` that are open
// and have its `id`. The part that remains at the end of a split keeps the range and id of its parent, so its
// variables are never copied.
struct Component {
  uint32_t id, first, last;
  uint32_t num_vars, num_projected;
  ComponentKey key;
  bool sorted = false;  // the range is sorted only if the component is not in the cache
};

class Splitter {
 public:
  // `problem_vars` gives each variable's number in the problem. Keys depend only on those numbers and on the
  // clauses' positions, so searches that number the variables differently can share a cache.
  Splitter(const Cnf& cnf, std::span<const Var> problem_vars, std::vector<uint8_t> projected);

  // Starts again, with a split of `vars`, which must be sorted. No open clause may link them to others.
  void split_all(std::span<const Lit> assigned, std::span<const Var> vars, std::vector<Component>& parts);
  // Appends the parts of `parent` to `parts`. `assigned` holds the literals assigned since `parent` was found,
  // after propagation. Afterwards `implied` holds those of them that belong to `parent`, and `free` holds its open
  // variables that are in no open clause.
  void split(const Component& parent, std::span<const Lit> assigned, std::vector<Component>& parts);
  // Takes back all calls of `split` but the first so many.
  void undo_to(size_t num_splits) {
    while (undos_.size() > num_splits) undo();
  }
  std::vector<Lit> implied;
  std::vector<Var> free;

  // Visits the variables in ascending order for as long as `visit` returns true.
  template <class Visit>
  void for_each_var(Component& component, Visit visit) {
    const auto is_member = [&](Var var) { return (component_of_[var] == component.id) & contains(open_vars_, var); };
    if (!component.sorted) std::sort(lists_.begin() + component.first, lists_.begin() + component.last);
    component.sorted = true;
    while (!is_member(lists_[component.first])) ++component.first;
    uint32_t at = component.first;
    for (uint32_t left = component.num_vars; left; ++at)
      if (is_member(lists_[at]) && (--left, !visit(lists_[at]))) break;
    assert(at <= component.last);
    ticks += (at - component.first) / tuning::listed_vars_per_tick;
  }

  // How many open clauses contain the variable.
  int count_occurrences(Var var) {
    int count = 0;
    for (Bits bits : neighbours_[var]) count += std::popcount(bits.mask & open_vars_[bits.word]);
    for (Bits bits : clauses_of_var_[var]) count += std::popcount(bits.mask & open_clauses_[bits.word]);
    ticks += tuning::ticks_per_occurrence_count;
    return count;
  }

  // Visits the literals of each open long clause that contains `lit`.
  template <class Visit>
  void for_each_clause(Lit lit, Visit visit) const {
    for (Bits bits : clauses_of_lit_[lit])
      for_each_bit(bits.word, bits.mask & open_clauses_[bits.word], [&](uint32_t c) { visit(long_clauses_[c]); });
  }

  // check/components.cpp: the variables, without sorting them or counting ticks.
  std::vector<Var> list_vars(const Component& component) const;

  uint64_t ticks = 0;

 private:
  // Variables are numbered along the tree decomposition, so that neighbours tend to share a word of a set.
  using Bitset = std::vector<uint64_t>;
  static bool contains(const Bitset& set, uint32_t i) { return set[i / 64] >> i % 64 & 1; }
  static void flip(Bitset& set, uint32_t i) { set[i / 64] ^= uint64_t(1) << i % 64; }

  // A breadth-first walk over open variables.
  struct Walk {
    std::vector<Var> vars;
    std::vector<uint32_t> clauses;
    uint32_t num_vars = 0, num_clauses = 0, next = 0;
    Bitset reached;
    bool exhausted() const { return next == num_vars; }
  };
  void start(Walk& walk, Var var);
  bool step(Walk& walk, const Walk& other);
  void merge_into(Walk& walk, Walk& other);
  void clear(Walk& walk);
  void detach(Walk& walk, Component& rest, std::vector<Component>& parts);
  void undo();
  void close_assigned(Component& rest, std::span<const Lit> assigned);

  // check/components.cpp
  void check_component(const Component& component) const;
  void check_split(size_t num_vars, std::span<const Component> parts);
  uint64_t hash_state() const;
  void save_state_hash();
  void check_state_restored();
  WITH_ASSERTIONS(CheckBudget split_check_budget_, undo_check_budget_);
  WITH_ASSERTIONS(std::vector<uint64_t> state_hashes_);  // from before each split, or 0 if the budget did not allow it

  Lists<Lit> long_clauses_;
  Lists<Bits> neighbours_, clauses_of_var_, clauses_of_lit_, vars_of_clause_;
  std::vector<ComponentKey> var_keys_, clause_keys_;
  std::vector<uint8_t> projected_;

  Bitset open_vars_, open_clauses_;
  Bitset seen_clauses_, on_boundary_;  // all zero between calls
  std::vector<uint32_t> component_of_;
  std::vector<Var> lists_, closed_vars_, boundary_;
  std::vector<uint32_t> closed_clauses_;
  struct Undo {
    uint32_t id, lists, closed_vars, closed_clauses;
  };
  std::vector<Undo> undos_;
  Walk main_, side_;
};

}  // namespace inc
