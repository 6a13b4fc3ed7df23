"""Loads as peaks over a threshold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bayesrel.loads import pareto
from bayesrel.loads.pareto_loads import ParetoLoads
from bayesrel.numerics.arrays import Floats, Parameter, Range

if TYPE_CHECKING:
    from bayesrel.loads.maxima import AnnualMaximum


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PeaksOverThreshold(ParetoLoads):
    """Loads that pass a threshold as a Poisson process, by a generalised Pareto excess.

    Loads above a level x come at the rate `frequency`·(1 + `tail`·(x − `threshold`) / `scale`)^(−1/`tail`).
    The level with a return period T is exceeded once in T on average. Each parameter is a number, a
    DataArray of posterior draws, or an array by unit.

    At time t, every load is raised by `level_trend`·t + `level_change`(t), and loads come
    exp(`frequency_trend`·t)·`frequency_factor`(t) times as often.

    >>> sea = PeaksOverThreshold(threshold=2.19, frequency=0.5, scale=0.3245, tail=-0.05465)
    >>> round(float(sea.return_level(10_000)), 2)
    4.4
    """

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

    def annual_maximum(self) -> AnnualMaximum:
        """The same loads by their largest in one unit of time. They agree above the threshold.

        >>> PeaksOverThreshold(threshold=2, frequency=np.e, scale=0.3).annual_maximum()
        AnnualMaximum(location=2.3, scale=0.3, tail=0)
        """
        from bayesrel.loads.maxima import AnnualMaximum  # which converts to this class

        threshold, frequency, scale, tail = (self._grids[name] for name in self._RANGES)
        return AnnualMaximum(
            location=self._parameter(threshold + scale * pareto.excess_at(np.log(frequency), tail)),
            scale=self._parameter(scale * frequency**tail),
            tail=self.tail,
            **self._changes,
        )

    def _as_peaks(self, grids: dict[str, Floats]) -> dict[str, Floats]:
        return grids
