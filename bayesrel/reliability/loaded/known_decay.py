"""Lifetimes of a resistance that is known at every time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.numerics import chebyshev
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.quadrature import gauss
from bayesrel.numerics.renewal import Renewal
from bayesrel.reliability.loaded.cases import Strength
from bayesrel.reliability.loaded.reach import LATEST, time_of_hazard

_ACCURACY = 1e-9
_MOST_PANELS = 200_000


class PoissonCurves:
    """The cumulative hazard ∫₀ᵗ k(r(u), u) du (Mori and Ellingwood), over panels that are halved as
    needed."""

    def __init__(self, strength: Strength) -> None:
        self._strength, self._last = strength, time_of_hazard(None, strength, 40.0, 0.0)
        cases, depth = self._last.size, 46 if np.any(self._last >= LATEST) else 8
        # Panels are in shares of each case's last time.
        edges = np.append(0.0, 4.0 ** np.arange(-depth, 1))
        case = np.arange(cases).repeat(depth + 1)
        start, width = np.tile(edges[:-1], cases), np.tile(np.diff(edges), cases)
        done = []
        while case.size:
            times = self._last[case] * (start + width * chebyshev.NODES[:, None])
            steps = strength.take(case).failure_rate(0.0, times) * (self._last[case] * width)
            gain, error = chebyshev.integrals(steps)[-1], chebyshev.integral_error(steps)
            split = (error > _ACCURACY * gain + 1e-20) & (width > 1e-11 * start + 1e-40)
            if split.sum() > _MOST_PANELS + 4 * cases:
                warn(
                    "The failure rate changes too often with time to be integrated closely.", AccuracyWarning
                )
                split[:] = False
            done.append((case[~split], start[~split], gain[~split]))
            case, width = case[split].repeat(2), width[split].repeat(2) / 2
            start = start[split].repeat(2) + width * np.tile([0, 1], split.sum())
        case, start, gain = (np.concatenate(parts) for parts in zip(*done, strict=True))
        order = np.lexsort((start, case))
        # Complex numbers sort by their real part first: here, by case and then by time.
        self._panels = case[order] + 1j * start[order]
        by_case = np.split(gain[order], np.flatnonzero(np.diff(case[order])) + 1)
        self._before = np.concatenate([np.append(0.0, np.cumsum(gains[:-1])) for gains in by_case])

    def cumulative(self, time: Floats, case: Indices) -> Floats:
        last, strength = self._last[case], self._strength.take(case)
        end = np.minimum(time, last)
        panel = np.searchsorted(self._panels, case + 1j * (end / last), side="right") - 1
        start = self._panels.imag[panel] * last
        width = np.maximum(end - start, 0.0)
        mean = sum(
            weight * strength.failure_rate(0.0, start + u * width)
            for u, weight in zip(*gauss(10), strict=True)
        )
        beyond = (np.minimum(time, 1e200) - end) * (last < LATEST)
        return self._before[panel] + width * mean + beyond * strength.failure_rate(0.0, end)

    def hazard(self, time: Floats, case: Indices) -> Floats:
        return self._strength.take(case).failure_rate(0.0, time)


class RenewalCurves:
    """A constant resistance under renewal loads."""

    def __init__(self, strength: Strength) -> None:
        self._strength, self._levels = strength, strength.resistance(0.0, 0.0)
        self._renewals: dict[int, Renewal] = {}

    def cumulative(self, time: Floats, case: Indices) -> Floats:
        failed = self._each(Renewal.probability, time, case)
        return np.where(failed < 1 - 1e-9, -np.log1p(-np.minimum(failed, 1 - 1e-9)), np.inf)

    def hazard(self, time: Floats, case: Indices) -> Floats:
        return self._each(Renewal.density, time, case) / np.maximum(
            1 - self._each(Renewal.probability, time, case), 1e-9
        )

    def _each(self, method: Callable[[Renewal, Floats], Floats], time: Floats, case: Indices) -> Floats:
        time, case = np.broadcast_arrays(time, case)
        result, order, strength = np.empty(time.size), np.argsort(case, axis=None), self._strength
        for places in np.split(order, np.flatnonzero(np.diff(case.ravel()[order])) + 1) if order.size else []:
            if (one := int(case.flat[places[0]])) not in self._renewals:
                phases = strength.loads._phases(
                    self._levels[one], strength.load_draw[one], strength.load_unit[one]
                )
                self._renewals[one] = Renewal(phases)
            result[places] = method(self._renewals[one], time.flat[places])
        return result.reshape(time.shape)
