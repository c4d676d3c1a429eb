#include "round/annotation.hpp"

#include <bit>
#include <cmath>
#include <cstring>

#include "base/assertions.hpp"
#include "base/tuning.hpp"

namespace inc {
namespace {

[[gnu::always_inline]] inline double conjoined(const double* v, const Slot* in) {
  return (v[in[0]] + v[in[1]]) + (v[in[2]] + v[in[3]]);
}

[[gnu::always_inline]] inline double decided(const double* v, const Slot* in) {
  return log_add(v[in[0]] + v[in[1]], v[in[2]] + v[in[3]]);
}

}  // namespace

Annotation::Annotation(const Program& source)
    : program(source),
      weights(2 * size_t(source.num_vars), -1),
      values(source.num_slots()),
      log_sums_(source.num_vars),
      dirty_(source.cone_words()) {
  values[false_node] = log_zero;
  recompute_from(0);
}

// In one loop, each step would wait for the one before it. Separate loops let the processor overlap several variables.
void Annotation::set_changed_literals() {
  double* const literals = values.data() + literal_node(0);
  for (Var var : changed_)
    for (Lit lit : {make_lit(var), make_lit(var, true)}) literals[lit] = log_of_weight(weights[lit]);
  for (Var var : changed_) log_sums_[var] = log_add(literals[make_lit(var)], literals[make_lit(var, true)]);
  for (Var var : changed_) {
    const double sum = log_sums_[var];
    for (Lit lit : {make_lit(var), make_lit(var, true)})
      literals[lit] = sum == log_zero ? log_zero : literals[lit] - sum;
  }
}

void Annotation::update(std::span<const double> new_weights, bool full) {
  constexpr Var stride = tuning::weight_compare_stride;
  assert(new_weights.size() == weights.size());
  changed_.clear();
  for (Var first = 0; first < program.num_vars; first += stride) {
    const Var last = std::min(first + stride, program.num_vars);
    if (!full && !std::memcmp(&weights[2 * first], &new_weights[2 * first], 2 * sizeof(double) * (last - first)))
      continue;
    for (Var var = first; var < last; ++var) {
      const double positive = new_weights[2 * var], negative = new_weights[2 * var + 1];
      if (!full && positive == weights[2 * var] && negative == weights[2 * var + 1]) continue;
      weights[2 * var] = positive;
      weights[2 * var + 1] = negative;
      changed_.push_back(var);
    }
  }
  set_changed_literals();
  const size_t max_changed = tuning::partial_pass_vars + program.num_vars / tuning::partial_pass_var_divisor;
  if (full || changed_.size() > max_changed || !program.is_indexed) recompute_from(0);
  else if (!changed_.empty()) program.cones.empty() ? recompute_users() : recompute_cones();
  WITH_ASSERTIONS(check_values(new_weights));
}

void Annotation::recompute_from(uint32_t first) {
  double* const v = values.data();
  program.for_each_operation(
      first, [v](Slot slot, const Slot* in) { v[slot] = conjoined(v, in); },
      [v](Slot slot, const Slot* in) { v[slot] = decided(v, in); });
}

void Annotation::recompute_cones() {
  const size_t words = dirty_.size();
  std::ranges::fill(dirty_, 0);
  for (Var var : changed_)
    for (size_t word = 0; word < words; ++word) dirty_[word] |= program.cones[var * words + word];
  size_t affected = 0;
  for (uint64_t bits : dirty_) affected += program.cone_group * size_t(std::popcount(bits));
  if (tuning::max_cone_denominator * affected > tuning::max_cone_numerator * program.operations.size())
    return recompute_from(0);
  if (program.cone_group > 1) return recompute_groups();

  double *const v = values.data(), *const results = v + program.first_operation();
  const Operation* const operations = program.operations.data();
  const uint8_t* const is_decision = program.is_decision.data();
  for (size_t word = 0; word < words; ++word)
    for (uint64_t bits = dirty_[word]; bits; bits &= bits - 1) {
      const size_t i = 64 * word + size_t(std::countr_zero(bits));
      results[i] = is_decision[i] ? decided(v, operations[i].in) : conjoined(v, operations[i].in);
    }
}

// A group may span several runs. Each stretch of consecutive groups is computed run by run, as in a full pass.
void Annotation::recompute_groups() {
  double *const v = values.data(), *const results = v + program.first_operation();
  const Operation* const operations = program.operations.data();
  const size_t group = program.cone_group;
  const uint32_t* run_end = program.run_ends.data();
  for (size_t word = 0; word < dirty_.size(); ++word)
    for (uint64_t bits = dirty_[word]; bits;) {
      const int start = std::countr_zero(bits), length = std::countr_one(bits >> start);
      bits &= bits + (uint64_t(1) << start);
      size_t i = (64 * word + size_t(start)) * group;
      for (const size_t last = std::min(i + size_t(length) * group, program.operations.size()); i < last;) {
        while (*run_end <= i) ++run_end;
        const size_t end = std::min<size_t>(last, *run_end);
        if (program.is_decision[i])
          for (; i < end; ++i) results[i] = decided(v, operations[i].in);
        else
          for (; i < end; ++i) results[i] = conjoined(v, operations[i].in);
      }
    }
}

// Following the users of changed slots costs several times more per operation than a full pass. So if many
// operations turn out to be affected, all the remaining ones are computed.
void Annotation::recompute_users() {
  const size_t max_marks = program.operations.size() / tuning::user_mark_divisor + tuning::max_user_marks;
  assert(std::ranges::all_of(dirty_, [](uint64_t word) { return word == 0; }));
  double* const v = values.data();
  uint64_t* const dirty = dirty_.data();
  const Slot base = program.first_operation();
  size_t marks = 0;
  const auto mark_users = [&](Slot slot) {
    const auto users = program.users[slot];
    if ((marks += users.size()) > max_marks) return;
    for (uint32_t user : users) dirty[user / 64] |= uint64_t(1) << user % 64;
  };
  for (Var var : changed_) mark_users(literal_node(make_lit(var))), mark_users(literal_node(make_lit(var, true)));

  uint32_t done = 0;
  for (uint32_t word = 0; word < dirty_.size() && marks <= max_marks; ++word)
    while (dirty[word] && marks <= max_marks) {
      const uint32_t i = 64 * word + uint32_t(std::countr_zero(dirty[word]));
      dirty[word] &= dirty[word] - 1;
      const Slot* const in = program.operations[i].in;
      const double value = program.is_decision[i] ? decided(v, in) : conjoined(v, in);
      if (value != v[base + i]) mark_users(base + i);
      v[base + i] = value;
      done = i + 1;
    }
  if (marks > max_marks) {
    std::ranges::fill(dirty_, 0);
    recompute_from(done);
  }
}

// Each block is summed separately, which keeps the rounding error small on millions of variables.
double Annotation::log_total() const {
  constexpr size_t block = tuning::frozen::log_total_block, num_sums = tuning::frozen::log_total_sums;
  static_assert(num_sums == 8, "the partial sums are added by name");
  double total = 0;
  for (size_t first = 0; first < log_sums_.size(); first += block) {
    const size_t last = std::min(first + block, log_sums_.size());
    double sums[num_sums] = {};
    size_t i = first;
    for (; i + num_sums <= last; i += num_sums)
      for (size_t j = 0; j < num_sums; ++j) sums[j] += log_sums_[i + j];
    for (; i < last; ++i) sums[0] += log_sums_[i];
    total += ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
  }
  assert(!std::isnan(total + values[program.root]));
  return total + values[program.root];
}

}  // namespace inc
