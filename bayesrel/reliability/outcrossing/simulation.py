"""Simulated responses, as a check that linearises nothing."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled
from bayesrel.numerics.threads import in_threads
from bayesrel.reliability.form.search import FOUND
from bayesrel.reliability.outcrossing.newmark import integrate
from bayesrel.reliability.outcrossing.problem import Problem
from bayesrel.reliability.outcrossing.search import Crossing
from bayesrel.reliability.outcrossing.shaking import Shaking, drive_of

_MOST_WORK = 20_000_000_000
"""Paths × steps."""
_BATCH = 250
_PEAK_ERROR = 0.005
_FEWEST = 10
_SAMPLES, _CURVED = 2000, 0.15


def simulate(
    problem: Problem, step: float, duration: float, paths: int, rng: np.random.Generator
) -> pd.DataFrame:
    shaking = problem.shaking(duration, duration / (2 * np.ceil(duration / step / 2)))
    if paths * shaking.modulation.shape[1] > _MOST_WORK:
        raise InputError(f"Paths × steps is over the limit of {_MOST_WORK:.0e}. Simulate fewer paths.")
    tallies, streams = np.empty((paths, 4)), rng.spawn(-(-paths // _BATCH))

    def run(batches: slice) -> None:
        for batch in range(len(streams))[batches]:
            rows = tallies[batch * _BATCH : (batch + 1) * _BATCH]
            rows[:] = _tallies(problem, shaking, len(rows), streams[batch])[0]

    in_threads(run, len(streams), _BATCH * shaking.modulation.shape[1])
    if runaway := np.isnan(tallies).any(axis=1).sum():
        raise InputError(
            f"The response ran away, or was not a number, in {runaway:,} of {paths:,} paths. A spring that "
            "softens can do that; otherwise give a shorter time_step."
        )
    _check_step(problem, shaking, rng)
    _, crossings, unsafe, excess = tallies.T
    if (failed := np.count_nonzero(crossings)) < _FEWEST:
        warn(
            f"Only {failed} of {paths:,} paths passed the limit: too few to trust. Raise paths.",
            AccuracyWarning,
        )
    sd, length = unsafe.std(), unsafe.sum() / max(crossings.sum(), 1)
    # Each figure, with how much each path bears on it.
    figures = {
        "failure_probability": (failed / paths, crossings > 0),
        "crossings": (crossings.mean(), crossings),
        "time_unsafe": (unsafe.mean(), unsafe),
        "time_unsafe_sd": (sd, (unsafe - unsafe.mean()) ** 2 / (2 * sd or 1)),
        "accumulated_excess": (excess.mean(), excess),
        "excursion_length": (length, (unsafe - length * crossings) / (crossings.mean() or 1)),
    }
    rows = {name: (value, parts.std() / np.sqrt(paths)) for name, (value, parts) in figures.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "standard_error"])


def check_probability(crossing: Crossing, level: float | None, affected: str) -> None:
    """Warn if importance sampling at a design point disagrees with Φ(−β). Its seed is fixed."""
    if crossing.status != FOUND:
        return
    problem, centre, side = crossing.problem, crossing.point, np.sign(crossing.index) or 1
    rng, ratios = np.random.default_rng(0), np.zeros(_SAMPLES)
    scores = rng.standard_normal((_SAMPLES, problem.uncertain)) + centre[: problem.uncertain]
    for sample, (properties, settings, limit) in enumerate(zip(*problem.tables(scores), strict=True)):
        point = np.append(scores[sample], centre[problem.uncertain :])
        point[problem.uncertain :] += rng.standard_normal(centre.size - problem.uncertain)
        drive = drive_of(crossing.shaking, settings, problem.pulses(point))
        last = integrate(problem.system, properties, drive, crossing.shaking.step)[-1]
        if (
            not side * (last[: problem.system.masses] @ problem.weights - (limit if level is None else level))
            < 0
        ):
            ratios[sample] = np.exp(centre @ (centre / 2 - point) - special.log_ndtr(-abs(crossing.index)))
    if abs(ratios.mean() - 1) > _CURVED + 2 * ratios.std() / np.sqrt(_SAMPLES):
        warn(
            f"At time {crossing.time:.4g} sampling gives about {ratios.mean():.2g} times FORM's chance of "
            f"being beyond the {'limit' if level is None else f'level {level:.4g}'}, as the system is far "
            f"from linear. Expect {affected} to be off as much, and see simulate.",
            AccuracyWarning,
        )


def _tallies(
    problem: Problem, shaking: Shaking, paths: int, rng: np.random.Generator, coarse: Shaking | None = None
) -> Floats:
    """By (grid, path, tally). A `coarse` grid, of double steps, gets the same noise."""
    tables = problem.tables(rng.standard_normal((paths, problem.uncertain)))
    result = np.empty((1 + (coarse is not None), paths, 4))
    for path, (properties, settings, limit) in enumerate(zip(*tables, strict=True)):
        pulses = rng.standard_normal((len(problem.trains), shaking.modulation.shape[1]))
        grids = [(shaking, pulses)]
        if coarse is not None:
            grids.append((coarse, (pulses[:, ::2] + pulses[:, 1::2]) / np.sqrt(2)))
        for place, (grid, noise) in enumerate(grids):
            states = integrate(problem.system, properties, drive_of(grid, settings, noise), grid.step)
            result[place, path] = _tally(states, problem.weights, limit, grid.step)
    return result


def _check_step(problem: Problem, shaking: Shaking, rng: np.random.Generator) -> None:
    if (steps := shaking.modulation.shape[1]) < 8:
        return
    coarse = problem.shaking(steps * shaking.step, 2 * shaking.step)
    peaks = _tallies(problem, shaking, _BATCH, rng, coarse)[..., 0]
    changes = (peaks[1] - peaks[0]) / (3 * peaks[0].mean() or 1)
    if not abs(changes.mean()) <= _PEAK_ERROR + 3 * changes.std() / np.sqrt(_BATCH):
        warn(
            f"With steps of {shaking.step:.3g} the simulated peaks may be off by over {_PEAK_ERROR:.1%}, and "
            "rare crossings by ten times that. Give a shorter time_step.",
            AccuracyWarning,
        )


@compiled
def _tally(states: Floats, weights: Floats, limit: float, step: float) -> tuple[float, float, float, float]:
    """The highest response, the crossings, the time over the limit, and the excess accumulated."""
    peak, crossings, unsafe, excess, before = 0.0, 0.0, 0.0, 0.0, -limit
    for k in range(1, len(states)):
        over = -limit
        for i in range(weights.size):
            over += weights[i] * states[k, i]
        if over > 0 or before > 0:
            share = 1.0 if over > 0 and before > 0 else max(over, before) / abs(over - before)
            crossings += before <= 0
            unsafe += share * step
            excess += share * step * (max(over, 0.0) + max(before, 0.0)) / 2
        peak, before = max(peak, over + limit), over
    return peak + 0 * before, crossings, unsafe, excess
