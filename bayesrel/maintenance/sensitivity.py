"""Plans for changed inputs, beside the plan for the inputs as given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """What `sensitivity` returns: a plan, and how it moves with each input."""

    plan: Any
    """For the inputs as given."""
    table: pd.DataFrame
    """A row for each `input` and `change`, the input that moves the cost most first: the decisions,
    `cost_rate`, `failure_probability` and the relative `cost_change`. Where no plan exists, `note` says
    why."""

    @classmethod
    def _of(cls, plan: Any, table: pd.DataFrame) -> Sensitivity:
        table = table.drop(columns="cost_change", errors="ignore")
        table.insert(
            table.shape[1] - 1,
            "cost_change",
            table["cost_rate"] / plan.cost_rate - 1 if plan.cost_rate else 0.0,
        )
        reach = table["cost_change"].abs().groupby(table["input"]).transform("max").fillna(np.inf)
        return cls(plan, table.iloc[np.argsort(-reach.to_numpy(), kind="stable")].reset_index(drop=True))

    def __repr__(self) -> str:
        shown = self.table.drop(columns="note").to_string(index=False, float_format=lambda x: f"{x:.4g}")
        notes = [f"{row.input} {row.change:+.0%}: {row.note}" for row in self.table.itertuples() if row.note]
        return "\n".join([shown, *notes])

    def _around(self, plan: Any) -> Sensitivity:
        """The same differences, about a plan that was computed more precisely."""
        table = self.table.copy()
        for name in (*plan.decisions, "cost_rate"):
            if np.isfinite(getattr(plan, name) + getattr(self.plan, name)):
                table[name] += getattr(plan, name) - getattr(self.plan, name)
        if self.plan.failure_probability:
            table["failure_probability"] *= plan.failure_probability / self.plan.failure_probability
        return Sensitivity._of(plan, table)
