#include "bdd/evaluator.hpp"

#include <algorithm>

namespace inc {
namespace {

size_t scale_size(size_t size, double factor) { return size_t(double(size) * factor); }

}  // namespace

CircuitEvaluator::CircuitEvaluator(const Circuit& circuit, InputOrder order, size_t first_sifting_nodes)
    : circuit_(circuit),
      steps_(order_steps(circuit_)),
      uses_left_(circuit_.num_wires()),
      wire_at_(std::move(order)),
      level_(circuit_.first_multiplexer()),
      roots_(circuit_.num_wires(), none),
      sifting_threshold_(first_sifting_nodes) {
  for (uint32_t level = 0; level < wire_at_.size(); ++level) level_[wire_at_[level]] = level;
  for (const auto [signal, is_constraint] : steps_) {
    if (is_constraint) ++uses_left_[var_of(signal)];
    else
      for (const Signal operand : circuit_.operands(var_of(signal))) ++uses_left_[var_of(operand)];
  }
  roots_.push_back(true_edge);
  bdd_.node_limit = sifting_threshold_;
}

Edge CircuitEvaluator::edge_of(Signal signal) {
  const uint32_t wire = var_of(signal);
  if (wire == 0) return signal == true_signal ? true_edge : false_edge;
  const Edge edge = wire < circuit_.first_multiplexer() ? bdd_.variable(level_[wire]) : roots_[wire];
  assert(edge != none);
  return edge ^ Edge(is_negative(signal));
}

void CircuitEvaluator::release(Signal signal) {
  if (--uses_left_[var_of(signal)] == 0) roots_[var_of(signal)] = none;
}

bool CircuitEvaluator::try_multiplexer(uint32_t wire) {
  const Circuit::Multiplexer& operands = circuit_.operands(wire);
  // Unlike a function's arguments, a list is evaluated in the same order by every C++ compiler.
  const std::array edges{edge_of(operands[0]), edge_of(operands[1]), edge_of(operands[2])};
  roots_[wire] = operands[0] == Circuit::exists ? bdd_.quantify(edges[2], bdd_.level(edges[1]))
                                                : bdd_.if_then_else(edges[0], edges[1], edges[2]);
  if (roots_[wire] == none) return false;
  for (const Signal operand : operands) release(operand);
  return true;
}

Edge CircuitEvaluator::quantify_hidden_inputs() {
  std::vector<bool> is_quantified(wire_at_.size());
  for (size_t level = 0; level < wire_at_.size(); ++level)
    is_quantified[level] = circuit_.is_hidden[wire_at_[level] - 1];
  return bdd_.quantify(root(), is_quantified);
}

// Returns false if the step has reached a limit of the BDD.
bool CircuitEvaluator::try_step() {
  const bool is_last = next_step_ == steps_.size();
  if (!is_last && !steps_[next_step_].is_constraint) return try_multiplexer(var_of(steps_[next_step_].signal));
  const Edge result = is_last ? quantify_hidden_inputs() : bdd_.conjoin(root(), edge_of(steps_[next_step_].signal));
  if (result == none) return false;
  roots_[circuit_.num_wires()] = result;
  if (!is_last) release(steps_[next_step_].signal);
  return true;
}

void CircuitEvaluator::collect_garbage() {
  bdd_.keep_only(roots_);
  live_nodes_ = bdd_.nodes().size();
}

// The partial results show sifting what the failed step needs, which the other BDDs may not.
void CircuitEvaluator::make_room() {
  roots_.insert(roots_.end(), bdd_.partial_results.begin(), bdd_.partial_results.end());
  collect_garbage();
  if (live_nodes_ >= sifting_threshold_) sifter_.emplace(bdd_, roots_, size32(wire_at_));
  else roots_.resize(circuit_.num_wires() + 1);
  const size_t grown = last_step_without_room_ == next_step_ ? scale_size(bdd_.node_limit, tuning::bdd_room_growth) : 0;
  bdd_.node_limit = std::max(grown, scale_size(sifting_threshold_, tuning::bdd_garbage_factor));
  last_step_without_room_ = next_step_;
}

void CircuitEvaluator::finish_sifting() {
  assert(sifter_);
  bdd_.ticks += sifter_->ticks;
  std::vector<uint32_t> wires = std::move(*sifter_).finish(bdd_, roots_);
  sifter_.reset();
  ++sifting_passes_;
  for (uint32_t level = 0; level < wires.size(); ++level) {
    wires[level] = wire_at_[wires[level]];
    level_[wires[level]] = level;
  }
  wire_at_ = std::move(wires);
  roots_.resize(circuit_.num_wires() + 1);
  live_nodes_ = bdd_.nodes().size();
  sifting_threshold_ =
      std::max(tuning::sifting_growth * live_nodes_, scale_size(sifting_threshold_, tuning::min_sifting_growth));
  bdd_.node_limit = scale_size(sifting_threshold_, tuning::bdd_garbage_factor);
}

void CircuitEvaluator::advance() {
  if (sifter_) {
    if (sifter_->done()) finish_sifting();
    else sifter_->sift_next();
    return;
  }
  bdd_.partial_results.clear();
  bdd_.tick_limit = ++bdd_.ticks + step_ticks_;
  if (try_step()) {
    ++next_step_;
    step_ticks_ = tuning::first_bdd_step_ticks;
  } else if (bdd_.nodes().size() >= bdd_.node_limit) {
    make_room();
  } else {
    step_ticks_ = std::min(2 * step_ticks_, tuning::max_bdd_step_ticks);
  }
}

void CircuitEvaluator::shrink(const Monitor& monitor) {
  assert(is_finished() && !sifter_);
  const uint64_t limit = ticks() + std::max(ticks(), tuning::min_final_sifting_ticks);
  collect_garbage();
  for (bool has_gained = true; has_gained && ticks() < limit;) {
    const size_t before = live_nodes_;
    Sifter& sifter = sifter_.emplace(bdd_, roots_, size32(wire_at_));
    while (!sifter.done() && ticks() < limit) {
      monitor.check();
      sifter.sift_next();
    }
    finish_sifting();
    has_gained = before - live_nodes_ > before / tuning::final_sifting_gain_divisor;
  }
}

std::vector<Var> CircuitEvaluator::list_variables_by_level() const {
  std::vector<Var> vars(wire_at_.size());
  std::ranges::transform(wire_at_, vars.begin(), [&](uint32_t wire) { return circuit_.inputs[wire - 1]; });
  return vars;
}

}  // namespace inc
