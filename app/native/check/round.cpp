// The invariants of a program and of its annotation.
#include <bit>
#include <cmath>

#include "check/check.hpp"
#include "round/annotation.hpp"

namespace inc {
namespace {

bool same_bits(double a, double b) { return std::bit_cast<uint64_t>(a) == std::bit_cast<uint64_t>(b); }

// False for NaN. Rounding can lift the logarithm of 1 slightly above 0.
bool is_log_probability(double value) { return value <= tuning::log_probability_tolerance; }

}  // namespace

// The runs cover all operations. Each run is of one kind, and reads only slots that precede it.
void check_program(const Program& program) {
  assert(program.root < program.num_slots());
  assert(program.is_decision.size() == program.operations.size());
  uint32_t start = 0;
  for (const uint32_t end : program.run_ends) {
    assert(start <= end);
    for (uint32_t i = start; i < end; ++i) {
      assert(program.is_decision[i] == program.is_decision[start]);
      for (const Slot input : program.operations[i].in) assert(input < program.first_operation() + start);
    }
    start = end;
  }
  assert(start == program.operations.size());
}

// Every slot has the bits that its inputs give, so by induction a partial pass equals a full pass. The check costs
// one full pass.
void Annotation::check_values(std::span<const double> new_weights) const {
  assert(values[false_node] == log_zero && values[true_node] == 0);
  for (Var var = 0; var < program.num_vars; ++var) {
    const Lit positive = make_lit(var);
    const double sum = log_add(log_of_weight(weights[positive]), log_of_weight(weights[negated(positive)]));
    assert(same_bits(log_sums_[var], sum));
    for (const Lit lit : {positive, negated(positive)}) {
      assert(weights[lit] == new_weights[lit] && std::isfinite(weights[lit]));
      assert(same_bits(values[literal_node(lit)], sum == log_zero ? log_zero : log_of_weight(weights[lit]) - sum));
      assert(is_log_probability(values[literal_node(lit)]));
    }
  }
  // An imported diagram is trusted that the branches of its hidden decisions share no solution. If they do, a value
  // can exceed that of a probability, which is a fault of the file.
  bool after_hidden_decision = false;
  for (uint32_t i = 0; i < program.operations.size(); ++i) {
    const Slot* const in = program.operations[i].in;
    const double lo = values[in[0]] + values[in[1]];
    const double hi = values[in[2]] + values[in[3]];
    const double value = values[program.first_operation() + i];
    assert(same_bits(value, program.is_decision[i] ? log_add(lo, hi) : lo + hi));
    after_hidden_decision = after_hidden_decision || (program.is_decision[i] && in[0] == true_node);
    assert(!std::isnan(value));
    assert(after_hidden_decision || is_log_probability(value));
  }
}

}  // namespace inc
