#include "compile/simulation.hpp"

#include <algorithm>
#include <numeric>

#include "bdd/convert.hpp"
#include "check/check.hpp"
#include "compile/compile.hpp"

namespace inc {
namespace {

// A formula without hidden variables has no gates. Conjoining its clauses one by one is far slower than the search.
bool may_be_circuit(const Problem& problem) {
  const auto num_hidden = size_t(std::ranges::count_if(problem.classes, &std::vector<Lit>::empty));
  return !problem.unsatisfiable && num_hidden > 0 && problem.cnf.num_vars - num_hidden <= tuning::max_bdd_inputs;
}

// Without sifting, the simulation gives up before it has so many nodes.
size_t nodes_at_first_sifting(const Controls& controls) {
  const double nodes = controls.threshold(Technique::sifting, tuning::first_sifting_nodes);
  return size_t(std::clamp<double>(nodes, tuning::min_first_sifting_nodes, 2 * tuning::max_bdd_nodes));
}

}  // namespace

Simulation::Simulation(const Problem& problem, bool wanted, const Controls& controls, const Monitor& monitor)
    : controls_(controls), monitor_(monitor) {
  if (wanted && controls.is_on(Technique::simulation) && may_be_circuit(problem))
    problem_ = std::make_unique<Problem>(problem);
}

Simulation::Simulation(const Problem& problem, std::vector<Var> elimination_order, const Controls& controls,
                       const Monitor& monitor)
    : technique_(Technique::buckets),
      elimination_order_(std::move(elimination_order)),
      controls_(controls),
      monitor_(monitor) {
  if (!elimination_order_.empty() && elimination_order_.size() <= tuning::max_bdd_inputs && controls.is_on(technique_))
    problem_ = std::make_unique<Problem>(problem);
}

template <class Run>
void Simulation::measure(const char* phase, const Run& run) {
  const auto all_ticks = [&] { return trial_ticks_ + (evaluator_ ? evaluator_->ticks() : 0); };
  const uint64_t ticks_before = all_ticks(), passes_before = evaluator_ ? evaluator_->sifting_passes() : 0;
  controls_.measure(phase, run, [&](Figures& figures) {
    figures["ticks"] += double(all_ticks() - ticks_before);
    if (!evaluator_) return;
    figures["steps"] = double(evaluator_->steps_done());
    figures["live_nodes"] = double(evaluator_->live_nodes());
    controls_.count_uses(Technique::sifting, evaluator_->sifting_passes() - passes_before);
  });
}

// Tries each order until it first needs sifting, and goes on with the one that got furthest.
void Simulation::start() {
  std::vector<InputOrder> orders;
  if (technique_ == Technique::buckets) {
    circuit_ = eliminate_in_buckets(*problem_, elimination_order_);
    // The variables that go first are at the bottom.
    orders.emplace_back(circuit_->inputs.size());
    std::iota(orders[0].rbegin(), orders[0].rend(), 1);
  } else {
    circuit_ = extract_circuit(*problem_, monitor_);
    if (!circuit_) return;
    orders = propose_input_orders(*circuit_);
  }
  for (InputOrder& order : orders) {
    auto trial = std::make_unique<CircuitEvaluator>(*circuit_, std::move(order), nodes_at_first_sifting(controls_));
    while (!trial->is_finished() && !trial->is_sifting() && trial->ticks() < tuning::order_trial_ticks)
      trial->advance();
    if (!evaluator_ || trial->steps_done() > evaluator_->steps_done()) evaluator_.swap(trial);
    if (trial) trial_ticks_ += trial->ticks();
  }
}

void Simulation::advance(uint64_t budget) {
  if (!evaluator_) start();
  for (const uint64_t before = ticks_; evaluator_ && !evaluator_->is_too_large(); ticks_ = evaluator_->ticks()) {
    if (evaluator_->is_finished() || ticks_ - before >= budget) return;
    monitor_.check();
    evaluator_->advance();
  }
}

bool Simulation::run(uint64_t budget) {
  if (has_given_up()) return false;
  controls_.count_uses(technique_);
  measure(name_of(technique_), [&] { advance(budget); });
  if (evaluator_ && !evaluator_->is_too_large()) return evaluator_->is_finished();
  evaluator_.reset();
  circuit_.reset();
  problem_.reset();
  return false;
}

Diagram Simulation::finish() {
  controls_.set_winner(name_of(technique_));
  if (controls_.is_on(Technique::sifting)) measure("final_sifting", [&] { evaluator_->shrink(monitor_); });
  else evaluator_->collect_garbage();
  Diagram diagram;
  const auto run = [&] {
    const std::vector<Var> vars = evaluator_->list_variables_by_level();
    const Diagram core = convert_to_diagram(evaluator_->bdd(), evaluator_->root(), vars, *problem_, monitor_);
    WITH_ASSERTIONS(check_simulated(core, *problem_));
    diagram = restore(core, *problem_);
  };
  controls_.measure("restoring", run, [&](Figures& figures) { figures["nodes"] = double(diagram.labels.size()); });
  return diagram;
}

}  // namespace inc
