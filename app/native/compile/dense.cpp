// A dense formula has no narrow decomposition. Two branches near the root of its search then share little, so a second
// thread with a cache of its own nearly doubles the speed. The searches take turns on both threads, and the one that
// seems nearest to its end gets most of each stage. Annealing and simulation seldom help, and get little.
#include <algorithm>

#include "base/tuning.hpp"
#include "compile/dpll.hpp"
#include "compile/lockstep.hpp"
#include "compile/race.hpp"

namespace inc {
namespace {

class DenseSearch {
 public:
  DenseSearch(Portfolio& portfolio, SharedState& second, Simulation& simulation)
      : first_(portfolio.primary().shared()),
        second_(second),
        simulation_(simulation),
        best_(portfolio.decomposition()),
        separator_(&portfolio.primary()),
        search_cost_(best_.cost()),
        budget_(portfolio.budget()) {
    const Controls& controls = first_.controls;
    if (controls.is_on(Technique::dpll) && DpllSearch::can_take(first_.problem.cnf) &&
        std::ranges::count(first_.decidable, false) == 0) {
      controls.count_uses(Technique::dpll);
      dpll_ = std::make_unique<Team>(first_, best_, std::nullopt, "dpll");
    }
  }

  Diagram run() && {
    for (;; budget_ += budget_ / tuning::stage_growth_divisor) {
      if (anneal_and_simulate()) return simulation_.finish();
      const std::vector<Team*> teams = rank_searches();
      for (Team* const team : teams)
        if (advance(*team, team == teams[0] ? budget_ : budget_ / tuning::dense_trailing_divisor))
          return team->finish();
    }
  }

 private:
  bool is_very_wide() const { return best_.width() > tuning::max_useful_width; }

  // Returns whether the simulation has finished.
  bool anneal_and_simulate() {
    const Controls& controls = first_.controls;
    const uint64_t ticks =
        budget_ / (is_gaining_ && !is_very_wide() ? tuning::gaining_side_divisor : tuning::dense_side_divisor);
    const bool simulates = !simulation_.has_given_up();
    if (is_very_wide() && !simulates) return false;
    std::array<Decomposition, LockstepStage::num_lanes> results{best_, best_};
    LockstepStage lanes(first_.monitor);
    ++stage_;
    lanes.run([&](size_t lane) {
      const AnnealSchedule schedule{ticks, (2 * stage_) + lane, tuning::anneal_start, tuning::anneal_rise, "annealing"};
      if (lane == 1 && simulates) lanes.simulate(lane, simulation_, controls.scaled(Technique::simulation, ticks));
      else results[lane] = anneal(first_.problem, best_, schedule, controls, lanes.side_monitor());
    });
    if (lanes.has_winner()) return true;
    const double cost = best_.cost();
    best_ = std::ranges::min(results, {}, &Decomposition::cost);
    is_gaining_ = cost - best_.cost() >= tuning::min_anneal_gain;
    if (best_.cost() < search_cost_ - tuning::min_restart_gain && !is_very_wide() &&
        separator_->estimate_remaining_ticks() > 2 * double(budget_)) {
      search_cost_ = best_.cost();
      restarted_ = std::make_unique<Team>(first_, best_, Branching::separator, "search");
      separator_ = restarted_.get();
    }
    return false;
  }

  // The search that suits the width leads, unless another seems far better. The estimates are too rough to take the
  // lead from DPLL, whose trees are very uneven.
  std::vector<Team*> rank_searches() {
    if (!scored_ && !dpll_ && first_.controls.is_on(Technique::scored_search)) {
      first_.controls.count_uses(Technique::scored_search);
      scored_ = std::make_unique<Team>(first_, best_, Branching::scored, "scored_search");
    }
    std::vector<Team*> teams{separator_};
    if (Team* const other = dpll_ ? dpll_.get() : scored_.get()) teams.push_back(other);
    if (is_very_wide()) std::ranges::reverse(teams);
    if (teams.front() != dpll_.get() && teams.front()->ticks() > 0 && teams.back()->ticks() > 0 &&
        tuning::dense_lead_margin * teams.back()->estimate_remaining_ticks() <
            teams.front()->estimate_remaining_ticks())
      std::ranges::reverse(teams);
    return teams;
  }

  // Returns whether the search has finished. Each thread gets the budget.
  bool advance(Team& team, uint64_t budget) {
    const Controls& controls = first_.controls;
    if (double(team.ticks()) < controls.threshold(Technique::work_sharing, tuning::min_ticks_before_sharing))
      return team.run(std::max<uint64_t>(budget, 1));
    const uint64_t step = controls.scaled(Technique::work_sharing, tuning::ticks_between_sharing);
    for (uint64_t spent = 0; team.share_work(second_); spent += step) {
      if (spent > budget) return false;
      LockstepStage(first_.monitor).run([&](size_t lane) { team.run(step, lane); });
    }
    return true;
  }

  SharedState &first_, &second_;
  Simulation& simulation_;
  Decomposition best_;
  Team* separator_;  // the portfolio's, until it is restarted
  std::unique_ptr<Team> restarted_, scored_, dpll_;
  double search_cost_;  // of the decomposition that `separator_` follows
  uint64_t budget_, stage_ = 0;
  bool is_gaining_ = true;
};

}  // namespace

Diagram search_together(Portfolio& portfolio, SharedState& second, Simulation& simulation) {
  return DenseSearch(portfolio, second, simulation).run();
}

}  // namespace inc
