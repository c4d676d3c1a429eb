// Builds tests by the thousand. Each is appended to `tests` as a 0 or 1 for each column.
#pragma once

#include "coverage/test_solver.hpp"

namespace inc {

class BulkBuilder {
 public:
  // `columns` has the literal that each column equals. The clauses must have a solution.
  BulkBuilder(const Cnf& cnf, std::vector<Lit> columns, uint64_t seed, Poll poll);

  // `targets` holds `t` literals for each combination, all feasible. Each test starts from the first that is left.
  void aim_at(std::vector<Lit> targets, uint32_t t);
  // Builds tests until there are `count`, only `leftover` targets are left, or the budget is spent. Returns how many.
  size_t cover(size_t count, size_t leftover, uint64_t budget, std::vector<uint8_t>& tests);
  std::span<const uint8_t> is_left() const { return is_left_; }

  // Builds a test with as many of the literals as the constraints allow.
  void nearest(std::span<const Lit> literals, std::vector<uint8_t>& tests);
  // Lists the first `count` different tests in a fixed order, or all if there are fewer. Returns how many.
  size_t enumerate(size_t count, std::vector<uint8_t>& tests);

  Var num_vars() const { return solver_.num_vars(); }

 private:
  std::span<const Lit> target(uint32_t index) const { return {targets_.data() + (size_t(index) * t_), t_}; }
  uint64_t ticks() const { return ticks_ + solver_.ticks(); }
  void build_test();
  void score_partners(Lit lit);
  Lit best_literal();
  void strike_covered();
  void write(std::vector<uint8_t>& tests) const;

  TestSolver solver_;
  std::vector<Lit> columns_;

  std::vector<Lit> targets_;
  uint32_t t_ = 1, first_left_ = 0;
  size_t num_left_ = 0;
  std::vector<uint8_t> is_left_;
  std::vector<std::vector<uint32_t>> targets_of_;  // by literal; covered ones are dropped when they are next seen
  std::vector<uint32_t> num_left_with_;            // by literal

  std::vector<uint64_t> scores_;  // by literal
  std::vector<Lit> scored_, shuffled_;
  uint64_t ticks_ = 0;
};

}  // namespace inc
