// The steps of a compile: simplify, find out what the hidden variables depend on, search, and restore.
//
// Preprocessing gets a larger budget only after a short search has shown that the formula is not easy.
#include "compile/compile.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/tuning.hpp"
#include "check/check.hpp"
#include "compile/dpll.hpp"
#include "compile/lockstep.hpp"
#include "compile/portfolio.hpp"
#include "compile/preprocessor.hpp"
#include "compile/race.hpp"

namespace inc {
namespace {

// Whether the search takes about linear time as it is.
bool is_narrow(const SharedState& shared, const Decomposition& decomposition) {
  return decomposition.cost() < std::log2(shared.problem.cnf.num_vars) + tuning::max_narrow_width &&
         std::ranges::count(shared.decidable, false) == 0;
}

// A circuit is left out while its simulation lasts, since that deserves most of a thread.
bool is_dense(const Problem& problem, const Decomposition& decomposition, const std::vector<bool>& decidable,
              const Simulation& simulation, const Controls& controls) {
  const double min_width =
      std::max<double>(tuning::min_dense_width, problem.cnf.num_vars / tuning::dense_width_divisor);
  return double(decomposition.width()) >= controls.threshold(Technique::dense_search, min_width) &&
         (simulation.has_given_up() || std::ranges::count(decidable, false) > 0);
}

// Returns whether the first stage has finished the search.
bool run_first_stage(Portfolio& portfolio, SearchMode mode) {
  Team& team = portfolio.primary();
  if (team.run(portfolio.budget())) return true;
  const Controls& controls = team.shared().controls;
  if (mode != SearchMode::automatic || !controls.is_on(Technique::narrow_search) ||
      !is_narrow(team.shared(), portfolio.decomposition()))
    return false;
  controls.count_uses(Technique::narrow_search);
  return team.run_as("narrow_search",
                     controls.scaled(Technique::narrow_search, tuning::narrow_budget_factor * portfolio.budget()));
}

Diagram run_later_stages(Portfolio& portfolio, SearchMode mode, bool dense, Simulation& simulation) {
  while (mode != SearchMode::automatic)
    if (Team *const team = portfolio.run_next_stage([](Team& each, uint64_t ticks) { return each.run(ticks); }))
      return team->finish();
  const SharedState& first = portfolio.primary().shared();
  SharedState second(first.problem, first.decidable, first.monitor, first.controls);
  if (!dense) return run_race(portfolio, second, simulation);
  first.controls.count_uses(Technique::dense_search);
  return search_together(portfolio, second, simulation);
}

// Runs the next attempt, and the simulation and bucket elimination on the other core. If one of those finishes, its
// diagram is returned, and the attempt is left half done.
std::optional<Diagram> simulate_beside_attempt(Preprocessor& preprocessor, Simulation& simulation, Simulation& buckets,
                                               const Controls& controls, const Monitor& monitor) {
  if (simulation.has_given_up() && buckets.has_given_up()) return preprocessor.run_attempt(monitor), std::nullopt;
  const uint64_t budget =
      controls.budget(Technique::simulation, std::min(preprocessor.budget(), tuning::max_side_simulation_ticks));
  LockstepStage lanes(monitor);
  Simulation* winner = nullptr;
  lanes.run([&](size_t lane) {
    if (lane == 0) preprocessor.run_attempt(lanes.side_monitor());
    else if (lanes.simulate(lane, simulation, budget)) winner = &simulation;
    else if (lanes.simulate(lane, buckets, controls.budget(Technique::buckets, tuning::bucket_ticks)))
      winner = &buckets;
  });
  if (winner == nullptr) return std::nullopt;
  return winner->finish();
}

}  // namespace

std::optional<Diagram> compile(Cnf cnf, Var num_projected, const CompileOptions& options, Monitor& monitor) {
  const Controls& controls = options.controls;
  Problem problem(std::move(cnf), num_projected);
  problem.defined.assign(problem.cnf.num_vars, options.hidden_are_defined);
  Preprocessor preprocessor(problem, options.mode, controls, monitor);
  const bool simulates_first = options.mode == SearchMode::simulation_first;
  const SearchMode mode = simulates_first ? SearchMode::automatic : options.mode;
  // It takes the clauses as they are now, because the attempts blur the gates.
  Simulation simulation(problem, mode == SearchMode::automatic, controls, monitor);
  if (simulates_first && simulation.run(UINT64_MAX)) return simulation.finish();
  if (mode == SearchMode::automatic && DpllSearch::can_take(problem.cnf))
    problem.max_witness_conflicts = controls.budget(Technique::search, tuning::first_solution_conflicts);
  preprocessor.run_attempt(monitor);
  while (!problem.unsatisfiable) {
    WITH_ASSERTIONS(check_simplified(problem));
    Decomposition decomposition = decompose(problem.cnf, 0, monitor, controls);
    const bool dense = mode == SearchMode::automatic &&
                       is_dense(problem, decomposition, preprocessor.decidable(), simulation, controls);
    if (dense) preprocessor.expect_little();
    else problem.max_witness_conflicts = Solver::unlimited;
    std::vector<Var> elimination_order;
    if (mode == SearchMode::automatic && preprocessor.will_remove_undefined())
      elimination_order = decomposition.elimination_order;
    if (problem.has_witness || dense) {
      SharedState shared(problem, preprocessor.decidable(), monitor, controls);
      Portfolio portfolio(shared, mode, std::move(decomposition));
      if (run_first_stage(portfolio, mode)) return portfolio.primary().finish();
      if (options.is_brief) return std::nullopt;
      if (!preprocessor.can_do_more()) return run_later_stages(portfolio, mode, dense, simulation);
    }
    Simulation buckets(problem, std::move(elimination_order), controls, monitor);
    if (auto diagram = simulate_beside_attempt(preprocessor, simulation, buckets, controls, monitor)) return diagram;
  }
  controls.set_winner("preprocessing");
  return restore(Diagram{0, false_node, {}, {}}, problem);
}

}  // namespace inc
