// Addition in log space. A zero weight is minus infinity, and never becomes NaN.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/assertions.hpp"
#include "base/tuning.hpp"

namespace inc {

constexpr double log_zero = -std::numeric_limits<double>::infinity();

// A weight that is too small for a double is given as its log, which is negative.
inline double log_of_weight(double weight) { return weight < 0 ? weight : std::log(weight); }

// A table for log(1 + exp(-x)). Around each multiple of 1 / `steps` it has a polynomial of degree 7, which fills
// one cache line. It is several times quicker than calling `exp` and `log1p`, and as accurate: the absolute error
// is below 2e-16.
struct Softplus {
  static constexpr int steps = tuning::frozen::softplus_steps, limit = tuning::frozen::softplus_limit;
  Softplus();
  alignas(64) double coefficients[steps * limit + 1][8];
};
extern const Softplus softplus;

[[gnu::always_inline]] inline double log_add(double a, double b) {
  assert(!std::isnan(a) && !std::isnan(b));
  const double high = std::max(a, b), gap = high - std::min(a, b);
  const double x = gap < Softplus::limit ? gap : Softplus::limit;  // if both are `log_zero`, the gap is NaN
  const int piece = int(x * Softplus::steps + 0.5);
  assert(piece >= 0 && piece <= Softplus::steps * Softplus::limit);
  const double* const c = softplus.coefficients[piece];
  const double t = x - piece * (1.0 / Softplus::steps), t2 = t * t;
  const double rest = (c[1] + c[2] * t) + t2 * ((c[3] + c[4] * t) + t2 * ((c[5] + c[6] * t) + t2 * c[7]));
  return high + (c[0] + t * rest);
}

}  // namespace inc
