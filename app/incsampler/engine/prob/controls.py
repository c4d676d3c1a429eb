"""The compiler's switches, for benchmarks and tests. They are no part of the public interface."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from incsampler._native import TECHNIQUES
from incsampler.model.arrays import Floats


@dataclass(frozen=True)
class Controls:
    """Any values give a correct diagram. `app/native/compile/technique.hpp` says what each scale multiplies."""

    off: Collection[str] = ()
    """The techniques that are switched off."""
    scales: Mapping[str, float] = field(default_factory=dict)
    """By technique, a factor on its budget or on the size from which it starts."""
    budget_scale: float = 1.0
    """A further factor on all budgets."""
    simulation_first: bool = False
    """Whether, with the order "auto", symbolic simulation runs to its end before any search."""
    by_values: Literal["never", "second", "first"] = "second"
    """When a model is compiled on the values of its parameters: after a brief search, before it, or never."""

    def __post_init__(self) -> None:
        if unknown := sorted({*self.off, *self.scales} - {*TECHNIQUES}):
            raise ValueError(f"there is no technique {unknown[0]!r}; choose from {', '.join(TECHNIQUES)}")
        if "search" in self.off:
            raise ValueError("the search cannot be switched off")
        for name, scale in {**self.scales, "the budgets": self.budget_scale}.items():
            if not 0 < scale < math.inf:
                raise ValueError(f"the scale of {name} must be positive and finite, not {scale}")

    def list_scales(self) -> Floats:
        """In the order of `TECHNIQUES`, with 0 for one that is off."""
        return np.array([0 if name in self.off else self.scales.get(name, 1) for name in TECHNIQUES], np.float64)
