"""Loads as peaks over a threshold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bayesrel.loads.pareto_loads import ParetoLoads
from bayesrel.numerics.arrays import Floats, Parameter, Range


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PeaksOverThreshold(ParetoLoads):
    """Loads that pass a threshold as a Poisson process, by a generalised Pareto excess."""

    threshold: Parameter
    frequency: Parameter
    """Loads above the threshold per unit of time."""
    scale: Parameter
    tail: Parameter = 0.0
    """Below 0 the loads have an upper end; above 0 the tail is heavier than exponential."""

    _RANGES: ClassVar[dict[str, Range]] = {
        "threshold": "finite",
        "frequency": "positive",
        "scale": "positive",
        "tail": "finite",
    }

    def _as_peaks(self, grids: dict[str, Floats]) -> dict[str, Floats]:
        return grids
