// Which techniques simplify a formula before the search, in which order, and with what budgets.
#pragma once

#include "compile/compile.hpp"
#include "simplify/simplify.hpp"

namespace inc {

// Works in attempts with growing budgets.
class Preprocessor {
 public:
  // Does the cheap work that is done only once.
  Preprocessor(Problem& problem, SearchMode mode, const Controls& controls, const Monitor& monitor);

  void run_attempt(const Monitor& monitor);
  // The budget of the next attempt, before any scale.
  uint64_t budget() const { return budget_; }
  // Which variables the search may decide.
  const std::vector<bool>& decidable() const { return decidable_; }
  // For a dense formula, where proofs are costly and seldom succeed. Further attempts are fewer and shorter.
  void expect_little() { expects_little_ = true; }
  // Whether the next attempt is the one that works hard on hidden variables which are not defined.
  bool will_remove_undefined() const { return may_remove_; }
  bool can_do_more() const { return (!simplified_ && (has_gained_ || !expects_little_)) || may_remove_; }

 private:
  template <class Run>
  void measure(const char* phase, uint64_t budget, const Run& run);
  template <class Run>
  void apply(Technique technique, uint64_t budget, const Run& run);

  void propagate_and_merge(const Monitor& monitor);
  bool simplify(const Monitor& monitor);
  void eliminate_short(uint64_t budget, const Monitor& monitor);
  void eliminate_long_where_cheap(Work& work, const Monitor& monitor);
  void eliminate(const Monitor& monitor);
  void remove_undefined(const Monitor& monitor);
  void mark_gates(const Monitor& monitor);
  void find_decidable(const Monitor& monitor);

  Problem& problem_;
  const Controls& controls_;
  bool is_ordered_;  // an ordered diagram has no decisions on hidden variables
  uint64_t budget_ = 0;
  std::vector<bool> decidable_;
  int attempts_ = 0;
  bool simplified_ = false, may_remove_ = false, tried_to_remove_ = false;
  bool has_gained_ = false, expects_little_ = false;
};

}  // namespace inc
