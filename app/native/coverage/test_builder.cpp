// The method of conditional expectations (Bryce and Colbourn's density algorithm, 2007). A combination that can
// still be covered has weight 2^n, where n of its literals are in the test. A literal's score is the total weight
// of its combinations, and the literal with the highest score is added next.
//
// Each decision is checked only by propagation. At the end the solver looks for a solution near all of them.
#include "coverage/test_builder.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "base/tuning.hpp"

namespace inc {

TestBuilder::TestBuilder(const Cnf& cnf, uint64_t seed, const Monitor& monitor)
    : scope_(cnf.num_vars), solver_(cnf, monitor), random_(mix(seed + 1)), scores_(2 * size_t(cnf.num_vars)) {
  std::iota(scope_.begin(), scope_.end(), 0);
}

// Passes over the targets that the required literals refute. In a long suite, that is most of them.
void TestBuilder::score_targets() {
  std::vector<uint32_t> open;
  std::ranges::fill(scores_, 0);
  weights_.resize(targets_.size() / t_);
  for (uint32_t target = 0; target < weights_.size(); ++target) {
    const auto members = targets_.subspan(size_t(target) * t_, t_);
    uint32_t weight = 1;
    for (const Lit lit : members) weight = solver_.is_false(lit) ? 0 : weight << solver_.is_true(lit);
    if (!weight) continue;
    open.push_back(target);
    weights_[target] = uint8_t(weight);
    for (const Lit lit : members) scores_[lit] += weight;
  }
  targets_of_ = group_into_lists<uint32_t>(scores_.size(), [&](auto emit) {
    for (const uint32_t target : open)
      for (const Lit lit : targets_.subspan(size_t(target) * t_, t_)) emit(lit, target);
  });
  num_counted_ = solver_.trail().size();
}

void TestBuilder::count(Lit lit) {
  for (const Lit side : {negated(lit), lit})
    for (const uint32_t target : targets_of_[side]) {
      const int64_t weight = weights_[target];
      if (!weight) continue;
      weights_[target] = side == lit ? uint8_t(2 * weight) : 0;
      for (const Lit member : targets_.subspan(size_t(target) * t_, t_))
        scores_[member] += side == lit ? weight : -weight;
    }
}

bool TestBuilder::decide(Lit lit) {
  if (solver_.is_assigned(var_of(lit))) return solver_.is_true(lit);
  const uint32_t level = solver_.level();
  const bool propagates = solver_.assume(lit);
  if (propagates) decisions_.push_back(lit);
  else solver_.backtrack(level);
  return propagates;
}

// Looks at a bounded number of variables, so that a test takes linear time on very wide formulas.
Lit TestBuilder::choose_literal() {
  size_t best = 0;
  int64_t best_score = 0;
  for (size_t i = candidates_.size(), seen = 0; i-- && seen < tuning::test_candidate_window;) {
    const Lit lit = make_lit(candidates_[i]);
    const int64_t score = solver_.is_assigned(var_of(lit)) ? 0 : std::max(scores_[lit], scores_[negated(lit)]);
    if (score > best_score) best = i, best_score = score;
    if (score) {
      ++seen;
      continue;
    }
    if (best + 1 == candidates_.size()) best = i;
    candidates_[i] = candidates_.back();
    candidates_.pop_back();
  }
  if (!best_score) return none;
  const Lit lit = make_lit(candidates_[best]);
  candidates_[best] = candidates_.back();
  candidates_.pop_back();
  const int64_t lead = scores_[lit] - scores_[negated(lit)];
  return lead > 0 || (lead == 0 && (random_.next() & 1)) ? lit : negated(lit);
}

std::span<const Lit> TestBuilder::build(std::span<const Lit> required, std::span<const Lit> targets, uint32_t t) {
  targets_ = targets;
  t_ = t;
  for (Var var = 0; var < scope_.size(); ++var) std::swap(scope_[var], scope_[random_.below(var + 1)]);
  solver_.set_scope(scope_);
  candidates_ = scope_;
  decisions_.clear();
  for (const Lit lit : required) decide(lit);
  decisions_.assign(required.begin(), required.end());
  score_targets();
  for (Lit lit = choose_literal(); lit != none; lit = choose_literal()) {
    if (!decide(lit)) decide(negated(lit));
    while (num_counted_ < solver_.trail().size()) count(solver_.trail()[num_counted_++]);
  }
  wanted_.assign(solver_.trail().begin(), solver_.trail().end());
  solver_.backtrack(0);
  for (Var var = 0; var < scope_.size(); ++var) solver_.phase[var] = make_lit(var, random_.next() & 1);

  // If the decisions have no solution, ever more of the later ones become mere preferences.
  for (;; decisions_.resize(required.size() + ((decisions_.size() - required.size()) * 2 / 3))) {
    for (const Lit lit : wanted_) solver_.phase[var_of(lit)] = lit;
    const bool is_last = decisions_.size() == required.size();
    if (solver_.solve_under(decisions_, is_last ? Solver::unlimited : tuning::test_conflicts) == Answer::satisfiable)
      return solver_.phase;
    if (is_last) throw std::invalid_argument("no model holds the required literals");
  }
}

}  // namespace inc
