// Conversions to and from NumPy arrays, and other helpers of the bindings.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <span>
#include <stdexcept>
#include <vector>

namespace nb = nanobind;

namespace inc {

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T>
using Result = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
std::span<T> view(const Array<T>& array) {
  return {array.data(), array.size()};
}

template <class T>
std::vector<T> copied(const Array<const T>& array) {
  return {array.data(), array.data() + array.size()};
}

// Hands a vector's memory to NumPy.
template <class T>
Result<T> to_numpy(std::vector<T> values) {
  values.reserve(1);
  auto* const owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(owned, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  return Result<T>(owned->data(), {owned->size()}, owner);
}

template <class Work>
auto without_gil(Work work) {
  const nb::gil_scoped_release released;
  return work();
}

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

void bind_condition(nb::module_& module);
void bind_coverage(nb::module_& module);
void bind_diagram(nb::module_& module);
void bind_queries(nb::module_& module);
void bind_round(nb::module_& module);
void bind_sat(nb::module_& module);
void bind_suites(nb::module_& module);
void bind_text(nb::module_& module);
void bind_values(nb::module_& module);
void bind_weights(nb::module_& module);

}  // namespace inc
