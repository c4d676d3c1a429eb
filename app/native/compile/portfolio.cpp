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

Portfolio::Portfolio(SharedState& shared, SearchMode mode)
    : shared_(shared),
      mode_(mode),
      branching_(mode == SearchMode::fixed     ? Branching::fixed
                 : mode == SearchMode::dynamic ? Branching::scored
                                               : Branching::separator),
      best_(decompose(shared.problem.cnf, 0, shared.monitor, shared.controls)),
      primary_(Search::start(shared, best_, branching_, "search")),
      primary_cost_(best_.cost()),
      budget_(first_stage_budget(shared)) {}

bool Portfolio::restart_on_better_decomposition() {
  if (primary_->estimate_remaining_ticks() <= double(budget_)) return false;
  const AnnealSchedule schedule{budget_ / tuning::anneal_budget_divisor, stage_, tuning::anneal_start,
                                tuning::anneal_rise, "annealing"};
  best_ = anneal(shared_.problem, best_, schedule, shared_.controls, shared_.monitor);
  if (best_.cost() >= primary_cost_ - tuning::min_restart_gain) return false;
  primary_cost_ = best_.cost();
  if (mode_ == SearchMode::fixed) shared_.cache = {};  // its nodes follow the old order
  primary_.reset();
  primary_ = Search::start(shared_, best_, branching_, "search");
  return true;
}

Node Portfolio::run_next_stage(const Runner& run) {
  const double min_cost = shared_.controls.threshold(Technique::scored_search, tuning::min_cost_for_scored_search);
  if (!restart_on_better_decomposition() && mode_ == SearchMode::automatic && primary_cost_ >= min_cost && stage_ > 1) {
    if (!scored_) {
      shared_.controls.count_uses(Technique::scored_search);
      scored_ = Search::start(shared_, best_, Branching::scored, "scored_search");
    }
    if (const Node root = run(*scored_, share(scored_leads_)); root != none) return root;
  }
  budget_ += budget_ / tuning::stage_growth_divisor;
  ++stage_;
  scored_leads_ = scored_ && scored_->estimate_remaining_ticks() < primary_->estimate_remaining_ticks();
  return run(*primary_, share(!scored_leads_));
}

Node run_portfolio(SharedState& shared, SearchMode mode, bool first_stage_only) {
  Portfolio portfolio(shared, mode);
  Node root = portfolio.primary().run(portfolio.budget());
  while (root == none && !first_stage_only) root = portfolio.run_next_stage(&Search::run);
  return root;
}

}  // namespace inc
