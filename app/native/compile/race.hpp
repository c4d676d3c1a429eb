// The race of the portfolio against a challenger, on two threads.
#pragma once

#include <optional>

#include "compile/search.hpp"
#include "compile/simulation.hpp"

namespace inc {

// The diagram over the input's variables. With `may_give_up`, there is none if a short search is not enough and
// the formula seems hard enough for more preprocessing to pay.
std::optional<Diagram> run_race(const Problem& problem, const std::vector<bool>& decidable, bool may_give_up,
                                Simulation& simulation, const Controls& controls, Monitor& monitor);

}  // namespace inc
