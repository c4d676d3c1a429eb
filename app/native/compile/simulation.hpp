// Compiling a circuit by symbolic simulation (Bryant, 1986).
//
// The search tells two subproblems apart whenever their clauses differ, while a BDD has one node for each function. On
// adders, comparators and multiplexers that can save many orders of magnitude.
#pragma once

#include <memory>

#include "bdd/evaluator.hpp"
#include "compile/controls.hpp"
#include "diagram/diagram.hpp"

namespace inc {

class Simulation {
 public:
  // Keeps a copy of the problem, if it is `wanted` and may suit. The work starts with the first call of `run`.
  Simulation(const Problem& problem, bool wanted, const Controls& controls, const Monitor& monitor);
  // By bucket elimination along an order of the variables. It needs no gates, and suits hidden variables that the
  // projected ones do not define.
  Simulation(const Problem& problem, std::vector<Var> elimination_order, const Controls& controls,
             const Monitor& monitor);

  // Works for about `budget` ticks, and can then be resumed. Returns whether the BDD is finished.
  bool run(uint64_t budget);
  uint64_t ticks() const { return ticks_; }
  // Whether the formula does not suit, or its BDDs have grown too large. `run` then does nothing.
  bool has_given_up() const { return !problem_; }
  // The finished BDD, as a diagram over the input's variables.
  Diagram finish();

 private:
  void start();
  void advance(uint64_t budget);
  template <class Run>
  void measure(const char* phase, const Run& run);

  Technique technique_ = Technique::simulation;
  std::vector<Var> elimination_order_;
  const Controls& controls_;
  const Monitor& monitor_;
  std::unique_ptr<const Problem> problem_;
  std::optional<Circuit> circuit_;
  std::unique_ptr<CircuitEvaluator> evaluator_;
  uint64_t ticks_ = 0;
  uint64_t trial_ticks_ = 0;  // of the orders that were not taken
};

}  // namespace inc
