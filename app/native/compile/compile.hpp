// From clauses to a diagram.
#pragma once

#include <optional>

#include "base/monitor.hpp"
#include "compile/controls.hpp"
#include "diagram/diagram.hpp"

namespace inc {

// The option `order`, whose values are "auto", "static" and "dynamic". The last mode is for tests: it lets symbolic
// simulation finish on small formulas, which the search would otherwise compile before it starts.
enum class SearchMode { automatic, fixed, dynamic, simulation_first };

struct CompileOptions {
  SearchMode mode;
  // The caller's promise that every hidden variable is a function of the projected ones, which then needs no proof.
  bool hidden_are_defined;
  Controls controls;
  // Whether to give up if the first short search does not finish.
  bool is_brief = false;
};

// The diagram is over the first `num_projected` variables, and the others are hidden. The result depends only on
// the arguments, and there is one unless `is_brief` is set.
std::optional<Diagram> compile(Cnf cnf, Var num_projected, const CompileOptions& options, Monitor& monitor);

// restore.cpp: rewrites a diagram over a problem's variables into one over the input's variables.
struct Problem;
Diagram restore(const Diagram& core, const Problem& problem);

}  // namespace inc
