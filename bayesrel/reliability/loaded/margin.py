"""The spread of the margin between the resistance and a design load."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats
from bayesrel.reliability.loaded.cases import Damage, Strength

_POINTS = 4096
_STRIDES = np.array([[0.7548776662466927], [0.5698402909980532]])
"""Multiples of these fill the unit square evenly."""


def margin_variances(
    damage: Damage | None, strength: Strength, weights: Floats, times: Floats, rate: float
) -> Floats:
    """(4, unit, time): the mean margin, and its variances from the loads, the damage and the resistance."""
    draws, units, members = weights.shape
    result, times = np.zeros((4, units, times.size)), times[:, None] + strength.lead
    rate_rank, path_rank = ((_STRIDES * np.arange(_POINTS)) % 1).argsort().argsort() / _POINTS + 0.5 / _POINTS
    for unit in range(units):
        chances = weights[:, unit].ravel() / weights[:, unit].sum()
        cases = ((np.arange(draws)[:, None] * units + unit) * members + np.arange(members)).ravel()
        load, result[1, unit] = _spread(
            _design_load(strength.take(cases[::members]), times, rate), chances.reshape(draws, -1).sum(axis=1)
        )
        own = strength.take(cases)
        mean, variance = _spread(own.resistance(0.0, times) if damage is None else own.base[None], chances)
        result[0, unit], result[3, unit] = mean - load, variance
        if damage is not None:
            some = cases[np.searchsorted(np.cumsum(chances), (np.arange(_POINTS) + 0.5) / _POINTS)]
            worn, own = damage.take(some), strength.take(some)
            added = worn.scale * special.gammaincinv(np.maximum(worn.shape(times), 1e-300), path_rank)
            if worn.certainty is not None:
                added *= worn.certainty / special.gammaincinv(worn.certainty, rate_rank)
            change = own.resistance(added, times) - own.base
            result[0, unit] += change.mean(axis=1)
            result[2, unit] = (change - change[:, :1]).var(axis=1)
    return result


def _spread(values: Floats, chances: Floats) -> tuple[Floats, Floats]:
    deviations = values - values[:, :1]
    shift = deviations @ chances
    return values[:, 0] + shift, (deviations - shift[:, None]) ** 2 @ chances


def _design_load(strength: Strength, times: Floats, rate: float) -> Floats:
    """(time, case): the level that is exceeded at this rate."""
    case = times - strength.lead, strength.load_draw, strength.load_unit
    if np.median(strength.loads._exceedance_rate(-np.inf, *case), axis=-1).min() < rate:
        raise InputError("norm is so high that loads do not come that often: give a lower one.")
    return strength.loads._level_at(rate, *case)
