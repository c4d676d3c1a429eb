// The steps of a compile: simplify, find out what the hidden variables depend on, search, and restore.
//
// Preprocessing gets a larger budget only after a short search has shown that the formula is not easy.
#include "compile/compile.hpp"

#include <optional>

#include "base/tuning.hpp"
#include "check/check.hpp"
#include "compile/lockstep.hpp"
#include "compile/portfolio.hpp"
#include "compile/preprocessor.hpp"
#include "compile/race.hpp"

namespace inc {
namespace {

// The diagram, or none if `may_give_up` is set and a short search was not enough.
std::optional<Diagram> search(const Problem& problem, const std::vector<bool>& decidable, SearchMode mode,
                              bool may_give_up, Simulation& simulation, const Controls& controls, Monitor& monitor) {
  if (problem.unsatisfiable) {
    controls.set_winner("preprocessing");
    return restore(Diagram{0, false_node, {}, {}}, problem);
  }
  WITH_ASSERTIONS(check_simplified(problem));
  if (mode == SearchMode::automatic) return run_race(problem, decidable, may_give_up, simulation, controls, monitor);
  SharedState shared(problem, decidable, monitor, controls);
  const Node root = run_portfolio(shared, mode, may_give_up);
  if (root == none) return std::nullopt;
  return finish_search(shared, root);
}

// Runs the next attempt, and the simulation on the other core. Returns whether the simulation has finished, which
// leaves the attempt half done.
bool simulate_beside_attempt(Preprocessor& preprocessor, Simulation& simulation, const Controls& controls,
                             const Monitor& monitor) {
  const uint64_t budget =
      controls.budget(Technique::simulation, std::min(preprocessor.budget(), tuning::max_side_simulation_ticks));
  LockstepStage lanes(monitor);
  lanes.run([&](size_t lane) {
    if (lane == 0) preprocessor.run_attempt(lanes.side_monitor());
    else lanes.simulate(lane, simulation, budget);
  });
  return lanes.has_winner();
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
  preprocessor.run_attempt(monitor);
  for (;;) {
    const bool may_give_up = options.is_brief || preprocessor.can_do_more();
    auto diagram = search(problem, preprocessor.decidable(), mode, may_give_up, simulation, controls, monitor);
    if (diagram || options.is_brief) return diagram;
    if (simulation.has_given_up()) preprocessor.run_attempt(monitor);
    else if (simulate_beside_attempt(preprocessor, simulation, controls, monitor)) return simulation.finish();
  }
}

}  // namespace inc
