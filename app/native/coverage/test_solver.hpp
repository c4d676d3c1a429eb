// A solver for the many small questions of a suite, most of which propagation alone answers.
#pragma once

#include <functional>

#include "base/hash.hpp"
#include "sat/solver.hpp"

namespace inc {

// Long work calls this every few milliseconds. It throws if the work should end.
using Poll = std::function<void()>;

class TestSolver {
 public:
  TestSolver(const Cnf& cnf, uint64_t seed, Poll poll);

  Var num_vars() const { return size32(scope_); }
  bool is_true(Lit lit) const { return solver_.is_true(lit); }
  bool is_false(Lit lit) const { return solver_.is_false(lit); }
  std::span<const Lit> trail() const { return solver_.trail(); }
  uint64_t ticks() const { return solver_.ticks + ticks_; }
  SplitMix& random() { return random_; }

  // Assigns the literals, unless propagation refutes them together with the earlier decisions.
  bool decide(std::span<const Lit> literals);
  bool decide(Lit lit) { return decide({&lit, 1}); }
  void undo_decisions() { solver_.backtrack(0); }

  // Undoes the decisions, and looks for a solution near them that holds the `required` literals, which must be among
  // them. What they leave open is left to chance.
  Answer complete(std::span<const Lit> required, uint64_t max_conflicts = Solver::unlimited);
  // The literal of each variable in the last solution.
  std::span<const Lit> solution() const { return solver_.phase; }
  bool solution_holds(Lit lit) const { return solver_.phase[var_of(lit)] == lit; }

 private:
  void poll();

  Monitor monitor_;
  std::vector<Var> scope_;
  Solver solver_;
  SplitMix random_;
  Poll poll_;
  std::vector<Lit> decided_;
  uint64_t ticks_ = 0, polled_at_ = 0;
};

}  // namespace inc
