"""One renewal cycle of periodic inspection, for a gamma process with known parameters.

Damage is counted in gamma scales. Inspection n falls at age nτ, when the shape is aₙ. A cycle runs
on past it with probability Gₙ = P(X(nτ) < level), and has run past it and failed by time t with

    Hₙ(t) = Gₙ·Q(d, margin) + ∫₀^level g(margin − x; d)·[Gₙ − P(aₙ, x)] dx,    d = a(t) − aₙ,

where g, P and Q are the gamma density and its lower and upper integrals. This is Pandey and Yuan's
equations 20 and 21, corrected to end at the preventive level, integrated by parts, and extended to any
shape function and to discounting. Every sum and integral is confined to where it matters to 1e-12.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesrel.deterioration.clock import Clock
from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.maintenance.costs import Timing
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.averaging import blocks
from bayesrel.numerics.quadrature import graded_gauss, root_gauss, summation_rule
from bayesrel.numerics.threads import in_threads

INSPECTIONS, REPAIRS, FAILURES, LENGTH = range(4)
ACCURACY = 1e-5

# Terms in the sum over inspections, and nodes in damage and in time.
_RESOLUTIONS = ((20, 14, 7), (30, 24, 12), (50, 40, 20), (90, 80, 40), (180, 200, 80), (360, 500, 160))
_MOST_STEPS = 20_000


@dataclass(frozen=True)
class Wear:
    """Gamma processes with known parameters, one in each place of the arrays."""

    margin: Floats
    """From the initial level to the limit, in gamma scales."""
    shape_rate: Floats
    clock: Clock

    def take(self, index: Indices | slice) -> Wear:
        return Wear(self.margin[index], self.shape_rate[index], self.clock.take(index))

    def shape_at(self, age: Floats) -> Floats:
        return self.shape_rate * self.clock.elapsed(0.0, age)

    def age_at(self, shape: Floats) -> Floats:
        return self.clock.age_at(shape / self.shape_rate)

    def typical_life(self) -> Floats:
        return self.age_at(typical_shape(self.margin))

    def longest_life(self) -> Floats:
        longest = self.age_at(shape_surely_past(self.margin))
        if not np.isfinite(longest).all():
            raise InputError("shape_function levels off, so a cycle may never end: no cost rate exists.")
        return longest


def typical_shape(margin: Floats) -> Floats:
    """About the mean shape at which the damage passes a margin."""
    return margin + 1 / (2 + np.log1p(1 / margin))


def cycle(wear: Wear, interval: Floats, share: Floats, timing: Timing, resolution: int) -> Floats:
    """(wear, 6): a cycle's expected inspections, repairs, failures and length, all discounted; then its
    failures and length without discounting.

    `share` is the preventive level's share of the margin.
    """
    plain = replace(timing, discount_rate=0.0)
    if not timing.force:
        figures = np.tile(_cycles(wear, interval, share, [plain], resolution), 2)
    elif timing.horizon > wear.longest_life().max():
        figures = _cycles(wear, interval, share, [timing, plain], resolution)
    else:
        # Discounting leaves only the start of a life, which then needs nodes of its own.
        figures = np.hstack([_cycles(wear, interval, share, [one], resolution) for one in (timing, plain)])
    return figures[:, [INSPECTIONS, REPAIRS, FAILURES, LENGTH, 4 + FAILURES, 4 + LENGTH]]


def _cycles(wear: Wear, interval: Floats, share: Floats, timings: list[Timing], resolution: int) -> Floats:
    """Four figures for each timing. The last timing looks furthest ahead."""
    timing = timings[-1]
    terms, damage_nodes, time_nodes = _RESOLUTIONS[resolution]
    interval = _finite_interval(wear, interval, timing)
    if timing.step:
        time_nodes = int(interval.max() / timing.step) + 1
        if time_nodes > _MOST_STEPS:
            raise InputError(f"A cycle spans over {_MOST_STEPS:,} steps of time_step: leave time_step out.")
    result = np.empty((interval.size, 4 * len(timings)))

    def task(part: slice) -> None:
        places = np.arange(interval.size)[part]
        for block in blocks(places.size, terms * damage_nodes * time_nodes // 4):
            some = places[block]
            result[some] = _cycle(
                wear.take(some), interval[some], share[some], timings, _RESOLUTIONS[resolution]
            )

    in_threads(task, interval.size, 4 << resolution)
    return result


def converged_cycle(
    wear: Wear,
    interval: Floats,
    share: Floats,
    timing: Timing,
    accuracy: float = ACCURACY,
    *,
    strict: bool = True,
) -> tuple[Floats, int]:
    """`cycle`, refined until two resolutions agree; and the coarsest resolution that was good for all.

    Unless `strict`, it gives up early and quietly, for a caller that checks the results itself.
    """
    result = cycle(wear, interval, share, timing, 0)
    left = np.arange(interval.size)
    for resolution in range(1, len(_RESOLUTIONS) - (0 if strict else 2)):
        finer = cycle(wear.take(left), interval[left], share[left], timing, resolution)
        floor = np.array([1e-6, 1e-6, 1e-6, 0, 1e-6, 0])
        error = (np.abs(finer - result[left]) / (finer + floor)).max(axis=1)
        result[left] = finer
        # Each refinement gains digits, so the finer of two close results is well within the accuracy.
        left = left[~(error < 10 * accuracy)]
        if not left.size:
            return result, resolution
    if strict:
        warn(f"Some cost rates are accurate to {error.max():.0e} only, not {accuracy:.0e}.", AccuracyWarning)
    return result, resolution


def _finite_interval(wear: Wear, interval: Floats, timing: Timing) -> Floats:
    """Any interval beyond the longest life means no inspection at all."""
    longest = np.minimum(wear.longest_life(), timing.horizon)
    return np.minimum(interval, np.ceil(longest / timing.step) * timing.step if timing.step else longest)


def _shape_surely_short(damage: Floats) -> Floats:
    return np.where(damage > 31, damage - 7 * np.sqrt(damage) + 8, 0.0)


def shape_surely_past(damage: Floats) -> Floats:
    return (damage + 7 * np.sqrt(damage) + 9) / (1 + np.log1p(0.01 / (damage + 1e-300)) / 5)


def _damage_surely_above(shape: Floats) -> Floats:
    return shape + 7 * np.sqrt(shape) + 28


def _stays_under(shape: Floats, damage: Floats) -> Floats:
    return np.where(shape > 0, special.gammainc(np.maximum(shape, 1e-300), damage), 1.0)


def _cycle(
    wear: Wear, interval: Floats, share: Floats, timings: list[Timing], resolution: tuple[int, int, int]
) -> Floats:
    timing = timings[-1]
    terms, damage_nodes, time_nodes = resolution
    level = share * wear.margin
    first = np.floor(np.minimum(wear.age_at(_shape_surely_short(level)), timing.horizon) / interval)
    last = np.floor(np.minimum(wear.age_at(shape_surely_past(level)), timing.horizon) / interval)
    count = np.where(level > 0, last - first + 1, 1)
    n, weight = summation_rule(first, count, wear.clock.smoothing_power, terms)
    owner, term = np.nonzero(weight)

    start = n[owner, term] * interval[owner]
    by_term = _between_inspections(
        wear.take(owner), level[owner], start, start + interval[owner], timings, damage_nodes, time_nodes
    )
    result = np.stack([np.bincount(owner, weight[owner, term] * part, interval.size) for part in by_term], 1)

    # Until inspection `first` nothing can happen.
    for place, timing in enumerate(timings):
        quiet = timing.span(0.0, first * interval)
        result[:, 4 * place + INSPECTIONS] += timing.factor(interval) * quiet / timing.span(0.0, interval)
        result[:, 4 * place + LENGTH] += quiet
    return np.maximum(result, 0.0)


def _between_inspections(
    wear: Wear,
    level: Floats,
    start: Floats,
    end: Floats,
    timings: list[Timing],
    damage_nodes: int,
    time_nodes: int,
) -> list[Floats]:
    """What the stretch from one inspection to the next adds to each of the cycle's figures."""
    shape, timing = wear.shape_at(start), timings[-1]
    running = _stays_under(shape, level)
    least_damage = np.clip(shape - 7 * np.sqrt(shape), 0, level)

    # Failure is out of reach before `opens`, and certain after `closes`.
    earliest = np.maximum(_shape_surely_short(wear.margin), shape + _shape_surely_short(wear.margin - level))
    latest = np.minimum(shape_surely_past(wear.margin), shape + shape_surely_past(wear.margin - least_damage))
    opens = np.clip(wear.age_at(earliest), start, end)
    closes = np.clip(wear.age_at(latest), opens, end)
    if timing.step:
        opens = start + np.floor((opens - start) / timing.step + 1e-9) * timing.step
        closes = start + np.ceil((closes - start) / timing.step - 1e-9) * timing.step

    failed, times_failed = np.zeros_like(start), np.zeros((len(timings), start.size))
    if (at_risk := np.flatnonzero(closes > opens)).size:
        exposed = wear.take(at_risk)
        times, weights = _time_rule(exposed, opens[at_risk], closes[at_risk], timing, time_nodes)
        times = np.vstack([times.T, closes[at_risk]])
        added = exposed.shape_rate * exposed.clock.elapsed(
            start[at_risk], np.maximum(times - start[at_risk], 0)
        )
        state = level[at_risk], shape[at_risk], running[at_risk], least_damage[at_risk]
        by_time = _failed_since(exposed.margin, *state, added, damage_nodes)
        failed[at_risk] = by_time[-1]
        times_failed[:, at_risk] = [
            np.sum(weights.T * one.factor(times[:-1]) * by_time[:-1], axis=0) for one in timings
        ]

    inspected = running - failed
    repaired = inspected - _stays_under(wear.shape_at(end), level)
    figures = []
    for timing, time_failed in zip(timings, times_failed, strict=True):
        figures += [
            timing.factor(end) * inspected,
            timing.factor(end) * repaired,
            timing.factor(closes) * failed + timing.annuity_rate * time_failed,
            running * timing.span(start, closes) - time_failed + inspected * timing.span(closes, end),
        ]
    return figures


def _time_rule(
    wear: Wear, opens: Floats, closes: Floats, timing: Timing, nodes: int
) -> tuple[Floats, Floats]:
    if not timing.step:
        return root_gauss(opens, closes, wear.clock.smoothing_power, nodes)
    counts = np.rint((closes - opens) / timing.step)[:, None]
    steps = np.arange(counts.max())
    return opens[:, None] + np.minimum(steps, counts) * timing.step, timing.step * (steps < counts)


def _failed_since(
    margin: Floats, level: Floats, shape: Floats, running: Floats, least: Floats, added: Floats, nodes: int
) -> Floats:
    """Hₙ at each added shape, a (time, term) array whose last row is the largest."""
    high = np.minimum(level, np.where(shape > 0, _damage_surely_above(shape), 0.0))
    low = np.minimum(np.maximum(least, margin - _damage_surely_above(added[-1])), high)
    added = np.maximum(added, 1e-300)
    failed = running * special.gammaincc(added, np.maximum(margin - low, 1e-300))
    if (spread := np.flatnonzero(high > low)).size:
        u, weights = graded_gauss(nodes)
        width, added = (high - low)[spread], added[:, spread]
        damage = low[spread] + width * u[:, None]
        between = (running[spread] - special.gammainc(shape[spread], damage)) * width * weights[:, None]
        needed = np.maximum(margin[spread] - damage, 1e-300)
        density = (added - 1)[:, None] * np.log(needed)
        density -= needed
        density -= special.gammaln(added)[:, None]
        np.exp(np.clip(density, -80, 80, out=density), out=density)
        failed[:, spread] += np.einsum("txn,xn->tn", density, between)
    return np.clip(failed, 0, running)
