"""The stretches of time and of damage over which a life under Poisson loads plays out."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesrel.numerics.arrays import Floats
from bayesrel.reliability.loaded.cases import Damage, Strength

EARLIEST, LATEST = 1e-12, 1e16
_STRIDE, _HORIZON = 4.0, 100


class Reach(NamedTuple):
    """By case."""

    first: Floats
    """A time before which so little happens that one step will do."""
    typical: Floats
    """A time by which the damage or the loads have done much of their work."""
    last: Floats
    """A time that one unit in ten million survives; `LATEST` if there is none."""
    horizon: Floats
    """If failure may never come, the time up to which errors are controlled."""
    least: Floats
    """Up to this damage, the failure rate is as good as straight."""
    most: Floats
    """More damage than this is too rare to count, or changes nothing."""

    @classmethod
    def of(cls, damage: Damage, strength: Strength) -> Reach:
        last, typical = (time_of_hazard(damage, strength, *goal) for goal in ((17.0, -5.3), (1.0, 0.0)))
        possible = damage.rarely_above(last, 1e-16)
        times = np.zeros((1, last.size))
        if not strength.loads._steady:
            times = np.vstack([times, typical / 10, typical / 2, last / 5, last / 2, last])
        sound, worst = strength.failure_rate(0.0, times), strength.failure_rate(possible, times)
        rise = np.stack([0.01 * np.minimum(sound, worst - sound), 0.5 * (worst - sound), worst - sound])
        rise[0] += 1e-17 / last
        least, half, full = damage_at_rate(strength, sound + 0.999 * rise, times, possible)

        def time_at(shape: Floats) -> Floats:
            return np.where((time := damage.time_at(shape)) > 0, time, np.inf)

        half = half.min(axis=0)
        typical = np.minimum(typical, time_at(np.minimum(half / damage.scale + 1, damage.shape(last) / 2)))
        horizon = np.where(last < LATEST, last, np.minimum(_HORIZON * typical, last))
        # At a time when no load can do harm, any damage is as good as none.
        full = np.max(full * (worst > sound), axis=0)
        most = np.clip(2 * full, damage.rarely_above(horizon, 1e-5), possible)
        least = np.clip(0.8 * least.min(axis=0), 1e-8 * np.minimum(half, most), most / 2)
        first = np.minimum(1e-5 * typical, time_at(1e-3 * least / damage.scale + 1e-5))
        return cls(first, typical, last, np.where(last < LATEST, np.inf, horizon), least, most)


def time_of_hazard(damage: Damage | None, strength: Strength, hazard: float, score: float) -> Floats:
    """Roughly when a path that stays at this normal score has gathered so much hazard."""

    def rate(time: Floats) -> Floats:
        return strength.failure_rate(0.0 if damage is None else damage.at_score(time, score), time)

    time, gathered = np.full(strength.base.size, EARLIEST), np.zeros(strength.base.size)
    running = np.ones(time.size, dtype=bool)
    # Strides are taken a few at a time, and no further, since a user's function may not hold for ever.
    strides = _STRIDE ** np.arange(8 if strength.loads._steady and strength.decay is None else 1)[:, None]
    while running.any():
        starts = time * strides
        sums = gathered + np.cumsum(rate(starts) * starts * (_STRIDE - 1), axis=0)
        taken = np.sum(sums < hazard, axis=0) * running
        gathered = np.where(taken, np.take_along_axis(sums, np.maximum(taken - 1, 0)[None], 0)[0], gathered)
        time = time * _STRIDE**taken
        running &= (taken == strides.size) & (time < LATEST)
    starts = time * _STRIDE ** np.linspace(-1, 1, 33)[:, None]
    sums = np.cumsum(rate(starts[:-1]) * np.diff(starts, axis=0), axis=0)
    sums += np.maximum(gathered - sums[15], 0.0)
    return np.minimum(np.take_along_axis(starts, np.sum(sums[:-1] < hazard, axis=0)[None] + 1, 0)[0], LATEST)


def damage_at_rate(strength: Strength, rate: Floats, time: Floats | float, most: Floats) -> Floats:
    """To 1%, the most damage up to `most` that keeps the failure rate at or under `rate`."""
    return last_true(
        lambda x: strength.failure_rate(x, time) <= rate, 1e-40 * most * np.ones_like(rate), most, 13
    )


def last_true(holds: Callable[[Floats], Floats], low: Floats, high: Floats, halvings: int) -> Floats:
    """The last point at which a condition is known to hold, by bisection of the logarithm."""
    for _ in range(halvings):
        middle = np.sqrt(low) * np.sqrt(high)
        good = holds(middle)
        low, high = np.where(good, middle, low), np.where(good, high, middle)
    return low
