// Bindings: a round's weights from Python objects. In NumPy these small loops cost more than the annotation.
#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/literal.hpp"
#include "python/arrays.hpp"

namespace inc {
namespace {

double float_value(PyObject* item) {
#ifdef Py_LIMITED_API
  return PyFloat_AsDouble(item);
#else
  return PyFloat_AS_DOUBLE(item);
#endif
}

// Returns 1 - weight. A short decimal is subtracted as written, so that 0.9 gives 0.1 and not 0.09999999999999998.
double complement(double weight) {
  if (!(weight <= 1)) return 1 - weight;
  const double digits = (weight * 1e15 + 0x1p52) - 0x1p52;  // rounds to a whole number
  return digits / 1e15 == weight ? (1e15 - digits) / 1e15 : 1 - weight;
}

// Reads every item with `read(object, value)`. Returns None as soon as `read` returns false.
template <class T, class Read>
nb::object read_all(const nb::list& items, Read read) {
  std::vector<T> values(items.size());
  for (size_t i = 0; i < values.size(); ++i)
    if (!read(NB_LIST_GET_ITEM(items.ptr(), Py_ssize_t(i)), values[i])) return nb::none();
  return nb::cast(to_numpy(std::move(values)));
}

bool read_small_integer(PyObject* item, long& value) {
  int overflow = 0;
  if (!PyLong_CheckExact(item)) return false;
  value = PyLong_AsLongAndOverflow(item, &overflow);
  return !overflow;
}

nb::object read_weights(const nb::list& items) {
  return read_all<double>(items, [](PyObject* item, double& weight) {
    long whole = 0;
    if (PyFloat_CheckExact(item)) weight = float_value(item);
    else if (read_small_integer(item, whole)) weight = double(whole);
    else return false;
    return weight >= 0 && std::isfinite(weight);
  });
}

nb::object read_literals(const nb::list& items, long num_vars) {
  return read_all<int32_t>(items, [=](PyObject* item, int32_t& literal) {
    long value = 0;
    if (PyUnicode_CheckExact(item)) {
      Py_ssize_t size = 0;
      const char* const start = PyUnicode_AsUTF8AndSize(item, &size);
      if (!start) return PyErr_Clear(), false;  // it has a lone surrogate
      const char* const end = start + size;
      if (std::from_chars(start, end, value).ptr != end) return false;
    } else if (!read_small_integer(item, value)) {
      return false;
    }
    literal = int32_t(value);
    return value && -num_vars <= value && value <= num_vars;
  });
}

// Returns the variables, the weights of their true and false literals, and a literal that was given twice (or 0).
// If only one literal of a variable is given, with weight w, the other gets 1 - w.
nb::tuple pair_literal_weights(Array<const int32_t> literals, Array<const double> weights) {
  require(literals.size() == weights.size(), "there must be one weight for each literal");
  Var num_vars = 0;
  for (int32_t literal : view(literals)) {
    require(literal && literal != INT32_MIN, "not a literal");
    num_vars = std::max(num_vars, Var(std::abs(literal)));
  }
  std::vector<uint32_t> rows(num_vars, none);
  std::vector<uint8_t> given(2 * literals.size());
  std::vector<double> pairs(2 * literals.size());
  std::vector<int32_t> variables;
  variables.reserve(literals.size());
  int32_t twice = 0;
  for (size_t i = 0; i < literals.size() && !twice; ++i) {
    const int32_t literal = literals.data()[i];
    uint32_t& row = rows[var_of(from_dimacs(literal))];
    if (row == none) row = size32(variables), variables.push_back(std::abs(literal));
    const Lit place = make_lit(row, literal < 0);
    if (given[place]++) twice = literal;
    pairs[place] = weights.data()[i] + 0.0;  // the sum turns -0.0 into 0.0
    if (!given[negated(place)]) pairs[negated(place)] = complement(pairs[place]);
  }
  pairs.resize(2 * variables.size());
  return nb::make_tuple(to_numpy(std::move(variables)), to_numpy(std::move(pairs)), twice);
}

// From the weight of each variable's true literal to the weights of both. Returns None unless all are from 0 to 1.
nb::object with_complements(const Array<const double>& weights) {
  std::vector<double> pairs(2 * weights.size());
  for (size_t i = 0; i < weights.size(); ++i) {
    const double weight = weights.data()[i] + 0.0;
    if (!(weight >= 0 && weight <= 1)) return nb::none();
    pairs[2 * i] = weight;
    pairs[2 * i + 1] = complement(weight);
  }
  return nb::cast(to_numpy(std::move(pairs)));
}

bool has_below(const Array<const double>& weights, double limit) {
  return std::ranges::any_of(view(weights), [=](double weight) { return weight < limit; });
}

// Turns -1, the weight of a variable that has none, into 1, and -0 into 0. Lower numbers are logs, and stay.
Result<double> effective_weights(const Array<const double>& weights) {
  std::vector<double> result = copied(weights);
  for (double& weight : result) weight = weight < -1 ? weight : std::abs(weight);
  return to_numpy(std::move(result));
}

}  // namespace

void bind_weights(nb::module_& module) {
  module.def("read_weights", read_weights)
      .def("effective_weights", effective_weights)
      .def("with_complements", with_complements)
      .def("has_below", has_below)
      .def("read_literals", read_literals)
      .def("pair_literal_weights", pair_literal_weights);
}

}  // namespace inc
