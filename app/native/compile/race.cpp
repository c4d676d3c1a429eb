// A formula that the portfolio's first stage does not finish goes on in two lanes, each with its own cache and nodes.
// The first lane continues the portfolio. The second, the challenger, anneals a decomposition of its own for longer,
// and then gives nearly all its time to one search. Searches along decompositions of equal cost can differ several
// times over, so the second try is worth more than sharing the first. The lanes meet only at the end of a stage.
// If the formula is a circuit, its symbolic simulation shares the challenger's lane.
#include "compile/race.hpp"

#include <algorithm>
#include <memory>

#include "base/tuning.hpp"
#include "compile/lockstep.hpp"

namespace inc {
namespace {

class Challenger {
 public:
  static constexpr size_t lane = 1;

  Challenger(SharedState& shared, Decomposition start) : shared_(shared), best_(std::move(start)) {}

  // Call it between stages, with the other lane's decomposition.
  void consider(const Decomposition& other) {
    if (other.cost() < best_.cost() - tuning::challenger_restart_gain) best_ = other;
  }

  void run_stage(LockstepStage& lanes, uint64_t budget) {
    if (!shared_.controls.is_on(Technique::challenger)) return;
    shared_.controls.count_uses(Technique::challenger);
    if (++stage_ <= tuning::challenger_anneal_stages) return improve_decomposition(budget, lanes.side_monitor());
    if (!separator_ || best_.cost() < search_cost_ - tuning::challenger_restart_gain) restart();
    const bool scored_leads =
        scored_ && scored_->estimate_remaining_ticks() <
                       std::min(tuning::max_promising_ticks, separator_->estimate_remaining_ticks());
    Team* const leading = scored_leads ? scored_.get() : separator_.get();
    Team* const trailing = scored_leads ? separator_.get() : scored_.get();
    const uint64_t lesser = budget / tuning::challenger_lesser_divisor;
    if (lanes.search(lane, *leading, budget - (2 * lesser))) return;
    if (trailing && lanes.search(lane, *trailing, lesser)) return;
    improve_decomposition(lesser, lanes.side_monitor());
  }

 private:
  void restart() {
    separator_ = std::make_unique<Team>(shared_, best_, Branching::separator, "challenger_search");
    if (shared_.controls.is_on(Technique::scored_search)) {
      shared_.controls.count_uses(Technique::scored_search);
      scored_ = std::make_unique<Team>(shared_, best_, Branching::scored, "challenger_scored_search");
    }
    search_cost_ = best_.cost();
  }

  // A hot run can leave the shape of the tree behind, and a cold one then settles the details.
  void improve_decomposition(uint64_t budget, const Monitor& monitor) {
    const uint64_t cold = budget / tuning::cold_anneal_divisor;
    const uint64_t seed = ~stage_;  // unlike any of the portfolio's
    for (const AnnealSchedule schedule :
         {AnnealSchedule{budget - cold, seed, tuning::hot_anneal_start, tuning::hot_anneal_rise, "hot_annealing"},
          AnnealSchedule{cold, seed, tuning::cold_anneal_start, tuning::cold_anneal_rise, "cold_annealing"}})
      best_ = anneal(shared_.problem, best_, schedule, shared_.controls, monitor);
  }

  SharedState& shared_;
  Decomposition best_;
  std::unique_ptr<Team> separator_, scored_;
  double search_cost_ = 0;  // of the decomposition that the searches follow
  uint64_t stage_ = 0;
};

void run_second_lane(LockstepStage& lanes, Simulation& simulation, Challenger& challenger, uint64_t budget,
                     const Controls& controls) {
  if (controls.is_on(Technique::challenger)) budget = controls.scaled(Technique::challenger, budget);
  const uint64_t share = controls.scaled(Technique::simulation, budget / 3 * tuning::simulation_thirds);
  const uint64_t simulated = simulation.has_given_up() ? 0 : std::min(share, budget);
  if (!lanes.simulate(Challenger::lane, simulation, simulated)) challenger.run_stage(lanes, budget - simulated);
}

}  // namespace

Diagram run_race(Portfolio& portfolio, SharedState& second, Simulation& simulation) {
  Challenger challenger(second, portfolio.decomposition());
  for (;;) {
    LockstepStage lanes(second.monitor);
    const uint64_t budget = tuning::challenger_budget_factor * portfolio.budget();
    lanes.run([&](size_t lane) {
      if (lane == Challenger::lane) run_second_lane(lanes, simulation, challenger, budget, second.controls);
      else portfolio.run_next_stage([&](Team& team, uint64_t ticks) { return lanes.search(lane, team, ticks); });
    });
    if (lanes.has_winner()) return lanes.winner() != nullptr ? lanes.winner()->finish() : simulation.finish();
    challenger.consider(portfolio.decomposition());
  }
}

}  // namespace inc
