"""A lifetime that is one of two, by chance."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.reliability.lifetime import Lifetime


class Blend(Lifetime):
    """In each draw a unit has the `rare` lifetime with chance `share[draw, unit]`, else the `usual` one.

    So a few thousand draws of an uncertain state also reach far into its tails.
    """

    def __init__(self, usual: Lifetime, rare: Lifetime, share: Floats) -> None:
        super().__init__(usual._axes)
        self._usual, self._rare, self._share = usual, rare, share

    def _mix(self, usual: Floats, rare: Floats, draw: Indices, unit: Indices) -> Floats:
        return usual + self._share[draw, unit] * (rare - usual)

    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._mix(
            self._usual._failed(time, draw, unit), self._rare._failed(time, draw, unit), draw, unit
        )

    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        usual, rare = self._usual._survived(time, draw, unit), self._rare._survived(time, draw, unit)
        return self._mix(usual, rare, draw, unit)

    def _log_parts(self, time: Floats, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        share = self._share[draw, unit]
        return (
            np.log1p(-share) + self._usual._log_survived(time, draw, unit),
            np.log(share) + self._rare._log_survived(time, draw, unit),
        )

    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return np.logaddexp(*self._log_parts(time, draw, unit))

    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        usual, rare = (np.maximum(part, -1e300) for part in self._log_parts(time, draw, unit))
        result = np.zeros(())
        for part, odds in ((self._usual, usual - rare), (self._rare, rare - usual)):
            share = special.expit(odds)
            result = result + share * np.where(share > 0, part._hazard(time, draw, unit), 0.0)
        return result

    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        return np.maximum(self._usual._typical(draw, unit), self._rare._typical(draw, unit))

    def _quick_moments(self, draw: Indices, unit: Indices) -> Floats | None:
        usual, rare = self._usual._quick_moments(draw, unit), self._rare._quick_moments(draw, unit)
        if usual is None or rare is None:
            return None
        result, share = self._mix(usual, rare, draw, unit), self._share[draw, unit]
        result[1] += share * (1 - share) * (rare[0] - usual[0]) ** 2
        return result
