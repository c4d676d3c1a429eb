// The paper's annotation: each slot's joint probability under the current weights, in log space.
#pragma once

#include "base/assertions.hpp"
#include "round/logspace.hpp"
#include "round/program.hpp"

namespace inc {

class Annotation {
 public:
  explicit Annotation(const Program& source);

  // Annotates for new weights, one for each literal. Unless `full` is set, only the slots that depend on a changed
  // weight are computed again. They are computed from their inputs, so the result equals a full pass bit for bit.
  void update(std::span<const double> new_weights, bool full);
  // The log of the weighted model count, under the weights as given.
  double log_total() const;

  const Program& program;
  std::vector<double> weights;  // by literal
  std::vector<double> values;   // by slot; a literal's is the log of its branch parameter

 private:
  void set_changed_literals();
  void recompute_from(uint32_t first);
  void recompute_cones();
  void recompute_groups();
  void recompute_users();
  // check/round.cpp
  void check_values(std::span<const double> new_weights) const;

  std::vector<double> log_sums_;  // by variable, the log of the sum of its two weights
  std::vector<Var> changed_;
  std::vector<uint64_t> dirty_;
};

}  // namespace inc
