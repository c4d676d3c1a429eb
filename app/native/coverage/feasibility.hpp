// Which combinations are feasible, without a diagram.
#pragma once

#include "coverage/combinations.hpp"
#include "coverage/test_solver.hpp"

namespace inc {

struct TooManyConflicts : std::overflow_error {
  TooManyConflicts() : std::overflow_error("too many conflicts") {}
};

// Most combinations are shown feasible by a solution that was found earlier, or refuted by propagation.
class FeasibilityFinder {
 public:
  // All questions are about the `wanted` literals. It keeps `num_kept` solutions, and one search may take `max_conflicts`.
  FeasibilityFinder(const Cnf& cnf, std::vector<Lit> wanted, uint32_t num_kept, uint64_t max_conflicts, Poll poll);

  bool is_feasible(std::span<const Lit> combination);
  // Sets the flag of each wanted literal that some solution holds together with the combination.
  void find_compatible(std::span<const Lit> combination, std::span<uint8_t> flags);

 private:
  Word holders(std::span<const Lit> combination, size_t word) const;
  bool solve(std::span<const Lit> required, std::span<const Lit> preferred);

  TestSolver solver_;
  std::vector<Lit> wanted_, required_, undecided_;
  uint64_t max_conflicts_;
  TestTable known_;  // the latest solutions, over all literals
  uint64_t num_found_ = 0;
  std::vector<Word> compatible_;
};

}  // namespace inc
