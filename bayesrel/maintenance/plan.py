"""What every optimised policy reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

from bayesrel.numerics.arrays import Floats, as_number

NEARLY = 0.05
"""A policy is nearly optimal while it costs at most this much more than the best."""

AnyPlan = TypeVar("AnyPlan", bound="Plan")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """Figures are floats, per unit and per unit of time; in a plan by unit, DataArrays over `unit`."""

    decisions: ClassVar[tuple[str, ...]]

    cost_rate: Any
    """The posterior mean of the long-run cost per unit of time. With discounting it is the equivalent
    cost: the steady rate that has the same present value."""
    discounted_cost: Any
    """The present value of all future costs; infinite without discounting."""
    failure_probability: Any
    """Per unit of time, in the long run."""
    cost_split: dict[str, Any]
    """`cost_rate` by what it is spent on."""
    cost_rate_bounds: tuple[Any, Any]
    """The 5% and 95% points of the cost rate over the posterior."""
    notes: tuple[str, ...] = ()
    """What the plan assumes, or why it is as it is."""

    def to_frame(self) -> pd.DataFrame:
        """The main figures, a row for each unit or one for the fleet."""
        figures = {
            name: getattr(self, name) for name in (*self.decisions, "cost_rate", "failure_probability")
        }
        figures |= dict(zip(("cost_rate_q05", "cost_rate_q95"), self.cost_rate_bounds, strict=True))
        if isinstance(self.cost_rate, xr.DataArray):
            return xr.Dataset(figures).to_dataframe()
        return pd.DataFrame(figures, index=["plan"])

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format=lambda x: f"{x:.4g}", max_rows=20)
        return "\n".join([type(self).__name__, table, *(f"Note: {note}" for note in self.notes)])


def failure_cap(failure_norm: float | None, name: str = "failure_norm") -> float:
    """The highest rate of failure."""
    if failure_norm is None:
        return np.inf
    return -np.log1p(-as_number(name, failure_norm, "inner probability"))


def posterior_bounds(by_draw: Floats) -> tuple[Any, Any]:
    low, high = np.quantile(by_draw, [0.05, 0.95], axis=0)
    return (float(low), float(high)) if by_draw.ndim == 1 else (low, high)


def nearly_optimal(
    cost: Callable[[float], float], grid: Floats, costs: Floats, best: float, step: float | None
) -> tuple[float, float]:
    """The stretch around `best`, a member of the grid, whose cost stays within `NEARLY` of its own.

    An end is 0 or infinite if the cost stays that low to the end of the grid.
    """
    at = int(np.searchsorted(grid, best))
    ceiling = (1 + NEARLY) * costs[at]

    def edge(direction: int) -> float:
        inside = at
        while 0 <= inside + direction < grid.size and costs[inside + direction] <= ceiling:
            inside += direction
        outside = inside + direction
        if not 0 <= outside < grid.size:
            return np.inf if direction > 0 else step or 0.0
        good, bad = grid[inside], grid[outside]
        if not np.isfinite(good + bad):
            return float(min(good, bad))
        if not step:
            return optimize.brentq(
                lambda x: min(cost(x), 2 * ceiling) - ceiling, good, bad, rtol=1e-3, xtol=1e-300
            )
        while abs(bad - good) > 1.5 * step:
            middle = np.rint((good + bad) / 2 / step) * step
            good, bad = (middle, bad) if cost(middle) <= ceiling else (good, middle)
        return float(good)

    return edge(-1), edge(1)


def stack(plans: Sequence[AnyPlan], units: pd.Index) -> AnyPlan:
    """Plans for single units as one plan by unit."""

    def together(parts: Sequence[Any]) -> Any:
        first = parts[0]
        if isinstance(first, dict):
            return {key: together([part[key] for part in parts]) for key in first}
        if isinstance(first, tuple):
            return tuple(together(column) for column in zip(*parts, strict=True))
        if isinstance(first, xr.Dataset):
            return dict(zip(units, parts, strict=True))
        return xr.DataArray(np.array(parts), dims="unit", coords={"unit": units.values})

    everywhere = [note for note in plans[0].notes if all(note in plan.notes for plan in plans)]
    own = [
        f"Unit {u}: {note}"
        for u, p in zip(units, plans, strict=True)
        for note in p.notes
        if note not in everywhere
    ]
    names = [field.name for field in fields(plans[0]) if field.name != "notes"]
    figures = {name: together([getattr(plan, name) for plan in plans]) for name in names}
    return type(plans[0])(**figures, notes=(*everywhere, *own))
