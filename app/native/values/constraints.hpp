// Compiles the constraints of a model on the values of its parameters, without a search.
//
// The gates that the constraints need are evaluated as BDDs, in which a parameter takes only the bits of its value's
// position. A comparison is evaluated from its terms, and not from the adders that encode it.
#pragma once

#include <optional>

#include "base/monitor.hpp"
#include "diagram/diagram.hpp"
#include "values/layout.hpp"

namespace inc {

// A step of a stack machine. `Step` in model/structure.py says what each one does.
struct TermStep {
  enum Kind : uint8_t { constant, append_bit, add, multiply, quotient, remainder, at_least, at_most, equal };
  Kind kind;
  int64_t argument;
};

// The parts of `Structure` in model/structure.py.
struct ModelConstraints {
  Lists<Lit> definitions, requirements;
  std::vector<TermStep> comparisons;
};

struct ValueResult {
  std::optional<Diagram> diagram;  // none if a limit was reached
  uint32_t steps_done = 0;         // tells which of several layouts got furthest
};

// The diagram has `num_columns` variables, of which it uses only those of the layout.
ValueResult compile_values(const ModelConstraints& constraints, const Layout& layout, Var num_columns, uint64_t budget,
                           size_t max_nodes, Monitor& monitor);

}  // namespace inc
