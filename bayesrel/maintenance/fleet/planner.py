"""From a fleet, its costs and a budget to a plan.

Safety comes first: the plan leaves as little probability above the norm as the budget allows, and is the
cheapest that leaves each unit no more than that.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.errors import AccuracyWarning, some_of, warn
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.fleet import schedules
from bayesrel.maintenance.fleet.choosing import Choice, Problem
from bayesrel.maintenance.fleet.plan import FleetPlan
from bayesrel.maintenance.fleet.programmes import (
    Basis,
    Outlook,
    Prices,
    Programmes,
    needs_nothing,
    worth_keeping,
)
from bayesrel.maintenance.fleet.schedules import INSPECT, RENEW
from bayesrel.maintenance.fleet.units import Fleet
from bayesrel.numerics.arrays import Floats, Indices

ACCURACY = 0.05
"""Of a yearly failure probability, or of the norm if that is larger."""
_GAP, _ROUGH_GAP, _WIDE_GAP = 1e-4, 5e-3, 0.02
_CHECKED = 5


@dataclass(frozen=True, eq=False)
class Planner:
    fleet: Fleet
    costs: Costs
    budget: Floats
    """By year; infinite for none."""
    basis: Basis
    mobilisation: float
    levels: Floats | None
    """The preventive levels to choose from, if they are given."""
    seconds: float
    seed: int

    def plan(self) -> FleetPlan:
        every, avoidable = self._problem, self._avoidable
        safe = avoidable <= 0
        choice, risk_gap, more = self._solve(safe, _GAP), 0.0, {}
        if choice is None:
            safest = self._solve(
                safe | True, _ROUGH_GAP, self._idle_places, value=avoidable, visit_value=0 * every.visit_value
            )
            assert safest is not None
            choice = self._solve(avoidable <= avoidable[safest.chosen][every.unit], _GAP, safest.chosen)
            assert choice is not None
            if avoidable[choice.chosen].any():
                risk_gap, more = safest.gap, self._what_would_do(safe)
        plan = replace(self._tables(choice), risk_gap=risk_gap, **more)
        self._check(choice)
        _announce(plan)
        return plan

    @cached_property
    def _prices(self) -> list[Prices]:
        times = self.fleet.period * np.arange(self.fleet.years + 1)
        discount = (1 + self.costs.discount_rate) ** -times
        return [Prices(*row, discount) for row in self.costs._table(self.fleet.axes).tolist()]  # type: ignore[call-arg]

    @cached_property
    def _norms(self) -> Floats:
        return self.fleet.norms

    def _outlook(self, unit: int, stream: int) -> Outlook:
        return Outlook(self.fleet, unit, np.random.default_rng([self.seed, stream]))

    def _triggers(self, outlook: Outlook) -> Floats:
        return (
            outlook.triggers() if self.levels is None else np.unique(self.fleet.gauge.position(self.levels))
        )

    @cached_property
    def _options(self) -> list[Programmes]:
        """By unit."""
        found, basis = [], self.basis if np.isfinite(self.budget).any() else None
        for unit, (prices, norm) in enumerate(zip(self._prices, self._norms, strict=True)):
            outlook = self._outlook(unit, 0)
            if not needs_nothing(every := outlook.idle(), prices, norm):
                every = outlook.under(
                    schedules.schedules(self.fleet.years),
                    self._triggers(outlook),
                )
            found.append(every.take(np.union1d(0, worth_keeping(every, prices, norm, basis))))
        return found

    @cached_property
    def _problem(self) -> Problem:
        options, years = list(zip(self._options, self._prices, strict=True)), self.fleet.years
        return Problem(
            unit=np.arange(len(options)).repeat([len(own.wear) for own, _ in options]),
            visits=np.vstack([own.visits for own, _ in options]),
            spending=np.vstack([own.spending(prices, self.basis) for own, prices in options]),
            value=np.concatenate([own.cost(prices) for own, prices in options]),
            visit_value=self.mobilisation * self._prices[0].discount[:-1],
            mobilisation=self.mobilisation,
            budget=self.budget,
            top_ups=np.zeros((years, 0)),
        )

    @property
    def _idle_places(self) -> Indices:
        return self._problem.starts

    @cached_property
    def _avoidable(self) -> Floats:
        """Each programme's probability above the norm, less that of its unit's safest."""
        excess = [own.excess(norm) for own, norm in zip(self._options, self._norms, strict=True)]
        # Where the norm is out of reach, the last sliver of safety is not worth any price.
        return np.concatenate([np.maximum(one - (1 + ACCURACY / 5) * one.min(), 0) for one in excess])

    def _solve(
        self, allowed: Indices, gap: float, known: Indices | None = None, **changes: Any
    ) -> Choice | None:
        return replace(self._problem, **changes).solve(allowed, gap, self.seconds, known)

    def _what_would_do(self, safe: Indices) -> dict[str, Any]:
        every, years = self._problem, self.fleet.years
        free = {"value": 0 * every.value, "visit_value": 0 * every.visit_value}
        known = every.least(np.where(safe, every.spending.sum(axis=1), np.inf))
        level = self._solve(
            safe, _ROUGH_GAP, known, **free, budget=np.zeros(years), top_ups=np.ones((years, 1))
        )
        added = self._solve(safe, _ROUGH_GAP, known, **free, top_ups=np.eye(years))
        assert level is not None and added is not None
        top_up = _rounded_up(np.maximum(every.needs(added.chosen) - self.budget, 0))
        return {
            "needed_budget": float(_rounded_up(level.value)),
            "top_up": pd.Series(top_up, self._years, name="top_up"),
        }

    @property
    def _years(self) -> pd.Index:
        return pd.RangeIndex(1, self.fleet.years + 1, name="year")

    def _chosen(self, choice: Choice) -> list[Programmes]:
        places = choice.chosen - self._idle_places
        return [own.take(slice(at, at + 1)) for own, at in zip(self._options, places, strict=True)]

    def _tables(self, choice: Choice) -> FleetPlan:
        names, chosen = self.fleet.axes.names, list(zip(self._chosen(choice), self._prices, strict=True))
        actions, renewals, failures = (
            np.vstack([getattr(own, name) for own, _ in chosen])
            for name in ("actions", "renewals", "failures")
        )
        spending, worst = (
            np.vstack([own.spending(p, basis) for own, p in chosen]) for basis in ("expected", "worst_case")
        )
        split = pd.concat([pd.DataFrame(own.cost_split(prices)) for own, prices in chosen])
        levels = self.fleet.gauge.level_at(np.concatenate([own.trigger for own, _ in chosen]))
        levels = np.array([float(f"{level:.12g}") for level in levels])
        over, mobilisation = failures > self._norms[:, None], self.mobilisation * actions.any(axis=0)
        year, unit = np.nonzero(actions.T)
        inspected = actions[unit, year] == INSPECT
        schedule = {
            "year": year + 1,
            "unit": names[unit],
            "action": np.where(inspected, "inspect", "renew"),
            "preventive_level": np.where(inspected, levels[unit], np.nan),
            "renewal_probability": renewals[unit, year],
            "spending": spending[unit, year],
        }
        years = {
            "inspections": np.sum(actions == INSPECT, axis=0),
            "renewals": np.sum(actions == RENEW, axis=0),
            "expected_renewals": renewals.sum(axis=0),
            "mobilisation": mobilisation,
            "spending": spending.sum(axis=0) + mobilisation,
            "worst_case_spending": worst.sum(axis=0) + mobilisation,
            "budget": self.budget,
            "expected_failures": failures.sum(axis=0),
            "units_over_norm": over.sum(axis=0),
        }
        reachable = [not own.excess(norm).min() for own, norm in zip(self._options, self._norms, strict=True)]
        units = {
            "status": np.where(
                over.any(axis=1), np.where(reachable, "short of budget", "beyond reach"), "meets the norm"
            ),
            "annual_norm": np.nan if self.fleet.norm is None else self._norms,
            "peak_failure_probability": failures.max(axis=1),
            "first_year_over_norm": pd.array(
                np.where(over.any(axis=1), over.argmax(axis=1) + 1, None), "Int64"
            ),
            "preventive_level": levels,
            "expected_cost": split.sum(axis=1).to_numpy(),
        }
        return FleetPlan(
            schedule=pd.DataFrame(schedule),
            years=pd.DataFrame(years, self._years),
            units=pd.DataFrame(units, names),
            failure_probability=pd.DataFrame(failures, names, self._years),
            idle_failure_probability=pd.DataFrame(
                [own.failures[0] for own in self._options], names, self._years
            ),
            cost_split=split.sum().to_dict()
            | {"mobilisation": float(mobilisation @ self._prices[0].discount[:-1])},
            idle_cost=float(self._problem.value[self._idle_places].sum()),
            gap=choice.gap,
        )

    def _check(self, choice: Choice) -> None:
        """The units nearest to the norm are worked out again, from other cases."""
        chosen, errors = self._chosen(choice), {}
        scales = np.minimum(self._norms, 1.0 if self.fleet.norm is not None else 1e-2)
        nearness = [
            np.abs(np.log((own.failures.max() + 1e-300) / scale))
            for own, scale in zip(chosen, scales, strict=True)
        ]
        for unit in np.argsort(nearness, kind="stable")[:_CHECKED].tolist():
            own, outlook = chosen[unit], self._outlook(unit, 1)
            triggers = own.trigger[np.isfinite(own.trigger)]
            if triggers.size:  # The other triggers help to pick the cases.
                triggers = np.append(triggers, self._triggers(outlook))
            again = outlook.under(own.actions, triggers).failures[0]
            errors[self.fleet.axes.names[unit]] = np.max(
                np.abs(again - own.failures) / np.maximum(own.failures, scales[unit])
            )
        if rough := [name for name, error in errors.items() if error > 2 * ACCURACY]:
            warn(
                f"The failure probabilities of {some_of(rough)} may be {max(errors.values()):.0%} out, and "
                "so may those of other units. Leave that much room under the norm.",
                AccuracyWarning,
            )


def _rounded_up(amounts: Any) -> Floats:
    """To three digits."""
    step = 10.0 ** (np.floor(np.log10(np.where(amounts > 0, amounts, 1.0))) - 2)
    return np.vectorize(lambda amount: float(f"{amount:.3g}"))(np.ceil(amounts / step - 1e-9) * step) + 0.0


def _announce(plan: FleetPlan) -> None:
    status = plan.units["status"]
    if len(hopeless := status.index[status == "beyond reach"]):
        warn(f"No schedule keeps {some_of(hopeless)} within the norm, whatever the budget.")
    if len(short := status.index[status == "short of budget"]):
        warn(
            f"The budget leaves {some_of(short)} over the norm. A budget of {plan.needed_budget:,.6g} a year "
            "would do."
        )
    if plan.gap > _WIDE_GAP:
        warn(
            f"The search ended with a plan that may cost {plan.gap:.1%} more than the best one.",
            AccuracyWarning,
        )
