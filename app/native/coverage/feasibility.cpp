#include "coverage/feasibility.hpp"

namespace inc {

FeasibilityFinder::FeasibilityFinder(const Cnf& cnf, std::vector<Lit> wanted, uint32_t num_kept, uint64_t max_conflicts, Poll poll)
    : solver_(cnf, 0, std::move(poll)),
      wanted_(std::move(wanted)),
      max_conflicts_(max_conflicts),
      known_(2 * cnf.num_vars, std::max(num_kept, 1u)),
      compatible_(words_for(2 * size_t(cnf.num_vars))) {}

// One word of the set of known solutions that hold the combination. A place that is still empty holds no literal.
Word FeasibilityFinder::holders(std::span<const Lit> combination, size_t word) const {
  Word found = ~Word(0);
  for (const Lit lit : combination) {
    found &= known_.tests_with(lit)[word];
    if (!found) break;
  }
  return found;
}

bool FeasibilityFinder::solve(std::span<const Lit> required, std::span<const Lit> preferred) {
  if (!solver_.decide(required)) return false;
  for (const Lit lit : preferred) solver_.decide(lit);
  const Answer answer = solver_.complete(required, max_conflicts_);
  if (answer == Answer::unknown) throw TooManyConflicts();
  if (answer == Answer::unsatisfiable) return false;
  const auto place = uint32_t(num_found_++ % known_.num_tests());
  for (const Lit lit : solver_.solution()) {
    if (has_bit(known_.values_of(place), lit)) continue;
    known_.toggle(place, lit);
    if (has_bit(known_.values_of(place), negated(lit))) known_.toggle(place, negated(lit));
  }
  for (size_t w = 0; w < compatible_.size(); ++w) compatible_[w] |= known_.values_of(place)[w];
  return true;
}

bool FeasibilityFinder::is_feasible(std::span<const Lit> combination) {
  for (size_t w = 0; w < known_.test_words() && !combination.empty(); ++w)
    if (holders(combination, w)) return true;
  // A solution with random values is the likeliest to answer later questions too.
  undecided_.clear();
  for (size_t i = 0; i < wanted_.size() / 2; ++i) undecided_.push_back(wanted_[solver_.random().below(size32(wanted_))]);
  return solve(combination, undecided_);
}

void FeasibilityFinder::find_compatible(std::span<const Lit> combination, std::span<uint8_t> flags) {
  std::ranges::fill(compatible_, 0);
  for (size_t index = 0; index < known_.test_words(); ++index)
    for (Word tests = holders(combination, index); tests; tests &= tests - 1) {
      const uint32_t test = lowest_bit(index, tests);
      for (size_t w = 0; test < known_.num_tests() && w < compatible_.size(); ++w)
        compatible_[w] |= known_.values_of(test)[w];
    }
  const auto is_compatible = [&](Lit lit) { return has_bit(compatible_.data(), lit); };
  if (std::ranges::any_of(wanted_, is_compatible) || is_feasible(combination)) {
    undecided_.clear();
    if (solver_.decide(combination))
      for (const Lit lit : wanted_)
        if (!is_compatible(lit) && !solver_.is_false(lit)) undecided_.push_back(lit);
    solver_.undo_decisions();
    for (uint32_t i = 0; i < undecided_.size(); ++i) std::swap(undecided_[i], undecided_[solver_.random().below(i + 1)]);
    required_.assign(combination.begin(), combination.end());
    while (!undecided_.empty()) {
      required_.push_back(undecided_.back());
      undecided_.pop_back();
      if (solve(required_, undecided_)) std::erase_if(undecided_, is_compatible);
      required_.pop_back();
    }
  }
  std::ranges::transform(wanted_, flags.begin(), is_compatible);
}

}  // namespace inc
