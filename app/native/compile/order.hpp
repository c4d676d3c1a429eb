// From a tree decomposition to the order in which variables are best decided.
#pragma once

#include "compile/elimination.hpp"

namespace inc {

struct DecisionOrder {
  std::vector<Var> sequence;    // separators come before the parts they separate, and parts are contiguous
  std::vector<uint32_t> depth;  // by variable: how many separators lie above its own
};

DecisionOrder dissect(const Decomposition& decomposition, const Controls& controls = {});

}  // namespace inc
