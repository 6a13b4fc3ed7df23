"""From a posterior to an adaptive policy that meets its norm, and to that policy's checked rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesrel.deterioration.gauge import Gauge
from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.maintenance.adaptive.induction import Induction, Solution, TooRisky
from bayesrel.maintenance.adaptive.levels import Levels
from bayesrel.maintenance.adaptive.moves import Moves, ages_until
from bayesrel.maintenance.adaptive.strata import Strata
from bayesrel.maintenance.costs import Timing
from bayesrel.maintenance.inspection_rates import RISK
from bayesrel.maintenance.scenarios import Scenarios
from bayesrel.numerics.arrays import Floats, Indices, round_step

COST_ACCURACY, RISK_ACCURACY = 3e-3, 0.05

_STEPS_IN_A_LIFE = 32
_FEW_STRATA = 24
_REFINEMENTS = 3
_CROWDED = 0.3
"""If a larger share of the inspections come as soon as they can, the ages are too far apart."""
_SPARE_AGES = 1.5
_NEGLIGIBLE_RISK = 1e-7
_DEAREST = 1e9


@dataclass(frozen=True)
class Found:
    ages: Floats
    policy: Indices
    rates: Floats
    """(draw, rate)."""
    crowded: bool
    """Whether it would inspect more often than its ages allow."""


@dataclass(frozen=True, eq=False)
class Search:
    unread: Scenarios
    """A unit of which nothing has been read. The policy is made for this, as it learns from each reading."""
    fleet: Scenarios
    """The units that it is costed for."""
    gauge: Gauge
    start: float
    margin: float
    noise: float
    timing: Timing
    prices: Floats
    risk: float
    cap: float
    """The highest long-run rate of failure."""

    @cached_property
    def levels(self) -> Levels:
        evenness = self._strata.quantile(self._strata.wear.margin, 0.5)
        cells = 50 * int(np.clip(np.ceil(np.sqrt(evenness) / 6), 2, 6))
        return Levels(self.gauge, self.start, self.margin, cells, self.noise)

    @cached_property
    def oldest(self) -> float:
        """Next to no unit is still short of the limit at this age."""
        return self._strata.quantile(self._strata.wear.longest_life(), 1 - 1e-4)

    def usual_levels(self, ages: Floats) -> Floats:
        """(5, 50 or 95%, age): the levels of units that are left alone, up to the limit."""
        wear, shares = self._strata.wear, np.linspace(0, 1, 51)
        damage = np.maximum(shares[:, None] * wear.margin, 1e-300)
        below = [special.gammainc(wear.shape_at(age) + 1e-300, damage) @ self._strata.chances for age in ages]
        reached = np.array([np.interp([0.05, 0.5, 0.95], one, shares) for one in below])
        return self.gauge.level(self.start, self.margin * reached.T)

    def best(self) -> Found:
        solution, prices = None, self.prices
        for refinement in range(_REFINEMENTS):
            moves = self._moves(2**refinement)
            finest = refinement == _REFINEMENTS - 1 or moves.ages[1] == self.timing.step
            induction = Induction(self._strata, moves, self.levels, self.risk)
            try:
                solution = induction.solve(prices, solution)
                solution, prices, rates = self._within_cap(induction, solution, prices)
            except TooRisky:
                if finest:
                    raise
                continue
            if finest or not self._crowded(solution):
                break
        assert solution is not None
        rates = self._checked_rates(solution, moves) if rates is None else rates
        return Found(moves.ages, solution.policy, rates, self._crowded(solution) and not self.timing.step)

    @cached_property
    def _strata(self) -> Strata:
        capped = self.risk < 1 or np.isfinite(self.cap)
        return Strata.of(self.unread, self.margin, (self._cuts(self.unread), 3 if capped else 2, 2))

    def _cuts(self, scenarios: Scenarios) -> int:
        """The strata must be closer in life than one process's lives are to each other."""
        wear = scenarios.wear(self.margin)
        scatter = 1 / np.sqrt(1 + np.median(wear.margin))
        return int(np.clip(2 * np.ptp(np.log(wear.typical_life())) / scatter, 16, 40))

    def _crowded(self, solution: Solution) -> bool:
        return solution.share_of_shortest(self._strata.chances) > _CROWDED

    def _moves(self, fineness: int) -> Moves:
        lives = self._strata.wear.typical_life()
        steps = _STEPS_IN_A_LIFE * fineness * (2 if lives.size <= _FEW_STRATA else 1)
        step = round_step(self._strata.quantile(lives, 0.1) / steps)
        if whole := self.timing.step:
            step = max(round(step / whole), 1) * whole
        ages = ages_until(_SPARE_AGES * self.oldest, step, steps, 1.5 * self._strata.quantile(lives, 0.9))
        return Moves.between(ages, self.timing, every=False)

    def _within_cap(
        self, induction: Induction, solution: Solution, prices: Floats
    ) -> tuple[Solution, Floats, Floats | None]:
        """The policy for the lowest price of a failure that meets the cap, that price, and the rates."""
        if np.isinf(self.cap):
            return solution, prices, None
        cap = self.cap
        for _ in range(4):
            solution, prices = self._priced(induction, solution, prices, cap)
            rates = self._checked_rates(solution, induction.moves)
            if (risk := rates[:, RISK].mean()) <= self.cap:
                return solution, prices, rates
            cap = 0.995 * self._risk(solution) * self.cap / risk
        raise self._unmet(risk)

    def _priced(
        self, induction: Induction, solution: Solution, prices: Floats, cap: float
    ) -> tuple[Solution, Floats]:
        """A search in the logarithms of the price and the risk, which are nearly on a line."""
        safe = unsafe = None
        price = prices[2]
        for _ in range(16):
            risk = self._risk(solution)
            tried = np.log(max(price, self.prices[1] + self.prices[0], 1e-300)), np.log(risk / cap + 1e-300)
            if risk <= cap:
                safe, best = tried, (solution, prices)
                if price <= self.prices[2] or risk > 0.98 * cap:
                    break
            elif price > _DEAREST * (self.prices.sum() or 1.0):
                raise self._unmet(risk)
            else:
                unsafe = tried
            if safe and unsafe:
                if safe[0] - unsafe[0] < 0.02:
                    break
                share = np.clip((unsafe[1] + 0.01) / (unsafe[1] - safe[1]), 0.1, 0.9)
                price = np.exp(unsafe[0] + share * (safe[0] - unsafe[0]))
            else:
                price = max(
                    np.exp(tried[0] + np.clip(3 * tried[1] + 0.1 * np.sign(tried[1]), -4, 4)), self.prices[2]
                )
                price = price if self.prices.any() else max(price, 1.0)
            prices = np.append(prices[:2], price)
            solution = induction.solve(prices, solution)
        if safe is None:
            raise self._unmet(risk)
        return best

    def _risk(self, solution: Solution) -> float:
        return float(self._strata.rates(solution.cycles)[:, RISK].mean())

    def _unmet(self, risk: float) -> InputError:
        return TooRisky(
            f"No policy meets failure_norm: the lowest failure probability found is {-np.expm1(-risk):.3g} "
            "per unit of time. Damage comes in jumps, and inspection cannot catch one that crosses the whole "
            "margin."
        )

    def _checked_rates(self, solution: Solution, moves: Moves) -> Floats:
        """On finer strata, and corrected to finer levels and times. Both changes bound the error."""
        lives, every = self._cuts(self.fleet), Moves.between(moves.ages, self.timing, every=True)

        def rates(counts: tuple[int, int, int], moves: Moves, fineness: int) -> Floats:
            strata = Strata.of(self.fleet, self.margin, counts)
            return strata.rates(strata.cycles(solution.policy, moves, self.levels, fineness))

        few = 12, 1, 1
        plain, fine = (rates(few, *how).mean(axis=0) for how in ((moves, 1), (every, 3)))
        # Rounding to nodes has an error of second order, so a ninth of it is left in the finer result.
        correction = np.clip((fine + 1e-300) / (plain + 1e-300), 0.5, 2)
        rough, by_draw = (rates(counts, moves, 1) for counts in ((3 * lives // 4, 3, 2), (lives, 4, 3)))
        mean = by_draw.mean(axis=0)
        costs = np.column_stack([plain, fine, rough.mean(axis=0), mean]).T
        for figure, accuracy, name, floor in (
            (costs[:, :RISK] @ self.prices, COST_ACCURACY, "cost rate", 1e-300),
            (costs[:, RISK], RISK_ACCURACY, "failure probability", _NEGLIGIBLE_RISK / self.oldest),
        ):
            error = (abs(figure[0] - figure[1]) / 4 + abs(figure[2] - figure[3]) / 2) / max(figure[3], floor)
            if error > accuracy:
                warn(
                    f"The adaptive policy's {name} may be {error:.1%} out, as the posterior is very wide or "
                    "the damage very even. Check it with simulate_policies.",
                    AccuracyWarning,
                )
        return by_draw * correction
