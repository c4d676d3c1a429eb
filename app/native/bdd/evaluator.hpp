// Building the BDD of a circuit.
#pragma once

#include "base/tuning.hpp"
#include "bdd/schedule.hpp"
#include "bdd/sift.hpp"

namespace inc {

// Builds a BDD over the inputs for each wire, conjoins those of the constraints, and quantifies the hidden inputs. The
// inputs are reordered whenever the BDDs have doubled.
class CircuitEvaluator {
 public:
  CircuitEvaluator(const Circuit& circuit, InputOrder order, size_t first_sifting_nodes);

  // Does a bounded piece of the work.
  void advance();
  size_t steps_done() const { return next_step_; }
  bool is_sifting() const { return sifter_.has_value(); }
  uint64_t sifting_passes() const { return sifting_passes_; }
  size_t live_nodes() const { return live_nodes_; }
  bool is_finished() const { return next_step_ > steps_.size(); }
  bool is_too_large() const { return live_nodes_ > tuning::max_bdd_nodes || bdd_.node_limit > tuning::max_bdd_room; }
  uint64_t ticks() const { return bdd_.ticks + (sifter_ ? sifter_->ticks : 0); }

  // These are for a finished BDD.
  void collect_garbage();
  void shrink(const Monitor& monitor);
  const Bdd& bdd() const { return bdd_; }
  Edge root() const { return roots_[circuit_.num_wires()]; }
  std::vector<Var> list_variables_by_level() const;

 private:
  Edge edge_of(Signal signal);
  void release(Signal signal);
  bool try_step();
  bool try_multiplexer(uint32_t wire);
  Edge quantify_hidden_inputs();
  void make_room();
  void finish_sifting();

  const Circuit& circuit_;
  std::vector<SimulationStep> steps_;  // quantifying is one more step after these
  size_t next_step_ = 0, last_step_without_room_ = SIZE_MAX;
  uint64_t step_ticks_ = tuning::first_bdd_step_ticks;
  std::vector<uint32_t> uses_left_;        // by wire
  std::vector<uint32_t> wire_at_, level_;  // the inputs' order, by level and by wire

  Bdd bdd_;
  // The BDD of each wire that is still needed, then the conjunction so far, and while sifting any partial results.
  std::vector<Edge> roots_;
  std::optional<Sifter> sifter_;
  size_t live_nodes_ = 0, sifting_threshold_;
  uint64_t sifting_passes_ = 0;
};

}  // namespace inc
