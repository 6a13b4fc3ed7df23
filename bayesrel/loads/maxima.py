"""Loads known by the distribution of their annual maximum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesrel.loads import pareto
from bayesrel.loads.pareto_loads import ParetoLoads
from bayesrel.numerics.arrays import Floats, Parameter, Range

# The equivalent Poisson process stops at the level that a year's maximum stays below with probability e⁻²⁰.
_FREQUENCY = 20.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AnnualMaximum(ParetoLoads):
    """Loads whose largest in a year has a generalised extreme value distribution; Gumbel if `tail` is 0."""

    location: Parameter
    scale: Parameter
    tail: Parameter = 0.0

    _RANGES: ClassVar[dict[str, Range]] = {"location": "finite", "scale": "positive", "tail": "finite"}

    def _as_peaks(self, grids: dict[str, Floats]) -> dict[str, Floats]:
        scale, tail = grids["scale"], grids["tail"]
        return {
            "threshold": grids["location"] + scale * pareto.excess_at(-np.log(_FREQUENCY), tail),
            "frequency": np.full((1, 1), _FREQUENCY),
            "scale": scale * _FREQUENCY**-tail,
        }
