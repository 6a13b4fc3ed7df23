"""A fleet's plan, as tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel.errors import InputError, some_of

MOST_UNITS, MOST_YEARS = 2000, 30


def require_few(units: int) -> None:
    if units > MOST_UNITS:
        raise InputError(
            f"A plan takes at most {MOST_UNITS:,} units; got {units:,}. Plan by district, or for the units "
            "that an assessment ranks first."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FleetPlan:
    """What `plan_fleet` returns. Years count from 1, and work is done as a year begins."""

    schedule: pd.DataFrame
    """A row for each visit: `year`, `unit`, `action` ("inspect" or "renew"), the `preventive_level` at or
    past which an inspected unit is renewed, the `renewal_probability`, and the expected `spending`."""
    years: pd.DataFrame
    """By year: `inspections`, firm `renewals`, `expected_renewals`, `mobilisation`, the expected `spending`
    with it, the `worst_case_spending`, `budget`, `expected_failures` and `units_over_norm`; and with dates,
    when it `starts`."""
    units: pd.DataFrame
    """By unit: its `status` ("meets the norm", "short of budget" or "beyond reach"), `annual_norm`, the
    `peak_failure_probability`, the `first_year_over_norm`, `preventive_level` and `expected_cost`."""
    failure_probability: pd.DataFrame
    """(unit, year): the chance of a failure in that year, as seen before any inspection."""
    idle_failure_probability: pd.DataFrame
    """The same if nothing is done, but for renewing what fails."""
    cost_split: dict[str, float]
    """The present values of `inspection`, `preventive`, `mobilisation`, `failure`, and the `wear` that is
    left at the end."""
    idle_cost: float
    """The expected cost if nothing is done."""
    gap: float
    """No plan of the schedules considered is cheaper by more than this share."""
    risk_gap: float = 0.0
    """If the budget falls short: no plan lowers the avoidable probability above the norm by more than this
    share."""
    needed_budget: float | None = None
    """If the budget falls short: one that would do, the same in every year."""
    top_up: pd.Series | None = None
    """Or else what to add to each year's, with the least total found."""
    notes: tuple[str, ...] = ()

    @property
    def expected_cost(self) -> float:
        """The present value that the plan minimises."""
        return sum(self.cost_split.values())

    @property
    def short(self) -> pd.Index:
        """The units that miss the norm in some year."""
        return self.units.index[self.units["status"] != "meets the norm"]

    def __repr__(self) -> str:
        visits = self.schedule["action"].value_counts()
        lines = [
            f"A plan for {len(self.years)} years. Units: {len(self.units):,}; inspections: "
            f"{visits.get('inspect', 0):,}; firm renewals: {visits.get('renew', 0):,}.",
            f"Expected cost {self.expected_cost:,.6g}, within {np.ceil(1e4 * self.gap - 1e-6) / 1e4 + 0:.2%} "
            "of the least.",
        ]
        if len(self.short):
            lines.append(f"Over the norm: {some_of(self.short)}.")
        if self.needed_budget is not None:
            lines.append(f"A budget of {self.needed_budget:,.6g} a year would do.")
        return "\n".join(lines)
