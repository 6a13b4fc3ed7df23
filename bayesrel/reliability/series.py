"""Units in series: the whole fails when any one does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import integrate

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.numerics.arrays import Floats, Indices, Parameter, Seed, as_count, as_points
from bayesrel.numerics.gamma_mixture import GammaMixture
from bayesrel.numerics.naming import places_of
from bayesrel.reliability.condition import Condition
from bayesrel.reliability.exposure import Exposure
from bayesrel.reliability.loaded.pairing import own_draws

ACCURACY = 0.05
"""Under loads: the standard error and the error of the time steps, as a share of the probability."""
_STEPS = 32
_MOST_CELLS = 2e9


def series_failure_probability(
    fit: Any,
    time: ArrayLike,
    limit: Parameter | None = None,
    *,
    resistance: Any = None,
    loads: Any = None,
    units: Sequence[object] | None = None,
    age: Parameter | None = None,
    level: Parameter | None = None,
    start: Any = None,
    paths: int = 8000,
    seed: Seed = 0,
) -> pd.DataFrame:
    """The chance that any of the units fails within these times from now, if nothing is done.

    The units share the posterior's parameters, and one storm meets them all, so they tend to fail together.
    The result has, by time, the `failure_probability` and its `standard_error`; and the bounds that ignore
    this: the `weakest` unit alone, and all as if `independent`.

    Args:
        fit: A fit of readings; or a process, with each unit's `age` and `level` unless it is new.
        resistance, loads: In place of `limit`, as for `GammaProcess.lifetime`. The loads must be Poisson.
            Loads with parameters by unit strike each on its own.
        units: The names of those in series. By default, all.
        start: For dated readings, the date of now. By default, that of the latest.
        paths: How many to simulate, under loads.

    >>> from bayesrel import GammaProcess
    >>> process = GammaProcess(mean_rate=1.0, shape_rate=1.0)
    >>> series_failure_probability(process, 1, 10, age=5, level=[7, 8]).round(3).iloc[0].to_dict()
    {'failure_probability': 0.178, 'standard_error': 0.0, 'weakest': 0.135, 'independent': 0.178}
    """
    exposure = Exposure.of(Condition.of(fit, age, level), limit, resistance, loads, start)
    times, names = as_points("time", time, "non-negative").reshape(-1), exposure.axes.names
    places = np.arange(names.size) if units is None else np.unique(places_of(units, names))
    if exposure.loads is None:
        whole, alone = _against_limit(exposure, places, times)
    else:
        whole, alone = _under_loads(
            exposure, places, times, as_count("paths", paths, 100), np.random.default_rng(seed)
        )
    with np.errstate(divide="ignore"):
        independent = -np.expm1(np.log1p(-alone).sum(axis=0))
    return pd.DataFrame(
        {
            "failure_probability": whole.mean(axis=1),
            "standard_error": whole.std(axis=1) / np.sqrt(whole.shape[1]),
            "weakest": alone.max(axis=0),
            "independent": independent,
        },
        pd.Index(times, name="time"),
    )


def _against_limit(exposure: Exposure, places: Indices, times: Floats) -> tuple[Floats, Floats]:
    """The (time, draw) probability of the whole, and the (unit, time) one of each. Given a draw, the units
    are independent."""
    draws = exposure.axes.shape[0]
    log_standing, alone = np.zeros((times.size, draws)), []
    for unit in places:
        damage, position, chance = exposure.prospects.every(unit)
        room = exposure.gauge.position(exposure.limits[unit]) - position
        scale = damage.scale * (1 if damage.certainty is None else damage.certainty)
        growth = GammaMixture(damage.shape(exposure.since[unit] + times[:, None]), scale, damage.certainty)
        failed = np.where(room > 0, growth.above(np.maximum(room, 1e-300)), 1.0)
        failed = np.minimum((failed * chance * draws).reshape(times.size, -1, draws).sum(axis=1), 1)
        with np.errstate(divide="ignore"):
            log_standing += np.log1p(-failed)
        alone.append(failed.mean(axis=1))
    return -np.expm1(log_standing), np.array(alone)


def _under_loads(
    exposure: Exposure, places: Indices, times: Floats, paths: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The same by path. Given the paths, a load fails the whole if it fails the weakest unit."""
    assert exposure.loads is not None
    ends = np.unique(np.append(0, times))
    counts = 2 * np.maximum(np.ceil(_STEPS / 2 * np.diff(ends) / ends[1:]), 1).astype(int)
    grid = np.concatenate(
        [[0.0], *(np.linspace(*one)[1:] for one in zip(ends, ends[1:], counts + 1, strict=False))]
    )
    if (cells := grid.size * paths * places.size) > _MOST_CELLS or grid.size * paths > _MOST_CELLS / 100:
        raise InputError(f"That is {cells:.0e} simulated levels, too many. Take fewer units, times or paths.")
    draw, load_draw = (
        rng.permutation(own_draws(one.shape[0], paths)) for one in (exposure.axes, exposure.loads._axes)
    )

    def failed(rates: Floats, stride: int = 1) -> Floats:
        gathered = integrate.cumulative_trapezoid(rates[::stride], grid[::stride], axis=0, initial=0)
        return -np.expm1(-gathered[np.searchsorted(grid, times) // stride])

    rates, alone = np.zeros((grid.size, paths)), []
    for unit in places:
        damage, position = exposure.prospects.some(draw, np.full(paths, unit), rng)
        shapes = np.diff(damage.shape(exposure.since[unit] + grid[:, None]), axis=0, prepend=0)
        position = position + damage.scale * rng.standard_gamma(np.maximum(shapes, 0)).cumsum(axis=0)
        strength = exposure.strength(unit)
        assert strength is not None
        own = replace(strength, load_draw=load_draw).failure_rate(position, grid[:, None])
        rates = np.maximum(rates, own) if exposure.loads._axes.units is None else rates + own
        alone.append(failed(own).mean(axis=1))
    whole = failed(rates)
    error = np.hypot(whole.std(axis=1) / np.sqrt(paths), (whole - failed(rates, 2)).mean(axis=1) / 3)
    if (share := np.max(error / np.maximum(whole.mean(axis=1), 1e-300))) > ACCURACY:
        warn(f"Some probabilities of the series may be {share:.0%} out: take more paths.", AccuracyWarning)
    return whole, np.array(alone)
