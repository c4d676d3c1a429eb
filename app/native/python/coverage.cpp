// Bindings: building tests, and finding what is feasible without a diagram.
#include <algorithm>

#include "coverage/bulk_builder.hpp"
#include "coverage/feasibility.hpp"
#include "coverage/test_builder.hpp"
#include "python/clauses.hpp"

namespace inc {
namespace {

struct BoundTestBuilder {
  BoundTestBuilder(const Array<const int32_t>& clauses, Var size, uint64_t seed)
      : num_vars(size), builder(read_clauses(view(clauses), size), seed, monitor) {}

  bool has_all(const Array<const uint32_t>& literals) const {
    return std::ranges::all_of(view(literals), [&](Lit lit) { return var_of(lit) < num_vars; });
  }

  Var num_vars;
  Monitor monitor;
  TestBuilder builder;
};

Result<uint8_t> build(BoundTestBuilder& self, Array<const uint32_t> required, Array<const uint32_t> targets) {
  require(targets.ndim() == 2 && targets.shape(1) >= 1 && targets.shape(1) <= 6, "a combination has 1 to 6 literals");
  require(self.has_all(required) && self.has_all(targets), "no such literal");
  std::vector<uint8_t> test(self.num_vars);
  without_gil([&] {
    for (const Lit lit : self.builder.build(view(required), view(targets), uint32_t(targets.shape(1))))
      test[var_of(lit)] = !is_negative(lit);
  });
  return to_numpy(std::move(test));
}

using Literals = Array<const uint32_t>;

std::span<const Lit> checked(const Literals& literals, Var num_vars) {
  require(std::ranges::all_of(view(literals), [&](Lit lit) { return var_of(lit) < num_vars; }), "no such literal");
  return view(literals);
}

std::vector<Lit> checked_copy(const Literals& literals, Var num_vars) {
  checked(literals, num_vars);
  return copied(literals);
}

// Calls `visit(index, row)` for each row of a matrix of literals, without the GIL.
template <class Visit>
void for_each_row(const Literals& rows, Var num_vars, Visit visit) {
  require(rows.ndim() == 2, "the rows must be a matrix");
  const auto literals = checked(rows, num_vars);
  const nb::gil_scoped_release released;
  for (size_t i = 0; i < rows.shape(0); ++i) visit(i, literals.subspan(i * rows.shape(1), rows.shape(1)));
}

// The binding must keep the function alive.
Poll to_poll(nb::handle check_cancelled) {
  return [check_cancelled] {
    const nb::gil_scoped_acquire acquired;
    check_cancelled();
  };
}

struct BoundFinder {
  BoundFinder(const Array<const int32_t>& clauses, Var size, const Literals& wanted, uint32_t num_kept, uint64_t max_conflicts,
              nb::handle check_cancelled)
      : num_vars(size),
        num_wanted(wanted.size()),
        finder(read_clauses(view(clauses), size), checked_copy(wanted, size), num_kept, max_conflicts, to_poll(check_cancelled)) {}

  Result<uint8_t> feasible(const Literals& rows) {
    std::vector<uint8_t> flags;
    for_each_row(rows, num_vars, [&](size_t, auto row) { flags.push_back(finder.is_feasible(row)); });
    return to_numpy(std::move(flags));
  }

  Result<uint8_t> compatible(const Literals& rows) {
    std::vector<uint8_t> flags;
    for_each_row(rows, num_vars, [&](size_t i, auto row) {
      flags.resize((i + 1) * num_wanted);
      finder.find_compatible(row, std::span(flags).last(num_wanted));
    });
    return to_numpy(std::move(flags));
  }

  Var num_vars;
  size_t num_wanted;
  FeasibilityFinder finder;
};

void make_bulk_builder(BulkBuilder* self, const Array<const int32_t>& clauses, Var num_vars, const Literals& columns,
                       uint64_t seed, nb::handle check_cancelled) {
  new (self)
      BulkBuilder(read_clauses(view(clauses), num_vars), checked_copy(columns, num_vars), seed, to_poll(check_cancelled));
}

void aim_at(BulkBuilder& self, const Literals& targets) {
  require(targets.ndim() == 2 && targets.shape(1) >= 1, "the targets must be a matrix");
  without_gil([&] { self.aim_at(checked_copy(targets, self.num_vars()), uint32_t(targets.shape(1))); });
}

// The tests, and for each target whether it is still uncovered.
nb::tuple cover(BulkBuilder& self, size_t count, size_t leftover, uint64_t budget) {
  std::vector<uint8_t> tests;
  without_gil([&] { return self.cover(count, leftover, budget, tests); });
  return nb::make_tuple(to_numpy(std::move(tests)), to_numpy(std::vector(self.is_left().begin(), self.is_left().end())));
}

Result<uint8_t> nearest(BulkBuilder& self, const Literals& rows) {
  std::vector<uint8_t> tests;
  for_each_row(rows, self.num_vars(), [&](size_t, auto row) { self.nearest(row, tests); });
  return to_numpy(std::move(tests));
}

Result<uint8_t> enumerate(BulkBuilder& self, size_t count) {
  std::vector<uint8_t> tests;
  without_gil([&] { return self.enumerate(count, tests); });
  return to_numpy(std::move(tests));
}

}  // namespace

void bind_coverage(nb::module_& module) {
  nb::class_<BoundTestBuilder>(module, "TestBuilder")
      .def(nb::init<const Array<const int32_t>&, Var, uint64_t>())
      .def("build", build);
  nb::class_<BulkBuilder>(module, "BulkBuilder")
      .def("__init__", make_bulk_builder, nb::keep_alive<1, 6>())
      .def("aim_at", aim_at)
      .def("cover", cover)
      .def("nearest", nearest)
      .def("enumerate", enumerate);
  nb::class_<BoundFinder>(module, "FeasibilityFinder")
      .def(nb::init<const Array<const int32_t>&, Var, const Literals&, uint32_t, uint64_t, nb::handle>(), nb::keep_alive<1, 7>())
      .def("feasible", &BoundFinder::feasible)
      .def("compatible", &BoundFinder::compatible);
}

}  // namespace inc
