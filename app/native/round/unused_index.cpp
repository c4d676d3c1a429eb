#include "round/unused_index.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

#include "base/tuning.hpp"

namespace inc {
namespace {

constexpr size_t rows_at_once = std::numeric_limits<uint64_t>::digits;

// The lo branch is the conjunction of the first two slots, and the hi branch that of the last two.
double log_branch(const std::vector<double>& values, const Operation& choice, bool hi) {
  return hi ? values[choice.in[2]] + values[choice.in[3]] : values[choice.in[0]] + values[choice.in[1]];
}

// An empty side changes no bit of the sum, so the size of the tree of sums cannot change a sample.
double add_masses(double a, double b) { return std::min(a, b) == log_zero ? std::max(a, b) : log_add(a, b); }

// Likewise, an empty side uses no random number.
bool pick_second(SplitMix& random, double first, double second) {
  if (std::min(first, second) == log_zero) return first == log_zero;
  const double odds = std::exp(-std::abs(first - second));
  return (random.uniform() < odds / (1 + odds)) == (second < first);
}

double relative_mass(double log_ratio) {
  return log_ratio > tuning::frozen::negligible_log_ratio ? std::exp(log_ratio) : 0;
}

}  // namespace

UnusedIndex::UnusedIndex(const Program& source)
    : program_(&source), reached_(source.first_operation()), truth_(source.num_slots()) {}

// Calls `choose(branches, slot)` at each choice point, where `slot` has the weight of both branches together.
template <class Choose>
void UnusedIndex::walk(Choose choose, uint8_t* row) {
  const Slot base = program_->first_operation();
  std::ranges::fill(reached_, 0);
  const auto visit = [&](Slot slot) {
    if (slot < base) reached_[slot] = 1;
    else stack_.push_back(slot);
  };
  for (visit(program_->root); !stack_.empty();) {
    const Slot slot = stack_.back();
    stack_.pop_back();
    const Operation& operation = program_->operations[slot - base];
    std::span<const Slot> in = operation.in;
    if (program_->is_decision[slot - base]) in = in.subspan(choose(operation, slot) ? 2 : 0, 2);
    for (const Slot input : in) visit(input);
  }
  if (row) std::fill_n(row, row_bytes(), 0);
  for (Var var = 0; var < program_->num_vars; ++var) {
    const Slot positive = literal_node(make_lit(var));
    const Operation branches{{positive + 1, true_node, positive, true_node}};
    const bool value = reached_[positive] || (!reached_[positive + 1] && choose(branches, true_node));
    if (row && value) row[var / 8] |= uint8_t(1U << (7 - var % 8));
  }
}

// A row does not show the variable of a hidden decision, so this finds which branches hold.
void UnusedIndex::evaluate(const uint8_t* rows, size_t count) {
  truth_[true_node] = ~uint64_t(0);
  for (Var var = 0; var < program_->num_vars; ++var) {
    uint64_t bits = 0;
    for (size_t i = 0; i < count; ++i) bits |= (uint64_t(rows[i * row_bytes() + var / 8]) >> (7 - var % 8) & 1U) << i;
    truth_[literal_node(make_lit(var))] = bits;
    truth_[literal_node(make_lit(var, true))] = ~bits;
  }
  const auto both = [&](const Slot* in) { return truth_[in[0]] & truth_[in[1]]; };
  program_->for_each_operation(
      0, [&](Slot slot, const Slot* in) { truth_[slot] = both(in) & both(in + 2); },
      [&](Slot slot, const Slot* in) { truth_[slot] = both(in) | both(in + 2); });
}

bool UnusedIndex::add(const uint8_t* rows, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    const size_t lane = i % rows_at_once;
    if (lane == 0) evaluate(rows + i * row_bytes(), std::min(rows_at_once, count - i));
    const auto holds = [&](Slot slot) { return (truth_[slot] >> lane & 1U) != 0; };
    if (!holds(program_->root)) return false;
    new_choices_.clear();
    const auto choose = [&](const Operation& branches, Slot) {
      return new_choices_.emplace_back(holds(branches.in[2]) && holds(branches.in[3])) != 0;
    };
    walk(choose, nullptr);
    if (!insert_new_choices()) return false;
  }
  return true;
}

bool UnusedIndex::insert_new_choices() {
  Path path{.start = choices_.size(), .parent = 0, .fork = 0};
  size_t shared = 0;
  while (!paths_.empty()) {
    if (shared == new_choices_.size()) return false;
    path.fork = paths_[path.parent].start + shared;
    if (choices_[path.fork] == (new_choices_[shared++] != 0)) continue;
    if (!taken_[path.fork]) {
      taken_[path.fork] = true;
      takers_[path.fork] = paths_.size();
      break;
    }
    path.parent = takers_.at(path.fork);
  }
  paths_.push_back(path);
  choices_.insert(choices_.end(), new_choices_.begin(), new_choices_.end());
  taken_.resize(path.start + shared, true);
  taken_.resize(choices_.size(), false);
  return true;
}

void UnusedIndex::remove_last() {
  const Path path = paths_.back();
  paths_.pop_back();
  choices_.resize(path.start);
  taken_.resize(path.start);
  set_mass(num_weighed_ = paths_.size(), log_zero);
  if (paths_.empty()) return;
  taken_[path.fork] = false;
  takers_.erase(path.fork);
  set_mass(path.parent, weigh_alternatives(path.parent));
}

// Fills `alternatives_`, and returns the log of their sum.
double UnusedIndex::weigh_alternatives(size_t path) {
  alternatives_.clear();
  double log_prefix = 0;
  double heaviest = log_zero;
  const auto choose = [&](const Operation& branches, Slot slot) {
    const size_t point = paths_[path].start + alternatives_.size();
    const bool choice = choices_[point];
    double& alternative = alternatives_.emplace_back(log_zero);
    if (log_prefix == log_zero) return choice;
    if (!taken_[point]) alternative = log_prefix + (log_branch(values_, branches, !choice) - values_[slot]);
    heaviest = std::max(heaviest, alternative);
    log_prefix += log_branch(values_, branches, choice) - values_[slot];
    return choice;
  };
  walk(choose, nullptr);
  if (heaviest == log_zero) return log_zero;
  double sum = 0;
  for (const double alternative : alternatives_) sum += relative_mass(alternative - heaviest);
  return heaviest + std::log(sum);
}

void UnusedIndex::set_mass(size_t path, double mass) {
  size_t node = masses_.size() / 2 + path;
  masses_[node] = mass;
  for (node /= 2; node != 0; node /= 2) masses_[node] = add_masses(masses_[2 * node], masses_[2 * node + 1]);
}

void UnusedIndex::update_masses() {
  if (num_weighed_ == 0 || 2 * size() > masses_.size()) {
    const size_t leaves = std::bit_ceil(size() + 1);
    masses_.assign(2 * leaves, log_zero);
    for (size_t path = 0; path < size(); ++path) masses_[leaves + path] = weigh_alternatives(path);
    for (size_t node = leaves - 1; node != 0; --node)
      masses_[node] = add_masses(masses_[2 * node], masses_[2 * node + 1]);
  } else {
    for (size_t added = num_weighed_; added < size(); ++added)
      for (const size_t path : {added, paths_[added].parent}) set_mass(path, weigh_alternatives(path));
  }
  num_weighed_ = size();
}

void UnusedIndex::draw_new_choices(SplitMix& random, uint8_t* row) {
  new_choices_.clear();
  if (!paths_.empty()) {
    const size_t leaves = masses_.size() / 2;
    size_t node = 1;
    while (node < leaves) node = 2 * node + size_t(pick_second(random, masses_[2 * node], masses_[2 * node + 1]));
    const double mass = weigh_alternatives(node - leaves);
    double left = random.uniform();
    size_t fork = 0;
    for (size_t i = 0; i < alternatives_.size() && left >= 0; ++i) {
      const double share = relative_mass(alternatives_[i] - mass);
      if (share > 0) fork = i;
      left -= share;
    }
    for (size_t i = 0; i <= fork; ++i) new_choices_.push_back(choices_[paths_[node - leaves].start + i] != (i == fork));
  }
  size_t depth = 0;
  const auto choose = [&](const Operation& branches, Slot) {
    if (depth == new_choices_.size())
      new_choices_.push_back(
          pick_second(random, log_branch(values_, branches, false), log_branch(values_, branches, true)));
    return new_choices_[depth++] != 0;
  };
  walk(choose, row);
}

size_t UnusedIndex::draw(const Annotation& annotation, uint64_t seed, uint8_t* rows, size_t given, size_t count) {
  if (annotation.values != values_) {
    values_ = annotation.values;
    num_weighed_ = 0;
  }
  const size_t num_used = size();
  const bool are_new = add(rows, given);
  update_masses();
  SplitMix random(mix(seed + 1));
  size_t done = given;
  for (; are_new && done < count && (paths_.empty() || masses_[1] != log_zero); ++done) {
    draw_new_choices(random, rows + done * row_bytes());
    insert_new_choices();
    update_masses();
  }
  while (size() > num_used) remove_last();
  if (!are_new) throw std::invalid_argument("a given row is used already or invalid");
  return done;
}

size_t UnusedIndex::bytes() const {
  return paths_.capacity() * sizeof(Path) + choices_.capacity() / 4 + takers_.size() * 5 * sizeof(size_t) +
         (values_.size() + masses_.size() + truth_.size()) * sizeof(double);
}

}  // namespace inc
