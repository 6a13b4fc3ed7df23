"""The plan that periodic inspection gives, and its costs at other intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesrel.maintenance.costs import KINDS
from bayesrel.maintenance.inspection_rates import RISK
from bayesrel.maintenance.inspection_search import Search
from bayesrel.maintenance.plan import (
    Plan,
    nearly_optimal,
)
from bayesrel.numerics.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InspectionPlan(Plan):
    """Inspect every `interval`, and renew a unit that is found at or past `preventive_level`."""

    decisions = ("interval", "preventive_level")

    interval: Any
    """Infinite if no inspection pays for itself."""
    preventive_level: Any
    near_optimal: tuple[Any, Any]
    """The intervals that cost at most 5% more at this preventive level, and meet the norm."""
    run_to_failure_cost_rate: Any
    """The cost rate with no inspection at all."""
    initial_level: Any
    """Where each cycle starts."""
    curve: Any
    """A Dataset of `cost_rate`, its parts and `failure_probability` by interval, at this preventive level,
    for plotting; in a plan by unit, a dict of them."""
    _share: Any
    """The preventive level's share of the way to the limit."""

    @property
    def renews_always(self) -> Any:
        """Whether every inspection ends in renewal, which is renewal at a fixed age."""
        return self._share < 1e-6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LoadInspectionPlan(InspectionPlan):
    """An inspection plan against failure by load."""

    peak_failure_probability: Any
    """Per unit of time, just before the next inspection, of a unit that barely passed the last one."""


def cost_curve(search: Search, interval: float, share: float) -> tuple[xr.Dataset, tuple[float, float]]:
    """Costs by interval around the plan, and the nearly optimal stretch."""
    rates, step = search.rates, search.step
    centre = interval if np.isfinite(interval) else rates.lives[1]
    estimate = rates.near(centre, share)
    grid = np.geomspace(max(centre / 8, min(rates.shortest, centre / 2)), 8 * centre, 31)
    grid = np.unique(np.maximum(np.rint(grid / step), 1)) * step if step else grid
    grid = np.union1d(
        grid[~np.isclose(grid, centre, rtol=1e-9, atol=0)], [centre] if not step or centre == interval else []
    )
    grid = np.append(grid, np.inf)
    table = estimate(grid, np.full(grid.size, share))

    def admissible(table: Floats) -> Floats:
        return np.where(table[:, RISK] <= cap, rates.cost(table), np.inf)

    cap = max(search.cap, table[np.searchsorted(grid, interval), RISK])
    band = nearly_optimal(
        lambda one: admissible(estimate(np.array([one]), np.array([share])))[0],
        grid,
        admissible(table),
        interval,
        step,
    )
    parts = dict(zip(KINDS, (table[:, :RISK] * rates.prices).T, strict=True))
    columns = {
        "cost_rate": rates.cost(table),
        **parts,
        "failure_probability": -np.expm1(-table[:, rates.long_run]),
    }
    curve = xr.Dataset(
        {name: ("interval", column[:-1]) for name, column in columns.items()}, {"interval": grid[:-1]}
    )
    return curve, band
