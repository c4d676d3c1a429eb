// The search with clause learning, which suits any formula.
#pragma once

#include "compile/search.hpp"

namespace inc {

enum class Branching : uint8_t {
  fixed,      // the first variable in the order
  separator,  // the best-scoring variable of the first separator
  scored,     // the best-scoring variable of all, with a small penalty for depth
};

class CdclSearch final : public Search {
 public:
  CdclSearch(SharedState& shared, const DecisionOrder& order, Branching branching);

  uint64_t ticks() const override { return solver_.ticks + splitter_.ticks; }

 private:
  Lit choose(Component& component) override;
  Answer enter_branch(Frame& frame, Lit lit) override;
  Answer solve_branch(Frame& frame) override;
  void leave_branch(const Frame& frame) override;
  std::vector<Lit> list_assigned(size_t depth) override;

  // The solver's level in a branch of the frame at this depth.
  uint32_t level_at(size_t depth) const { return task_level_ + uint32_t(depth); }
  bool assume(Lit lit);
  Answer enter_task(Frame& frame);
  void split(Frame& frame);
  Answer split_and_solve(Frame& frame);
  bool repair_model(size_t start);
  void change_model(Lit lit);

  // choose.cpp
  Var look_ahead();

  // check/search.cpp
  void check_component(const Component& component);
  WITH_ASSERTIONS(CheckBudget check_budget_);

  Branching branching_;
  bool uses_repair_ = shared_.controls.is_on(Technique::model_repair);
  Solver solver_;
  Splitter splitter_;
  uint32_t task_level_ = 0;
  size_t assigned_at_split_ = 0;  // the size of the trail

  std::vector<Lit> model_;    // satisfies every part that waits on the stack
  std::vector<Lit> repairs_;  // the literals of `model_` that second branches have overwritten
  std::vector<Var> scope_;
};

}  // namespace inc
