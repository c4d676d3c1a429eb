// Which levels of a BDD stand for which variables.
#pragma once

#include <algorithm>
#include <bit>

#include "base/literal.hpp"

namespace inc {

// One variable on a level of its own, or a choice: consecutive variables of which exactly one is true. The levels of a
// choice spell the position of that one, the highest bit first. Any larger number stands for the last position.
struct Field {
  Var first;
  uint32_t choices;  // 0 for a single variable
  uint32_t level;

  uint32_t width() const { return choices < 2 ? 1 : uint32_t(std::bit_width(choices - 1)); }
};

struct Layout {
  std::vector<Field> fields;
  std::vector<uint32_t> field_of_level;

  void add(Var first, uint32_t choices) {
    fields.push_back({first, choices, size32(field_of_level)});
    field_of_level.insert(field_of_level.end(), fields.back().width(), size32(fields) - 1);
  }

  // The constants come after all fields.
  uint32_t field_at(uint32_t level) const { return level == none ? size32(fields) : field_of_level[level]; }
};

}  // namespace inc
