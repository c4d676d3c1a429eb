// The techniques of the compiler that have a switch.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace inc {

// Beside each: what its scale multiplies, and in brackets what the report counts as one use.
enum class Technique : uint8_t {
  cycles,                      // its passes (a call)
  gates,                       // its ticks (a call)
  gate_completion,             // its ticks; it needs `gates` (a call)
  long_clauses,                // the length from which a clause is split (a call)
  backbone,                    // its ticks (a call)
  equivalences,                // its ticks (a call)
  chronological_backtracking,  // the backjump in sweeping from which it starts (a backtrack)
  vivification,                // its ticks (a call)
  elimination,                 // its ticks (a call)
  long_resolvents,             // its ticks (a call)
  definability,                // its ticks (a call)
  autarkies,                   // its ticks (a call)
  enumeration,                 // its ticks (a call)
  min_degree,                  // the number of variables from which it starts (a variable)
  min_fill,                    // its ticks (a variable)
  recutting,                   // the size from which a subtree is cut again (a cut)
  annealing,                   // its share of a stage (a call)
  search,                      // the ticks of every stage; it cannot be off (a search)
  narrow_search,               // its multiple of the first stage (a call)
  scored_search,               // the cost from which it starts (a search)
  challenger,                  // its lane's multiple of a stage (a stage)
  dense_search,                // the width from which it starts (a call)
  dpll,                        // nothing; it needs `dense_search` (a search)
  work_sharing,                // the ticks before it starts, and between its steps (a branch that changes hands)
  cache,                       // nothing (a hit)
  look_ahead,                  // the size of a component from which it starts (a decision)
  model_repair,                // nothing (a repair)
  simulation,                  // its share of a stage (a call)
  buckets,                     // its ticks (a call)
  sifting,                     // the number of nodes from which it starts (a pass)
};
constexpr size_t num_techniques = size_t(Technique::sifting) + 1;

constexpr std::array technique_names{
    "cycles",
    "gates",
    "gate_completion",
    "long_clauses",
    "backbone",
    "equivalences",
    "chronological_backtracking",
    "vivification",
    "elimination",
    "long_resolvents",
    "definability",
    "autarkies",
    "enumeration",
    "min_degree",
    "min_fill",
    "recutting",
    "annealing",
    "search",
    "narrow_search",
    "scored_search",
    "challenger",
    "dense_search",
    "dpll",
    "work_sharing",
    "cache",
    "look_ahead",
    "model_repair",
    "simulation",
    "buckets",
    "sifting",
};
static_assert(technique_names.size() == num_techniques);

constexpr const char* name_of(Technique technique) { return technique_names[size_t(technique)]; }

}  // namespace inc
