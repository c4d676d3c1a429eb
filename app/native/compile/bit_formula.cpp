#include "compile/bit_formula.hpp"

namespace inc {
namespace {

uint32_t bit_at(const Word* set, uint32_t number) { return uint32_t(set[number / 64] >> (number % 64)) & 1U; }

}  // namespace

BitFormula::BitFormula(const Cnf& cnf) : var_words(uint32_t(words_for(cnf.num_vars + 1))), num_vars_(cnf.num_vars) {
  Lists<Lit> long_clauses;
  std::vector<std::pair<Lit, Lit>> pairs;  // each binary clause in both orders
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c) {
    const auto clause = cnf.clauses[c];
    assert(clause.size() > 1);
    if (clause.size() == 2) pairs.insert(pairs.end(), {{clause[0], clause[1]}, {clause[1], clause[0]}});
    if (clause.size() == 2 || clause.size() > ShortClause().size()) continue;
    long_clauses.add(clause);
    ShortClause& places = short_clauses_.emplace_back();
    for (size_t i = 0; i < places.size(); ++i)
      places[i] = uint16_t(place_of(i < clause.size() ? clause[i] : make_lit(num_vars_)));
  }
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c)
    if (cnf.clauses[c].size() > ShortClause().size()) long_clauses.add(cnf.clauses[c]);

  const size_t num_places = size_t(64) * literal_words;
  literals_ = group_into_bits(long_clauses.size(), [&](auto emit) {
    for (uint32_t c = 0; c < long_clauses.size(); ++c)
      for (const Lit lit : long_clauses[c]) emit(c, place_of(lit));
  });
  const auto index_clauses_from = [&](uint32_t first) {
    return group_into_bits(num_places, [&](auto emit) {
      for (uint32_t c = first; c < long_clauses.size(); ++c)
        for (const Lit lit : long_clauses[c]) emit(place_of(lit), c);
    });
  };
  clauses_of_literal_ = index_clauses_from(0);
  wide_clauses_of_literal_ = index_clauses_from(size32(short_clauses_));
  short_clauses_of_literal_ = group_into_lists<Occurrence>(num_places, [&](auto emit) {
    for (uint32_t c = 0; c < short_clauses_.size(); ++c)
      for (size_t i = 0; i < long_clauses[c].size(); ++i) {
        const ShortClause& places = short_clauses_[c];
        emit(places[i], Occurrence{uint16_t(c), {places[(i + 1) % 4], places[(i + 2) % 4], places[(i + 3) % 4]}});
      }
  });
  falsified_with_ = group_into_bits(num_places, [&](auto emit) {
    for (const auto& [first, second] : pairs) emit(place_of(first), place_of(negated(second)));
  });
  neighbours_ = group_into_bits(num_vars_, [&](auto emit) {
    for (const auto& [first, second] : pairs) emit(var_of(first), place_of(make_lit(var_of(second))));
  });
  state_words = literal_words + uint32_t(words_for(long_clauses.size()));
  find_groups();
  queue_.resize(num_places + 1);
  found_clauses_.resize((size_t(2) * state_words) + 1);
  shortened_.resize(long_clauses.items.size() + 1);
}

void BitFormula::find_groups() {
  groups_ = group_into_lists<Group>(literal_words, [&](auto emit) {
    for (uint32_t c = size32(short_clauses_); c < literals_.size(); ++c)
      for (const Bits bits : literals_[c]) emit(bits.word, Group{bits.mask, c});
  });
  grouped_literals_.resize(literal_words);
  for (Place place = 0; place < 64 * literal_words; ++place)
    if (groups_[place / 64].size() <= tuning::max_groups_in_word && falsified_with_[place].empty() &&
        short_clauses_of_literal_[place].empty() && clauses_of_literal_[opposite(place)].empty())
      set_bit(grouped_literals_.data(), place);
}

void BitFormula::reset(Word* state) const {
  std::fill_n(state, state_words, 0);
  for (Lit lit = 0; lit < 2 * num_vars_; ++lit) set_bit(state, place_of(lit));
  for (uint32_t c = 0; c < literals_.size(); ++c) set_bit(state + literal_words, c);
}

bool BitFormula::assign(Word* state, Place literal) {
  Word* const open_clauses = state + literal_words;
  Bits* const queue = queue_.data();
  uint32_t* const shortened = shortened_.data();
  size_t queued = 0;
  size_t num_shortened = 0;
  uint64_t words = state_words;
  uint64_t clauses = 0;
  Word conflict = has_bit(state, literal) ? 0 : 1;
  // It has no branches, since they would be hard to predict.
  const auto falsify = [&](uint32_t word, Word mask) {
    const Word fresh = mask & state[word];
    conflict |= fresh & ~state[word ^ 1U];
    state[word] ^= fresh;
    queue[queued] = {fresh, word};
    queued += fresh != 0;
  };
  const auto shorten = [&](uint32_t clause) {
    ++clauses;
    int count = 0;
    uint32_t word = 0;
    Word left = 0;
    for (const Bits bits : literals_[clause]) {
      const Word mask = bits.mask & state[bits.word];
      count += std::popcount(mask);
      left |= mask;
      word |= bits.word & -uint32_t(mask != 0);
    }
    conflict |= Word(count == 0);
    shortened[num_shortened] = clause;
    num_shortened += count > 1;
    if (count == 1) falsify(word ^ 1U, left);
  };
  falsify(opposite(literal) / 64, bit_of(literal));
  for (size_t next = 0; next < queued && conflict == 0; ++next) {
    Bits fresh = queue[next];
    if (const Word grouped = fresh.mask & grouped_literals_[fresh.word]; grouped != 0) {
      fresh.mask ^= grouped;
      words += 8;
      for (const auto [literals, clause] : groups_[fresh.word])
        if ((literals & grouped) != 0 && has_bit(open_clauses, clause)) shorten(clause);
    }
    for (; fresh.mask != 0 && conflict == 0; fresh.mask &= fresh.mask - 1) {
      const Place lost = lowest_bit(fresh.word, fresh.mask);
      words += 8 + falsified_with_[lost].size() + (4 * short_clauses_of_literal_[lost].size());
      for (const Bits bits : falsified_with_[lost]) falsify(bits.word, bits.mask);
      for (const Bits bits : clauses_of_literal_[opposite(lost)]) open_clauses[bits.word] &= ~bits.mask;
      for (const auto [clause, others] : short_clauses_of_literal_[lost]) {
        const std::array alive{bit_at(state, others[0]), bit_at(state, others[1]), bit_at(state, others[2])};
        const uint32_t is_open = bit_at(open_clauses, clause);
        shortened[num_shortened] = clause;
        num_shortened += is_open;
        if (alive[0] + alive[1] + alive[2] >= 2 * is_open) continue;
        const Place last = (alive[0] * others[0]) + (alive[1] * others[1]) + (alive[2] * others[2]);
        if ((alive[0] | alive[1] | alive[2]) == 0) conflict = 1;
        else falsify(opposite(last) / 64, bit_of(last));
      }
      for (const Bits bits : wide_clauses_of_literal_[lost])
        for_each_bit(bits.word, bits.mask & open_clauses[bits.word], shorten);
    }
  }
  num_shortened_ = num_shortened;
  words_read += words;
  clauses_read += clauses;
  return conflict == 0;
}

float BitFormula::weigh_shortened(const Word* state, const float* by_size, const float* by_literal) {
  float sum = 0;
  for (const uint32_t clause : std::span(shortened_).first(num_shortened_)) {
    const uint32_t is_open = bit_at(state + literal_words, clause);
    uint32_t size = 0;
    float product = 1;
    if (clause < short_clauses_.size()) {
#pragma GCC unroll 4
      for (const Place place : short_clauses_[clause]) {
        const std::array factors{1.0F, by_literal[opposite(place)]};
        size += bit_at(state, place);
        product *= factors[bit_at(state, place)];
      }
    } else {
      size = count_common(literals_[clause], state);
    }
    sum += by_size[size * is_open] * product;
  }
  clauses_read += num_shortened_;
  return sum;
}

float BitFormula::weigh_literals(const Word* state, const float* by_size, float* by_literal) {
  float total = 0;
  uint64_t words = 0;
  for_each_open_var(state, [&](Var var) {
    const Place positive = place_of(make_lit(var));
    for (const Place place : {positive, opposite(positive)}) {
      by_literal[place] = by_size[2] * float(count_common(falsified_with_[place], state));
      total += by_literal[place];
      words += 4 + falsified_with_[place].size();
    }
  });
  for_each_open_clause(state, [&](uint32_t clause) {
    uint32_t size = 0;
    if (clause < short_clauses_.size()) {
      const ShortClause places = short_clauses_[clause];
      size = bit_at(state, places[0]) + bit_at(state, places[1]) + bit_at(state, places[2]) + bit_at(state, places[3]);
      const float weight = by_size[size];
#pragma GCC unroll 4
      for (const Place place : places) by_literal[place] += weight;
      words += 6;
    } else {
      size = count_common(literals_[clause], state);
      for (const Bits bits : literals_[clause])
        for_each_bit(bits.word, bits.mask & state[bits.word], [&](Place place) { by_literal[place] += by_size[size]; });
      words += 16 + size;
    }
    total += by_size[size] * float(size);
  });
  words_read += words;
  return total;
}

void BitFormula::keep_only(Word* state, std::span<const Var> vars) const {
  std::vector<Word> kept(var_words);
  for (const Var var : vars) set_bit(kept.data(), var);
  for (uint32_t w = 0; w < literal_words; ++w) state[w] &= kept[w / 2];
  for_each_open_clause(state, [&](uint32_t clause) {
    if (count_common(literals_[clause], state) == 0) clear_bit(state + literal_words, clause);
  });
}

// The walk takes the positive literals out of `from`. It ends as soon as it has all, which in a dense formula is soon.
uint32_t BitFormula::move_component(Word* from, uint32_t num_vars, Var start, Word* to) {
  std::copy_n(from, state_words, to);
  Word* const open_clauses = from + literal_words;
  Bits* const queue = queue_.data();
  size_t queued = 0;
  Bits* const found = found_clauses_.data();
  size_t num_found = 0;
  uint32_t reached = 0;
  uint64_t words = 2 * state_words;
  uint64_t clauses = 0;
  const auto reach = [&](Bits bits) {
    const uint32_t word = bits.word & ~1U;
    const Word fresh = bits.mask & from[word];
    from[word] ^= fresh;
    reached += uint32_t(std::popcount(fresh));
    queue[queued] = {fresh, word};
    queued += fresh != 0;
  };
  reach({bit_of(start), 2 * (start / 64)});
  for (size_t next = 0; next < queued && reached < num_vars; ++next)
    for (Bits fresh = queue[next]; fresh.mask != 0 && reached < num_vars; fresh.mask &= fresh.mask - 1) {
      const Place positive = lowest_bit(fresh.word, fresh.mask);
      const auto neighbours = neighbours_[var_of(literal_at(positive))];
      words += 4 + neighbours.size() + (2 * clauses_of_literal_[positive].size());
      for (const Bits bits : neighbours) reach(bits);
      for (const Place literal : {positive, opposite(positive)})
        for (const Bits bits : clauses_of_literal_[literal]) {
          found[num_found] = {bits.mask & open_clauses[bits.word], bits.word};
          open_clauses[bits.word] &= ~bits.mask;
          num_found += found[num_found].mask != 0;
        }
      for (; num_found > 0; --num_found)
        for_each_bit(found[num_found - 1].word, found[num_found - 1].mask, [&](uint32_t clause) {
          ++clauses;
          if (clause >= short_clauses_.size())
            for (const Bits literals : literals_[clause]) reach(literals);
          else
#pragma GCC unroll 4
            for (const Place place : short_clauses_[clause]) reach({bit_of(place), place / 64});
        });
    }
  words_read += words;
  clauses_read += clauses;
  if (reached == num_vars) std::fill_n(from, state_words, 0);
  for (uint32_t w = 0; w < literal_words; w += 2) from[w + 1] = from[w];
  for (uint32_t w = 0; w < state_words; ++w) to[w] ^= from[w];
  return reached;
}

}  // namespace inc
