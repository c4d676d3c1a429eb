// Bindings: compiling, and the diagram's structure.
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include <algorithm>

#include "compile/compile.hpp"
#include "python/arrays.hpp"
#include "python/clauses.hpp"

namespace inc {
namespace {

std::optional<Diagram> compile_clauses(Array<const int32_t> clauses, Var num_vars, Var num_projected,
                                       bool hidden_are_defined, int mode, Monitor& monitor, Array<const double> scales,
                                       double budget_scale, Report* report, bool is_brief) {
  require(num_projected <= num_vars, "there are more projected variables than variables");
  require(view(scales).size() == num_techniques, "each technique needs one scale");
  CompileOptions options{SearchMode(mode), hidden_are_defined, {}, is_brief};
  std::ranges::copy(view(scales), options.controls.scales.begin());
  options.controls.budget_scale = budget_scale;
  options.controls.report = report;
  const nb::gil_scoped_release released;
  return compile(read_clauses(view(clauses), num_vars), num_projected, options, monitor);
}

nb::dict list_phases(const Report& report) {
  nb::dict phases;
  for (const auto& [name, figures] : report.read().phases) phases[name.c_str()] = figures;
  return phases;
}

nb::dict list_uses(const Report& report) {
  const auto counts = report.read().uses;
  nb::dict uses;
  for (size_t i = 0; i < num_techniques; ++i) uses[technique_names[i]] = counts[i];
  return uses;
}

std::optional<std::string> find_winner(const Report& report) {
  const std::string winner = report.read().winner;
  return winner.empty() ? std::nullopt : std::optional(winner);
}

nb::bytes count(const Diagram& diagram, Array<const int32_t> assumed) {
  std::vector<Lit> lits;
  for (int32_t lit : view(assumed)) lits.push_back(checked_literal(lit, diagram.num_vars));
  std::ranges::sort(lits);
  lits.erase(std::unique(lits.begin(), lits.end()), lits.end());
  if (std::ranges::adjacent_find(lits, [](Lit a, Lit b) { return a == negated(b); }) != lits.end())
    return nb::bytes("");
  const Digits digits = without_gil([&] { return count_models(diagram, lits); });
  return nb::bytes(digits.data(), sizeof(uint64_t) * digits.size());
}

std::optional<std::pair<Node, Var>> find_overlap(const Diagram& diagram) {
  try {
    smooth(diagram);
    return std::nullopt;
  } catch (const NotDecomposable& fault) {
    return std::pair(fault.node, fault.var);
  }
}

auto array_of(const std::vector<uint32_t>& values) {
  static const uint32_t nothing = 0;
  return Result<const uint32_t>(values.empty() ? &nothing : values.data(), {values.size()});
}

}  // namespace

void bind_diagram(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> no_gil;
  nb::exception<Stopped>(module, "Stopped");
  module.attr("CONJUNCTION") = conjunction;
  module.attr("HIDDEN_DECISION") = hidden_decision;

  nb::class_<Monitor>(module, "Monitor")
      .def(nb::init<>())
      .def("stop", [](Monitor& monitor) { monitor.stop = true; })
      .def("check", &Monitor::check)
      .def_prop_rw(
          "hard_parameter", [](const Monitor& monitor) { return monitor.hard_parameter.load(); },
          [](Monitor& monitor, int parameter) { monitor.hard_parameter = parameter; })
      .def_prop_ro("nodes", [](const Monitor& monitor) { return monitor.nodes.load(); })
      .def_prop_ro("fraction", [](const Monitor& monitor) { return monitor.fraction.load(); });

  nb::list names;
  for (const char* name : technique_names) names.append(name);
  module.attr("TECHNIQUES") = nb::tuple(names);
  nb::class_<Report>(module, "Report")
      .def(nb::init<>())
      .def_prop_ro("phases", list_phases)
      .def_prop_ro("uses", list_uses)
      .def_prop_ro("winner", find_winner);

  nb::class_<Diagram>(module, "Diagram")
      .def("__init__",
           [](Diagram* self, Var num_vars, Node root, Array<const uint32_t> labels, Array<const uint32_t> starts,
              Array<const uint32_t> children) {
             Diagram diagram{num_vars, root, copied(labels), {copied(children), copied(starts)}};
             diagram.validate();
             new (self) Diagram(std::move(diagram));
           })
      .def_ro("num_vars", &Diagram::num_vars)
      .def_ro("root", &Diagram::root)
      .def_prop_ro("labels", [](const Diagram& diagram) { return array_of(diagram.labels); })
      .def_prop_ro("starts", [](const Diagram& diagram) { return array_of(diagram.edges.starts); })
      .def_prop_ro("children", [](const Diagram& diagram) { return array_of(diagram.edges.items); })
      .def("count", count)
      .def("find_overlap", find_overlap, no_gil)
      .def(
          "pruned", [](Diagram diagram) { return diagram.prune(), diagram; }, no_gil)
      .def("smooth", smooth, no_gil);

  module.def("compile", compile_clauses, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace inc
