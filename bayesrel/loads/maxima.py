"""Loads known by the distribution of their annual maximum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesrel.errors import InputError
from bayesrel.loads import pareto
from bayesrel.loads.pareto_loads import ParetoLoads
from bayesrel.loads.peaks import PeaksOverThreshold
from bayesrel.numerics.arrays import Floats, Parameter, Range, as_number

# The equivalent Poisson process stops at the level that a year's maximum stays below with probability e⁻²⁰.
_FREQUENCY = 20.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AnnualMaximum(ParetoLoads):
    """Loads whose largest in a year has a generalised extreme value distribution; Gumbel if `tail` is 0.

    Its distribution function is exp(−(1 + `tail`·(x − `location`) / `scale`)^(−1/`tail`)), and it
    passes the level with a return period T with probability 1 / T. Times are in years, and loads come as
    the Poisson process that has this maximum. Parameters and trends are as for `PeaksOverThreshold`.

    >>> round(float(AnnualMaximum(location=3.87, scale=0.198, tail=-0.05).return_level(100)), 2)
    4.68
    """

    location: Parameter
    scale: Parameter
    tail: Parameter = 0.0

    _RANGES: ClassVar[dict[str, Range]] = {"location": "finite", "scale": "positive", "tail": "finite"}

    def peaks_over(self, threshold: float) -> PeaksOverThreshold:
        """The same loads, as the peaks over a threshold.

        >>> AnnualMaximum(location=2.3, scale=0.3).peaks_over(2)
        PeaksOverThreshold(threshold=2, frequency=2.71828, scale=0.3, tail=0)
        """
        threshold = as_number("threshold", threshold)
        location, scale, tail = (self._axes.grid(getattr(self, name)) for name in self._RANGES)
        excess = (threshold - location) / scale
        if np.any(outside := tail * excess <= -1):
            which = f", for {outside.mean():.2%} of the draws" if self._axes.draws else ""
            raise InputError(
                f"threshold {threshold:g} lies outside the range of the annual maximum{which}. "
                f"Choose one nearer to {np.median(location):.4g}."
            )
        return PeaksOverThreshold(
            threshold=threshold,
            frequency=self._parameter(np.exp(-pareto.rarity(excess, tail))),
            scale=self._parameter(scale * (1 + tail * excess)),
            tail=self.tail,
            **self._changes,
        )

    def _rate_of(self, periods: Floats) -> Floats:
        if periods.min() <= 1:
            raise InputError(f"An annual maximum's return period is above 1 year; got {periods.min():g}.")
        return -np.log1p(-1 / periods)

    def _per_period(self, rate: Floats) -> Floats:
        return -np.expm1(-rate)

    def _as_peaks(self, grids: dict[str, Floats]) -> dict[str, Floats]:
        scale, tail = grids["scale"], grids["tail"]
        return {
            "threshold": grids["location"] + scale * pareto.excess_at(-np.log(_FREQUENCY), tail),
            "frequency": np.full((1, 1), _FREQUENCY),
            "scale": scale * _FREQUENCY**-tail,
        }
