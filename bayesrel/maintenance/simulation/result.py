"""What simulated policies cost, and how surely one beats another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.errors import InputError, some_of
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.estimate import Estimate

_EVENTS = ("inspections", "repairs", "failures")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """What `simulate_policies` returns. With a horizon, costs and counts are the whole fleet's until then,
    and costs are present values. Without, they are long-run rates for one unit."""

    summary: pd.DataFrame
    """By policy: `cost` or `cost_rate` and its `standard_error`; the `inspections`, `repairs` and `failures`;
    the `extra_cost` over the cheapest policy, and the `extra_cost_error`. With a horizon, also the cost's
    `q05`, `q50` and `q95`."""
    costs: pd.DataFrame
    """(path, policy). With a horizon, this is the distribution of the life-cycle cost."""
    years: pd.DataFrame | None
    """With a horizon, by policy and year: the expected `inspections`, `repairs` and `failures`; the
    `spending` on the first two, and its `spending_q95`; the `failure_cost`; and the standard errors
    `spending_error` and `failures_error`. Nothing here is discounted."""
    notes: tuple[str, ...] = ()

    def saving(self, policy: Any, over: Any) -> Estimate:
        """How much less `policy` costs than `over`, on the same paths."""
        if unknown := [name for name in (policy, over) if name not in self.costs]:
            raise InputError(f"No policy is named {unknown[0]!r}. There are: {some_of(self.costs.columns)}.")
        difference = self.costs[over] - self.costs[policy]
        return Estimate(float(difference.mean()), float(difference.sem()))

    def __repr__(self) -> str:
        table = self.summary.to_string(float_format=lambda x: f"{x:.4g}")
        return "\n".join(
            [f"{len(self.costs):,} simulated futures", table, *(f"Note: {one}" for one in self.notes)]
        )

    @classmethod
    def _over_horizon(
        cls, names: pd.Index, counts: Floats, totals: Floats, notes: tuple[str, ...]
    ) -> Simulation:
        """From what `play` gives, with the policy as a first axis."""
        costs = pd.DataFrame(totals[..., 0].sum(axis=2).T, columns=names)
        summary = _summary("cost", costs, counts[:, :, :, 0].sum(axis=2).mean(axis=1))
        for place, (name, share) in enumerate({"q05": 0.05, "q50": 0.5, "q95": 0.95}.items()):
            summary.insert(2 + place, name, costs.quantile(share))
        spending, root = counts[..., 1, :2].sum(axis=-1), np.sqrt(len(costs))
        years = dict(zip(_EVENTS, np.moveaxis(counts[:, :, :, 0].mean(axis=1), -1, 0), strict=True)) | {
            "spending": spending.mean(axis=1),
            "spending_q95": np.quantile(spending, 0.95, axis=1),
            "failure_cost": counts[..., 1, 2].mean(axis=1),
            "spending_error": spending.std(axis=1, ddof=1) / root,
            "failures_error": counts[..., 0, 2].std(axis=1, ddof=1) / root,
        }
        index = pd.MultiIndex.from_product([names, range(1, counts.shape[2] + 1)], names=["policy", "year"])
        table = pd.DataFrame({name: values.ravel() for name, values in years.items()}, index)
        return cls(summary=summary, costs=costs, years=table, notes=notes)

    @classmethod
    def _in_long_run(
        cls, names: pd.Index, counts: Floats, totals: Floats, annuity: float, notes: tuple[str, ...]
    ) -> Simulation:
        lengths = totals[..., 1] / annuity if annuity else totals[..., 2]
        costs = pd.DataFrame(_ratio(totals[..., 0], lengths).T, columns=names)
        events = _ratio(counts[:, :, :, 0], totals[..., 2:]).mean(axis=1)
        return cls(summary=_summary("cost_rate", costs, events), costs=costs, years=None, notes=notes)


def _ratio(amounts: Floats, lengths: Floats) -> Floats:
    """Over the two halves of each sample's cycles. The jackknife removes the bias of a ratio of sums."""
    return 2 * amounts.sum(axis=2) / lengths.sum(axis=2) - (amounts / lengths).mean(axis=2)


def _summary(name: str, costs: pd.DataFrame, events: Floats) -> pd.DataFrame:
    extra = costs.sub(costs[costs.mean().idxmin()], axis=0)
    return pd.DataFrame(
        {name: costs.mean(), "standard_error": costs.sem()}
        | dict(zip(_EVENTS, events.T, strict=True))
        | {"extra_cost": extra.mean(), "extra_cost_error": extra.sem()}
    )
