"""A unit's programmes: each a schedule, and the level at which an inspection leads to a renewal."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

import numpy as np

from bayesrel.maintenance.fleet import loaded_lives, scenarios, schedules
from bayesrel.maintenance.fleet.lives import Life, against_limit
from bayesrel.maintenance.fleet.schedules import INSPECT, NOTHING
from bayesrel.maintenance.fleet.units import Cases, Fleet
from bayesrel.numerics.arrays import Floats, Indices

Basis = Literal["expected", "worst_case"]

_TRIGGERS = 12
_NO_TRIGGERS = np.zeros(0)


class Prices(NamedTuple):
    inspection: float
    preventive: float
    failure: float
    discount: Floats
    """At the start of each year, and at the end of the last."""


@dataclass(frozen=True)
class Programmes:
    """By programme, or (programme, year)."""

    actions: Indices
    trigger: Floats
    """A position; NaN if nothing is inspected."""
    renewals: Floats
    failures: Floats
    wear: Floats

    def take(self, index: Indices | slice) -> Programmes:
        return Programmes(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def visits(self) -> Indices:
        return self.actions != NOTHING

    def spending(self, prices: Prices, basis: Basis = "expected") -> Floats:
        renewals = self.renewals if basis == "expected" else self.visits
        return prices.inspection * (self.actions == INSPECT) + prices.preventive * renewals

    def cost_split(self, prices: Prices) -> dict[str, Floats]:
        """Present values. Work is done as a year begins, and a failure comes halfway through."""
        start, end = prices.discount[:-1], prices.discount[1:]
        return {
            "inspection": prices.inspection * (self.actions == INSPECT) @ start,
            "preventive": prices.preventive * self.renewals @ start,
            "failure": prices.failure * self.failures @ np.sqrt(start * end),
            "wear": prices.preventive * self.wear * end[-1],
        }

    def cost(self, prices: Prices) -> Floats:
        return np.sum(list(self.cost_split(prices).values()), axis=0)

    def excess(self, norm: float) -> Floats:
        """The probability above the norm, summed over the years."""
        return np.maximum(self.failures - norm, 0).sum(axis=1)


class Outlook:
    """One unit's future under any programme."""

    def __init__(self, fleet: Fleet, unit: int, rng: np.random.Generator) -> None:
        self._present = scenarios.pool(fleet.present(unit), rng)
        self._fresh = None if fleet.replacement is None else scenarios.pool(fleet.fresh(unit), rng)
        self.site = site = self._present.site
        self._worn_out = site.limit
        if site.strength is not None:
            new = self._present.renewed()
            usual = float(new.weight @ (new.damage.scale * new.shape(site.years))) or 1.0
            # Where even a new unit is near the norm, the damage over the plan's years sets the scale.
            at_norm = loaded_lives.position_at(site, site.norm, site.years, usual)
            self._worn_out = max(at_norm, site.origin + usual)

    def triggers(self) -> Floats:
        """Round levels, evenly over those at which an inspection may find the unit while there is time."""
        site, present = self.site, self._present
        gained = scenarios.reach(self._fresh or present.renewed(), site.years, 0.999) - site.origin
        low, high = scenarios.reach(present, 0, 0.02), scenarios.reach(present, site.years, 0.999)
        if site.strength is None:
            high = min(high, site.limit)
        else:
            high = min(high, loaded_lives.position_at(site, min(30 * site.norm, 0.3), 0, gained or 1.0))
        if site.origin + 1.3 * gained > self._worn_out or low >= high:
            low, high = min(low, max(self._worn_out - gained, site.origin)), max(high, self._worn_out)
        levels = site.gauge.level_at(np.linspace(low, high, _TRIGGERS + 2)[1:-1])
        if not (np.isfinite(levels).all() and (gap := np.abs(np.diff(levels)).min()) > 0):
            return _NO_TRIGGERS
        return np.unique(site.gauge.position(levels.round(-int(np.floor(np.log10(gap))))))

    def idle(self) -> Programmes:
        """Doing nothing."""
        return self.under(np.zeros((1, self.site.years), np.int8), _NO_TRIGGERS)

    def under(self, actions: Indices, triggers: Floats) -> Programmes:
        """Each of these schedules at each trigger that makes a difference to it."""
        inspects = np.any(actions == INSPECT, axis=1)
        counts = np.where(inspects, triggers.size, 1)
        schedule, trigger = np.nonzero(np.arange(counts.max()) < counts[:, None])
        law, lives, weight = self._lives(triggers)
        figures = schedules.play(
            actions[schedule], trigger, law, *map(np.stack, zip(*lives, strict=True)), weight
        )
        positions = np.where(inspects[schedule], np.append(triggers, np.nan)[trigger], np.nan)
        return Programmes(actions[schedule], positions, figures[:, 0], figures[:, 1], figures[:, 2, 0])

    def _lives(self, triggers: Floats) -> tuple[Indices, list[Life], Floats]:
        site, same = self.site, self._fresh is None
        births = 1 if site.strength is None or site.strength.loads._steady else site.years
        law = 1 + np.minimum(np.arange(site.years), births - 1)

        def tables(cases: Cases, births: int) -> list[Life]:
            if site.strength is None:
                return [against_limit(cases, triggers)]
            return list(loaded_lives.under_loads(cases, triggers, self._worn_out, births))

        present = scenarios.reduced(self._present, triggers, renewed=same)
        if self._fresh is None:
            return law, tables(present, 1) + tables(present.renewed(), births), present.weight
        # Lives that share nothing can be averaged one by one.
        fresh = scenarios.reduced(self._fresh, triggers, renewed=False)
        lives = [
            Life(*(table @ cases.weight[:, None] for table in life))
            for cases, count in ((present, 1), (fresh, births))
            for life in tables(cases, count)
        ]
        return law, lives, np.ones(1)


def needs_nothing(idle: Programmes, prices: Prices, norm: float) -> bool:
    """Whether no visit can pay. A renewal costs at least the wear that it removes, so an inspection must
    earn its cost from failures."""
    split, last = idle.cost_split(prices), prices.discount[-2]
    cheap = split["failure"] <= prices.inspection * last and idle.cost(prices) <= prices.preventive * last
    return bool(cheap and not idle.excess(norm))


def worth_keeping(every: Programmes, prices: Prices, norm: float, basis: Basis | None) -> Indices:
    """The places of those that some budget may make the best. With no `basis`, there is no budget."""
    excess, cost = every.excess(norm), every.cost(prices)
    visits = every.visits @ (1 << np.arange(every.actions.shape[1]))
    figures = excess[:, None] if basis is None else np.column_stack([excess, every.spending(prices, basis)])
    # Of equal costs the fewest visits win, and rounding must not decide otherwise.
    order = np.lexsort([every.visits.sum(axis=1), np.round(cost / (cost.min() or 1), 9)])
    return order[schedules.unbeaten(visits[order], figures[order])]
