#include "compile/preprocessor.hpp"

#include <algorithm>

#include "base/tuning.hpp"
#include "compile/elimination.hpp"

namespace inc {
namespace {

// Hidden variables that are not known to be functions of the projected ones.
Var count_undefined(const Problem& problem) {
  Var count = 0;
  for (Var var = 0; var < problem.cnf.num_vars; ++var) count += !problem.is_determined(var);
  return count;
}

bool has_hidden(const Problem& problem) { return std::ranges::any_of(problem.classes, &std::vector<Lit>::empty); }

Figures describe_size(const Problem& problem) {
  return {{"variables", problem.cnf.num_vars},
          {"undefined", count_undefined(problem)},
          {"clauses", problem.cnf.clauses.size()},
          {"literals", problem.cnf.clauses.items.size()}};
}

}  // namespace

// Calls `run(work)`, and reports by how much the formula has shrunk.
template <class Run>
void Preprocessor::measure(const char* phase, uint64_t budget, const Run& run) {
  if (problem_.unsatisfiable) return;
  const Figures before = controls_.report ? describe_size(problem_) : Figures();
  Work work{budget};
  const auto describe = [&](Figures& figures) {
    figures["calls"] += 1;
    figures["ticks"] += double(work.ticks);
    figures["conflicts"] += double(work.conflicts);
    for (const auto& [name, after] : describe_size(problem_)) figures["removed_" + name] += before.at(name) - after;
    controls_.count_uses(Technique::chronological_backtracking, work.chronological_backtracks);
  };
  controls_.measure(phase, [&] { run(work); }, describe);
}

// The same for a technique that may be off. The budget is before any scale.
template <class Run>
void Preprocessor::apply(Technique technique, uint64_t budget, const Run& run) {
  if (problem_.unsatisfiable || !controls_.is_on(technique)) return;
  controls_.count_uses(technique);
  measure(name_of(technique), controls_.budget(technique, budget), run);
}

Preprocessor::Preprocessor(Problem& problem, SearchMode mode, const Controls& controls, const Monitor& monitor)
    : problem_(problem), controls_(controls), is_ordered_(mode == SearchMode::fixed) {
  problem.max_cycle_passes = controls.scaled(Technique::cycles, tuning::max_cycle_passes);
  const double max_backjump = controls.threshold(Technique::chronological_backtracking, tuning::sweep_max_backjump);
  problem.max_backjump = uint32_t(std::min(max_backjump, double(none)));
  measure("normalising", 0, [&](Work&) { substitute(problem, no_replacements(problem.cnf.num_vars)); });
  propagate_and_merge(monitor);
  if (!is_ordered_) {
    if (controls.is_on(Technique::gates) && controls.is_on(Technique::gate_completion))
      apply(Technique::gate_completion, gate_budget(problem),
            [&](Work& work) { define_gates(problem, true, work, monitor); });
    else mark_gates(monitor);
    const size_t max_length = controls.scaled(Technique::long_clauses, tuning::max_unsplit_clause);
    apply(Technique::long_clauses, 0, [&](Work&) { split_long_clauses(problem, max_length); });
  }
  budget_ = tuning::simplify_ticks + (tuning::simplify_ticks_per_literal * problem.cnf.clauses.items.size());
}

void Preprocessor::propagate_and_merge(const Monitor& monitor) {
  measure("units", 0, [&](Work&) { propagate_units(problem_); });
  apply(Technique::cycles, 0, [&](Work&) { merge_binary_cycles(problem_, monitor); });
}

// Returns whether a larger budget would find nothing more.
bool Preprocessor::simplify(const Monitor& monitor) {
  bool complete = false;
  const auto sweep_for = [&](SweepGoal goal) {
    return [&, goal](Work& work) { complete = sweep(problem_, goal, work, monitor); };
  };
  apply(Technique::backbone, budget_, sweep_for(SweepGoal::backbone));
  if (problem_.has_witness || !controls_.is_on(Technique::backbone))
    apply(Technique::equivalences, budget_, sweep_for(SweepGoal::equivalences));
  // The search needs a solution to start from.
  if (!controls_.is_on(Technique::backbone) && !controls_.is_on(Technique::equivalences))
    measure("first_solution", 0, [&](Work& work) { sweep(problem_, SweepGoal::witness, work, monitor); });
  apply(Technique::vivification, budget_, [&](Work& work) { vivify(problem_, work, monitor); });
  propagate_and_merge(monitor);
  return complete;
}

void Preprocessor::eliminate_short(uint64_t budget, const Monitor& monitor) {
  apply(Technique::elimination, budget,
        [&](Work& work) { eliminate_hidden(problem_, tuning::short_resolvent, work, monitor); });
  propagate_and_merge(monitor);
}

// Allowing long resolvents eliminates more variables, but can widen the decomposition. So that result is kept only
// if no hidden variable is left, or if its decomposition is not much worse.
void Preprocessor::eliminate_long_where_cheap(Work& work, const Monitor& monitor) {
  Problem with_long = problem_;
  eliminate_hidden(with_long, tuning::long_resolvent, work, monitor);
  merge_binary_cycles(with_long, monitor);
  Controls unreported = controls_;  // the time of these decompositions counts for this technique
  unreported.report = nullptr;
  const auto cost = [&](const Problem& version) { return decompose(version.cnf, 0, monitor, unreported).cost(); };
  if (!has_hidden(with_long) || with_long.cnf.num_vars == problem_.cnf.num_vars ||
      cost(with_long) < cost(problem_) + tuning::long_resolvent_cost_margin)
    problem_ = std::move(with_long);
}

void Preprocessor::eliminate(const Monitor& monitor) {
  // Then two decompositions to judge long resolvents by would cost more than the variables that they remove.
  const bool is_large_and_determined =
      problem_.cnf.num_vars > tuning::max_matrix_vars && count_undefined(problem_) == 0;
  const uint64_t budget = tuning::eliminate_budget_factor * budget_;
  eliminate_short(budget, monitor);
  if (!is_large_and_determined && has_hidden(problem_))
    apply(Technique::long_resolvents, budget, [&](Work& work) { eliminate_long_where_cheap(work, monitor); });
}

// Hidden variables that the search may not decide hold components together, so they are worth some effort to remove.
void Preprocessor::remove_undefined(const Monitor& monitor) {
  apply(Technique::autarkies, tuning::autarky_ticks, [&](Work& work) { remove_autarkies(problem_, work, monitor); });
  eliminate_short(tuning::autarky_ticks, monitor);
  apply(Technique::enumeration, tuning::quantify_ticks / (expects_little_ ? tuning::dense_quantify_divisor : 1),
        [&](Work& work) { eliminate_by_enumeration(problem_, work, monitor); });
}

void Preprocessor::mark_gates(const Monitor& monitor) {
  apply(Technique::gates, gate_budget(problem_), [&](Work& work) { define_gates(problem_, false, work, monitor); });
}

void Preprocessor::find_decidable(const Monitor& monitor) {
  if (!is_ordered_) {
    mark_gates(monitor);
    apply(Technique::definability, tuning::define_ticks,
          [&](Work& work) { problem_.defined = find_defined(problem_, work, monitor); });
  }
  decidable_.clear();
  if (problem_.unsatisfiable) return;
  for (Var var = 0; var < problem_.cnf.num_vars; ++var)
    decidable_.push_back(is_ordered_ ? problem_.is_projected(var) : problem_.is_determined(var));
  problem_.defined = decidable_;
}

void Preprocessor::run_attempt(const Monitor& monitor) {
  if (may_remove_) remove_undefined(monitor);
  tried_to_remove_ |= may_remove_;
  ++attempts_;
  const Var vars_before = problem_.cnf.num_vars;
  const bool complete = simplify(monitor);
  has_gained_ = vars_before - problem_.cnf.num_vars >= vars_before / tuning::min_simplify_gain_divisor;
  simplified_ = complete || (attempts_ > 1 && !has_gained_) || attempts_ >= tuning::max_simplify_attempts;
  eliminate(monitor);
  find_decidable(monitor);
  may_remove_ = !tried_to_remove_ && std::ranges::count(decidable_, false) > 0;
  budget_ *= tuning::simplify_growth;
}

}  // namespace inc
