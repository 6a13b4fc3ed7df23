"""The Kac functional for many cases, refined until it is accurate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from bayesrel.deterioration.clock import PowerClock
from bayesrel.errors import AccuracyWarning, warn
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.interpolation import scattered
from bayesrel.reliability.loaded.cases import Damage, Strength
from bayesrel.reliability.loaded.hazard_table import HazardTable, Part
from bayesrel.reliability.loaded.kac import Batch
from bayesrel.reliability.loaded.reach import LATEST, Reach

ACCURACY, ROUGH_ACCURACY = 1e-4, 1e-3
SMALLEST = 1e-10
"""Probabilities below this have the error that it has."""

_FEW_CASES = 200
_BATCH, _CHECKED = 2048, 10
_MOST_WORK = 1e10
"""Nodes² × steps × (2 + √cases) in one solution, beyond which there is no refining."""
_GONE = 17.0

Allowance = Callable[[Floats, Floats], Floats]
"""What the errors at (step, case) times and log cumulative hazards are measured against."""


def solve(damage: Damage, strength: Strength, owner: Indices, weight: Floats, rough: bool) -> HazardTable:
    """Cases with the same `owner` are averaged later, with these weights, so it is their mean that counts."""
    reach = Reach.of(damage, strength)
    accuracy = ROUGH_ACCURACY if rough or owner.size > _FEW_CASES else ACCURACY
    ends = strength.failure_rate(0.0, 0.0), reach.last >= LATEST
    started = []
    for cases, by_shape in _batches(damage, reach):
        own = Reach(*(part[cases] for part in reach))
        batch = Batch.of(damage.take(cases), strength.take(cases), own, by_shape)
        started.append((cases, batch, _log_hazards(batch, 0)[1], *_log_hazards(batch, 1)))
    sketch = HazardTable([Part(cases, np.log(times), logs) for cases, *_, times, logs in started], *ends)
    allowance = _allowances(sketch, reach, owner, weight)

    parts, worst = [], 0.0
    for cases, batch, coarse, times, fine in started:
        times, logs, error = _refined(batch, coarse, times, fine, allowance(cases), accuracy)
        parts.append(Part(cases, np.log(times), logs))
        worst = max(worst, error)
    if worst > accuracy:
        warn(
            f"Some failure probabilities are accurate to about {worst:.1e} only, not {accuracy:.0e}: "
            "the rate of failure changes abruptly with the damage or with time.",
            AccuracyWarning,
        )
    return HazardTable(parts, *ends)


def _batches(damage: Damage, reach: Reach) -> Iterator[tuple[Indices, bool]]:
    """Cases that are alike enough to share a grid, and whether they share its shapes only."""
    last = damage.shape(reach.last)
    kinds = np.floor(np.log([last + 1e-300, reach.most / reach.least]).T / [3, 2.5])
    by_shape = isinstance(damage.clock, PowerClock)
    if not by_shape:
        clocks = np.column_stack([damage.shape_rate, damage.age])
        # A function can be inverted if it rises all the way, and that pays if the cases' clocks differ.
        probes = damage.shape(np.geomspace(reach.first, 100 * reach.last, 40))
        by_shape = len(np.unique(clocks, axis=0)) > 8 and bool(np.all(probes[1:] > 1.001 * probes[:-1]))
        kinds = kinds if by_shape else np.column_stack([clocks, np.floor(np.log(reach.last) / 3)])
    kind = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((last, kind))
    for alike in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        for cases in np.array_split(alike, -(-alike.size // _BATCH)):
            yield cases, by_shape


def _refined(
    batch: Batch, coarse: Floats, times: Floats, fine: Floats, allowance: Allowance, accuracy: float
) -> tuple[Floats, Floats, float]:
    """Times, log cumulative hazards, and their error.

    Two levels give an extrapolation. A third checks it: on all cases if they are few, and otherwise on those
    that the extrapolation moved most and a few others.
    """
    cases = times.shape[1]
    for level in count(2):
        best, checked = _extrapolated(coarse, fine), np.arange(cases)
        allowed = allowance(times, best)
        if accuracy > ACCURACY and cases > 2 * _CHECKED:
            moved = np.max(np.abs(_failed(best) - _failed(fine)) / allowed, axis=0)
            checked = np.union1d(np.argsort(moved)[-_CHECKED // 2 :], scattered(cases, _CHECKED // 2))
        finer_times, finer = _log_hazards(batch.take(checked), level)
        better = _extrapolated(fine[:, checked], finer)
        error = float(np.max(np.abs(_failed(better[::2]) - _failed(best[:, checked])) / allowed[:, checked]))
        work = (batch.nodes << level) ** 2 * len(finer) * (2 + np.sqrt(cases))
        if checked.size < cases:
            if error <= accuracy or work > _MOST_WORK:
                return times, best, error
            finer_times, finer = _log_hazards(batch, level)
        # The finer of the two is at least three times as good as their difference.
        elif error <= 3 * accuracy or 4 * work > _MOST_WORK:
            break
        times, coarse, fine = finer_times, fine, finer
    return finer_times, better, error / 3


def _allowances(
    sketch: HazardTable, reach: Reach, owner: Indices, weight: Floats
) -> Callable[[Indices], Allowance]:
    """Half a case's own failure probability and half its share of its owner's: they add up to the mean."""
    grid = np.geomspace(reach.first.min(), reach.last.max(), 64)
    owner = np.unique(owner, return_inverse=True)[1]
    failed = -np.expm1(-sketch.cumulative(grid[:, None], np.arange(owner.size)))
    means = np.array([0 * np.bincount(owner), *(np.bincount(owner, weight * row) for row in failed)])
    means = np.maximum(means / np.bincount(owner), SMALLEST * np.bincount(owner, weight) / np.bincount(owner))

    def of(cases: Indices) -> Allowance:
        def allowance(times: Floats, logs: Floats) -> Floats:
            share = means[np.searchsorted(grid, times), owner[cases]] / np.maximum(weight[cases], 1e-100)
            return np.where(times < reach.horizon[cases], (_failed(logs) + share) / 2, np.inf)

        return allowance

    return of


def _log_hazards(batch: Batch, level: int) -> tuple[Floats, Floats]:
    times, failed = batch.solve(level)
    total = np.maximum.accumulate(-np.log1p(-np.clip(failed, 0.0, 1 - 1e-13)), axis=0)
    # Once next to none survive, round-off takes over: carry on at the last rate.
    last, case = np.clip(np.sum(total < _GONE, axis=0), 1, len(times) - 1), np.arange(times.shape[1])
    rate = (total[last, case] - total[last - 1, case]) / (times[last, case] - times[last - 1, case] + 1e-300)
    total = np.where(times > times[last, case], total[last, case] + rate * (times - times[last, case]), total)
    return times, np.log(total + 1e-19 * times / times[-1] + 1e-300)


def _extrapolated(coarse: Floats, fine: Floats) -> Floats:
    """Richardson's, at every step of the finer level."""
    known = np.clip((fine[::2] - coarse) / 3, -0.3, 0.3)
    change = np.empty_like(fine)
    change[::2], change[1::2] = known, (known[1:] + known[:-1]) / 2
    change[3:-3:2] += (known[1:-2] + known[2:-1] - known[:-3] - known[3:]) / 16
    return np.maximum.accumulate(fine + change, axis=0)


def _failed(log_hazard: Floats) -> Floats:
    return -np.expm1(-np.exp(log_hazard))
