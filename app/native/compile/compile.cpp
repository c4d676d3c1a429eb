// The steps of a compile: simplify, find out what the hidden variables depend on, search, and restore.
//
// Preprocessing gets a larger budget only after a short search has shown that the formula is not easy.
#include "compile/compile.hpp"

#include <optional>

#include "base/tuning.hpp"
#include "check/check.hpp"
#include "compile/lockstep.hpp"
#include "compile/portfolio.hpp"
#include "compile/race.hpp"

namespace inc {
namespace {

// Returns whether a larger budget would find nothing more.
bool simplify(Problem& problem, uint64_t budget, const Monitor& monitor) {
  const bool complete = sweep(problem, budget, monitor);
  vivify(problem, budget, monitor);
  merge_binary_cycles(problem, monitor);
  return complete;
}

void eliminate_short(Problem& problem, uint64_t budget, const Monitor& monitor) {
  eliminate_hidden(problem, tuning::short_resolvent, budget, monitor);
  merge_binary_cycles(problem, monitor);
}

// Allowing long resolvents eliminates more variables, but can widen the decomposition. So that result is kept only
// if no hidden variable is left, or if its decomposition is not much worse.
void eliminate_hidden_where_cheap(Problem& problem, uint64_t budget, const Monitor& monitor) {
  eliminate_short(problem, budget, monitor);
  if (problem.unsatisfiable || std::ranges::none_of(problem.classes, &std::vector<Lit>::empty)) return;
  Problem with_long = problem;
  eliminate_hidden(with_long, tuning::long_resolvent, budget, monitor);
  merge_binary_cycles(with_long, monitor);
  const bool all_gone = std::ranges::none_of(with_long.classes, &std::vector<Lit>::empty);
  const auto cost = [&](const Problem& version) { return decompose(version.cnf, 0, monitor).cost(); };
  if (all_gone || with_long.cnf.num_vars == problem.cnf.num_vars ||
      cost(with_long) < cost(problem) + tuning::long_resolvent_cost_margin)
    problem = std::move(with_long);
}

uint64_t first_simplify_budget(const Problem& problem) {
  return tuning::simplify_ticks + tuning::simplify_ticks_per_literal * problem.cnf.clauses.items.size();
}

// Which variables the search may decide. An ordered diagram has no decisions on hidden variables.
std::vector<bool> find_decidable(const Problem& problem, SearchMode mode, const Monitor& monitor) {
  if (problem.unsatisfiable) return {};
  if (mode != SearchMode::fixed) return find_defined(problem, tuning::define_ticks, monitor);
  std::vector<bool> projected(problem.cnf.num_vars);
  for (Var var = 0; var < problem.cnf.num_vars; ++var) projected[var] = problem.is_projected(var);
  return projected;
}

std::optional<Diagram> search(const Problem& problem, std::vector<bool> decidable, SearchMode mode,
                              bool first_stage_only, Monitor& monitor) {
  if (problem.unsatisfiable) return restore(Diagram{0, false_node, {}, {}}, problem);
  WITH_ASSERTIONS(check_simplified(problem));
  SharedState shared(problem, std::move(decidable), monitor);
  const Node root = run_portfolio(shared, mode, first_stage_only);
  if (root == none) return std::nullopt;
  shared.cache = {};
  const Diagram core = std::move(shared.builder).finish(root);
  WITH_ASSERTIONS(check_compiled(core, problem));
  return restore(core, problem);
}

std::optional<Diagram> race(const Problem& problem, const std::vector<bool>& decidable, SearchMode mode,
                            bool may_give_up, Simulation& simulation, Monitor& monitor) {
  if (problem.unsatisfiable || mode != SearchMode::automatic)
    return search(problem, decidable, mode, may_give_up, monitor);
  WITH_ASSERTIONS(check_simplified(problem));
  return run_race(problem, decidable, may_give_up, simulation, monitor);
}

// Hidden variables that the search may not decide hold components together, so they are worth some effort to remove.
void remove_undefined(Problem& problem, const Monitor& monitor) {
  remove_autarkies(problem, tuning::autarky_ticks, monitor);
  eliminate_short(problem, tuning::autarky_ticks, monitor);
  eliminate_by_enumeration(problem, tuning::quantify_ticks, monitor);
}

// Then two decompositions to judge long resolvents by would cost more than the variables that they remove.
bool is_large_and_determined(const Problem& problem) {
  for (Var var = 0; var < problem.cnf.num_vars; ++var)
    if (!problem.is_determined(var)) return false;
  return problem.cnf.num_vars > tuning::max_matrix_vars;
}

// Preprocessing, in attempts with growing budgets.
class Preprocessor {
 public:
  Preprocessor(Problem& problem, SearchMode mode)
      : problem_(problem), mode_(mode), budget_(first_simplify_budget(problem)) {}

  // The budget of the next attempt.
  uint64_t budget() const { return budget_; }
  const std::vector<bool>& decidable() const { return decidable_; }
  bool can_do_more() const { return !simplified_ || may_remove_; }

  void run_attempt(const Monitor& monitor) {
    if (may_remove_) remove_undefined(problem_, monitor);
    tried_to_remove_ |= may_remove_;
    ++attempts_;
    const Var vars_before = problem_.cnf.num_vars;
    const bool complete = simplify(problem_, budget_, monitor);
    const bool gained = vars_before - problem_.cnf.num_vars >= vars_before / tuning::min_simplify_gain_divisor;
    simplified_ = complete || (attempts_ > 1 && !gained) || attempts_ >= tuning::max_simplify_attempts;
    const auto eliminate = is_large_and_determined(problem_) ? eliminate_short : eliminate_hidden_where_cheap;
    eliminate(problem_, tuning::eliminate_budget_factor * budget_, monitor);
    if (mode_ != SearchMode::fixed) define_gates(problem_, false, monitor);
    decidable_ = find_decidable(problem_, mode_, monitor);
    if (!problem_.unsatisfiable) problem_.defined = decidable_;
    may_remove_ = !tried_to_remove_ && std::ranges::count(decidable_, false) > 0;
    budget_ *= tuning::simplify_growth;
  }

 private:
  Problem& problem_;
  SearchMode mode_;
  uint64_t budget_;
  std::vector<bool> decidable_;
  int attempts_ = 0;
  bool simplified_ = false, may_remove_ = false, tried_to_remove_ = false;
};

// Runs the next attempt, and the simulation on the other core. Returns whether the simulation has finished, which
// leaves the attempt half done.
bool simulate_beside_attempt(Preprocessor& preprocessor, Simulation& simulation, const Monitor& monitor) {
  const uint64_t budget = std::min(preprocessor.budget(), tuning::max_side_simulation_ticks);
  LockstepStage lanes(monitor);
  lanes.run([&](size_t lane) {
    if (lane == 0) preprocessor.run_attempt(lanes.side_monitor());
    else lanes.simulate(lane, simulation, budget);
  });
  return lanes.has_winner();
}

Diagram preprocess_and_search(Problem& problem, SearchMode mode, Monitor& monitor) {
  problem.max_backjump = tuning::sweep_max_backjump;
  if (mode != SearchMode::fixed) {
    define_gates(problem, true, monitor);
    split_long_clauses(problem);
  }
  // It takes the clauses as they are now, because preprocessing blurs the gates.
  Simulation simulation(problem, mode == SearchMode::automatic || mode == SearchMode::simulation_first, monitor);
  if (mode == SearchMode::simulation_first) {
    if (simulation.run(UINT64_MAX)) return simulation.finish();
    mode = SearchMode::automatic;
  }
  Preprocessor preprocessor(problem, mode);
  preprocessor.run_attempt(monitor);
  for (;;) {
    if (auto diagram = race(problem, preprocessor.decidable(), mode, preprocessor.can_do_more(), simulation, monitor))
      return std::move(*diagram);
    if (simulation.has_given_up()) preprocessor.run_attempt(monitor);
    else if (simulate_beside_attempt(preprocessor, simulation, monitor)) return simulation.finish();
  }
}

}  // namespace

Diagram compile(Cnf cnf, Var num_projected, const CompileOptions& options, Monitor& monitor) {
  Problem problem(std::move(cnf), num_projected);
  problem.defined.assign(problem.cnf.num_vars, options.hidden_are_defined);
  substitute(problem, no_replacements(problem.cnf.num_vars));
  merge_binary_cycles(problem, monitor);
  return preprocess_and_search(problem, options.mode, monitor);
}

}  // namespace inc
