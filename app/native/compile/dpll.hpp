// The search without clause learning, for small formulas in which nearly every variable is close to every other.
//
// There a learned clause is long and seldom of use again, and keeping it costs more than it saves. Random formulas,
// colourings and Latin squares are of this kind.
#pragma once

#include "compile/bit_formula.hpp"
#include "compile/search.hpp"

namespace inc {

class DpllSearch final : public Search {
 public:
  // Whether a state is small enough to be copied at every step.
  static bool can_take(const Cnf& cnf);

  // Every variable must be one that may be decided.
  DpllSearch(SharedState& shared, const DecisionOrder& order);

  uint64_t ticks() const override;

 private:
  Lit choose(Component& component) override;
  Answer enter_branch(Frame& frame, Lit lit) override;
  void leave_branch(const Frame& frame) override { states_used_ = frame.mark; }
  std::vector<Lit> list_assigned(size_t depth) override;

  // A component's `first` is the position of its state.
  Word* state_of(const Component& component) { return &states_[component.first]; }
  bool assign(const Frame& frame, Lit lit);
  void split();
  std::optional<float> probe(Word* state, Place literal);
  void look_ahead(const Component& component);

  BitFormula formula_;
  std::vector<Word> states_;  // a stack
  uint32_t states_used_ = 0;
  std::vector<Word> scratch_;  // one state
  std::vector<Word> projected_set_;
  std::vector<float> literal_weights_, clause_weights_;  // by place, and by size
  float failure_rate_ = 1;                               // of recent branches
  uint64_t steps_ = 0;
};

}  // namespace inc
