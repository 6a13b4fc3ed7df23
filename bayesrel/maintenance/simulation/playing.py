"""One unit under one rule, event by event."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayesrel.maintenance.simulation import paths
from bayesrel.maintenance.simulation.rules import Rule
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled

INSPECTION, REPAIR, FAILURE = range(3)


class Runs(NamedTuple):
    """Arrays are (sample, member). A member is a unit in one possible future."""

    key: Indices
    unit: Indices
    age: Floats
    damage: Floats
    reading: Floats
    """The last, times the gauge's sign."""
    laws: Floats
    """(sample, member, life, 3): the gamma scale, shape rate and exponent. The lives after the first take
    theirs in turn."""


class Field(NamedTuple):
    """The first five are by unit."""

    origin: Floats
    """The position of a new unit."""
    margin: Floats
    since: Floats
    noise: Floats
    prices: Floats
    miss: float
    delay: float
    repair_effect: float
    step: float
    """0 for continuous time."""
    force: float
    sign: float
    power: float
    """Of the transform; 0 for the logarithm."""
    clock: Floats
    """(age or reading, node), if a function takes the place of the power law."""
    horizon: float
    period: float
    cycles: int
    """For the long run, in which each cycle is discounted to its own start. 0 with a horizon."""


@compiled
def play(runs: Runs, rule: Rule, field: Field, start: int, stop: int, counts: Floats, totals: Floats) -> None:
    """Add these samples' events to `counts`, (sample, period, number or cost, kind), and to `totals`,
    (sample, period, present value or discounted length or length). In the long run the periods are the two
    halves of the cycles."""
    for sample in range(start, stop):
        for member in range(runs.key.shape[1]):
            _run(runs, rule, field, sample, member, counts[sample], totals[sample])


@compiled
def _run(
    runs: Runs, rule: Rule, field: Field, sample: int, member: int, counts: Floats, totals: Floats
) -> None:
    unit, laws = runs.unit[sample, member], runs.laws[sample, member]
    own, prices = min(unit, rule.shortest.size - 1), field.prices[unit]
    age, damage, reading = runs.age[sample, member], runs.damage[sample, member], runs.reading[sample, member]
    # A life runs from a reading or a repair, at the time `began`, to the next repair or failure.
    began, life, renewals = -field.since[unit], 0, 0
    while life < field.cycles if field.cycles else began < field.horizon:
        scale, shape_rate, exponent = laws[(renewals - 1) % (len(laws) - 1) + 1 if renewals else 0]
        key = paths.branch(runs.key[sample, member], life)
        path, block = paths.branch(key, 0), max(field.margin[unit] / scale, 1.0)
        so_far, room = _clock(field, exponent, age), (field.margin[unit] - damage) / scale
        fails = 0.0
        if room > 0:
            fails = _age_at(field, exponent, so_far + paths.passage(path, block, room) / shape_rate) - age

        ready, half = max(-began, 0.0), 2 * life // max(field.cycles, 1)
        replaced = max(rule.replacement_age[own] - age, ready)
        time, inspections, repaired = 0.0, 0, np.inf
        while True:
            row = np.searchsorted(rule.ages, age + time)
            interval = rule.intervals[own, row, np.searchsorted(rule.edges[own], reading, side="right")]
            if interval == 0 and (inspections or (life == 0 and age > 0)):
                repaired = max(time, ready) + field.delay
                break
            time = max(time + (interval or rule.shortest[own]), ready)
            if time >= fails or began + time >= field.horizon:
                break
            inspections += 1
            _record(field, INSPECTION, prices, began + time, half, counts, totals)
            errors = paths.branch(key, inspections)
            if paths.uniform(errors, 2) >= field.miss:
                added = paths.damage_at(
                    path, block, shape_rate * (_clock(field, exponent, age + time) - so_far)
                )
                reading = _read(field, unit, damage + scale * added, errors)

        end, kind = min(replaced, repaired), REPAIR
        if fails <= end:
            end, kind = max(np.ceil(fails / field.step) * field.step if field.step else fails, ready), FAILURE
        _record(field, kind, prices, began + end, half, counts, totals)
        if kind == REPAIR and repaired < replaced and field.repair_effect < 1:
            added = paths.damage_at(path, block, shape_rate * (_clock(field, exponent, age + end) - so_far))
            age, damage = (
                (1 - field.repair_effect) * (age + end),
                (1 - field.repair_effect) * (damage + scale * added),
            )
            reading = _read(field, unit, damage, paths.branch(key, inspections + 1))
        else:
            age, damage, reading, renewals = 0.0, 0.0, _level(field, field.origin[unit]), renewals + 1
        life += 1
        if field.cycles:
            totals[half, 1] -= np.expm1(-field.force * end)
            totals[half, 2] += end
        else:
            began += end


@compiled
def _record(
    field: Field, kind: int, prices: Floats, time: float, half: int, counts: Floats, totals: Floats
) -> None:
    if time < field.horizon:
        period = half if field.cycles else min(int(time / field.period + 1e-9), len(counts) - 1)
        counts[period, 0, kind] += 1
        counts[period, 1, kind] += prices[kind]
        totals[period, 0] += prices[kind] * np.exp(-field.force * time)


@compiled
def _read(field: Field, unit: int, damage: float, errors: np.uint64) -> float:
    return _level(field, field.origin[unit] + damage) + field.noise[unit] * paths.normal(errors)


@compiled
def _level(field: Field, position: float) -> float:
    """`Gauge.level_at`, times the sign."""
    if field.power == 1:
        return position
    if field.power == 0:
        return field.sign * np.exp(field.sign * position)
    return field.sign * max(field.sign * np.sign(field.power) * position, 0.0) ** (1 / field.power)


@compiled
def _clock(field: Field, exponent: float, age: float) -> float:
    return _between(field.clock[0], field.clock[1], age) if field.clock.size else age**exponent


@compiled
def _age_at(field: Field, exponent: float, reading: float) -> float:
    return (
        _between(field.clock[1], field.clock[0], reading) if field.clock.size else reading ** (1 / exponent)
    )


@compiled
def _between(known: Floats, wanted: Floats, value: float) -> float:
    """Linear interpolation; infinite beyond the end."""
    if value <= known[0]:
        return wanted[0]
    above = np.searchsorted(known, value)
    if above == known.size:
        return np.inf
    share = (value - known[above - 1]) / (known[above] - known[above - 1])
    return wanted[above - 1] + share * (wanted[above] - wanted[above - 1])
