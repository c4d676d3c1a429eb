// From clauses to a diagram.
#pragma once

#include "base/monitor.hpp"
#include "diagram/diagram.hpp"

namespace inc {

enum class Ordering { automatic, fixed, dynamic };

// The diagram is over the first `num_shown` variables; the others are projected away. The result depends
// on nothing but the arguments, so that a diagram compiled again gives the same samples.
Diagram compile(Cnf cnf, Var num_shown, Ordering ordering, Monitor& monitor);

// restore.cpp: a diagram over a problem's variables, rewritten over the input's.
struct Problem;
Diagram restore(const Diagram& core, const Problem& problem);

}  // namespace inc
