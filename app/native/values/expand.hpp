// From a BDD on the positions of values to a diagram with a variable for each value.
#pragma once

#include "base/monitor.hpp"
#include "bdd/bdd.hpp"
#include "diagram/diagram.hpp"
#include "values/layout.hpp"

namespace inc {

// Throws GaveUp if the diagram would have more than `max_nodes` inner nodes.
Diagram expand_choices(const Bdd& bdd, Edge root, const Layout& layout, Var num_vars, size_t max_nodes,
                       Monitor& monitor);

}  // namespace inc
