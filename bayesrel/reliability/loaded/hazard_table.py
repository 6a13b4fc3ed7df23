"""Cumulative hazards, tabulated for each case at its own times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices

_APART = 4096.0
"""Between the cases' stretches of log time, in the one array that is searched."""


class Part(NamedTuple):
    cases: Indices
    log_time: Floats
    log_hazard: Floats
    """(step, case). The logarithms of the times are a smooth function of the step."""


class HazardTable:
    """Cubic in the logarithms. Before the table the hazard is a power of time, and after it constant."""

    def __init__(self, parts: Sequence[Part], at_once: Floats, endless: Floats) -> None:
        """`at_once` is each case's rate at time 0; an `endless` case stops failing after its table."""
        self._at_once, self._endless = at_once, endless
        order = np.concatenate([part.cases for part in parts])
        counts = np.concatenate([np.full(part.cases.size, len(part.log_time)) for part in parts])
        self._rank = np.argsort(order)
        self._end, self._start = np.cumsum(counts)[self._rank] - 1, (np.cumsum(counts) - counts)[self._rank]
        self._x = np.concatenate([part.log_time.T.ravel() for part in parts])
        self._y = np.concatenate([part.log_hazard.T.ravel() for part in parts])
        self._slope = np.concatenate([slopes(*part[1:]).T.ravel() for part in parts])
        self._keys = self._x + _APART * np.arange(order.size).repeat(counts)

    def cumulative(self, time: Floats, case: Indices) -> Floats:
        return self._at(time, case)[0]

    def hazard(self, time: Floats, case: Indices) -> Floats:
        return self._at(time, case)[1]

    def _at(self, time: Floats, case: Indices) -> tuple[Floats, Floats]:
        time, start, end = np.minimum(time, 1e200), self._start[case], self._end[case]
        wanted = np.log(np.maximum(time, 1e-300))
        x = np.clip(wanted, self._x[start], self._x[end])
        left = np.clip(np.searchsorted(self._keys, x + _APART * self._rank[case]) - 1, start, end - 1)
        y, slope = hermite(
            x, *((values[left], values[left + 1]) for values in (self._x, self._y, self._slope))
        )
        total = np.exp(y + slope * np.minimum(wanted - x, 0.0)) * (time > 0)
        rate = total * slope * np.exp(-np.minimum(wanted, x))
        early, late = wanted < x, wanted > x
        rate = np.where(late & self._endless[case], 0.0, rate)
        sound = np.where(early, self._at_once[case], 0.0)
        total = np.maximum(total + np.where(late, rate * (time - np.exp(x)), 0.0), sound * time)
        return total, np.maximum(rate, sound)


def hermite(
    x: Floats, at: Sequence[Floats], value: Sequence[Floats], slope: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """The cubic with these values and slopes at two points, and its slope."""
    width = np.maximum(at[1] - at[0], 1e-300)
    u, secant = (x - at[0]) / width, (value[1] - value[0]) / width
    square, cube = 3 * secant - 2 * slope[0] - slope[1], slope[0] + slope[1] - 2 * secant
    return (
        value[0] + (x - at[0]) * (slope[0] + u * (square + u * cube)),
        np.maximum(slope[0] + u * (2 * square + 3 * u * cube), 0.0),
    )


def slopes(x: Floats, y: Floats) -> Floats:
    """dy/dx along the first axis, to fourth order, held to what keeps a cubic from falling."""

    def per_step(values: Floats) -> Floats:
        result = np.gradient(values, axis=0, edge_order=2)
        result[2:-2] = (8 * (values[3:-1] - values[1:-3]) - values[4:] + values[:-4]) / 12
        return result

    secants = np.diff(y, axis=0) / np.maximum(np.diff(x, axis=0), 1e-12)
    steepest = 3 * np.minimum(np.concatenate([secants[:1], secants]), np.concatenate([secants, secants[-1:]]))
    return np.clip(per_step(y) / np.maximum(per_step(x), 1e-12), 0.0, steepest)
