// Bindings: the SAT solver, and sampling without a diagram. Literals are indices here, except in lists of clauses.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <algorithm>
#include <numeric>

#include "approximate/block.hpp"
#include "approximate/particles.hpp"
#include "approximate/prepare.hpp"
#include "python/clauses.hpp"
#include "sat/solver.hpp"

namespace inc {
namespace {

// The clauses must have no repeated variables, which `normalise_clauses` sees to.
struct BoundSolver {
  BoundSolver(const Array<const int32_t>& clauses, Var num_vars)
      : cnf(read_clauses(view(clauses), num_vars)), scope(num_vars), solver(cnf, monitor) {
    std::iota(scope.begin(), scope.end(), 0);
    solver.set_scope(scope);
  }

  std::span<const Lit> checked(const Array<const uint32_t>& literals) const {
    require(std::ranges::all_of(view(literals), [&](Lit lit) { return var_of(lit) < cnf.num_vars; }),
            "no such literal");
    return view(literals);
  }

  Cnf cnf;
  std::vector<Var> scope;
  Monitor monitor;
  Solver solver;
};

// Whether the clauses and assumptions are satisfiable, or nothing if the conflicts run out first.
std::optional<bool> solve(BoundSolver& self, const Array<const uint32_t>& assumptions, uint64_t max_conflicts) {
  const auto literals = self.checked(assumptions);
  const Answer answer = without_gil([&] { return self.solver.solve_under(literals, max_conflicts); });
  if (answer == Answer::unknown) return std::nullopt;
  return answer == Answer::satisfiable;
}

Result<uint8_t> solution(const BoundSolver& self) {
  std::vector<uint8_t> values;
  values.reserve(self.cnf.num_vars);
  for (const Lit lit : self.solver.phase) values.push_back(!is_negative(lit));
  return to_numpy(std::move(values));
}

void prefer(BoundSolver& self, const Array<const uint32_t>& literals) {
  for (const Lit lit : self.checked(literals)) self.solver.phase[var_of(lit)] = lit;
}

// Assigns the literals of each row in turn, and passes over a row that propagation refutes. Returns all assigned
// literals, and the rows that assigned something.
nb::tuple propagate(BoundSolver& self, const Array<const uint32_t>& rows) {
  require(rows.ndim() == 2, "the rows must be a matrix");
  const auto literals = self.checked(rows);
  Solver& solver = self.solver;
  std::vector<Lit> assigned;
  std::vector<uint32_t> taken;
  without_gil([&] {
    for (uint32_t i = 0; i < rows.shape(0) && !solver.inconsistent(); ++i) {
      const auto row = literals.subspan(i * rows.shape(1), rows.shape(1));
      if (std::ranges::any_of(row, [&](Lit lit) { return solver.is_false(lit); })) continue;
      const uint32_t level = solver.level();
      const auto assign = [&](Lit lit) { return solver.is_true(lit) || (!solver.is_false(lit) && solver.assume(lit)); };
      if (!std::ranges::all_of(row, assign)) solver.backtrack(level);
      if (solver.level() > level) taken.push_back(i);
    }
    assigned.assign(solver.trail().begin(), solver.trail().end());
    solver.backtrack(0);
  });
  return nb::make_tuple(to_numpy(std::move(assigned)), to_numpy(std::move(taken)));
}

std::optional<std::pair<uint64_t, double>> sample(BoundSolver& self, const Array<const uint32_t>& assigned,
                                                  const Array<const uint8_t>& solution,
                                                  const Array<const uint8_t>& determined,
                                                  const Array<const double>& log_weights, uint64_t budget,
                                                  uint64_t seed, const Array<uint8_t>& rows) {
  const size_t num_vars = self.cnf.num_vars;
  require(solution.size() == num_vars && determined.size() == num_vars && log_weights.size() == 2 * num_vars &&
              rows.ndim() == 2 && rows.shape(1) == num_vars,
          "the arrays do not fit");
  const BlockRequest request{self.checked(assigned), view(solution), view(determined), view(log_weights), budget, seed};
  const auto result = without_gil([&] { return sample_block(self.cnf, request, view(rows), self.monitor); });
  if (!result) return std::nullopt;
  return std::pair(result->ticks, result->log_weight);
}

// The solutions, their chances, and the log of the estimated total weight.
nb::tuple particles(const BoundSolver& self, const Array<const uint32_t>& assigned,
                    const Array<const double>& log_weights, uint32_t size, uint64_t budget, uint64_t seed) {
  require(log_weights.size() == 2 * size_t(self.cnf.num_vars), "there must be one weight for each literal");
  require(size > 0, "there must be a particle");
  const ParticleRequest request{self.checked(assigned), view(log_weights), size, budget, seed};
  Particles result = without_gil([&] { return sample_particles(self.cnf, request); });
  return nb::make_tuple(to_numpy(std::move(result.solutions)), to_numpy(std::move(result.chances)), result.log_weight);
}

Result<double> influence(const BoundSolver& self, const Array<const uint32_t>& assigned, uint64_t budget) {
  const auto literals = self.checked(assigned);
  return to_numpy(without_gil([&] { return rate_influence(self.cnf, literals, budget); }));
}

// Nothing if the formula is unsatisfiable. Otherwise the simplified clauses, a solution, which variables are
// determined, and for each projected variable the literal that it equals. That is `none - 1` if it is always true,
// `none` if it is always false, and `none - 2` if it is free.
nb::object prepare_clauses(const Array<const int32_t>& clauses, Var num_vars, Var num_projected,
                           bool hidden_are_defined, const Monitor& monitor) {
  require(num_projected <= num_vars, "there are more projected variables than variables");
  const Problem problem = without_gil(
      [&] { return prepare(read_clauses(view(clauses), num_vars), num_projected, hidden_are_defined, monitor); });
  if (problem.unsatisfiable) return nb::none();
  std::vector<int32_t> simplified;
  for (uint32_t c = 0; c < problem.cnf.clauses.size(); ++c) {
    for (const Lit lit : problem.cnf.clauses[c])
      simplified.push_back((is_negative(lit) ? -1 : 1) * int32_t(var_of(lit) + 1));
    simplified.push_back(0);
  }
  std::vector<Lit> images(num_projected, always_true - 1);
  for (const Lit lit : problem.units) images[var_of(lit)] = always_true ^ is_negative(lit);
  for (Var var = 0; var < problem.cnf.num_vars; ++var)
    for (const Lit lit : problem.classes[var]) images[var_of(lit)] = make_lit(var, is_negative(lit));
  const auto as_bytes = [](const std::vector<bool>& flags) {
    return to_numpy(std::vector<uint8_t>(flags.begin(), flags.end()));
  };
  return nb::make_tuple(to_numpy(std::move(simplified)), as_bytes(problem.witness), as_bytes(problem.defined),
                        to_numpy(std::move(images)));
}

}  // namespace

void bind_sat(nb::module_& module) {
  module.def("prepare", prepare_clauses);
  nb::class_<BoundSolver>(module, "Solver")
      .def(nb::init<const Array<const int32_t>&, Var>(), nb::call_guard<nb::gil_scoped_release>())
      .def("solve", solve)
      .def("solution", solution)
      .def("prefer", prefer)
      .def("propagate", propagate)
      .def("sample_block", sample)
      .def("sample_particles", particles)
      .def("rate_influence", influence)
      .def_prop_ro("ticks", [](const BoundSolver& self) { return self.solver.ticks; });
}

}  // namespace inc
