// A small formula whose whole state is a few words, so that a search copies it and has nothing to undo.
//
// A state has a bit for each literal that is not false, and then one for each open long clause. So an open variable has
// two bits and an assigned one has one. A variable that has none belongs to another component.
#pragma once

#include <array>

#include "base/sparse_bits.hpp"

namespace inc {

// A literal's bit in a state. The positive literals of 64 variables fill a word, and the negative ones the next.
using Place = uint32_t;
constexpr Place place_of(Lit lit) { return (lit & ~127U) | ((lit & 1U) << 6U) | (var_of(lit) & 63U); }
constexpr Lit literal_at(Place place) { return (place & ~127U) | ((place & 63U) << 1U) | ((place >> 6U) & 1U); }
constexpr Place opposite(Place place) { return place ^ 64U; }

class BitFormula {
 public:
  explicit BitFormula(const Cnf& cnf);

  // Words for a set of variables, for the literals of a state, and for a whole state.
  const uint32_t var_words, literal_words = 2 * var_words;
  uint32_t state_words = 0;

  // The state in which nothing is assigned.
  void reset(Word* state) const;
  // Makes a literal true and propagates. Returns false on a conflict, and the state is then of no use.
  bool assign(Word* state, Place literal);
  // After `assign`: the sum over the clauses that it has shortened and left open. `by_size` has a weight for each
  // number of literals. A clause of two is also weighted by the opposites of both.
  float weigh_shortened(const Word* state, const float* by_size, const float* by_literal);
  // Sets the weight of each open variable's literals to the sum over their open clauses, and returns the sum of all.
  float weigh_literals(const Word* state, const float* by_size, float* by_literal);

  // Moves the open variables that clauses link to `start` from one state into another, with their clauses. The states
  // must have no assigned variables. Returns the number of variables, of which `from` has `num_vars`.
  uint32_t move_component(Word* from, uint32_t num_vars, Var start, Word* to);
  // Takes all other variables out of a state, with their clauses.
  void keep_only(Word* state, std::span<const Var> vars) const;

  template <class Visit>
  void for_each_open_var(const Word* state, Visit visit) const {
    for (uint32_t w = 0; w < var_words; ++w) for_each_bit(w, state[2 * w] & state[(2 * w) + 1], visit);
  }

  uint64_t words_read = 0, clauses_read = 0;

 private:
  // A clause of three or four literals is read without loops, whose ends would be hard to predict. A spare variable,
  // whose literals are in no state, fills it up.
  using ShortClause = std::array<uint16_t, 4>;
  struct Occurrence {
    uint16_t clause;
    std::array<uint16_t, 3> others;
  };
  // The literals that a wide clause has in one word.
  struct Group {
    Word literals;
    uint32_t clause;
  };

  void find_groups();
  static uint32_t count_common(std::span<const Bits> set, const Word* state) {
    int count = 0;
    for (const Bits bits : set) count += std::popcount(bits.mask & state[bits.word]);
    return uint32_t(count);
  }
  template <class Visit>
  void for_each_open_clause(const Word* state, Visit visit) const {
    for_each_bit(state + literal_words, 0, state_words - literal_words, visit);
  }

  Var num_vars_;
  std::vector<ShortClause> short_clauses_;  // they have the first numbers, and the wide ones follow
  Lists<Bits> literals_;                    // by long clause
  // By literal: the literals that binary clauses make false if it is false, and the long clauses that contain it.
  Lists<Bits> falsified_with_, clauses_of_literal_, wide_clauses_of_literal_;
  Lists<Occurrence> short_clauses_of_literal_;
  // By word. A literal that only shortens wide clauses when it becomes false, as a parameter's value does, is
  // propagated together with the others in its word.
  Lists<Group> groups_;
  std::vector<Word> grouped_literals_;
  Lists<Bits> neighbours_;   // by variable: the positive literals of the variables in its binary clauses
  std::vector<Bits> queue_;  // literals that are newly false, or variables that are newly reached
  std::vector<Bits> found_clauses_;
  std::vector<uint32_t> shortened_;
  size_t num_shortened_ = 0;
};

}  // namespace inc
