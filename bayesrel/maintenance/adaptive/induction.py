"""The best choice at each age and reading, by dynamic programming.

A cycle's cost less g times its length is minimised backward from the last age, and g is then set to the cost
rate that was reached, until that stops falling (Dinkelbach's method). All strata must take the same choice,
each counting by its posterior chance given the age and the reading.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from bayesrel.errors import InputError
from bayesrel.maintenance.adaptive import steps
from bayesrel.maintenance.adaptive.levels import Levels
from bayesrel.maintenance.adaptive.moves import Moves
from bayesrel.maintenance.adaptive.steps import RENEW
from bayesrel.maintenance.adaptive.strata import Strata, cycle_costs
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.threads import in_threads

_ROUNDS = 15
_UNLIKELY = 1e-6


class TooRisky(InputError):
    """Even the shortest interval from new has more than the risk allowed."""


@dataclass(frozen=True)
class Solution:
    policy: Indices
    """(age, reading)."""
    cycles: Floats
    """(stratum, figure)."""

    def share_of_shortest(self, chances: Floats) -> float:
        """Of the inspections, those that come as soon as the ages allow."""
        return float(chances @ self.cycles[:, -1] / (chances @ self.cycles[:, 0] + 1e-9))


@dataclass(frozen=True, eq=False)
class Induction:
    strata: Strata
    moves: Moves
    levels: Levels
    risk: float
    """The highest chance of failure before the next inspection."""

    def solve(self, prices: Floats, start: Solution | None = None) -> Solution:
        lives = self.strata.wear.typical_life()
        guess = 0 * lives + prices[0] * 3 + 1.5 * min(prices[1:]), self.moves.timing.span(0.0, lives)
        figures = guess if start is None else cycle_costs(start.cycles, prices)
        best, lowest = None, np.inf
        for _ in range(_ROUNDS):
            weights, credits = self.strata.linearised(*figures)
            policy = self._sweep(prices, weights, credits)
            cycles = self.strata.cycles(policy, self.moves, self.levels, tails=self._tails)
            figures, cost = (
                cycle_costs(cycles, prices),
                self.strata.rates(cycles)[:, :3].mean(axis=0) @ prices,
            )
            if cost >= lowest:
                break
            best, lowest = Solution(policy, cycles), cost
            # The method converges quadratically: credits that are right to 1% give a cost right to 0.01%.
            if weights @ np.abs(self.strata.linearised(*figures)[1] - credits) <= 0.01 * weights @ credits:
                break
        assert best is not None
        return best

    @cached_property
    def _tails(self) -> list[steps.Tails]:
        return [steps.Tails.of(margin, self.levels.cells) for margin in self.strata.wear.margin.tolist()]

    def _sweep(self, prices: Floats, weights: Floats, credits: Floats) -> Indices:
        ages, nodes = self.moves.ages.size, self.levels.cells + 1
        values, policy = np.full((weights.size, ages, nodes), prices[1]), np.full((ages, nodes), RENEW)
        read_as, stakes = np.diff(self.levels.read_below(1), axis=0).T, weights / self.strata.chances
        for age in reversed(range(ages - 1)):
            belief, truth = self._belief(age)
            kept = np.flatnonzero(belief.max(axis=1) > min(_UNLIKELY, self.risk / 1000))
            targets = np.unique(self.moves.targets[age])
            costs, risks = self._look_ahead(age, kept, targets, values, prices, credits)

            stake = belief[kept] * stakes[kept, None]
            scores = np.einsum("smn,sn->mn", costs, stake) @ truth.T / (truth @ stake.sum(axis=0))
            if self.risk < 1:
                risk = np.einsum("smn,sn->mn", risks, belief[kept]) @ truth.T
                # The cap must hold up to the far edge of each reading's cell.
                risk[:, :-1] = (risk[:, :-1] + risk[:, 1:]) / 2
                scores[risk > self.risk] = np.inf
            renewal = np.full(nodes, prices[1])
            if age == 0:
                renewal[0] = np.inf
                if np.isinf(scores[:, 0]).all():
                    raise TooRisky(
                        f"No policy meets risk={self.risk:g}: a new unit fails within "
                        f"{self.moves.ages[1]:.3g} with a chance of {risk[0, 0]:.2g}. Allow more risk."
                    )
            choice = np.vstack([renewal, scores]).argmin(axis=0)
            policy[age] = np.append(RENEW, targets)[choice]

            chances = read_as @ np.eye(targets.size + 1)[choice]
            values[kept, age] = prices[1] * chances[:, 0] + np.einsum(
                "smn,mn->sn", costs, chances.T[1:].copy()
            )
        return policy

    def _belief(self, age: int) -> tuple[Floats, Floats]:
        """The (stratum, node) chances given the node, and the (reading, node) chances given the reading."""
        wear, cells = self.strata.wear, self.levels.cells
        if age == 0:
            return self.strata.chances[:, None].repeat(cells + 1, axis=1), np.eye(cells + 1)
        shape, cell = np.maximum(wear.shape_at(self.moves.ages[age]), 1e-300), wear.margin / cells
        damage = cell[:, None] * np.append(0.5, np.arange(1, cells + 1))
        logs = (
            (shape[:, None] - 1) * np.log(damage) - damage + (np.log(cell) - special.gammaln(shape))[:, None]
        )
        # The density may be infinite at 0, so the first node has its mass: two terms of the series.
        logs[:, 0] += np.log((1 + cell / (2 * shape + 2)) / (2 * shape))
        logs += np.log(self.strata.chances)[:, None]
        highest = logs.max(axis=0)
        masses = np.exp(logs - highest)
        return masses / masses.sum(axis=0), self.levels.truth_given_reading(
            highest + np.log(masses.sum(axis=0))
        )

    def _look_ahead(
        self, age: int, kept: Indices, targets: Indices, values: Floats, prices: Floats, credits: Floats
    ) -> tuple[Floats, Floats]:
        """(kept stratum, move, node): the cost, and the chance of failure."""
        costs, risks = np.empty((2, kept.size, targets.size, self.levels.cells + 1))
        shapes = np.moveaxis(self.moves.shapes(self.strata.wear.take(kept), age), -1, 0).copy()
        look = partial(steps.look_ahead, worth=self.moves.worth[0, age], targets=targets)

        def some(rows: slice) -> None:
            for row in range(kept.size)[rows]:
                own = kept[row]
                charges = prices[0], prices[2], credits[own], self.moves.timing.annuity_rate
                look(
                    self._tails[own],
                    shapes[row],
                    values=values[own],
                    prices=charges,
                    costs=costs[row],
                    risks=risks[row],
                )

        in_threads(some, kept.size, targets.size)
        return costs, risks
