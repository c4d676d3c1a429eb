// How two threads go on with a formula that the portfolio's first stage has not finished. Both functions return the
// diagram over the input's variables. `second` is a new state for the second thread.
#pragma once

#include "compile/portfolio.hpp"
#include "compile/simulation.hpp"

namespace inc {

// The portfolio races against a challenger.
Diagram run_race(Portfolio& portfolio, SharedState& second, Simulation& simulation);
// dense.cpp: both threads work on the same search.
Diagram search_together(Portfolio& portfolio, SharedState& second, Simulation& simulation);

}  // namespace inc
