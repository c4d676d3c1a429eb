// Bindings: reading clauses and writing samples.
#include <nanobind/stl/string.h>

#include <algorithm>

#include "python/arrays.hpp"
#include "text/clauses.hpp"
#include "text/encoder.hpp"
#include "text/value_encoder.hpp"

namespace inc {
namespace {

std::string_view text_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

// Writes into the bytes object itself, so that a large answer is never copied.
template <class AnyEncoder, class... Extra>
nb::object encode(const AnyEncoder& encoder, Array<const uint8_t> rows, const nb::bytes& before, const nb::bytes& after,
                  Extra... extra) {
  require(rows.ndim() == 2 && rows.shape(1) == encoder.row_bytes(), "the rows do not fit");
  const size_t room = before.size() + rows.shape(0) * encoder.max_row_text() + after.size() + AnyEncoder::slack;
  const std::string_view head = text_of(before), tail = text_of(after);
  PyObject* bytes = PyBytes_FromStringAndSize(nullptr, Py_ssize_t(room));
  if (!bytes) throw nb::python_error();
  char* const start = PyBytes_AsString(bytes);
  const char* const end = without_gil([&] {
    char* const out = encoder.write(rows.data(), rows.shape(0), extra..., std::ranges::copy(head, start).out);
    return std::ranges::copy(tail, out).out;
  });
#ifdef Py_LIMITED_API
  const nb::object too_long = nb::steal(bytes);  // the stable ABI cannot shorten it
  return nb::bytes(start, size_t(end - start));
#else
  if (_PyBytes_Resize(&bytes, end - start)) throw nb::python_error();
  return nb::steal(bytes);
#endif
}

nb::object encode_values(const ValueEncoder& encoder, Array<const uint8_t> rows, const nb::bytes& before,
                         const nb::bytes& after, Array<uint32_t> turns) {
  require(turns.size() == encoder.num_turns(), "the turns do not fit");
  return encode(encoder, rows, before, after, view(turns));
}

// `fields` has a row of five numbers for each field, in the order of the members of `ValueEncoder::Field`.
void make_value_encoder(ValueEncoder* self, Array<const uint64_t> fields, const nb::bytes& words, uint32_t num_columns,
                        std::string open, std::string close, std::string between_rows) {
  require(fields.ndim() == 2 && fields.shape(1) == 5, "a field has five numbers");
  std::vector<ValueEncoder::Field> list;
  for (const uint64_t* row = fields.data(); list.size() < fields.shape(0); row += 5) {
    require(row[0] <= uint64_t(ValueEncoder::Kind::integer_or_null), "no such kind of field");
    list.push_back({ValueEncoder::Kind(row[0]), uint32_t(row[1]), uint32_t(row[2]), row[3] != 0, row[4]});
  }
  new (self) ValueEncoder(std::move(list), text_of(words), num_columns, open, close, between_rows);
}

}  // namespace

void bind_text(nb::module_& module) {
  module.def("scan_dimacs", [](const nb::bytes& bytes) {
    Scan result = without_gil([text = text_of(bytes)] { return scan(text); });
    return nb::make_tuple(to_numpy(std::move(result.numbers)), to_numpy(std::move(result.clause_lines)),
                          to_numpy(std::move(result.other_lines)));
  });
  module.def("normalise_clauses", [](Array<const int32_t> clauses) {
    return to_numpy(without_gil([&] { return normalise(view(clauses)); }));
  });

  nb::class_<Encoder>(module, "Encoder")
      .def("__init__",
           [](Encoder* self, const nb::bytes& words, std::string open, std::string separator, std::string close,
              std::string between_rows) { new (self) Encoder(text_of(words), open, separator, close, between_rows); })
      .def_prop_ro("max_row_text", &Encoder::max_row_text)
      .def_prop_ro("nbytes", &Encoder::bytes)
      .def("encode", encode<Encoder>);

  nb::class_<ValueEncoder>(module, "ValueEncoder")
      .def("__init__", make_value_encoder)
      .def_prop_ro("max_row_text", &ValueEncoder::max_row_text)
      .def_prop_ro("nbytes", &ValueEncoder::bytes)
      .def_prop_ro("num_turns", &ValueEncoder::num_turns)
      .def("encode", encode_values);
}

}  // namespace inc
