"""The time until some defect passes the limit, if nothing is repaired."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.maintenance.defect_inspection import margin_of
from bayesrel.maintenance.defect_rates import FAILURES, DefectRates, growth_interpolants, warn_of_heavy_draw
from bayesrel.maintenance.defect_search import DefectSearch, scanned_intervals, whole_steps

_FARTHEST = 1e3
"""Times the longest interval that a plan would try."""


class DefectOutlook:
    """Times count from the process's `age`. With a `step`, they are rounded to the safe side."""

    def __init__(self, process: DefectProcess, limit: float, step: float | None) -> None:
        margin, self._step = margin_of(process, limit), step
        self._grid = scanned_intervals(process, margin, step, None)
        self._finer = growth_interpolants(process)
        self._rates = DefectRates(process, margin, None, step, np.inf, interpolant=next(self._finer, None))

    def failure_probability(self, time: float) -> float:
        if self._step:
            time = whole_steps(np.ceil(time / self._step - 1e-9) * self._step, self._step)
        self._refine(time)
        return self._probability(time)

    def quantile(self, probability: float) -> float:
        """Infinite if it lies beyond all reason."""
        while True:
            rates, time = self._rates, self._root(probability)
            if 0 < time < np.inf:
                self._refine(time)
            if self._rates is rates:
                break
        if 0 < time < np.inf:
            warn_of_heavy_draw("failure probability", -np.expm1(-rates.by_draw(time)[FAILURES]))
        return time

    def _root(self, probability: float) -> float:
        def excess(time: float) -> float:
            return self._probability(whole_steps(time, self._step)) - probability

        low, high = self._grid[0], self._grid[-1] / 30
        if excess(low) > 0:
            return 0.0
        while excess(high) < 0:
            low, high = high, 2 * high
            if high > _FARTHEST * self._grid[-1]:
                return np.inf
        time = optimize.brentq(excess, low, high, rtol=1e-6, xtol=(self._step or 1e-300) / 4)
        if self._step and excess(time) > 0:
            time -= self._step
        return float(whole_steps(time, self._step))

    def _probability(self, time: float) -> float:
        return float(-np.expm1(-self._rates.means(time)[-1]))

    def _refine(self, time: float) -> None:
        search = DefectSearch(self._rates, np.ones(3), self._grid, None, time)
        self._rates = search.refined(self._finer).rates
