// No single branching heuristic suits all formulas, and a bad one costs orders of magnitude. So a compile starts
// with a search along a min-fill decomposition, which is cheap to find. Until it finishes, it spends growing
// budgets on three things in rotation: that primary search, a better decomposition for it, and a second search that
// branches by score. Budgets are in ticks and not in seconds, so the result is the same on every run.
#include "compile/portfolio.hpp"

#include "base/tuning.hpp"

namespace inc {
namespace {

// However far it is scaled down, it is large enough to grow.
uint64_t first_stage_budget(const SharedState& shared) {
  const uint64_t ticks =
      tuning::first_stage_ticks + tuning::first_stage_ticks_per_literal * shared.problem.cnf.clauses.items.size();
  return std::max(shared.controls.budget(Technique::search, ticks), tuning::stage_growth_divisor);
}

}  // namespace

Portfolio::Portfolio(SharedState& shared, SearchMode mode, Decomposition decomposition)
    : shared_(shared),
      mode_(mode),
      branching_(mode == SearchMode::fixed     ? Branching::fixed
                 : mode == SearchMode::dynamic ? Branching::scored
                                               : Branching::separator),
      best_(std::move(decomposition)),
      primary_(std::make_unique<Team>(shared, best_, branching_, "search")),
      primary_cost_(best_.cost()),
      budget_(first_stage_budget(shared)) {}

bool Portfolio::restart_on_better_decomposition() {
  if (primary_->estimate_remaining_ticks() <= double(budget_)) return false;
  const uint64_t divisor = is_annealing_stuck_ ? tuning::stuck_anneal_divisor : tuning::anneal_budget_divisor;
  const AnnealSchedule schedule{budget_ / divisor, stage_, tuning::anneal_start, tuning::anneal_rise, "annealing"};
  const double cost = best_.cost();
  best_ = anneal(shared_.problem, best_, schedule, shared_.controls, shared_.monitor);
  is_annealing_stuck_ = stage_ > tuning::challenger_anneal_stages && cost - best_.cost() < tuning::min_anneal_gain;
  if (best_.cost() >= primary_cost_ - tuning::min_restart_gain) return false;
  primary_cost_ = best_.cost();
  if (mode_ == SearchMode::fixed) shared_.cache = {};  // its nodes follow the old order
  primary_.reset();
  primary_ = std::make_unique<Team>(shared_, best_, branching_, "search");
  return true;
}

Team* Portfolio::run_next_stage(const Runner& run) {
  const double min_cost = shared_.controls.threshold(Technique::scored_search, tuning::min_cost_for_scored_search);
  if (!restart_on_better_decomposition() && mode_ == SearchMode::automatic && primary_cost_ >= min_cost && stage_ > 1) {
    if (!scored_) {
      shared_.controls.count_uses(Technique::scored_search);
      scored_ = std::make_unique<Team>(shared_, best_, Branching::scored, "scored_search");
    }
    if (run(*scored_, share(scored_leads_))) return scored_.get();
  }
  budget_ += budget_ / tuning::stage_growth_divisor;
  ++stage_;
  scored_leads_ = scored_ && scored_->estimate_remaining_ticks() < primary_->estimate_remaining_ticks();
  return run(*primary_, share(!scored_leads_)) ? primary_.get() : nullptr;
}

}  // namespace inc
