// The conjunction of a diagram and a condition, made without compiling the formula again.
#pragma once

#include "condition/condition.hpp"
#include "diagram/diagram.hpp"

namespace inc {

// Throws OverBudget if the result would be large. The limits count steps, so the outcome is the same on any machine.
Diagram conjoin(const Diagram& diagram, Condition& condition);

}  // namespace inc
