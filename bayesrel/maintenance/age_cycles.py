"""The long-run rates of a policy that acts at one age, for all ages at once.

The integrals of the survival function are carried through log age, panel by panel. Each plan sets its
own panels, so an odd asset slows no other and the unit of time does not matter.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.maintenance.age_cases import Cases
from bayesrel.maintenance.costs import Timing
from bayesrel.numerics import chebyshev
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.averaging import blocks
from bayesrel.numerics.quadrature import gauss
from bayesrel.reliability.lifetime import Lifetime

ACCURACY = 1e-6
ROUGH_ACCURACY = 1e-4
"""Over many cases, and for a lifetime with many corners."""

_MANY_CASES = 200
_NEGLIGIBLE = 1e-9
"""A cycle's cost, as a share of the highest price, below which it is not resolved."""
_PATIENCE = 200
"""Steps after which the accuracy is eased tenfold."""
_WIDEST, _NARROWEST = 6.0, 1e-11
_REACH, _NORM_REACH, _LOG_RANGE = 300.0, 30.0, 650.0
_GAUSS_NODES = 12

Plans = Indices | slice


class Cycle(NamedTuple):
    """Expectations over one cycle. The counts and the length are discounted; the last two are not."""

    counts: list[Floats]
    length: Floats
    failures: Floats
    duration: Floats


class Panels(NamedTuple):
    """Stretches of log age, each plan's together and in order."""

    plan: Indices
    start: Floats
    width: Floats
    cost: Floats
    """(node, panel): the mean cost rate."""
    risk: Floats
    """(node, panel): the mean rate of failures. Without a cap it has only the first node."""
    integrals: Floats
    """(integral, panel, row, member), up to the start."""


class Stretch(NamedTuple):
    """One panel for each plan, at its nodes."""

    age: Floats
    failed: Floats
    survived: Floats
    steps: Floats
    """(node, integral, ...): the integrands, per unit of the panel's width."""
    integrals: Floats
    """(integral, node, ...), from age 0."""
    rates: list[Floats]
    """(node, plan) for each figure, averaged over the rows."""


class AgeCycles:
    """A cycle ends at failure or at a set age (Barlow and Proschan's policy; Pandey and Yuan, equation 14).

    Rates come as (figure, ..., plan, row): the cost rate by kind, and last the rate of failures.
    """

    kinds: ClassVar[tuple[str, ...]] = ("preventive", "failure")
    best_accuracy: ClassVar[float] = ACCURACY

    def __init__(
        self, cases: Cases, prices: Floats, timing: Timing, cap: float, others: Sequence[Lifetime] = ()
    ) -> None:
        """`prices` is (kind, plan), and `cap` the rate of failures that must be found precisely."""
        self.cases, self.prices, self.timing, self.cap = cases, prices, timing, cap
        self._lives = (cases.life, *others)
        self.accuracy = np.full(cases.plans.size, self.best_accuracy)
        if cases.draw[0].size > _MANY_CASES:
            self.accuracy[:] = ROUGH_ACCURACY
        typical = cases.life._typical(cases.draw, cases.unit) * np.ones(cases.draw.shape)
        self.log_typical = cases.mean(np.log(np.clip(typical, 1e-250, 1e250)))
        self._dearest = prices.max(axis=0)
        self._odds = np.clip(prices[:-1].sum(axis=0) / (prices[-1] + 1e-100), _NEGLIGIBLE, 1.0)
        # One minus the survival probability will do, unless very rare failures count.
        remote = timing.force * np.exp(self.log_typical.max()) > 5
        self._rare_failures = bool(np.isfinite(cap) or (self._odds * self.accuracy).min() < 1e-11 or remote)
        self._march()

    def at(self, ages: Floats) -> Floats:
        """The rates at these (age, plan) ages, computed in full."""
        depth = 8 * _GAUSS_NODES * self.cases.draw.size
        return np.concatenate([self._at(ages[block]) for block in blocks(len(ages), depth)], axis=1)

    def sketch(self, ages: Floats) -> Floats:
        """(figure, age, plan): the mean of `at` over the rows, with each panel computed only once."""
        panel, young = self._find(ages)
        used, place = np.unique(panel, return_inverse=True)
        panels, at_nodes = self.panels, []
        for block in blocks(used.size, 8 * chebyshev.NODES.size * self.cases.draw[0].size):
            some = used[block]
            stretch = self._across(
                panels.start[some], panels.width[some], panels.integrals[:, some], panels.plan[some]
            )
            at_nodes.append(np.stack(stretch.rates, axis=1))
        share = np.clip((np.log(ages) - panels.start[panel]) / panels.width[panel], 0, 1)
        rates = chebyshev.polynomial(np.concatenate(at_nodes, axis=2)[:, :, place.reshape(ages.shape)])(share)
        rates = np.where(ages >= self._last_age, self.never.mean(axis=-1)[:, None], np.maximum(rates, 0.0))
        if (early := young.any(axis=1)).any():
            rates[:, early] = self.at(ages[early]).mean(axis=-1)
        return rates

    def _cycle(self, age: Floats, failed: Floats, survived: Floats, integrals: Floats, plans: Plans) -> Cycle:
        if not self.timing.force:
            return Cycle([survived, failed], integrals[0], failed, integrals[0])
        length, duration, lost = integrals[:3]
        factor = self.timing.factor(age)
        return Cycle(
            [factor * survived, factor * failed + self.timing.force * lost], length, failed, duration
        )

    def _integrands(self, age: Floats, plans: Plans) -> tuple[Floats, Floats, Floats]:
        """F, S, and what is integrated: for each lifetime S, or if discounted by D then D·S, S and D·F."""
        draw, unit = self.cases.draw[plans], self.cases.unit[plans]
        shape, tails, integrands = np.broadcast_shapes(age.shape, draw.shape), [], []
        for life in self._lives:
            survived = np.broadcast_to(life._survived(age, draw, unit), shape)
            failed = life._failed(age, draw, unit) * np.ones(shape) if self._rare_failures else 1 - survived
            tails.append((failed, survived))
            if self.timing.force:
                factor = self.timing.factor(age)
                integrands += [factor * survived, survived, factor * failed]
            else:
                integrands.append(survived)
        return *tails[0], np.stack(integrands, axis=1)

    def _rates(self, cycle: Cycle, plans: Plans) -> list[Floats]:
        rates = [self.cases.per_time(count, cycle.length) for count in cycle.counts]
        risk = self.cases.per_time(cycle.failures, cycle.duration) if self.timing.force else rates[-1]
        return [*(price[plans, None] * rate for price, rate in zip(self.prices, rates, strict=True)), risk]

    def _from_zero(self, age: Floats) -> Floats:
        """The integrals up to (age, plan, 1, 1) ages by which next to nothing has failed."""
        nodes, weights = gauss(2)
        parts = [
            weight * self._integrands(age * node, slice(None))[2]
            for node, weight in zip(nodes, weights, strict=True)
        ]
        return np.swapaxes(parts[0] + parts[1], 0, 1) * age

    def _first_age(self) -> Floats:
        """A log age before which failures are too few to matter, so that no earlier age is better."""
        cases, depth = self.cases, 2.0
        log_age, plans = self.log_typical.copy(), np.arange(cases.plans.size)

        def failed(age: Floats) -> Floats:
            draw, unit = cases.draw[plans], cases.unit[plans]
            each = [life._failed(age[:, None, None], draw, unit) for life in self._lives]
            return np.array([cases.mean(np.broadcast_to(one, draw.shape)) for one in each])

        at_once = failed(np.zeros(plans.size))
        while plans.size and depth < 2 * _LOG_RANGE:
            log_age[plans] = np.maximum(self.log_typical[plans] - depth, -_LOG_RANGE)
            age = np.exp(log_age[plans])
            chance = failed(age)
            late = (chance - at_once[:, plans]).max(axis=0) > (self.accuracy * self._odds)[plans]
            late |= (chance[0] / age > self.cap / 2) & (depth < _NORM_REACH)
            plans, depth = plans[late | (self.timing.force * age > 1e-3)], 2 * depth
        return log_age - 0.1

    def _across(self, start: Floats, width: Floats, before: Floats, plans: Indices) -> Stretch:
        age = np.exp(start + width * chebyshev.NODES[:, None])[..., None, None]
        failed, survived, steps = self._integrands(age, plans)
        steps *= (age * width[:, None, None])[:, None]
        integrals = np.swapaxes(before + chebyshev.integrals(steps), 0, 1)
        # A rejected panel's lengths may dip below 0.
        np.maximum(integrals, before[:, None], out=integrals)
        rates = self._rates(self._cycle(age, failed, survived, integrals, plans), plans)
        return Stretch(age, failed, survived, steps, integrals, [_over_rows(rate) for rate in rates])

    def _miss(self, stretch: Stretch, cost: Floats, before: Floats, plans: Indices) -> Floats:
        """Each panel's error, as a multiple of what is allowed."""
        risk, floor = stretch.rates[-1], self._cost_floor(stretch.integrals[0, -1], plans)
        error = chebyshev.error(cost) / (cost.min(axis=0) + floor)
        if np.isfinite(self.cap):
            error = np.maximum(error, chebyshev.error(risk) / np.maximum(risk.min(axis=0), self.cap))
        slips = self.cases.over_members(chebyshev.integral_error(stretch.steps) / (before + before[0]))
        return np.maximum(error, slips.max(axis=(0, 2))) / self.accuracy[plans]

    def _march(self) -> None:
        cases, plans = self.cases, np.arange(self.cases.plans.size)
        log_age = self._first_age()
        widths = np.clip(0.66 * (self.log_typical - log_age), 0.1, _WIDEST)
        state = self._from_zero(np.exp(log_age)[None, :, None, None])[:, 0]
        farthest, last = np.minimum(self.log_typical + _REACH, _LOG_RANGE), np.empty(cases.draw.shape)
        kept: list[Panels] = []
        while plans.size:
            if kept and len(kept) % _PATIENCE == 0:
                self.accuracy[plans] *= 10
            start, width, before = log_age[plans], widths[plans], state[:, plans]
            stretch = self._across(start, width, before, plans)
            age, failed, survived, steps, integrals, (*parts, risk) = stretch
            cost = sum(parts[1:], parts[0])
            miss = self._miss(stretch, cost, before, plans)
            risk = risk if np.isfinite(self.cap) else risk[:1]
            good = (miss <= 1) | (width <= _NARROWEST)
            widths[plans] = _next_width(width, miss)

            moved, after = plans[good], integrals[:, -1]
            kept.append(
                Panels(
                    moved, start[good], width[good], *(x.compress(good, axis=1) for x in (cost, risk, before))
                )
            )
            log_age[moved] += width[good]
            state[:, moved], last[moved] = after[:, good], failed[-1, good]
            left = cases.over_members(survived[-1] * age[-1] / after[self._duration]).max(axis=-1)
            done = good & (left < self.accuracy[plans] / 100)
            if (endless := good & ~done & (log_age[plans] >= farthest[plans])).any():
                state[self._duration, plans[endless]] += _power_tail(steps[:, self._duration, endless])
            plans = plans[~(done | endless)]
        self._finish(kept, log_age, last, state)

    def _finish(self, kept: list[Panels], log_age: Floats, failed: Floats, integrals: Floats) -> None:
        columns = [np.concatenate(parts, axis=min(parts[0].ndim - 1, 1)) for parts in zip(*kept, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        self.panels = Panels(*(np.take(c, order, axis=min(c.ndim - 1, 1)) for c in columns))
        self._last_age, self.totals, everyone = np.exp(log_age), integrals, slice(None)
        cycle = AgeCycles._cycle(self, self._last_age[:, None, None], failed, 0 * failed, integrals, everyone)
        nothing = [0 * failed] * (len(self.kinds) - 1)
        self.never = np.array(self._rates(cycle._replace(counts=[*nothing, cycle.counts[-1]]), everyone))
        self.endless = np.isinf(integrals[self._duration]).any(axis=(1, 2))
        self.cost_floor = self._cost_floor(integrals[0], everyone)
        if (worst := self.accuracy.max()) > 2 * ROUGH_ACCURACY:
            warn(
                f"The lifetime is so uneven that costs are accurate to about {worst:.0e} only.",
                AccuracyWarning,
            )

    @property
    def _duration(self) -> int:
        """Where the undiscounted length is among a lifetime's integrals."""
        return int(bool(self.timing.force))

    def _cost_floor(self, length: Floats, plans: Plans) -> Floats:
        return _NEGLIGIBLE * self._dearest[plans] / self.cases.mean(length) + 1e-300

    def _find(self, ages: Floats) -> tuple[Indices, Floats]:
        """The panels of (age, plan) ages, and which ages come before their plan's first."""
        panels, plan = self.panels, np.arange(self.cases.plans.size)
        log_age = np.log(np.minimum(ages, self._last_age))
        # Complex numbers sort by their real part first: here, by plan and then by age.
        panel = np.searchsorted(panels.plan + 1j * panels.start, plan + 1j * log_age, side="right") - 1
        first = np.searchsorted(panels.plan, plan)
        return np.maximum(panel, first), panel < first

    def _at(self, ages: Floats) -> Floats:
        cases, panels, everyone = self.cases, self.panels, slice(None)
        never, log_age = ages >= self._last_age, np.log(np.minimum(ages, self._last_age))
        panel, young = self._find(ages)
        start, width = panels.start[panel], np.maximum(log_age - panels.start[panel], 0.0)
        nodes, weights = gauss(_GAUSS_NODES)
        inner = np.exp(start + width * nodes[:, None, None])[..., None, None]
        steps = self._integrands(inner, everyone)[2] * (inner * width[..., None, None])[:, None]
        integrals = panels.integrals[:, panel] + np.tensordot(weights, steps, 1)
        age = np.minimum(ages, self._last_age)[..., None, None]
        if young.any():
            integrals = np.where(young[..., None, None], self._from_zero(age), integrals)
        failed, survived = (
            tail(age, cases.draw, cases.unit) * np.ones(integrals.shape[1:])
            for tail in (cases.life._failed, cases.life._survived)
        )
        rates = self._rates(self._cycle(age, failed, survived, integrals, everyone), everyone)
        return np.where(never[..., None], self.never[:, None], rates)


def _next_width(width: Floats, miss: Floats) -> Floats:
    """Wide panels grow slowly, since survival steepens ahead. Narrow ones have just passed a corner."""
    growth = (miss + 1e-9) ** -np.where(width > 0.1, 0.02, 0.07)
    return np.clip(width * np.where(miss <= 1, growth, 0.4), _NARROWEST, _WIDEST)


def _over_rows(values: Floats) -> Floats:
    return values[..., 0] if values.shape[-1] == 1 else values.mean(axis=-1)


def _power_tail(steps: Floats) -> Floats:
    """The integral beyond the last panel, if survival goes on falling as a power of age."""
    with np.errstate(divide="ignore", invalid="ignore"):
        decay = np.log(steps[0] / steps[-1])
        return np.where(steps[-1] > 0, np.where(decay > 1e-9, steps[-1] / decay, np.inf), 0.0)
