// Bindings: the conjunction of a diagram and a condition.
#include <nanobind/stl/optional.h>

#include <algorithm>

#include "condition/conjoin.hpp"
#include "python/arrays.hpp"
#include "python/clauses.hpp"

namespace inc {
namespace {

// A row of the table has an input's kind, its variable, the start and the number of its levels, `low` and `high`.
std::vector<ConditionInput> read_inputs(std::span<const uint64_t> table, std::span<const uint32_t> levels,
                                        Var num_vars) {
  constexpr size_t row_length = 6;
  std::vector<ConditionInput> inputs;
  std::vector<bool> is_owned(levels.size());
  require(std::ranges::all_of(levels, [&](uint32_t level) { return level < levels.size(); }), "a level is too high");
  for (; table.size() >= row_length; table = table.subspan(row_length)) {
    require(table[0] <= uint64_t(ConditionInput::Kind::bin) && table[1] < num_vars, "an input is out of range");
    require(table[2] <= levels.size() && table[3] <= std::min<uint64_t>(64, levels.size() - table[2]),
            "an input's levels are out of range");
    const auto kind = ConditionInput::Kind(table[0]);
    inputs.push_back({kind, Var(table[1]), levels.subspan(table[2], table[3]), table[4], table[5]});
    if (kind != ConditionInput::Kind::bin)
      for (const uint32_t level : inputs.back().levels) is_owned[level] = true;
  }
  require(std::ranges::count(is_owned, false) == 0, "no input assigns some level");
  return inputs;
}

std::optional<Diagram> conjoin_clauses(const Diagram& diagram, const Array<const int32_t>& definitions,
                                       const Array<const int32_t>& requirements, Var num_vars,
                                       const Array<const uint64_t>& table, const Array<const uint32_t>& levels) {
  const std::vector<ConditionInput> inputs = read_inputs(view(table), view(levels), diagram.num_vars);
  const nb::gil_scoped_release released;
  try {
    Condition condition(read_clauses(view(definitions), num_vars), read_clauses(view(requirements), num_vars), inputs,
                        size32(view(levels)), diagram.num_vars);
    return conjoin(diagram, condition);
  } catch (const OverBudget&) {
    return std::nullopt;
  }
}

}  // namespace

void bind_condition(nb::module_& module) { module.def("conjoin", conjoin_clauses); }

}  // namespace inc
