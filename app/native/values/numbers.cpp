#include "values/numbers.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/tuning.hpp"

namespace inc {
namespace {

// A few numbers below this can be added without overflow.
constexpr double max_integer = 0x1p120;

Integer checked_integer(Integer number) {
  if (std::abs(double(number)) > max_integer) throw GaveUp();
  return number;
}

Integer checked_product(Integer a, Integer b) {
  if (std::abs(double(a) * double(b)) > max_integer) throw GaveUp();
  return a * b;
}

uint64_t hash_with_integer(std::array<uint32_t, 3> words, Integer number) {
  return hash_list(words, uint64_t(number) + mix(uint64_t(__uint128_t(number) >> 64U)));
}

}  // namespace

template <class Compute>
uint32_t Numbers::memoised(Operation operation, uint32_t first, uint32_t second, Integer argument, Compute compute) {
  bdd_.ticks += tuning::ticks_per_bdd_operation;
  const uint32_t fresh = size32(calls_);
  const uint64_t hash = hash_with_integer({uint32_t(operation), first, second}, argument);
  const uint32_t index = unique_calls_.intern(hash, fresh, [&](uint32_t other) {
    const Call& call = calls_[other];
    return call.argument == argument && call.operation == operation && call.first == first && call.second == second;
  });
  if (index != fresh) return calls_[index].result;
  if (bdd_.is_exhausted() || calls_.size() + (2 * nodes_.size()) >= tuning::max_number_calls) throw GaveUp();
  calls_.push_back({argument, operation, first, second, none});
  const uint32_t result = compute();
  return calls_[index].result = result;
}

Number Numbers::branch(uint32_t node, uint32_t level, bool value) const {
  const NumberNode& top = nodes_[node];
  if (top.level != level) return {0, node};
  return value ? Number{top.step, top.hi} : Number{0, top.lo};
}

// The node of the function that has these branches, less the offset of `lo`.
uint32_t Numbers::make_node(uint32_t level, Number lo, Number hi) {
  const Integer step = hi.offset - lo.offset;
  if (step == 0 && lo.node == hi.node) return lo.node;
  const uint32_t fresh = size32(nodes_);
  const uint64_t hash = hash_with_integer({level, lo.node, hi.node}, step);
  const uint32_t index = unique_nodes_.intern(hash, fresh, [&](uint32_t other) {
    const NumberNode& node = nodes_[other];
    return node.step == step && node.level == level && node.lo == lo.node && node.hi == hi.node;
  });
  if (index != fresh) return index;
  const Integer min = checked_integer(std::min(nodes_[lo.node].min, step + nodes_[hi.node].min));
  const Integer max = checked_integer(std::max(nodes_[lo.node].max, step + nodes_[hi.node].max));
  nodes_.push_back({step, min, max, level, lo.node, hi.node});
  return fresh;
}

Number Numbers::indicator(Edge condition) {
  // Follows the branches on which every bit is false.
  Edge end = condition;
  while (target_of(end) != 0) end = bdd_.cofactor(end, bdd_.level(end), false);
  const Integer offset = end == true_edge ? 1 : 0;
  if (end == condition) return {offset, 0};
  return {offset, memoised(Operation::indicator, condition, 0, 0, [&] {
            const uint32_t level = bdd_.level(condition);
            const Number lo = indicator(bdd_.cofactor(condition, level, false));
            return make_node(level, lo, indicator(bdd_.cofactor(condition, level, true)));
          })};
}

Number Numbers::add(Number a, Number b) {
  const Integer offset = checked_integer(a.offset + b.offset);
  if (a.node == 0 || b.node == 0) return {offset, a.node | b.node};
  return {offset, memoised(Operation::add, a.node, b.node, 0, [&] {
            const uint32_t level = std::min(nodes_[a.node].level, nodes_[b.node].level);
            const Number lo = add(branch(a.node, level, false), branch(b.node, level, false));
            return make_node(level, lo, add(branch(a.node, level, true), branch(b.node, level, true)));
          })};
}

Number Numbers::scale(uint32_t node, Integer factor) {
  if (node == 0 || factor == 0) return {};
  if (factor == 1) return {0, node};
  return {0, memoised(Operation::scale, node, 0, factor, [&] {
            const NumberNode top = nodes_[node];
            const Number lo = scale(top.lo, factor);
            return make_node(top.level, lo, {checked_product(top.step, factor), scale(top.hi, factor).node});
          })};
}

Number Numbers::multiply(Number a, Number b) {
  Number product{checked_product(a.offset, b.offset), 0};
  if (a.node != 0 && b.node != 0)
    product.node = memoised(Operation::multiply, a.node, b.node, 0, [&] {
      const uint32_t level = std::min(nodes_[a.node].level, nodes_[b.node].level);
      const Number lo = multiply(branch(a.node, level, false), branch(b.node, level, false));
      return make_node(level, lo, multiply(branch(a.node, level, true), branch(b.node, level, true)));
    });
  product = add(product, scale(a.node, b.offset));
  return add(product, scale(b.node, a.offset));
}

Number Numbers::quotient(Number dividend, Integer divisor) {
  divisors_.push_back(divisor);
  return divide(Operation::quotient, dividend, size32(divisors_) - 1);
}

Number Numbers::remainder(Number dividend, Integer divisor) {
  divisors_.push_back(divisor);
  return divide(Operation::remainder, dividend, size32(divisors_) - 1);
}

// Only the remainder of the offset matters below a node.
Number Numbers::divide(Operation operation, Number dividend, uint32_t divisor_index) {
  const Integer divisor = divisors_[divisor_index];
  const Integer rest = ((dividend.offset % divisor) + divisor) % divisor;
  const bool is_remainder = operation == Operation::remainder;
  const Integer offset = is_remainder ? rest : (dividend.offset - rest) / divisor;
  const NumberNode top = nodes_[dividend.node];
  if (rest + top.min >= 0 && rest + top.max < divisor) return {offset, is_remainder ? dividend.node : 0};
  return {offset, memoised(operation, dividend.node, divisor_index, rest, [&] {
            const Number lo = divide(operation, {rest, top.lo}, divisor_index);
            return make_node(top.level, lo, divide(operation, {rest + top.step, top.hi}, divisor_index));
          })};
}

Edge Numbers::compare(Operation operation, Number number) {
  const NumberNode& top = nodes_[number.node];
  const Integer min = number.offset + top.min, max = number.offset + top.max;
  if (max < 0) return false_edge;
  if (operation == Operation::is_at_least_zero ? min >= 0 : min == 0 && max == 0) return true_edge;
  if (min > 0) return false_edge;
  return memoised(operation, number.node, 0, number.offset, [&] {
    const Edge lo = compare(operation, {number.offset, top.lo});
    return bdd_.make_node(top.level, lo, compare(operation, {number.offset + top.step, top.hi}));
  });
}

}  // namespace inc
