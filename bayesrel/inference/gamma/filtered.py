"""The likelihood of imperfect readings: noisy, rounded, beyond a detection limit, or wild."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize

from bayesrel.errors import InputError
from bayesrel.inference.filtering import backward, lattice, rates
from bayesrel.inference.gamma import scatter
from bayesrel.inference.gamma.likelihood import Spans, as_rows, filter_parameters
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.treatment import Treatment
from bayesrel.inference.target import NUMPY, Values
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.threads import in_threads

_SOFT_EDGE = 1 / 12
"""The edges of a rounded reading are blurred by this share of the step, so that a lattice can see them."""
_LEAST_ERROR = 1e-9
_DIFFERENCE = 2e-3
_MANY_POINTS, _FINER = 8000, 1.8
"""The lattice's errors add up over the readings, so beyond this it is finer from the start."""


@dataclass(frozen=True, eq=False)
class Series:
    """Paths as the compiled filter takes them."""

    points: Floats
    spells: Indices
    lives: Indices
    origin: Floats
    """By point: the position from which its spell's levels count."""

    @classmethod
    def of(cls, paths: Paths, treatment: Treatment) -> Series:
        position, read = np.nan_to_num(paths.position), ~paths.given
        gain = np.where(read, paths.gauge.gain(paths.level), 0.0)
        if not np.isfinite(gain).all():
            raise InputError(
                f"{paths.data._locate(paths.reading[np.isinf(gain).argmax()])}: with noise, this transform "
                "needs readings above 0. If the unit is new, give initial_level=0."
            )
        trend = np.nan_to_num(scatter.steady(paths)) if treatment.outliers else position
        span = float(np.ptp(trend[paths.reading >= 0])) or float(np.abs(trend).max()) or 1.0
        own = 0.0 if paths.data._noise is None else paths.data._noise[paths.reading]
        own = np.hypot(gain * np.hypot(own, _SOFT_EDGE * treatment.resolution), _LEAST_ERROR * span * read)

        low, high = _intervals(paths, position, gain * treatment.resolution / 2, span)
        trend = np.where(paths.bounds == 0, trend, (low + high) / 2)
        near, far = low, high
        if not treatment.outliers:
            # A low reading pulls its neighbours down with it.
            sd = np.hypot(
                own, gain * (scatter.roughness(paths, robust=True) if treatment.estimates_noise else 0)
            )
            weights = 1 / np.where(read, sd**2 + (high - low) ** 2 / 12, 1.0)
            pull = _rising(paths, trend, weights) - trend
            near, far = (
                low + pull * ((pull < 0) | (paths.bounds == 0)),
                high + pull * ((pull > 0) | (paths.bounds == 0)),
            )
        # From a given start, the way up to a detection limit has no other edge.
        started = paths.given[paths.opens[paths.spell]] & (paths.gauge.sign * paths.bounds < 0)
        low = np.where(started, -np.inf, low)

        origin = trend[paths.opens[paths.spell]]
        points = np.zeros((position.size, lattice.COLUMNS))
        columns = [lattice.LOW, lattice.HIGH, lattice.NEAR, lattice.FAR, lattice.TREND]
        points[:, columns] = np.column_stack([low, high, near, far, trend]) - origin[:, None]
        points[:, lattice.GAIN], points[:, lattice.OWN] = gain, own
        # A wild reading may be anything: Cauchy, about as wide as all the readings.
        wild = -np.log(np.pi * span / 2 * (1 + (2 * (position - np.median(trend[read])) / span) ** 2))
        points[:, lattice.LOG_WILD] = np.where(read & (paths.bounds == 0), wild, -np.inf)
        steps = paths.steps[paths.durations > 0]
        spans = Spans.between(paths.age[steps - 1], paths.age[steps])
        points[steps, lattice.LOG_END], points[steps, lattice.LOG_RATIO] = spans.log_end, spans.log_ratio
        return cls(points, np.append(paths.opens, position.size), paths.lives, origin)

    def part(self, spells: Indices) -> Series:
        """These spells alone, in order."""
        sizes = self.spells[spells + 1] - self.spells[spells]
        edges = np.append(0, np.cumsum(sizes))
        kept = np.arange(edges[-1]) + np.repeat(self.spells[spells] - edges[:-1], sizes)
        life = np.searchsorted(self.lives, spells, side="right")
        lives = np.append(np.flatnonzero(np.diff(life, prepend=-1)), spells.size)
        return Series(self.points[kept], edges, lives, self.origin[kept])

    def integrate(self, parameters: Floats, mean_scales: Floats, fineness: float) -> Floats:
        """(row, life): the log likelihood, and the mean and variance of 1 / scale."""
        rule = _hermite_rule(max(int(1 + 3 * fineness), 4))
        result = np.full((*mean_scales.shape, 3), -np.inf)
        with np.errstate(invalid="ignore"):
            sound = (parameters[:, :4] < 1e150).all(axis=1) & (np.abs(np.log(mean_scales)) < 340).all(axis=1)
        rows = np.flatnonzero(
            sound & (parameters[:, 0] > 0) & (parameters[:, 3] < 1) & (parameters[:, 4] > 1)
        )

        def task(some: slice) -> None:
            out = result[rows[some]]
            own = parameters[rows[some]], mean_scales[rows[some]]
            rates.integrate(self.points, self.spells, self.lives, *own, rule, float(fineness), out)
            result[rows[some]] = out

        in_threads(task, rows.size, len(self.points))
        return result

    def at_scales(self, parameters: Floats, scales: Floats, fineness: float) -> Floats:
        """The log likelihood, up to a constant, at (row, life, node) gamma scales."""
        logs = np.empty_like(scales)

        def task(some: slice) -> None:
            rates.at_scales(
                self.points, self.spells, self.lives, parameters[some], scales[some], fineness, logs[some]
            )

        in_threads(task, len(parameters), len(self.points))
        return logs

    def draw_levels(
        self,
        parameters: Floats,
        scales: Floats,
        ranks: Floats,
        fineness: float,
        rng: np.random.Generator,
        *,
        whole: bool,
    ) -> tuple[Floats, Floats]:
        """(row, point) true levels and which readings are wild or, if not `whole`, each spell's last
        level."""
        rows, points = len(scales), len(self.points)
        levels, wild = (
            np.empty((rows, points) if whole else scales.shape),
            np.empty((rows, points * whole), bool),
        )
        seeds = rng.integers(2**32, size=rows)

        def task(some: slice) -> None:
            own = parameters[some], scales[some], ranks[some], seeds[some]
            backward.draw_levels(self.points, self.spells, *own, fineness, levels[some], wild[some])

        in_threads(task, rows, points)
        return levels, wild


class FilteredLikelihood:
    def __init__(self, paths: Paths, treatment: Treatment) -> None:
        self.series = Series.of(paths, treatment)
        self._fineness = treatment.fineness * (_FINER if paths.age.size > _MANY_POINTS else 1)
        self._lives = paths.life_unit.size
        self.work = 200 * paths.age.size
        self.depth = 8 * self._lives

    def __call__(self, values: Values, mean_rates: Any, xp: Any, finer: float = 1.0) -> Any:
        """`mean_rates` is by life, or one for all."""
        if xp is NUMPY:
            found = self.series.integrate(*as_rows(values, mean_rates, self._lives), self._fineness * finer)
            return found[..., 0].sum(axis=-1)
        from bayesrel.inference.backend import Numerical

        scales = mean_rates / values["shape_rate"] * np.ones(self._lives)
        return Numerical(self._with_gradients)(xp.stack(filter_parameters(values, xp)), scales)[0]

    def evidence(self, values: Values, mean_rates: Floats) -> tuple[Floats, Floats]:
        """By life, the gamma shape and the damage of exact readings that would say as much of its rate."""
        parameters, scales = as_rows(values, mean_rates, self._lives)
        certainty = parameters[:, 4:] = np.minimum(parameters[:, 4:], 30.0)
        _, mean, variance = np.moveaxis(self.series.integrate(parameters, scales, 0.6), -1, 0)
        # The mean of 1 / scale fixes the likelihood's slope, so it is kept if the variance cannot be.
        prior = scales * (certainty - 1)
        shape = np.maximum(mean**2 / variance, prior * mean) - certainty
        damage = (certainty + shape) / mean - prior
        return np.nan_to_num(shape, posinf=0), np.nan_to_num(damage, posinf=0)

    def _with_gradients(self, parameters: Floats, scales: Floats) -> tuple[float, Floats, Floats]:
        """By central differences. Lives are independent, so one pair serves all their scales."""
        moved = np.flatnonzero((parameters > 0) & (parameters < np.inf))
        moves = _DIFFERENCE * np.eye(6)[[*moved, 5]]
        factors = np.exp(np.vstack([np.zeros(6), moves, -moves]))
        with np.errstate(all="ignore"):
            found = self.series.integrate(
                parameters * factors[:, :5], scales * factors[:, 5:], self._fineness
            )
            ahead, behind = found[1:, :, 0].reshape(2, len(moves), -1)
            slopes = np.nan_to_num((ahead - behind) / (2 * _DIFFERENCE), posinf=0, neginf=0)
            gradient = np.zeros(5)
            gradient[moved] = slopes[:-1].sum(axis=1) / parameters[moved]
            return found[0, :, 0].sum(), gradient, slopes[-1] / scales


@cache
def _hermite_rule(nodes: int) -> Floats:
    scores, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return np.array([scores, np.log(weights) + scores**2 / 2])


def _intervals(paths: Paths, position: Floats, half_step: Floats, span: float) -> tuple[Floats, Floats]:
    """What each reading allows. Beyond a detection limit that reaches to zero, or by the range of all
    readings."""
    side = paths.gauge.sign * paths.bounds
    reach = np.full(position.size, span)
    if paths.gauge.transform is None:
        positive = (paths.bounds < 0) & (paths.level > 0) & (paths.data.values.min() >= 0)
        reach[positive] = paths.level[positive]
    start = paths.opens[paths.spell]
    from_start = paths.given[start] & (side < 0)
    reach[from_start] = np.maximum(position - position[start], 0)[from_start]
    half_step = half_step * (side == 0)
    return position - half_step - reach * (side < 0), position + half_step + reach * (side > 0)


def _rising(paths: Paths, values: Floats, weights: Floats) -> Floats:
    """The isotonic regression of each spell, which never goes below a given start."""
    result = values.copy()
    for spell in np.unique(paths.spell[paths.steps[np.diff(values)[paths.steps - 1] < 0]]):
        start = paths.opens[spell]
        own = slice(start + paths.given[start], paths.closes[spell] + 1)
        result[own] = optimize.isotonic_regression(values[own], weights=weights[own]).x
        if paths.given[start]:
            result[own] = np.maximum(result[own], values[start])
    return result
