// What the searches on one thread share. Each search can use the components that another has finished.
#pragma once

#include <optional>

#include "compile/cache.hpp"
#include "compile/controls.hpp"
#include "diagram/builder.hpp"
#include "simplify/simplify.hpp"

namespace inc {

struct SharedState {
  // The conjuncts of a branch, or nothing if it has no solution.
  using Branch = std::optional<std::span<Node>>;

  SharedState(const Problem& input, std::vector<bool> may_decide, Monitor& progress_monitor,
              const Controls& compile_controls = {});

  // A decision on a variable of the problem, or on `hidden_decision`. Overwrites both branches.
  Node decide(uint32_t label, Branch lo, Branch hi);

  const Problem& problem;
  std::vector<bool> decidable;  // projected, or defined by the projected variables
  Monitor& monitor;
  Controls controls;
  Cache cache;
  Builder builder;               // over the problem's variables
  std::vector<Node> free_nodes;  // per variable, its node when it is free

 private:
  std::vector<Node> conjuncts_;
};

}  // namespace inc
