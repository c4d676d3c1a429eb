// A branch is searched without knowing that it has a solution, so a component can compile to false.
#include "compile/dpll.hpp"

#include <algorithm>

#include "base/hash.hpp"
#include "base/tuning.hpp"

namespace inc {
namespace {

// Each half sums a different hash of every word and its position.
ComponentKey hash_state(std::span<const Word> state) {
  ComponentKey key;
  uint64_t salt = 0;
  for (const Word word : state) {
    salt += 0x9e3779b97f4a7c15;
    if (word == 0) continue;
    const uint64_t hash = mix(word) + salt;
    key.low += mix(hash);
    key.high += mix(hash ^ (word * 0xd1342543de82ef95));
  }
  return key;
}

}  // namespace

bool DpllSearch::can_take(const Cnf& cnf) {
  size_t bits = 2 * size_t(cnf.num_vars);
  for (uint32_t c = 0; c < cnf.clauses.size(); ++c) bits += cnf.clauses[c].size() > 2;
  return bits <= tuning::max_dpll_state_bits;
}

DpllSearch::DpllSearch(SharedState& shared, const DecisionOrder& order)
    : Search(shared, order),
      formula_(cnf_),
      scratch_(formula_.state_words),
      projected_set_(formula_.var_words),
      literal_weights_(size_t(64) * formula_.literal_words),
      clause_weights_(cnf_.num_vars + 3) {
  for (Var var = 0; var < cnf_.num_vars; ++var) {
    assert(decidable_[var]);
    if (projected_[var]) set_bit(projected_set_.data(), var);
  }
  // Products round alike on every machine, which `pow` does not promise.
  for (size_t size = 2; size < clause_weights_.size(); ++size) {
    clause_weights_[size] = 1;
    for (int i = 0; i < tuning::dpll_clause_exponent; ++i) clause_weights_[size] *= 2 / float(size);
  }
}

uint64_t DpllSearch::ticks() const {
  return (formula_.words_read / tuning::dpll_words_per_tick) + formula_.clauses_read + steps_;
}

// Leaves the state of a branch in `scratch_`.
bool DpllSearch::assign(const Frame& frame, Lit lit) {
  Word* const state = scratch_.data();
  if (lit != none) {
    std::copy_n(state_of(frame.component), scratch_.size(), state);
    return formula_.assign(state, place_of(lit));
  }
  formula_.reset(state);
  return std::ranges::all_of(task_.assumed, [&](Lit assumed) { return formula_.assign(state, place_of(assumed)); });
}

Answer DpllSearch::enter_branch(Frame& frame, Lit lit) {
  frame.mark = states_used_;
  steps_ += tuning::ticks_per_split;
  const bool is_consistent = assign(frame, lit);
  failure_rate_ += (float(!is_consistent) - failure_rate_) / tuning::dpll_failure_window;
  unreported_.conflicts += !is_consistent;
  if (!is_consistent) return Answer::unsatisfiable;
  if (lit == none) formula_.keep_only(scratch_.data(), task_.vars);
  for (uint32_t w = 0; w < formula_.literal_words; w += 2) {
    const Word open = scratch_[w] & scratch_[w + 1];
    for (const uint32_t word : {w, w + 1}) {
      for_each_bit(word, scratch_[word] & ~open, [&](Place place) { add_implied(frame, literal_at(place)); });
      scratch_[word] = open;
    }
  }
  split();
  return look_up_parts(frame) ? Answer::satisfiable : Answer::unsatisfiable;
}

// Moves the open variables of `scratch_` into parts.
void DpllSearch::split() {
  auto num_vars = uint32_t(count_bits(scratch_.data(), 0, formula_.literal_words) / 2);
  for (uint32_t w = 0; w < formula_.var_words; ++w)
    while (scratch_[2 * w] != 0) {
      states_.resize(std::max<size_t>(states_.size(), states_used_ + formula_.state_words));
      const Var start = lowest_bit(w, scratch_[2 * w]);
      Component part{0, states_used_, 0, 0, 0, {}};
      Word* const state = state_of(part);
      part.num_vars = formula_.move_component(scratch_.data(), num_vars, start, state);
      num_vars -= part.num_vars;
      if (part.num_vars == 1) {
        add_free(start);
        continue;
      }
      for (uint32_t v = 0; v < formula_.var_words; ++v)
        part.num_projected += uint32_t(std::popcount(state[2 * v] & projected_set_[v]));
      part.key = hash_state({state, formula_.state_words});
      parts_.push_back(part);
      states_used_ += formula_.state_words;
      steps_ += tuning::ticks_per_dpll_part;
    }
}

std::vector<Lit> DpllSearch::list_assigned(size_t depth) {
  std::vector<Lit> assigned;
  for (const Frame& frame : std::span(frames_).first(depth + 1)) {
    assign(frame, frame.second_branch == none ? frame.decision : negated(frame.decision));
    for (uint32_t w = 0; w < formula_.literal_words; ++w)
      for_each_bit(w, scratch_[w] & ~scratch_[w ^ 1U], [&](Place place) { assigned.push_back(literal_at(place)); });
  }
  return assigned;
}

// How much a literal shortens the formula. If the literal fails, its opposite is assigned in the state instead.
std::optional<float> DpllSearch::probe(Word* state, Place literal) {
  std::copy_n(state, scratch_.size(), scratch_.data());
  if (!formula_.assign(scratch_.data(), literal)) {
    if (!formula_.assign(state, opposite(literal))) std::fill_n(state, scratch_.size(), 0);
    return std::nullopt;
  }
  const size_t words = formula_.literal_words;
  const size_t assigned = count_bits(state, 0, words) - count_bits(scratch_.data(), 0, words);
  return formula_.weigh_shortened(scratch_.data(), clause_weights_.data(), literal_weights_.data()) +
         (tuning::dpll_assigned_weight * float(assigned));
}

// Scores the best few candidates again by what both their values do (Heule and van Maaren, 2009). Those that turn out
// to be forced are dropped, but one candidate is always left.
void DpllSearch::look_ahead(const Component& component) {
  ++unreported_.look_aheads;
  Word* const state = state_of(component);
  const size_t count =
      std::min(candidates_.size(), tuning::dpll_candidates + (component.num_vars / tuning::dpll_vars_per_candidate));
  std::ranges::nth_element(candidates_, candidates_.begin() + ptrdiff_t(count), std::greater());
  steps_ += candidates_.size();
  candidates_.resize(count);
  std::ranges::sort(candidates_, std::greater());
  const auto is_closed = [&](Candidate candidate) {
    const Place place = place_of(make_lit(candidate.var));
    return !has_bit(state, place) || !has_bit(state, opposite(place));
  };
  for (Candidate& candidate : candidates_) {
    if (is_closed(candidate)) continue;
    // The literal that is in fewer clauses is the more likely to fail.
    Place place = place_of(make_lit(candidate.var));
    if (literal_weights_[place] > literal_weights_[opposite(place)]) place = opposite(place);
    if (const auto first = probe(state, place)) candidate.score = *first * probe(state, opposite(place)).value_or(0);
  }
  if (std::ranges::all_of(candidates_, is_closed)) candidates_.resize(1);
  else std::erase_if(candidates_, is_closed);
}

// A variable is good if both its literals are in many short clauses. Look-ahead pays where most branches fail.
Lit DpllSearch::choose(Component& component) {
  const Word* const state = state_of(component);
  const float total = formula_.weigh_literals(state, clause_weights_.data(), literal_weights_.data());
  const float scale = 2 * float(component.num_vars) / total;
  steps_ += component.num_vars / tuning::listed_vars_per_tick;
  candidates_.clear();
  formula_.for_each_open_var(state, [&](Var var) {
    const Place place = place_of(make_lit(var));
    const float positive = literal_weights_[place] *= scale;
    const float negative = literal_weights_[opposite(place)] *= scale;
    candidates_.push_back({(positive * negative) + (tuning::dpll_sum_weight * (positive + negative)), var});
  });
  if (component.num_vars > max_vars_without_look_ahead_ && failure_rate_ > tuning::dpll_look_ahead_failures)
    look_ahead(component);
  const Var var = std::ranges::max(candidates_, {}, &Candidate::score).var;
  // A random order of the branches keeps the estimate of progress unbiased.
  const Lit lit = make_lit(var, (component.key.high & 1U) != 0);
  return has_bit(state, place_of(lit)) ? lit : negated(lit);
}

}  // namespace inc
