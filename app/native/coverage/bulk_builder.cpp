// A test of a long suite has few of the values, so it looks only at the targets of the values that it has taken. It
// then takes the value that completes most of those (as in AETG by Cohen et al., 1997).
#include "coverage/bulk_builder.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/tuning.hpp"

namespace inc {

BulkBuilder::BulkBuilder(const Cnf& cnf, std::vector<Lit> columns, uint64_t seed, Poll poll)
    : solver_(cnf, seed, std::move(poll)), columns_(std::move(columns)), scores_(2 * size_t(cnf.num_vars)) {}

void BulkBuilder::aim_at(std::vector<Lit> targets, uint32_t t) {
  targets_ = std::move(targets);
  t_ = t;
  first_left_ = 0;
  num_left_ = targets_.size() / t;
  is_left_.assign(num_left_, 1);
  targets_of_.assign(scores_.size(), {});
  num_left_with_.assign(scores_.size(), 0);
  for (uint32_t index = 0; index < num_left_; ++index)
    for (const Lit lit : target(index)) {
      ++num_left_with_[lit];
      if (targets_of_[lit].empty() || targets_of_[lit].back() != index) targets_of_[lit].push_back(index);
    }
}

// A target counts for much more if it lacks only one literal.
void BulkBuilder::score_partners(Lit lit) {
  ticks_ += targets_of_[lit].size();
  std::erase_if(targets_of_[lit], [&](uint32_t index) { return !is_left_[index]; });
  for (const uint32_t index : targets_of_[lit]) {
    uint32_t num_open = 0;
    bool is_refuted = false;
    for (const Lit member : target(index)) is_refuted |= solver_.is_false(member), num_open += !solver_.is_true(member);
    if (is_refuted) continue;
    for (const Lit member : target(index)) {
      if (solver_.is_true(member)) continue;
      if (!scores_[member]) scored_.push_back(member);
      scores_[member] += num_open == 1 ? tuning::completed_target_score : 1;
    }
  }
}

// Of equally good literals, the one with most targets left.
Lit BulkBuilder::best_literal() {
  ticks_ += scored_.size();
  std::erase_if(scored_, [&](Lit lit) {
    if (solver_.is_true(lit) || solver_.is_false(lit)) scores_[lit] = 0;
    return !scores_[lit];
  });
  const auto rank = [&](Lit lit) { return std::pair(scores_[lit], num_left_with_[lit]); };
  return scored_.empty() ? none : std::ranges::max(scored_, {}, rank);
}

void BulkBuilder::build_test() {
  while (!is_left_[first_left_]) ++first_left_;
  size_t num_scored = solver_.trail().size();
  if (!solver_.decide(target(first_left_))) throw std::invalid_argument("a target is not feasible");
  uint32_t next = first_left_ + 1;
  for (size_t tries = 0; tries < tuning::further_targets && solver_.trail().size() < num_vars();) {
    while (num_scored < solver_.trail().size()) score_partners(solver_.trail()[num_scored++]);
    if (const Lit lit = best_literal(); lit != none) {
      if (!solver_.decide(lit)) scores_[lit] = 0;
      continue;
    }
    // No target shares a value with the test, so any that fits will do.
    next = uint32_t(std::find(is_left_.begin() + next, is_left_.end(), 1) - is_left_.begin());
    if (next == is_left_.size()) break;
    solver_.decide(target(next++));
    ++tries;
  }
  for (const Lit lit : scored_) scores_[lit] = 0;
  scored_.clear();
  if (solver_.complete(target(first_left_)) != Answer::satisfiable)
    throw std::invalid_argument("a target is not feasible");
}

void BulkBuilder::strike_covered() {
  const auto is_held = [&](Lit lit) { return solver_.solution_holds(lit); };
  for (const Lit lit : solver_.solution()) {
    ticks_ += targets_of_[lit].size();
    std::erase_if(targets_of_[lit], [&](uint32_t index) {
      if (is_left_[index] && std::ranges::all_of(target(index), is_held)) {
        is_left_[index] = 0;
        --num_left_;
        for (const Lit member : target(index)) --num_left_with_[member];
      }
      return !is_left_[index];
    });
  }
}

void BulkBuilder::write(std::vector<uint8_t>& tests) const {
  const size_t start = tests.size();
  tests.resize(start + columns_.size());
  std::ranges::transform(columns_, tests.data() + start, [&](Lit lit) { return solver_.solution_holds(lit); });
}

size_t BulkBuilder::cover(size_t count, size_t leftover, uint64_t budget, std::vector<uint8_t>& tests) {
  size_t built = 0;
  for (const uint64_t start = ticks(); built < count && num_left_ > leftover && ticks() - start < budget; ++built) {
    build_test();
    strike_covered();
    write(tests);
  }
  return built;
}

void BulkBuilder::nearest(std::span<const Lit> literals, std::vector<uint8_t>& tests) {
  shuffled_.assign(literals.begin(), literals.end());
  for (uint32_t i = 0; i < shuffled_.size(); ++i) std::swap(shuffled_[i], shuffled_[solver_.random().below(i + 1)]);
  for (const Lit lit : shuffled_) solver_.decide(lit);
  if (solver_.complete({}) != Answer::satisfiable) throw std::invalid_argument("there is no solution");
  write(tests);
}

// A depth-first search over the columns, which follows each solution down to its leaf.
size_t BulkBuilder::enumerate(size_t count, std::vector<uint8_t>& tests) {
  std::vector<Lit> path;
  std::vector<bool> is_second_branch;
  for (size_t found = 0;;) {
    if (solver_.decide(path) && solver_.complete(path) == Answer::satisfiable) {
      write(tests);
      if (++found >= count) return found;
      solver_.decide(path);
      for (const Lit column : columns_)
        if (const Lit lit = solver_.solution()[var_of(column)]; !solver_.is_true(lit) && solver_.decide(lit))
          path.push_back(lit), is_second_branch.push_back(false);
      solver_.undo_decisions();
    }
    while (!path.empty() && is_second_branch.back()) path.pop_back(), is_second_branch.pop_back();
    if (path.empty()) return found;
    path.back() = negated(path.back());
    is_second_branch.back() = true;
  }
}

}  // namespace inc
