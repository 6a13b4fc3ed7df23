"""The readings that a fit expects, at any time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data.queries import Queries
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.inference.gamma.paths import Paths
from bayesrel.numerics.arrays import Floats, Indices, as_points
from bayesrel.numerics.gamma_mixture import GammaMixture
from bayesrel.numerics.mixture import Mixture, average


def quantile_name(probability: float) -> str:
    """
    >>> [quantile_name(p) for p in (0.05, 0.5, 0.975)]
    ['q05', 'q50', 'q975']
    """
    return "q" + np.format_float_positional(probability, 12, min_digits=2)[2:]


def forecast(
    process: GammaProcess, paths: Paths | None, frame: pd.DataFrame, quantiles: Sequence[float]
) -> pd.DataFrame:
    probabilities = as_points("quantiles", quantiles, "inner probability").reshape(-1)
    asked = Queries.of(frame, paths.data if paths else None)
    result = np.empty((asked.age.size, 1 + probabilities.size))
    if (new := asked.unit < 0).any():
        origin = np.zeros(new.sum())
        start = origin + process.initial_level
        result[new] = _beyond(
            process.new_unit, origin.astype(int), origin, start, asked.age[new], probabilities
        )
    if paths is not None and not new.all():
        result[~new] = _on_paths(process, paths, asked.unit[~new], asked.age[~new], probabilities)
    return pd.DataFrame(result, frame.index, ["mean", *map(quantile_name, probabilities)])


def _on_paths(
    process: GammaProcess, paths: Paths, unit: Indices, age: Floats, probabilities: Floats
) -> Floats:
    latest = np.searchsorted(paths.unit + 1j * paths.age, unit + 1j * age, side="right") - 1
    anchor = np.maximum(latest, paths.first[unit])
    result = np.repeat(paths.level[anchor, None], 1 + probabilities.size, axis=1)
    inside = (age > paths.age[anchor]) & (anchor < paths.last[unit])
    if inside.any():
        result[inside] = _between(process, paths, anchor[inside], age[inside], probabilities)
    if (outside := ~inside & (age != paths.age[anchor])).any():
        at = anchor[outside]
        result[outside] = _beyond(
            process, unit[outside], paths.age[at], paths.level[at], age[outside], probabilities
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
    damage = _figures(mixture, mean, way * process._gauge.sign > 0, probabilities)
    return process._gauge.level(known_level[:, None], way[:, None] * damage)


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
    share = np.minimum(_figures(mixture, mean, np.full(age.size, paths.gauge.sign > 0), probabilities), 1)
    damage = paths.gauge.damage(paths.level[left], paths.level[left + 1])
    return paths.gauge.level(paths.level[left, None], share * damage[:, None])


def _figures(mixture: Mixture, mean: Floats, rising: Floats, probabilities: Floats) -> Floats:
    """(row, mean and quantiles) of damage. Where more damage means a lower level, the tails swap."""
    wanted = np.where(rising[:, None], probabilities, 1 - probabilities)
    rows = np.arange(mean.size).repeat(probabilities.size)
    return np.column_stack([mean, mixture.quantile(wanted.ravel(), rows, mean[rows]).reshape(wanted.shape)])
