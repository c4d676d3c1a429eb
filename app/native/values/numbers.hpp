// Functions from bits to whole numbers, as edge-valued decision diagrams (Lai and Sastry, 1992).
//
// A sum of parameters takes only as many nodes as its terms do. Its partial sums first appear when it is compared, and
// then only those that leave the result open.
#pragma once

#include <exception>

#include "base/hash.hpp"
#include "bdd/bdd.hpp"

namespace inc {

__extension__ using Integer = __int128;

// The work has passed its budget, its limit on memory, or the range of an `Integer`.
struct GaveUp : std::exception {};

// `offset` plus the function of a node, which is 0 if all bits are false. Node 0 is the constant 0.
struct Number {
  Integer offset = 0;
  uint32_t node = 0;
};

// The work counts toward the ticks of the BDD, whose levels it shares. Every method may throw GaveUp.
class Numbers {
 public:
  explicit Numbers(Bdd& bdd) : bdd_(bdd) {}

  // 1 where the condition holds, and 0 elsewhere.
  Number indicator(Edge condition);
  Number add(Number a, Number b);
  Number multiply(Number a, Number b);
  // Both round down. The divisor is positive.
  Number quotient(Number dividend, Integer divisor);
  Number remainder(Number dividend, Integer divisor);

  Edge is_at_least_zero(Number number) { return compare(Operation::is_at_least_zero, number); }
  Edge is_zero(Number number) { return compare(Operation::is_zero, number); }

 private:
  enum class Operation : uint8_t { indicator, add, scale, multiply, quotient, remainder, is_at_least_zero, is_zero };

  struct NumberNode {
    Integer step, min, max;  // the branch `hi` adds `step`
    uint32_t level, lo, hi;
  };

  struct Call {
    Integer argument;
    Operation operation;
    uint32_t first, second, result;
  };

  template <class Compute>
  uint32_t memoised(Operation operation, uint32_t first, uint32_t second, Integer argument, Compute compute);
  Number branch(uint32_t node, uint32_t level, bool value) const;
  uint32_t make_node(uint32_t level, Number lo, Number hi);
  Number scale(uint32_t node, Integer factor);
  Number divide(Operation operation, Number dividend, uint32_t divisor_index);
  Edge compare(Operation operation, Number number);

  Bdd& bdd_;
  std::vector<NumberNode> nodes_{{0, 0, 0, none, 0, 0}};
  std::vector<Call> calls_;
  std::vector<Integer> divisors_;
  UniqueTable unique_nodes_, unique_calls_;
};

}  // namespace inc
