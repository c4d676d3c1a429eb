// A condition on a few variables of a diagram, held as a BDD so that any of them can be assigned next.
//
// A parameter with a variable for each value would make a large BDD. So the BDD tests the binary code of the value's
// position, and the variable that is true assigns the whole code.
#pragma once

#include <exception>
#include <unordered_map>

#include "bdd/bdd.hpp"

namespace inc {

// Thrown when some work has passed its limit.
struct OverBudget : std::exception {};

// A variable of the condition's clauses that is also one of the diagram.
struct ConditionInput {
  enum class Kind : uint8_t {
    bit,    // it has a level of its own
    value,  // one of a group, in which each solution of the diagram has exactly one true variable
    bin,    // a function of some bits, so the diagram's own variable can be ignored
  };
  Kind kind;
  Var var;                           // in the diagram
  std::span<const uint32_t> levels;  // those of a binary number, the highest bit first
  uint64_t low, high;                // the variable is true if that number lies between these
};

// Sets of levels, as rows of bits. The first level of a value's code stands for the whole code.
class LevelSets {
 public:
  explicit LevelSets(uint32_t num_levels) : width_((num_levels / 64) + 1) {}

  size_t size() const { return words_.size() / width_; }
  size_t width() const { return width_; }
  void add_empty() { words_.resize(words_.size() + width_); }
  void insert(size_t set, uint32_t level) { words_[(set * width_) + (level / 64)] |= uint64_t{1} << (level % 64); }
  bool contains(size_t set, uint32_t level) const {
    return ((words_[(set * width_) + (level / 64)] >> (level % 64)) & 1U) != 0;
  }
  void merge(size_t set, size_t other) {
    for (size_t i = 0; i < width_; ++i) words_[(set * width_) + i] |= words_[(other * width_) + i];
  }
  bool meets(size_t set, const LevelSets& others, size_t other) const {
    for (size_t i = 0; i < width_; ++i)
      if ((words_[(set * width_) + i] & others.words_[(other * width_) + i]) != 0) return true;
    return false;
  }

 private:
  size_t width_;
  std::vector<uint64_t> words_;
};

class Condition {
 public:
  // The inputs are the first variables of the clauses. `definitions` make each later one a function of earlier ones.
  Condition(const Cnf& definitions, const Cnf& requirements, std::span<const ConditionInput> inputs,
            uint32_t num_levels, Var num_diagram_vars);

  Edge root() const { return root_; }
  uint32_t num_levels() const { return size32(owners_); }
  // The level that a literal of the diagram assigns, or `none`.
  uint32_t level_of(Lit lit) const;
  // An input that assigns the function's top level.
  const ConditionInput& top_input(Edge function) const { return *owners_[bdd_.level(function)]; }
  bool depends_on(Edge function, const LevelSets& sets, size_t set) const {
    return supports_.meets(target_of(function), sets, set);
  }
  // What is left of the function once a literal of the diagram holds.
  Edge assign(Edge function, Lit lit);

 private:
  Edge checked(Edge edge);
  Edge interval(const ConditionInput& input);
  Edge disjunction(std::span<const Lit> clause, Var skipped, const std::vector<Edge>& functions);
  std::vector<Edge> evaluate_gates(const Cnf& definitions, const Cnf& requirements,
                                   std::span<const ConditionInput> inputs);

  Bdd bdd_;
  Edge root_ = true_edge;
  std::vector<const ConditionInput*> inputs_;  // by variable of the diagram
  std::vector<const ConditionInput*> owners_;  // by level
  std::vector<uint32_t> places_;               // by level: which bit of its code it is
  LevelSets supports_;                         // by node
  std::unordered_map<uint64_t, Edge> assigned_;
};

}  // namespace inc
