"""What happens over a duration: crossings, and Huseby's (1997) measures of time and excess."""

from __future__ import annotations

import numpy as np
from scipy import fft, integrate, special

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.bivariate_normal import both_exceed
from bayesrel.reliability.form.search import FOUND
from bayesrel.reliability.outcrossing.problem import Problem
from bayesrel.reliability.outcrossing.search import Crossing, normal_density, normal_loss
from bayesrel.reliability.outcrossing.shaking import Shaking
from bayesrel.reliability.outcrossing.timeline import Timeline

_FIRST_CELLS, _MOST_CELLS, _ERROR = 32, 512, 0.02
_UNSEEN = 0.15


class Span:
    """Evenly spaced times, doubled until the integral of the rate settles."""

    def __init__(self, problem: Problem, step: float | None, duration: float) -> None:
        self.times = np.linspace(
            0, duration, _cells(problem.shaking(duration, step or problem.first_step)) + 1
        )
        self.timeline = Timeline(problem, step, self.times)
        while True:
            rates = self.timeline.rates(self.times)
            self.crossings = float(integrate.trapezoid(rates, self.times))
            change = abs(integrate.trapezoid(rates[::2], self.times[::2]) - self.crossings)
            if change <= _ERROR * self.crossings:
                break
            if self.times.size > _MOST_CELLS:
                warn(
                    "The rate changes so quickly that its integral may be off by "
                    f"{change / self.crossings:.0%}.",
                    AccuracyWarning,
                )
                break
            self.times = np.linspace(0, duration, 2 * self.times.size - 1)
        if rates[self.timeline.lost(self.times)].sum() > _ERROR * rates.sum():
            self.timeline.warn_lost(self.times)
        self._moments = [self.timeline.at(time) for time in self.times[1:]]

    @property
    def likeliest(self) -> Crossing:
        return max(self._moments, key=lambda moment: moment.rate).crossing

    def time_unsafe(self) -> float:
        """∫ P(unsafe at t) dt."""
        return self._integral([moment.crossing.probability for moment in self._moments])

    def time_unsafe_squared(self) -> float:
        """∬ P(unsafe at s and at t) ds dt."""
        return 2 * self._integral([self._with_earlier(place) for place in range(len(self._moments))])

    def accumulated_excess(self) -> float:
        """∫ E max(response − limit, 0) dt."""
        return self._integral(
            [_mean_excess(moment.crossing, moment.status == FOUND) for moment in self._moments]
        )

    def _integral(self, values: list[float]) -> float:
        return float(integrate.trapezoid([0.0, *values], self.times))

    def _with_earlier(self, place: int) -> float:
        """∫ P(unsafe now and at s) ds. Each earlier s borrows the normal of the nearest design point."""
        now, status = self._moments[place].crossing, self._moments[place].status
        if status != FOUND:
            return 0.0
        steps, step = now.shaking.modulation.shape[1], now.shaking.step
        earlier = now.time - step * np.arange(steps)
        owners = np.maximum(np.rint(earlier / self.times[1]).astype(int) - 1, 0)
        indices = np.interp(earlier, self.times[1:], [min(one.crossing.index, 40) for one in self._moments])
        correlations = np.zeros(steps)
        for owner in np.unique(owners):
            if (then := self._moments[owner].crossing).probability > 1e-6 * now.probability:
                correlations[owners == owner] = _correlations(now, then)[owners == owner]
        return float(integrate.trapezoid(both_exceed(now.index, indices, correlations, nodes=24), dx=step))


def _cells(shaking: Shaking) -> int:
    """Enough that no burst of the excitation falls between two times."""
    power, cells = shaking.modulation**2, _FIRST_CELLS
    places = (np.arange(power.shape[1]) + 0.5) / power.shape[1]
    while cells <= _MOST_CELLS:
        knots = np.linspace(0, 1, cells + 1)
        seen = np.array([np.interp(places, knots, np.interp(knots, places, one)) for one in power])
        if np.all(np.maximum(power - seen, 0).sum(axis=1) <= _UNSEEN * power.sum(axis=1)):
            return cells
        cells *= 2
    warn(
        f"The modulation has bursts too brief for {_MOST_CELLS} times to follow, so crossings may be missed. "
        "Take a shorter duration.",
        AccuracyWarning,
    )
    return _MOST_CELLS


def _correlations(now: Crossing, then: Crossing) -> Floats:
    """Between the normal now, and that of `then` moved to end 0, 1, 2, ... steps earlier."""
    steps, uncertain = now.shaking.modulation.shape[1], now.problem.uncertain
    first, second = now.gradient / now.steepness, then.carried(then.gradient, steps, now.shaking.step)
    second /= np.linalg.norm(second)
    size = fft.next_fast_len(2 * steps, real=True)
    spectra = [fft.rfft(now.problem.pulses(one), size) for one in (first, second)]
    return (
        first[:uncertain] @ second[:uncertain]
        + fft.irfft((spectra[0].conj() * spectra[1]).sum(axis=0), size)[:steps]
    )


def _mean_excess(crossing: Crossing, bend: bool) -> float:
    """The level that has the index b is taken as a parabola in b, with its bend from a second search."""
    if not np.isfinite(index := crossing.index):
        return 0.0
    excess = crossing.steepness * normal_loss(index)
    if bend and (higher := crossing.exact(lift=crossing.steepness / max(index, 1))).status == FOUND:
        curvature = (higher.steepness - crossing.steepness) / (higher.index - index)
        excess += curvature / 2 * ((1 + index**2) * special.ndtr(-index) - index * normal_density(index))
    return excess
