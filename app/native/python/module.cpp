// The extension `incsampler._native`. Its Python types are in `_native.pyi`.
#include "python/arrays.hpp"

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);  // daemon threads may still hold objects at exit
  inc::bind_diagram(module);
  inc::bind_values(module);
  inc::bind_condition(module);
  inc::bind_round(module);
  inc::bind_queries(module);
  inc::bind_sat(module);
  inc::bind_suites(module);
  inc::bind_text(module);
  inc::bind_weights(module);
  inc::bind_coverage(module);
}
