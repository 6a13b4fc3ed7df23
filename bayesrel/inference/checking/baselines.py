"""Two forecasts that anyone can make in a spreadsheet, and the score that a model must beat them on."""

from __future__ import annotations

import numpy as np
from scipy import stats

from bayesrel.data.inspections import Inspections
from bayesrel.inference.checking.holdout import Holdout, Mask
from bayesrel.numerics.arrays import Floats

PROBABILITIES = np.array([0.05, 0.5, 0.95])


def pinball(quantiles: Floats, values: Floats) -> Floats:
    """By reading, the mean over p of max(p·e, (p − 1)·e), where e is the value less its quantile p.

    >>> pinball(np.array([[1.0, 2.0, 3.0]]), np.array([4.0])).round(2).tolist()
    [0.7]
    """
    miss = values[:, None] - quantiles
    return np.maximum(PROBABILITIES * miss, (PROBABILITIES - 1) * miss).mean(axis=1)


def straight_lines(data: Inspections, holdout: Holdout, wanted: Mask) -> Floats:
    """(reading, quantile) of the prediction interval of a least-squares line through the unit's readings
    since its last repair; NaN where there are too few for one."""
    used = holdout.seen & (data._bounds == 0)
    spell, size = holdout.spell[used], holdout.spell.max() + 1
    count = np.bincount(spell, minlength=size)
    with np.errstate(divide="ignore", invalid="ignore"):
        middle, level = (np.bincount(spell, one[used], size) / count for one in (data.ages, data.values))
        age, value = data.ages[used] - middle[spell], data.values[used] - level[spell]
        spread = np.bincount(spell, age**2, size)
        spread[spread <= count * (1e-12 * middle) ** 2] = np.nan
        slope = np.bincount(spell, age * value, size) / spread
        variance = np.bincount(spell, (value - slope[spell] * age) ** 2, size) / (count - 2)
        own = holdout.spell[wanted, None]
        ahead = data.ages[wanted, None] - middle[own]
        sd = np.sqrt(variance[own] * (1 + 1 / count[own] + ahead**2 / spread[own]))
        return level[own] + slope[own] * ahead + sd * stats.t.ppf(PROBABILITIES, count[own] - 2)


def pooled_wiener(data: Inspections, holdout: Holdout, wanted: Mask) -> Floats:
    """(reading, quantile) from the last reading seen, with one drift and one variance for the fleet, by
    maximum likelihood; NaN if no unit has a step to learn them from."""
    used = holdout.seen & (data._bounds == 0)
    durations, rises = np.diff(data.ages[used]), np.diff(data.values[used])
    steps = (np.diff(holdout.spell[used]) == 0) & (durations > 0)
    if not steps.any():
        return np.full((wanted.sum(), PROBABILITIES.size), np.nan)
    durations, rises = durations[steps], rises[steps]
    drift = rises.sum() / durations.sum()
    variance = np.mean((rises - drift * durations) ** 2 / durations)
    anchor = holdout.anchor[wanted, None]
    ahead = data.ages[wanted, None] - data.ages[anchor]
    return data.values[anchor] + drift * ahead + np.sqrt(variance * ahead) * stats.norm.ppf(PROBABILITIES)
