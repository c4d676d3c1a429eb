// Bindings: annotation, sampling and queries.
#include <algorithm>
#include <bit>
#include <cstring>

#include "base/tuning.hpp"
#include "python/arrays.hpp"
#include "round/descent.hpp"
#include "round/queries.hpp"
#include "round/unused_index.hpp"
#include "round/without_replacement.hpp"

namespace inc {
namespace {

// Releasing and taking back the interpreter lock can cost more than a small pass does.
template <class Work>
auto without_gil_if(bool lengthy, Work work) {
  return lengthy ? without_gil(work) : work();
}

void make_program(Program* self, const Diagram& diagram, bool indexed) {
  without_gil([&] { new (self) Program(diagram, indexed); });
}

double update(Annotation& annotation, Array<const double> weights, bool full) {
  require(weights.size() == annotation.weights.size(), "there must be one weight for each literal");
  return without_gil_if(annotation.values.size() > tuning::max_slots_with_gil, [&] {
    annotation.update(view(weights), full);
    return annotation.log_total();
  });
}

struct BoundDescent {
  BoundDescent(const Program& source, uint32_t batch_blocks, uint32_t max_masks)
      : program(source), descent(source, batch_blocks, max_masks), bytes(descent.bytes()) {}
  const Program& program;
  Descent descent;
  size_t bytes;  // as of the last draw, so that another thread can read it during the next
};

void make_descent(BoundDescent* self, const Program& program, uint32_t batch_blocks, uint32_t max_masks) {
  require(batch_blocks >= 2 && batch_blocks <= BatchDescent::max_blocks() && std::has_single_bit(batch_blocks),
          "this processor has no batch of so many blocks");
  new (self) BoundDescent(program, batch_blocks, max_masks);
}

void draw(BoundDescent& self, const Annotation& annotation, Array<const uint32_t> columns, uint64_t seed,
          uint64_t first, Array<uint8_t> rows) {
  require(&annotation.program == &self.program && annotation.log_total() != log_zero, "the annotation has no solution");
  require(rows.ndim() == 2 && rows.shape(1) == (columns.size() + 7) / 8 && first % num_lanes == 0,
          "the rows do not fit");
  require(std::ranges::all_of(view(columns), [&](Var var) { return var < self.program.num_vars; }), "no such column");
  without_gil([&] { self.descent.draw(annotation, view(columns), seed, first, rows.shape(0), rows.data()); });
  self.bytes = self.descent.bytes();
}

struct BoundDistinctSampler {
  BoundDistinctSampler(const Annotation& annotation, uint64_t seed, size_t capacity)
      : row_bytes((annotation.program.num_vars + 7) / 8), sampler(annotation, seed, capacity) {}
  size_t row_bytes;
  DistinctSampler sampler;
};

size_t draw_distinct(BoundDistinctSampler& self, Array<uint8_t> rows) {
  require(rows.ndim() == 2 && rows.shape(1) == self.row_bytes, "the rows do not fit");
  const nb::gil_scoped_release released;
  size_t drawn = 0;
  while (drawn < rows.shape(0) && self.sampler.draw(rows.data() + drawn * self.row_bytes)) ++drawn;
  return drawn;
}

void add_used(UnusedIndex& self, Array<const uint8_t> rows) {
  require(rows.ndim() == 2 && rows.shape(1) == self.row_bytes(), "the rows do not fit");
  require(without_gil([&] { return self.add(rows.data(), rows.shape(0)); }), "a used row is repeated or invalid");
}

size_t draw_unused(UnusedIndex& self, const Annotation& annotation, uint64_t seed, Array<uint8_t> rows, size_t given) {
  require(&annotation.program == &self.program() && annotation.log_total() != log_zero,
          "the annotation has no solution");
  require(rows.ndim() == 2 && rows.shape(1) == self.row_bytes() && given <= rows.shape(0), "the rows do not fit");
  return without_gil([&] { return self.draw(annotation, seed, rows.data(), given, rows.shape(0)); });
}

double maximise(const Program& program, Array<const double> scores, Array<uint8_t> solution) {
  require(scores.size() == 2 * size_t(program.num_vars) && solution.size() == program.num_vars,
          "the arrays do not fit");
  return without_gil([&] { return Maximiser(program).maximise(view(scores), view(solution)); });
}

// `lanes` has a row for each literal, of any multiple of 32 bytes.
void keep_possible(const Program& program, Array<uint8_t> lanes) {
  require(lanes.ndim() == 2 && lanes.shape(0) == 2 * size_t(program.num_vars) && lanes.shape(1) % sizeof(Lanes) == 0,
          "the lanes do not fit");
  const nb::gil_scoped_release released;
  FeasibilityChecker checker(program);
  std::vector<Lanes> block(lanes.shape(0));
  for (size_t first = 0; first < lanes.shape(1); first += sizeof(Lanes)) {
    const auto place = [&](size_t lit) { return lanes.data() + lit * lanes.shape(1) + first; };
    for (size_t lit = 0; lit < block.size(); ++lit) std::memcpy(&block[lit].bits, place(lit), sizeof(Lanes));
    checker.keep_possible(block);
    for (size_t lit = 0; lit < block.size(); ++lit) std::memcpy(place(lit), &block[lit].bits, sizeof(Lanes));
  }
}

}  // namespace

void bind_round(nb::module_& module) {
  module.attr("LANES") = num_lanes;
  module.attr("BATCH_BLOCKS") = BatchDescent::max_blocks();

  nb::class_<Program>(module, "Program")
      .def("__init__", make_program, nb::arg("diagram"), nb::arg("indexed") = true)
      .def_prop_ro("cone_group", [](const Program& self) { return self.cones.empty() ? 0 : self.cone_group; })
      .def_ro("root", &Program::root)
      .def_prop_ro("num_slots", &Program::num_slots)
      .def_prop_ro("nbytes", &Program::bytes)
      .def("maximise", maximise)
      .def("keep_feasible", keep_possible);

  nb::class_<Annotation>(module, "Annotation")
      .def(nb::init<const Program&>(), nb::keep_alive<1, 2>())
      .def("update", update)
      .def_prop_ro("log_total", &Annotation::log_total)
      .def_prop_ro(
          "values", [](const Annotation& self) { return to_numpy(self.values); }, nb::rv_policy::move)
      .def("marginals", [](const Annotation& self) {
        std::vector<double> result(self.program.num_vars);
        without_gil([&] { marginals(self, result); });
        return to_numpy(std::move(result));
      });

  nb::class_<BoundDescent>(module, "Descent")
      .def("__init__", make_descent, nb::arg("program"), nb::arg("batch_blocks") = BatchDescent::max_blocks(),
           nb::arg("max_masks") = tuning::max_batch_masks, nb::keep_alive<1, 2>())
      .def_ro("nbytes", &BoundDescent::bytes)
      .def("draw", draw);

  nb::class_<BoundDistinctSampler>(module, "DistinctSampler")
      .def(nb::init<const Annotation&, uint64_t, size_t>(), nb::keep_alive<1, 2>())
      .def("draw", draw_distinct);

  nb::class_<UnusedIndex>(module, "UnusedIndex")
      .def(nb::init<const Program&>(), nb::keep_alive<1, 2>())
      .def_prop_ro("size", &UnusedIndex::size)
      .def_prop_ro("nbytes", &UnusedIndex::bytes)
      .def("add", add_used)
      .def("draw", draw_unused);
}

}  // namespace inc
