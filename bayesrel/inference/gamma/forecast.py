"""The readings that a fit expects, at any time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data.queries import Queries
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.gauge import Gauge
from bayesrel.inference.gamma import simulated_forecast as simulated
from bayesrel.inference.gamma.paths import Paths
from bayesrel.numerics.arrays import Floats, Indices, as_points
from bayesrel.numerics.gamma_mixture import GammaMixture
from bayesrel.numerics.mixture import Mixture, average

if TYPE_CHECKING:
    from bayesrel.inference.gamma.fit import GammaProcessFit

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def quantile_name(probability: float) -> str:
    """
    >>> [quantile_name(p) for p in (0.05, 0.5, 0.975)]
    ['q05', 'q50', 'q975']
    """
    return "q" + np.format_float_positional(probability, 12, min_digits=2)[2:]


def forecast(fit: GammaProcessFit, frame: pd.DataFrame, quantiles: Sequence[float]) -> pd.DataFrame:
    probabilities = as_points("quantiles", quantiles, "inner probability").reshape(-1)
    asked, paths = Queries.of(frame, fit.data), fit._paths
    result, new = np.empty((asked.age.size, 1 + probabilities.size)), asked.unit < 0
    closed, spell = np.full(new.size, not fit._treatment.filtered), np.zeros(new.size, int)
    if paths is not None:
        anchor = _anchors(paths, asked)
        spell, closed = paths.spell[anchor], closed & (paths.life[anchor] == fit._lives.current[asked.unit])
        closed[new] = not (fit._treatment.filtered or fit.model.covariates)
        if (rows := closed & ~new).any():
            result[rows] = _of_known_units(fit, anchor[rows], asked.age[rows], probabilities)
    if (rows := closed & new).any():
        origin = np.zeros(rows.sum())
        start = origin + fit.initial_level
        process = (fit._division().closely(np.zeros(1, int)) if fit._is_large else fit).process
        result[rows] = _beyond(
            process.new_unit, origin.astype(int), origin, start, asked.age[rows], probabilities
        )

    transformed, error = fit._gauge.transform is not None, _own_error(fit)
    for one, at in pd.Series(rows := np.flatnonzero(~closed & ~new)).groupby(spell[rows]):
        ages, which = np.unique(asked.age[at], return_inverse=True)
        samples = simulated.on_spell(fit._lives, one, ages, error, fit._sampling.rng(6, one))
        result[at] = simulated.figures(samples, probabilities, transformed)[which]
    for row in np.flatnonzero(~closed & new):
        own = frame.iloc[row].to_dict(), asked.age[row], error, fit._sampling.rng(7)
        samples = simulated.of_new_unit(fit._lives, fit.initial_level, *own)
        result[row] = simulated.figures(samples, probabilities, transformed)
    return pd.DataFrame(result, frame.index, ["mean", *map(quantile_name, probabilities)])


def _own_error(fit: GammaProcessFit) -> float:
    """What a typical reading has besides the parameter `noise`."""
    if fit.data is None or not fit._treatment.filtered:
        return 0.0
    stated = 0.0 if fit.data._noise is None else np.median(fit.data._noise)
    return float(np.hypot(stated, fit._treatment.resolution / np.sqrt(12)))


def _anchors(paths: Paths, asked: Queries) -> Indices:
    """The latest point of each row's spell at or before its age, or else that spell's first."""
    latest = np.searchsorted(paths.recorded + 1j * paths.age, asked.spell + 1j * asked.age, side="right") - 1
    return np.maximum(latest, np.searchsorted(paths.recorded, asked.spell))


def _of_known_units(fit: GammaProcessFit, anchor: Indices, age: Floats, probabilities: Floats) -> Floats:
    paths = fit._lives.paths
    if not (fit._is_large and fit._holds_draws_by_unit):
        return _on_paths(fit.process, paths, anchor, age, probabilities)
    units, which = np.unique(paths.unit[anchor], return_inverse=True)
    result, division = np.empty((age.size, 1 + probabilities.size)), fit._division()
    for start in range(0, units.size, division.size):
        part = division.closely(units[start : start + division.size])
        rows, own = np.flatnonzero((which >= start) & (which < start + division.size)), part._lives.paths
        points = anchor[rows] - paths.first[units[which[rows]]] + own.first[which[rows] - start]
        result[rows] = _on_paths(part.process, own, points, age[rows], probabilities)
    return result


def _on_paths(
    process: GammaProcess, paths: Paths, anchor: Indices, age: Floats, probabilities: Floats
) -> Floats:
    result = np.repeat(paths.level[anchor, None], 1 + probabilities.size, axis=1)
    inside = (age > paths.age[anchor]) & (anchor < paths.closes[paths.spell[anchor]])
    if inside.any():
        result[inside] = _between(process, paths, anchor[inside], age[inside], probabilities)
    if (outside := ~inside & (age != paths.age[anchor])).any():
        at = anchor[outside]
        result[outside] = _beyond(
            process, paths.unit[at], paths.age[at], paths.level[at], age[outside], probabilities
        )
    return result


def _beyond(
    process: GammaProcess,
    unit: Indices,
    known_age: Floats,
    known_level: Floats,
    age: Floats,
    probabilities: Floats,
) -> Floats:
    """Forwards or backwards from one known level."""
    dynamics, way = Dynamics(process, process._axes), np.sign(age - known_age)
    start, duration = np.minimum(age, known_age), np.abs(age - known_age)

    def growth(draw: Indices, row: Indices) -> GammaMixture:
        return dynamics.growth(start[row], duration[row], draw, unit[row])

    draws = process._axes.shape[0]
    mean = average(lambda _, draw, row: growth(draw, row).mean(), age, np.arange(age.size), np.arange(draws))
    mixture = Mixture(
        lambda x, draw, row: growth(draw, row).below(x),
        lambda x, draw, row: growth(draw, row).above(x),
        draws,
        dynamics.coordinates(),
    )
    return _figures(mixture, mean, process._gauge, known_level, way, probabilities)


def _between(
    process: GammaProcess, paths: Paths, left: Indices, age: Floats, probabilities: Floats
) -> Floats:
    """Between two readings, the share of their difference is a beta variable, whatever the rate."""
    dynamics, start, end = Dynamics(process, process._axes), paths.age[left], paths.age[left + 1]

    def shapes(draw: Indices, row: Indices) -> tuple[Floats, Floats]:
        unit = paths.unit[left[row]]
        before = dynamics.growth(start[row], age[row] - start[row], draw, unit).shape
        return before, dynamics.growth(age[row], end[row] - age[row], draw, unit).shape

    def mean_share(_: Floats, draw: Indices, row: Indices) -> Floats:
        before, after = shapes(draw, row)
        return before / (before + after)

    draws = process._axes.shape[0]
    mean = average(mean_share, age, np.arange(age.size), np.arange(draws))
    mixture = Mixture(
        lambda x, draw, row: special.betainc(*shapes(draw, row), np.minimum(x, 1)),
        lambda x, draw, row: special.betainc(*shapes(draw, row)[::-1], 1 - np.minimum(x, 1)),
        draws,
        dynamics.coordinates(),
    )
    damage = paths.position[left + 1] - paths.position[left]
    return _figures(mixture, mean, paths.gauge, paths.level[left], damage, probabilities, most=1.0)


def _figures(
    mixture: Mixture,
    mean: Floats,
    gauge: Gauge,
    start: Floats,
    factor: Floats,
    wanted: Floats,
    most: float = np.inf,
) -> Floats:
    """(row, mean and quantiles) of the level after `factor` times a random amount of damage."""
    extra = 0 if gauge.transform is None else _SCORES.size
    wanted = np.append(wanted, special.ndtr(_SCORES[:extra]))
    # Where more means a lower level, the tails swap.
    wanted = np.where(factor[:, None] * gauge.sign >= 0, wanted, 1 - wanted)
    rows = np.arange(mean.size).repeat(wanted.shape[1])
    amounts = np.minimum(mixture.quantile(wanted.ravel(), rows, mean[rows]).reshape(wanted.shape), most)
    levels = gauge.level(start[:, None], factor[:, None] * np.column_stack([mean, amounts]))
    if not extra:
        return levels
    # The mean is that of the tangent, plus a quadrature of what the curve adds to it.
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = gauge.sign * factor / gauge.gain(levels[:, 0])
        tangent = np.nan_to_num(slope, posinf=0, neginf=0)[:, None] * (amounts[:, -extra:] - mean[:, None])
    levels[:, 0] = (levels[:, -extra:] - tangent) @ _WEIGHTS / _WEIGHTS.sum()
    return levels[:, :-extra]
