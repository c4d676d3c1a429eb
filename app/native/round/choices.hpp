// The random choices of a descent. They decide the samples that a seed gives, so nothing here may change its result.
#pragma once

#include <cmath>

#include "base/assertions.hpp"
#include "base/hash.hpp"
#include "round/logspace.hpp"
#include "round/program.hpp"

namespace inc {

// A choice between two sides. The draw is for the less likely side, because its probability has the smaller absolute
// error. Every lane reads the binary digits of that probability in order, and stops at each with probability one half.
// The lane takes the less likely side if the digit it stops at is 1.
struct Choice {
  uint64_t digits;      // the first 63, from the highest bit down
  bool second_is_rare;  // the hi branch of a decision, or the negative literal of a free variable
};

[[gnu::always_inline]] inline uint64_t digits_of_odds(double odds) {
  assert(odds >= 0 && odds <= 1);
  return uint64_t(odds / (1 + odds) * 0x1p63) << 1;
}

[[gnu::always_inline]] inline Choice branch_choice(const double* values, const Slot* in) {
  const double lo = values[in[0]] + values[in[1]], hi = values[in[2]] + values[in[3]];
  return {digits_of_odds(std::exp(-std::abs(hi - lo))), hi < lo};
}

[[gnu::always_inline]] inline Choice literal_choice(const double* weights, Var var) {
  const double positive = weights[make_lit(var)], negative = weights[make_lit(var, true)];
  if (std::min(positive, negative) < 0) [[unlikely]] {
    const double log_odds = log_of_weight(positive) - log_of_weight(negative);
    return {digits_of_odds(std::exp(-std::abs(log_odds))), log_odds >= 0};
  }
  return {digits_of_odds(std::min(positive, negative) / std::max(positive, negative)), positive >= negative};
}

// A block has four generators, one for each 64 lanes. This gives the first word of all four states, then the second,
// and so on.
inline SplitMix block_seeder(uint64_t seed, uint64_t block) { return SplitMix(mix(mix(seed + 1) + block)); }

// Reads the highest of `digits`. Each word of the vectors has its own xoshiro256++ generator (Blackman and Vigna,
// 2021), whose state is `a` to `d`. The lanes that stop leave `undecided`, and join `rare` if the digit is 1.
template <class Vector>
[[gnu::always_inline]] inline void read_digit(uint64_t digits, Vector& a, Vector& b, Vector& c, Vector& d,
                                              Vector& undecided, Vector& rare) {
  const Vector sum = a + d, stops = ((sum << 23) | (sum >> 41)) + a, shifted = b << 17;
  c ^= a, d ^= b, b ^= c, a ^= d, c ^= shifted;
  d = (d << 45) | (d >> 19);
  rare |= undecided & stops & (0 - (digits >> 63));
  undecided &= ~stops;
}

}  // namespace inc
