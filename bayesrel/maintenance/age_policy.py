"""What the policies that act at one age have in common: from checked arguments to a plan's figures."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bayesrel.errors import InputError, require_choice, some_of, warn
from bayesrel.maintenance.age_cases import Cases, batches
from bayesrel.maintenance.age_cycles import AgeCycles
from bayesrel.maintenance.age_search import AgeSearch
from bayesrel.maintenance.costs import KINDS, Costs, Timing, require_costs
from bayesrel.maintenance.plan import Plan, failure_cap, posterior_bounds
from bayesrel.maintenance.scenarios import Renewal
from bayesrel.numerics.arrays import (
    Axes,
    Floats,
    Indices,
    Parameter,
    Seed,
    as_number,
    as_parameter,
    as_points,
)
from bayesrel.reliability import annual
from bayesrel.reliability.lifetime import Lifetime

_CURVE = np.geomspace(1 / 8, 8, 49)
_ENDLESS = (
    "The mean lifetime is infinite, in some draws at least. A unit that is left to run then has a long-run "
    "failure rate of 0, however likely it is to fail early: read its risk from the lifetime itself."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AgePlan(Plan):
    near_optimal: tuple[Any, Any]
    """The stretch around the plan that costs at most 5% more, and meets the norm."""
    run_to_failure_cost_rate: Any
    """The cost rate if a unit is renewed only when it fails."""
    _policy: AgePolicy

    @cached_property
    def curve(self) -> Any:
        """A Dataset of `cost_rate`, its parts and `failure_probability` around the plan, for plotting;
        in a plan by unit, a dict of them. It is computed when first used."""
        return self._policy.curves(np.reshape(np.asarray(getattr(self, self.decisions[0])), -1))


class AgePolicy(ABC):
    decision: ClassVar[str]
    never_note: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]]

    def __init__(
        self, life: Lifetime, costs: Costs, after_renewal: Renewal, by_unit: bool | None, seed: Seed
    ) -> None:
        require_costs(costs)
        require_choice("after_renewal", after_renewal, ("same_rate", "new_rate"))
        axes, process = costs._widen(life._axes), life._process
        own = [kind for kind in self.kinds if np.ndim(getattr(costs, kind))] + ["limit"] * life._sites_differ
        if by_unit is None:
            # A fit's units are one fleet, which only their readings tell apart.
            by_unit = bool(own) or process is None or process.new_unit._axes.units is not None
        elif own and not by_unit:
            raise InputError(f"{own[0]} differs by unit: pass by_unit=True to give each its own plan.")
        self.life, self.new_rate = life, after_renewal == "new_rate"
        self.axes = Axes(axes.draws, axes.units if by_unit else None)
        self.timing = Timing(costs.discount_rate)
        self._prices = costs._table(axes).T[[KINDS.index(kind) for kind in self.kinds]]
        # The curve is computed later, and must see the same samples.
        self._seed = seed if isinstance(seed, int) else int(np.random.default_rng(seed).integers(2**63))

    @abstractmethod
    def _cycles(self, cases: Cases, prices: Floats, cap: float) -> AgeCycles: ...

    def solve(
        self, fixed: Parameter | None, failure_norm: float | None, annual_norm: float | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """The best age, or the one given, and the other fields of an `AgePlan`."""
        cap = failure_cap(failure_norm)
        given = None if fixed is None else self._given(fixed)
        norm = None if annual_norm is None else as_number("annual_norm", annual_norm, "inner probability")
        found = [_solve(cycles, given, norm) for cycles in self._batches(cap)]
        results = {name: np.concatenate([part[name] for part in found], axis=-1) for name in found[0]}
        age, (*parts, risk) = results["age"], results["rates"]
        cost, notes = np.sum(parts, axis=0), list(self.life._notes)

        for note in self.note(results["endless"], _ENDLESS):
            notes.append(note)
            warn(note)
        if given is None:
            notes += self.note(np.isinf(age) & (risk <= cap), self.never_note)
            notes += self.note(
                results["shortest"],
                f"The earlier the cheaper, so the {self.decision} is the shortest tried.",
            )
            notes += self.note(
                np.isfinite(age) & np.isclose(age, results["oldest"], 1e-9, 0), "annual_norm sets the age."
            )
            notes += self._unreachable(~results["feasible"], results["lowest_risk"])
            notes += self._too_weak(results["oldest"] == 0)
        else:
            for note in self.note(age > results["oldest"], "This policy misses annual_norm."):
                warn(f"{note} It holds up to an age of {results['oldest'].min():.4g}.")
            for note in self.note(risk > cap, "This policy misses failure_norm."):
                warn(f"{note} Its failure probability is {-np.expm1(-risk.max()):.3g}.")
        annuity, label = self.timing.annuity_rate, self.label
        return label(age), {
            "cost_rate": label(cost),
            "discounted_cost": label(cost / annuity if annuity else np.full(cost.size, np.inf)),
            "failure_probability": label(-np.expm1(-risk)),
            "cost_split": {kind: label(part) for kind, part in zip(self.kinds, parts, strict=True)},
            "cost_rate_bounds": tuple(map(label, results["bounds"])),
            "near_optimal": tuple(map(label, results["near"])),
            "run_to_failure_cost_rate": label(results["never"]),
            "notes": tuple(notes),
            "_policy": self,
        }

    def cost_rates(self, ages: object, by_draw: bool) -> xr.DataArray:
        points, parts = self._ages(as_points(self.decision, ages, "duration")), []
        for cycles in self._batches(np.inf):
            cost = cycles.at(points.reshape(-1, 1).repeat(cycles.cases.plans.size, axis=1))[:-1].sum(axis=0).T
            parts.append(cost.reshape(self.axes.shape[0] if by_draw else 1, -1, *cost.shape[1:]).mean(axis=1))
        values = np.concatenate(parts, axis=1)
        return self.axes.label(values, by_draw=by_draw, name="cost_rate", **{self.decision: points})

    def curves(self, ages: Floats) -> xr.Dataset | Mapping[Any, xr.Dataset]:
        curves = []
        for cycles in self._batches(np.inf):
            centre = ages[cycles.cases.plans]
            grid = np.where(np.isfinite(centre), centre, np.exp(cycles.log_typical)) * _CURVE[:, None]
            for at, (*parts, risk) in zip(grid.T, cycles.sketch(grid).transpose(2, 0, 1), strict=True):
                columns = {"cost_rate": np.sum(parts, axis=0), **dict(zip(self.kinds, parts, strict=True))}
                columns["failure_probability"] = -np.expm1(-risk)
                variables = {name: (self.decision, column) for name, column in columns.items()}
                curves.append(xr.Dataset(variables, {self.decision: at}))
        return curves[0] if self.axes.units is None else dict(zip(self.axes.units, curves, strict=True))

    def label(self, by_plan: Floats) -> float | xr.DataArray:
        return float(by_plan[0]) if self.axes.units is None else self._by_unit.copy(deep=False, data=by_plan)

    @cached_property
    def _by_unit(self) -> xr.DataArray:
        return xr.DataArray(np.zeros(self.axes.shape[1]), {"unit": np.asarray(self.axes.units)}, "unit")

    def _batches(self, cap: float) -> Iterator[AgeCycles]:
        by_unit = self.axes.units is not None
        for cases in batches(self.life, self.axes.shape[1], by_unit, self.new_rate, self._seed):
            yield self._cycles(cases, self._prices[:, cases.plans], cap)

    def _ages(self, ages: Floats) -> Floats:
        if np.any(ages == 0):
            raise InputError(f"{self.decision} must be above 0.")
        return ages

    def _given(self, fixed: Parameter) -> Floats:
        ages = as_parameter(self.decision, fixed, "duration")
        dims = getattr(ages, "dims", ())
        if "draw" in dims or (dims and self.axes.units is None):
            raise InputError(
                f"{self.decision} must be a single number, or one for each unit in a plan by unit."
            )
        self.axes.including(**{self.decision: ages})
        return self._ages(self.axes.grid(ages)[0] * np.ones(self.axes.shape[1]))

    def note(self, holds: Floats, text: str) -> list[str]:
        if not holds.any():
            return []
        units = self.axes.units
        if units is None or holds.all():
            return [text]
        return [f"Unit{'s' * bool(holds.sum() > 1)} {some_of(units[holds])}: {text}"]

    def _unreachable(self, missed: Floats, lowest_risk: Floats) -> list[str]:
        """Refuse a norm that cannot be met, unless that would cost other units their plans."""
        if not missed.any():
            return []
        text = (
            f"No {self.decision} meets failure_norm: the lowest failure probability found is "
            f"{-np.expm1(-lowest_risk[missed].max()):.3g} per unit of time, since new units fail too."
        )
        if missed.all():
            raise InputError(text)
        notes = self.note(missed, f"{text} The plan is the cheapest without the norm.")
        warn(notes[0])
        return notes

    def _too_weak(self, missed: Floats) -> list[str]:
        text = f"No {self.decision} meets annual_norm: a new unit exceeds it in its first unit of time."
        if missed.all():
            raise InputError(text)
        for note in (notes := self.note(missed, f"{text} The plan is the cheapest without the norm.")):
            warn(note)
        return notes


def _oldest(cycles: AgeCycles, norm: float | None) -> Floats:
    """For each plan, the end of the last year that keeps to the norm; 0 if the first does not."""
    cases = cycles.cases
    if norm is None:
        return np.full(cases.plans.size, np.inf)

    def chances(start: Floats, plans: Indices) -> tuple[Floats, Floats]:
        where, start = (
            (cases.draw[plans], cases.unit[plans]),
            start[:, None, None] * np.ones(cases.draw[plans].shape),
        )
        failed = annual.failing(cases.life, start, 1.0, *where)
        return cases.mean(failed), cases.mean(annual.standing(cases.life, start, *where))

    start = annual.first_crossing(chances, norm, 1.0, np.exp(cycles.log_typical))
    return np.where(start > 0, start + 1, 0.0)


def _solve(cycles: AgeCycles, given: Floats | None, annual_norm: float | None) -> dict[str, Floats]:
    """A batch's results, with the plans along the last axis."""
    oldest = _oldest(cycles, annual_norm)
    search = AgeSearch(cycles, np.where(oldest > 0, oldest, np.inf))
    if given is None:
        age, shortest = search.best()
    else:
        age, shortest = given[cycles.cases.plans], np.zeros(cycles.cases.plans.size, dtype=bool)
    by_row = cycles.at(age[None])[:, 0]
    rates, cost = by_row.mean(axis=-1), by_row[:-1].sum(axis=0).T
    return {
        "age": age,
        "oldest": oldest,
        "shortest": shortest,
        "endless": cycles.endless,
        "feasible": search.feasible,
        "lowest_risk": search.lowest_risk,
        "rates": rates,
        "bounds": np.array(posterior_bounds(cost)) if len(cost) > 1 else cost.repeat(2, axis=0),
        "near": search.near(age, cost.mean(axis=0), rates[-1]),
        "never": cycles.never[:-1].sum(axis=0).mean(axis=-1),
    }
