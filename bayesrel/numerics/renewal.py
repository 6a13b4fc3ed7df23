"""The renewal equation, for cycles that may each be the last.

The chance F of having stopped solves F = B + K∗F, where B(t) is the chance of stopping in the first cycle by
t, and K(t) that of completing it by then. F is taken as straight between the nodes of an even grid, and
integrated exactly against K. That needs no density, so it holds where the density is infinite or far narrower
than a step. The discrete equation is then a quotient of power series, which the FFT gives.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, interpolate, special

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.quadrature import gauss

ACCURACY = 1e-5
_FEWEST_STEPS, _MOST_STEPS = 128, 2**17
_RANGE = 4.0
_TAILS = special.ndtr(-np.arange(0, 8.3, 0.25))


class Sampled(NamedTuple):
    """A phase on a grid."""

    stopped: Floats
    """B(t) − B(0), at the nodes."""
    completed: Floats
    """K(t), at the nodes."""
    uncompleted: Floats
    """The mean of 1 − K over each step."""


@dataclass(frozen=True)
class Phase:
    """A part of each cycle, and the chances of stopping in it. Give `at_end` or `during`, not both."""

    duration: Any
    """A frozen SciPy distribution."""
    at_start: float = 0.0
    at_end: float = 0.0
    during: Callable[[Floats], tuple[Floats, Floats]] | None = None
    """The chance of stopping after the start, if the phase lasts a given time; and its slope."""

    @cached_property
    def _quantiles(self) -> Floats:
        return np.concatenate([self.duration.ppf(_TAILS), self.duration.isf(_TAILS), self.duration.support()])

    def on(self, nodes: Floats) -> Sampled:
        # Steps are cut at the quantiles, and the first ones finely, so the rule sees the whole distribution.
        finest = min(nodes[1], self._quantiles[0]) * 1e-9
        graded = np.geomspace(finest, nodes[8], int(3 * (np.log(nodes[8]) - np.log(finest))))
        edges = np.union1d(nodes, np.append(graded, self._quantiles[self._quantiles < nodes[-1]]))
        starts, widths, (u, weights) = np.searchsorted(edges, nodes[:-1]), np.diff(edges), gauss(3)
        times = edges[:-1] + widths * u[:, None]

        def by_step(values: Floats) -> Floats:
            return np.add.reduceat(widths * (weights @ values), starts)

        running, ended, step = self.duration.sf(times), self.duration.cdf(nodes), nodes[1]
        if self.during is None:
            stops = self.at_start + self.at_end
            return Sampled(
                self.at_end * ended, (1 - stops) * ended, stops + (1 - stops) * by_step(running) / step
            )
        (lost, slope), lost_at_nodes = self.during(times), self.during(nodes)[0]
        stopped = np.append(0.0, np.cumsum(by_step(running * slope)))
        left = nodes[1:].repeat(np.diff(starts, append=widths.size)) - times
        within = by_step(running * (1 - self.at_start - lost + slope * left)) / step
        completed = (1 - self.at_start - lost_at_nodes) * ended + lost_at_nodes - stopped
        return Sampled(stopped, completed, self.at_start + stopped[:-1] + within)


class Renewal:
    """F(t) for cycles of one or two phases, to `ACCURACY`. Each range of times is solved when first
    needed."""

    def __init__(self, phases: Sequence[Phase]) -> None:
        self._phases, first = phases, phases[0]
        self._unit = max(float(phase.duration.median()) for phase in phases)
        # F has this multiple of the first duration's distribution in it, corners and all: that is kept exact.
        self._first = first.at_end + (1 - first.at_start) * phases[-1].at_start
        self._ranges: dict[int, interpolate.CubicSpline] = {}

    def probability(self, time: Floats) -> Floats:
        first = self._phases[0]
        rest = np.maximum(self._rest(time, 0), 0.0)
        return np.minimum(first.at_start + self._first * first.duration.cdf(time) + rest, 1.0)

    def density(self, time: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            first = self._first * self._phases[0].duration.pdf(time) if self._first else 0.0
        return np.maximum(first + self._rest(np.maximum(time, 1e-9 * self._unit), 1), 0.0)

    def _rest(self, time: Floats, derivative: int) -> Floats:
        time = np.minimum(time, 1e60 * self._unit)
        result, positive = np.zeros(np.shape(time)), time > 1e-100 * self._unit
        ranges = np.ceil(np.log(np.where(positive, time / self._unit, 1.0)) / np.log(_RANGE)).astype(int)
        for one in np.unique(ranges[positive]).tolist():
            end, here = self._unit * _RANGE**one, positive & (ranges == one)
            if one not in self._ranges:
                self._ranges[one] = self._converged(end)
            result[here] = self._ranges[one](time[here] / end, derivative) / end**derivative
        return result

    def _converged(self, end: float) -> interpolate.CubicSpline:
        """Halve the step, and extrapolate at the order that shows: 2 at best, less if the density is
        infinite."""
        steps = int(np.clip(2 ** np.ceil(np.log2(end / self._unit)), _FEWEST_STEPS, _MOST_STEPS // 8))
        change: Floats | None = None
        coarse, last = self._solve(end, steps)[0], None
        while True:
            fine, size = self._solve(end, 2 * steps)
            place = np.arange(steps // 5, steps + 1)
            before, change = change, fine[2 * place] - coarse[place]
            gain = 4.0 if before is None else np.abs(before).sum() / (np.abs(change).sum() + 1e-300)
            best = fine[2 * place] + change / (np.clip(gain, 2, 4) - 1)
            spline = interpolate.CubicSpline(place / steps, best)
            if last is not None:
                allowed = size[2 * place] + 1e-300
                error = float(np.max(np.abs(last(place / steps) - best) / allowed))
                if error <= ACCURACY / 10 or 2 * steps >= _MOST_STEPS:
                    break
            coarse, last, steps = fine, spline, 2 * steps
        if error > ACCURACY:
            warn(
                f"Near time {end:.3g} the renewal equation is solved to {error:.0e} only, not "
                f"{ACCURACY:.0e}.",
                AccuracyWarning,
            )
        return spline

    def _solve(self, end: float, steps: int) -> tuple[Floats, Floats]:
        """At the nodes: F less the part that is kept exact; and the size that its errors are measured
        against."""
        nodes = np.linspace(0, end, steps + 1)
        # The series are read on a circle small enough that what wraps around has died out.
        damping = 1e-13 ** (np.arange(steps + 1) / (4 * steps))
        one_less_z = -np.expm1((np.log(1e-13) - 2j * np.pi * np.arange(2 * steps + 1)) / (4 * steps))
        stopped, uncompleted, largest = 0j * one_less_z, 0j * one_less_z, 0.0
        for phase, following in zip(self._phases, [*self._phases[1:], self._phases[0]], strict=True):
            sampled, reached = phase.on(nodes), 1 - uncompleted
            own = sampled.stopped + following.at_start * sampled.completed
            stopped += reached * fft.rfft(damping * own, 4 * steps)
            largest = max(largest, own[-1])
            uncompleted += reached * one_less_z * fft.rfft(damping[:-1] * sampled.uncompleted, 4 * steps)
        since, first = fft.irfft(stopped / uncompleted)[: steps + 1] / damping, self._phases[0]
        return since - self._first * first.duration.cdf(nodes), np.abs(since) + first.at_start + 1e-6 * max(
            largest, since[-1]
        )
