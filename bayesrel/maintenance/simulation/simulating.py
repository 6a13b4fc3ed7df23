"""Policies side by side, on the same simulated futures."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.deterioration.clock import FunctionClock, PowerClock
from bayesrel.errors import AccuracyWarning, InputError, require_choice, warn
from bayesrel.maintenance.costs import Costs, Timing, require_costs
from bayesrel.maintenance.inspection_cycle import Wear
from bayesrel.maintenance.scenarios import Renewal
from bayesrel.maintenance.simulation.futures import Futures
from bayesrel.maintenance.simulation.playing import FAILURE, Field, Runs, play
from bayesrel.maintenance.simulation.result import Simulation
from bayesrel.maintenance.simulation.rules import Rule, decisions_of
from bayesrel.numerics.arrays import Floats, Parameter, Seed, as_count, as_number, as_parameter
from bayesrel.numerics.averaging import blocks
from bayesrel.numerics.threads import in_threads
from bayesrel.reliability.condition import Condition, by_unit
from bayesrel.reliability.loaded.pairing import own_draws

MOST_EVENTS, MOST_PERIODS = 1e9, 1000
_CYCLES = 32
_MOST_CELLS = 2e7
_FEW_FAILURES = 10


def simulate_policies(
    fit: Any,
    limit: Parameter,
    costs: Costs,
    policies: Mapping[Any, Any],
    *,
    horizon: float | None = None,
    age: Parameter | None = None,
    level: Parameter | None = None,
    start: Any = None,
    period: float = 1.0,
    noise: Parameter | None = None,
    miss: float = 0.0,
    delay: float = 0.0,
    repair_effect: float = 1.0,
    after_renewal: Renewal = "same_rate",
    time_step: float | None = None,
    paths: int | None = None,
    seed: Seed = 0,
) -> Simulation:
    """Play policies against the posterior. All meet the same rates, paths and reading errors.

    Args:
        fit: A fit of readings; or a process, with each unit's `age` and `level` unless it is new.
        policies: By name: a plan from `optimize_inspection`, `optimize_replacement_age` or
            `optimize_adaptive_policy`; a dict of `interval` and `preventive_level`, or of `age`; or `None`,
            to run to failure.
        horizon: Follow the fleet for so long from now. Left out, the result is the long-run cost rate.
        start: For dated readings, the date of now. By default, that of the latest.
        period: The length of a year in the table of years.
        noise: The standard deviation of the readings to come. By default a fit's own, or else 0.
        miss: The chance that an inspection misses all damage since the one before.
        delay: From finding a unit due until its repair. It may fail meanwhile.
        repair_effect: The share of its damage, and of its age, that such a repair takes away.
        paths: The number of futures. By default 4,000, or fewer for a large fleet.

    >>> from bayesrel import GammaProcess
    >>> process = GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
    >>> policies = {"none": None, "periodic": {"interval": 13, "preventive_level": 52.7}}
    >>> found = simulate_policies(process, 100, Costs(inspection=1, preventive=10, failure=50), policies)
    >>> found.summary["cost_rate"].round(2).to_dict()
    {'none': 1.0, 'periodic': 0.44}
    """
    condition = Condition.of(fit, age, level)
    require_costs(costs)
    require_choice("after_renewal", after_renewal, ("same_rate", "new_rate"))
    if not isinstance(policies, Mapping) or not policies:
        raise InputError("policies must be a dict by name, such as {'periodic': plan, 'do nothing': None}.")
    effect = as_number("repair_effect", repair_effect, "probability")
    if horizon is None and (effect < 1 or age is not None or start is not None):
        raise InputError(
            "age, level, start and repair_effect need a horizon: the long run has only new units."
        )
    decided = [decisions_of(name, policy) for name, policy in policies.items()]
    process, limit, noise = condition.process, as_parameter("limit", limit), condition.noise_or(noise)
    axes = costs._widen(
        (process._axes if horizon is None else condition.axes).including(limit=limit, noise=noise)
    )
    for one in decided:
        axes = axes.including(**one) if isinstance(one, dict) else axes
    gauge, limits = process._gauge, by_unit("limit", limit, axes)
    gauge.require_ahead("limit", limits, by_unit("initial_level", process.initial_level, axes))
    futures = Futures(condition, axes, horizon is not None, after_renewal == "new_rate")
    step = None if time_step is None else as_number("time_step", time_step, "positive")
    timing = Timing(costs.discount_rate, step)
    field = Field(
        origin=futures.origin.copy(),
        margin=gauge.position(limits) - futures.origin,
        since=by_unit("since", 0.0 if horizon is None else condition.since(start)[0], axes).copy(),
        noise=by_unit("noise", noise, axes).copy(),
        prices=costs._table(axes),
        miss=as_number("miss", miss, "probability"),
        delay=as_number("delay", delay, "non-negative"),
        repair_effect=effect,
        step=step or 0.0,
        force=timing.force,
        sign=float(gauge.sign),
        power=0.0 if gauge.transform == "log" else float(gauge.transform or 1),
        clock=np.zeros((2, 0)),
        horizon=np.inf if horizon is None else as_number("horizon", horizon, "positive"),
        period=as_number("period", period, "positive"),
        cycles=_CYCLES if horizon is None else 0,
    )
    paths = (
        int(np.clip(400_000 // futures.members, 100, 4000)) if paths is None else as_count("paths", paths, 10)
    )
    rules = [Rule.of(one, axes, gauge) for one in decided]
    counts, totals = _play_all(futures, rules, field, paths, np.random.default_rng(seed))

    names, notes = pd.Index(list(policies), name="policy", tupleize_cols=False), _notes(condition, field)
    if horizon is None:
        found = Simulation._in_long_run(names, counts, totals, timing.annuity_rate, notes)
    else:
        found = Simulation._over_horizon(names, counts, totals, notes)
    _warn_of_rare_failures(found, counts, totals, field)
    return found


def _play_all(
    futures: Futures, rules: list[Rule], field: Field, paths: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    periods = 2 if field.cycles else max(int(np.ceil(field.horizon / field.period - 1e-9)), 1)
    if periods > MOST_PERIODS:
        raise InputError(
            f"horizon spans {periods:,} years, over the limit of {MOST_PERIODS:,}. If times are not in "
            "years, give the length of one as period."
        )
    if paths * periods * len(rules) > _MOST_CELLS:
        raise InputError(f"{paths:,} paths of {periods:,} periods are too many to hold: take fewer.")
    draws = rng.permutation(own_draws(futures.axes.shape[0], paths))
    life = _typical_life(futures, field, rng)
    span = field.cycles * life or field.horizon
    # An adaptive policy seldom takes its shortest interval.
    gaps = [
        min(life, np.median(one.intervals[one.intervals > 0]), np.median(one.replacement_age))
        for one in rules
    ]
    if (events := paths * futures.members * sum(span / gap for gap in gaps)) > MOST_EVENTS:
        raise InputError(
            f"That is about {events:.0e} inspections and renewals, over the limit of {MOST_EVENTS:.0e}. Take "
            "fewer paths, or a shorter horizon."
        )
    lives = field.cycles or int(
        min(3 + 6 * span / min(life, *(one.replacement_age.min() for one in rules)), 64)
    )
    counts, totals = (
        np.zeros((len(rules), paths, periods, 2, 3)),
        np.zeros((len(rules), paths, periods, 3)),
    )
    for block in blocks(paths, futures.members * (8 + 4 * lives * futures.new_rate)):
        runs = futures.runs(draws[block], lives, rng)
        timed = field._replace(clock=_clock_table(futures, field, runs))
        for place, rule in enumerate(rules):
            task = partial(_play_some, runs, rule, timed, counts[place, block], totals[place, block])
            in_threads(task, len(runs.key), int(futures.members * (1 + span / gaps[place])))
    return counts, totals


def _play_some(runs: Runs, rule: Rule, field: Field, counts: Floats, totals: Floats, some: slice) -> None:
    play(runs, rule, field, *some.indices(len(counts))[:2], counts, totals)


def _wear(futures: Futures, field: Field, runs: Runs) -> Wear:
    scale, shape_rate, exponent = runs.laws.reshape(-1, 3).T
    margin, function = (
        field.margin[runs.unit].repeat(runs.laws.shape[2]),
        futures.condition.process.shape_function,
    )
    return Wear(
        margin / scale, shape_rate, PowerClock(exponent) if function is None else FunctionClock(function)
    )


def _typical_life(futures: Futures, field: Field, rng: np.random.Generator) -> float:
    runs = futures.runs(rng.integers(futures.axes.shape[0], size=-(-100 // futures.members)), 1, rng)
    wear = _wear(futures, field, runs)
    if field.cycles:
        wear.longest_life()
    return float(np.median(wear.typical_life()))


def _clock_table(futures: Futures, field: Field, runs: Runs) -> Floats:
    if (function := futures.condition.process.shape_function) is None:
        return field.clock
    last = runs.age.max() + field.since.max() + field.horizon + field.delay
    if field.cycles:
        wear = _wear(futures, field, runs)
        last = wear.take(np.argmax(wear.margin / wear.shape_rate, keepdims=True)).longest_life().item()
    ages = last * np.linspace(0, 1, 50_000) ** 3
    return np.array([ages, np.maximum.accumulate(FunctionClock(function).elapsed(0.0, ages))])


def _notes(condition: Condition, field: Field) -> tuple[str, ...]:
    notes = list(condition.process._notes[:1])
    if not field.cycles:
        notes.append("The state that the units are left in at the horizon is not priced.")
    if field.noise.any():
        notes.append(f"Readings err by {field.noise.max():.3g} (sd).")
    return tuple(notes)


def _warn_of_rare_failures(found: Simulation, counts: Floats, totals: Floats, field: Field) -> None:
    """A standard error knows nothing of what was never seen."""
    exposure = totals[..., 2].sum(axis=(1, 2)) if field.cycles else len(found.costs)
    unseen = 3 * field.prices[:, FAILURE].mean() / exposure
    failures, summary = counts[..., 0, FAILURE].sum(axis=(1, 2)), found.summary
    rough = (failures < _FEW_FAILURES) & (
        unseen > np.maximum(summary["standard_error"], 0.01 * summary.iloc[:, 0])
    )
    for name, seen in zip(summary.index[rough], failures[rough], strict=True):
        warn(
            f"The policy {name!r} had {seen:g} failures in all the paths, too few to cost them. Its cost "
            "may be higher than its standard error suggests: take more paths.",
            AccuracyWarning,
        )
