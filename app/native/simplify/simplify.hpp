// Preprocessing. It keeps the value of every projected variable, since any of them may get a weight later.
#pragma once

#include "base/literal.hpp"
#include "base/monitor.hpp"
#include "base/tuning.hpp"
#include "base/work.hpp"

namespace inc {

// A simplified formula, with the remaining variables renumbered, and what is needed to translate back to the input.
// The input's variables below `num_projected` are the projected variables, which the diagram is over. The others
// are hidden, that is, existentially quantified.
struct Problem {
  Cnf cnf;
  bool unsatisfiable = false;
  Var num_projected = 0;
  std::vector<Lit> units;                 // projected input literals that are true in every solution
  std::vector<std::vector<Lit>> classes;  // per variable, the projected input literals equal to it
  std::vector<bool> witness;              // a solution, once one is known, for later solvers to start from
  std::vector<bool> defined;              // hidden variables known to be functions of the projected variables
  bool has_witness = false;
  uint64_t max_witness_conflicts = UINT64_MAX;  // after these, sweeping gives up
  uint32_t max_backjump = none;                 // for the solver in sweeping
  uint64_t max_cycle_passes = tuning::max_cycle_passes;

  Problem(Cnf input, Var projected);
  // Adds a hidden variable that the caller defines by clauses, with its value in the witness.
  Var add_defined_variable(bool value);
  // Whether the variable has one value for each assignment to the projected variables, as far as is known.
  bool is_determined(Var var) const { return is_projected(var) || defined[var]; }
  bool is_projected(Var var) const { return !classes[var].empty(); }
};

// For each variable, what a technique has found to replace it: a constant, an equivalent literal of an earlier
// variable, or its own positive literal if it stays.
using Replacements = std::vector<Lit>;
constexpr Lit always_true = none - 1, always_false = none;
Replacements no_replacements(Var num_vars);

// substitute.cpp: applies replacements, drops repeated clauses and unused variables, and renumbers.
void substitute(Problem& problem, const Replacements& replacements);
// Gives variable v the number `numbers[v]`. The number `none` drops a variable, which must not occur in any clause.
void renumber(Problem& problem, const std::vector<Var>& numbers);

// Each technique stops after about `work.budget` ticks, and adds what it has spent to `work`.

// binary.cpp: unit propagation.
void propagate_units(Problem& problem);
// The same, and literals that imply each other through binary clauses.
void merge_binary_cycles(Problem& problem, const Monitor& monitor);
// sweep.cpp: finds a witness, and then the backbone or equivalent literals, by SAT. Returns whether it has found them
// all. Fixing the backbone first leaves a much smaller formula, in which most equivalences are binary cycles.
enum class SweepGoal { witness, backbone, equivalences };
bool sweep(Problem& problem, SweepGoal goal, Work& work, const Monitor& monitor);
// vivify.cpp: shortens clauses, and drops those that the others imply.
void vivify(Problem& problem, Work& work, const Monitor& monitor);
// eliminate.cpp: resolves hidden variables away where that adds no clauses, and gives no resolvent more
// than `max_length` literals.
void eliminate_hidden(Problem& problem, size_t max_length, Work& work, const Monitor& monitor);
// define.cpp: for each variable, whether it is projected or is proved to be a function of the projected variables.
std::vector<bool> find_defined(const Problem& problem, Work& work, const Monitor& monitor);
// gates.cpp: marks the outputs of gates as defined. With `complete`, a gate that is encoded in one direction only
// first gets the other direction, which makes the witness invalid.
void define_gates(Problem& problem, bool complete, Work& work, const Monitor& monitor);
uint64_t gate_budget(const Problem& problem);
// A hidden variable, and clauses that allow at most one value of it for each assignment to their other variables.
struct Gate {
  Var output;
  std::vector<uint32_t> clauses;
};
// The gates, each after those that it reads. Where none follows from the projected variables and the gates so far, a
// hidden variable is taken as a further input.
std::vector<Gate> find_gates(const Problem& problem, const Monitor& monitor);
// long_clauses.cpp: replaces each clause of more than `max_length` literals by a tree of gates.
void split_long_clauses(Problem& problem, size_t max_length);
// autarky.cpp: drops the clauses that undefined hidden variables can satisfy whatever the other variables are.
void remove_autarkies(Problem& problem, Work& work, const Monitor& monitor);
// quantify.cpp: replaces connected groups of undefined hidden variables by the clauses that they imply on the others.
void eliminate_by_enumeration(Problem& problem, Work& work, const Monitor& monitor);

}  // namespace inc
