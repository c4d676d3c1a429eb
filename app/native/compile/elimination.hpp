// Tree decompositions of a formula's primal graph, from a greedy elimination order.
#pragma once

#include "base/literal.hpp"
#include "base/monitor.hpp"
#include "compile/controls.hpp"

namespace inc {

// Each variable's bag is itself and its neighbours at the time it was eliminated.
struct Decomposition {
  std::vector<Var> elimination_order;  // as eliminated
  Lists<Var> later_neighbours;         // by position in `elimination_order`
  std::vector<Var> parent;             // by variable: the later neighbour eliminated first, or `none`

  // The binary logarithm of the number of assignments to all bags.
  double cost() const;
  // The size of the largest bag, less one.
  size_t width() const;
  // Sets the figures `width` and `cost`.
  void describe(Figures& figures) const;
};

// Ties are broken by `seed`.
Decomposition decompose(const Cnf& cnf, uint64_t seed, const Monitor& monitor, const Controls& controls = {});

// About `ticks` of local search, while the inverse temperature goes from `start` to `start + rise`.
struct AnnealSchedule {
  uint64_t ticks, seed;
  double start, rise;
  const char* phase;  // in the report
};

// anneal.cpp: tries to shrink the largest bags. Returns `start` if it finds nothing of lower cost.
struct Problem;
Decomposition anneal(const Problem& problem, const Decomposition& start, AnnealSchedule schedule,
                     const Controls& controls, const Monitor& monitor);

}  // namespace inc
