// Estimating the total weight of a formula's solutions with a population of partial assignments, or particles.
#pragma once

#include "base/literal.hpp"
#include "round/logspace.hpp"

namespace inc {

struct ParticleRequest {
  std::span<const Lit> assigned;        // closed under unit propagation, and with the formula's unit clauses
  std::span<const double> log_weights;  // by literal, and finite
  uint32_t size;                        // of the population
  uint64_t budget, seed;
};

struct Particles {
  std::vector<uint8_t> solutions;  // one after the other, with a byte for each variable
  std::vector<double> chances;     // of each solution. They add up to 1
  double log_weight = log_zero;    // of an unbiased estimate of the weight of all that hold the assigned literals
};

// The result is empty if all particles run into conflicts, or if the budget is not enough.
Particles sample_particles(const Cnf& cnf, const ParticleRequest& request);

// For each variable, how much of the formula it decides: the product, over its two values, of the occurrences of
// all variables that the value implies. It is 0 for those that the budget does not reach, which are in fewest clauses.
std::vector<double> rate_influence(const Cnf& cnf, std::span<const Lit> assigned, uint64_t budget);

}  // namespace inc
