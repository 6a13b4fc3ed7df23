"""What it is worth to know more about a unit, before deciding when to renew it."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.errors import AccuracyWarning, InputError, some_of, warn
from bayesrel.loads.calendar import dates_after, time_since
from bayesrel.maintenance.costs import Costs, Timing, require_costs
from bayesrel.maintenance.preposterior import Preposterior
from bayesrel.maintenance.replacement import optimize_replacement_age
from bayesrel.numerics.arrays import Floats, Parameter, as_count, as_parameter, as_points, round_step
from bayesrel.numerics.interpolation import scattered
from bayesrel.numerics.threads import in_threads
from bayesrel.reliability.condition import Condition, Prospects, by_unit

ACCURACY = 0.05
"""Of a value, or of the inspection's cost if that is larger."""
MOST_PAIRS = 50_000
"""Of a unit and a time."""
_MORE_PARTICLES = 16_384
_WORTHS = ["inspection", "rate", "rate_and_level"]


@dataclass(frozen=True, eq=False, repr=False)
class InformationValue:
    """What `value_of_information` returns. All sums are present values."""

    table: pd.DataFrame
    """By `unit` and `time` from now: what an `inspection` is worth then, and its `error`; what perfect
    knowledge of the `rate` is worth, and of the `rate_and_level`; the inspection's `cost`, which is paid only
    if the unit still stands; and the `net` gain. With dated readings, also the `date`."""
    renew_in: pd.Series
    """By unit: the best time from now to renew it, if nothing more is learned. Infinite for never."""
    notes: tuple[str, ...] = ()

    @property
    def best(self) -> pd.DataFrame:
        """Each unit's row with the highest net gain, the highest first, and whether that `pays`."""
        gain = self.table["net"].where(self.table["inspection"] > 0, -np.inf)
        rows = self.table.loc[gain.groupby("unit", sort=False).idxmax()].reset_index("time")
        return rows.assign(pays=rows["net"] > 0).sort_values("net", ascending=False, kind="stable")

    def __repr__(self) -> str:
        table = self.best.to_string(float_format=lambda x: f"{x:.4g}", max_rows=20)
        return "\n".join(
            ["The best time for one more inspection", table, *(f"Note: {one}" for one in self.notes)]
        )


def value_of_information(
    fit: Any,
    limit: Parameter,
    costs: Costs,
    *,
    time: ArrayLike | None = None,
    age: Parameter | None = None,
    level: Parameter | None = None,
    start: Any = None,
    noise: Parameter | None = None,
    cost_rate: Parameter | None = None,
    seed: int = 0,
) -> InformationValue:
    """What one more inspection is worth, by unit and time, beside perfect knowledge of the rate.

    The decision is when to renew the unit. It costs `preventive`, or `failure` if that comes first, and each
    unit of time in service saves `cost_rate`. Knowledge is worth the fall in the least expected cost, if the
    decision may wait for it.

    Args:
        fit: A fit of readings; or a process, with each unit's `age` and `level` unless it is new.
        time: When the knowledge comes: times from now or, with dated readings, dates. By default, ten or so
            over the units' remaining lives.
        start: For dated readings, the date of now. By default, that of the latest.
        noise: The standard deviation of the reading to come. By default a fit's own, or else 0.
        cost_rate: The long-run cost per unit of time of what follows the renewal. By default, that of the
            best replacement age.

    >>> from bayesrel import GammaProcess
    >>> process = GammaProcess(mean_rate=0.7, shape_rate=0.2, rate_cv=0.3)
    >>> costs = Costs(inspection=1, preventive=10, failure=120)
    >>> value_of_information(process, 70, costs, age=20, level=15, time=[0, 20]).table["net"].round().tolist()
    [-1.0, 2.0]
    """
    condition, limit = Condition.of(fit, age, level), as_parameter("limit", limit)
    require_costs(costs)
    process, (since, now), notes = condition.process, condition.since(start), []
    if cost_rate is None:
        life = process.new_unit.lifetime(limit)
        cost_rate = optimize_replacement_age(life, costs, after_renewal="new_rate").cost_rate
        notes.append(
            f"Each unit of time in service saves {np.mean(np.asarray(cost_rate)):.4g}, the cost rate of the "
            "best replacement age."
        )
    given = {
        "limit": limit,
        "noise": condition.noise_or(noise),
        "cost_rate": as_parameter("cost_rate", cost_rate, "non-negative"),
    }
    axes, gauge = costs._widen(condition.axes.including(**given)), process._gauge
    own = {name: by_unit(name, value, axes) for name, value in (given | {"since": since}).items()}
    gauge.require_ahead("limit", own["limit"], by_unit("initial_level", process.initial_level, axes))
    prospects, prices, timing = Prospects(condition, axes), costs._table(axes), Timing(costs.discount_rate)
    seed = as_count("seed", seed, 0)

    def decision(unit: int) -> Preposterior:
        limit, since, noise, credit = (
            float(own[name][unit]) for name in ("limit", "since", "noise", "cost_rate")
        )
        return Preposterior(
            *prospects.every(unit), gauge, limit, since, noise, credit, prices[unit], timing, seed
        )

    units = axes.shape[1]
    if time is None:
        span = float(np.median([decision(unit).median_life for unit in scattered(units, 20)]))
        span = span if 0 < span < np.inf else 10.0
        times = round_step(span / 6) * np.arange(span // round_step(span / 6) + 1)
    else:
        times = _times(time, now)
    if units * times.size > MOST_PAIRS:
        raise InputError(
            f"{units:,} units at {times.size} times are over the limit of {MOST_PAIRS:,} pairs. Take fewer "
            "times, or the units that an assessment ranks first."
        )
    figures, renew_in = np.empty((units, times.size, 5)), np.empty(units)

    def is_rough(unit: int) -> bool:
        value, _, _, error, cost = figures[unit, np.argmax(figures[unit, :, 0] - figures[unit, :, 4])]
        return bool(error > ACCURACY * max(value, cost, 0.01 * prices[unit, 1]))

    def some(places: slice) -> None:
        for unit in range(units)[places]:
            figures[unit], renew_in[unit] = decision(unit).worth(times)
            if is_rough(unit):
                figures[unit], renew_in[unit] = replace(decision(unit), particles=_MORE_PARTICLES).worth(
                    times
                )

    in_threads(some, units, 10_000 * times.size)
    index = pd.MultiIndex.from_product([axes.names, times], names=["unit", "time"])
    table = pd.DataFrame(figures.reshape(-1, 5), index, [*_WORTHS, "error", "cost"])
    table = table[["inspection", "error", "cost", *_WORTHS[1:]]]
    table.insert(3, "net", table["inspection"] - table["cost"])
    if now is not None:
        table.insert(0, "date", dates_after(pd.Series(now, index), index.get_level_values("time")))
    if (spent := axes.names[~figures[..., 2].any(axis=1) & (renew_in == 0)]).size:
        notes.append(f"Renew {some_of(spent)} now: nothing that is learned would change that.")
    if (rough := axes.names[[is_rough(unit) for unit in range(units)]]).size:
        warn(
            f"The value of inspecting {some_of(rough)} is not known to {ACCURACY:.0%}: see the error beside "
            "it.",
            AccuracyWarning,
        )
    return InformationValue(table, pd.Series(renew_in, axes.names, name="renew_in"), tuple(notes))


def _times(time: Any, now: pd.Timestamp | None) -> Floats:
    given = np.ravel(np.asarray(time, dtype=object))
    if (
        any(isinstance(one, str | dt.date | np.datetime64) for one in given)
        or np.asarray(time).dtype.kind == "M"
    ):
        if now is None:
            raise InputError("time can hold dates only if the readings have them. Give times from now.")
        time = np.array([time_since(now, one) for one in np.ravel(time)])
        if (time < 0).any():
            raise InputError(f"time must not be before now, which is {now:%Y-%m-%d}.")
    return np.unique(as_points("time", time, "non-negative"))
