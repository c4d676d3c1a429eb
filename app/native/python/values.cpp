// Bindings: compiling a model on the values of its parameters.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include "base/tuning.hpp"
#include "python/arrays.hpp"
#include "python/clauses.hpp"
#include "values/constraints.hpp"

namespace inc {
namespace {

Layout read_layout(std::span<const uint32_t> fields, Var num_columns) {
  Layout layout;
  for (size_t i = 0; i + 1 < fields.size(); i += 2) {
    require(size_t(fields[i]) + std::max(fields[i + 1], 1U) <= num_columns, "a field is out of range");
    layout.add(fields[i], fields[i + 1]);
  }
  require(layout.field_of_level.size() <= tuning::max_bdd_inputs, "the fields have too many bits");
  return layout;
}

std::vector<TermStep> read_steps(std::span<const int64_t> words, Var num_vars) {
  std::vector<TermStep> steps;
  for (size_t i = 0; i + 1 < words.size(); i += 2) {
    require(words[i] >= 0 && words[i] <= int64_t(TermStep::equal), "a step is of no known kind");
    const TermStep step{TermStep::Kind(words[i]), words[i + 1]};
    if (step.kind == TermStep::quotient || step.kind == TermStep::remainder)
      require(step.argument > 0, "a divisor is not positive");
    if (step.kind == TermStep::append_bit || step.kind >= TermStep::at_least)
      checked_literal(int32_t(step.argument), num_vars);
    steps.push_back(step);
  }
  return steps;
}

std::pair<std::optional<Diagram>, uint32_t> compile_fields(
    const Array<const uint32_t>& fields, const Array<const int32_t>& definitions,
    const Array<const int32_t>& requirements, const Array<const int64_t>& comparisons, Var num_vars, Var num_columns,
    uint64_t budget, size_t max_nodes, Monitor& monitor) {
  const nb::gil_scoped_release released;
  const ModelConstraints constraints{read_clauses(view(definitions), num_vars).clauses,
                                     read_clauses(view(requirements), num_vars).clauses,
                                     read_steps(view(comparisons), num_vars)};
  const Layout layout = read_layout(view(fields), num_columns);
  ValueResult result = compile_values(constraints, layout, num_columns, budget, max_nodes, monitor);
  return {std::move(result.diagram), result.steps_done};
}

}  // namespace

void bind_values(nb::module_& module) {
  module.attr("MAX_BDD_LEVELS") = tuning::max_bdd_inputs;
  module.def("compile_values", compile_fields);
}

}  // namespace inc
