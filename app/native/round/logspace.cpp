#include "round/logspace.hpp"

#include <cmath>

namespace inc {

// Taylor coefficients. The derivative is -s with s = 1 / (1 + exp(x)), and s' = s^2 - s gives those of s.
Softplus::Softplus() : coefficients{} {
  for (int piece = 0; piece < steps * limit; ++piece) {
    const long double x = static_cast<long double>(piece) / steps;
    long double s[7] = {1 / (1 + std::exp(x))};
    for (int n = 0; n < 6; ++n) {
      long double square = 0;
      for (int i = 0; i <= n; ++i) square += s[i] * s[n - i];
      s[n + 1] = (square - s[n]) / (n + 1);
    }
    coefficients[piece][0] = double(std::log1p(std::exp(-x)));
    for (int n = 0; n < 7; ++n) coefficients[piece][n + 1] = double(-s[n] / (n + 1));
  }
}

const Softplus softplus;

}  // namespace inc
