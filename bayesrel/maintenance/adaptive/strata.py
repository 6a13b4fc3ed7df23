"""The posterior as a few hundred processes, and the cycle of a policy under each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel.maintenance.adaptive import steps
from bayesrel.maintenance.adaptive.levels import Levels
from bayesrel.maintenance.adaptive.moves import Moves
from bayesrel.maintenance.inspection_cycle import LENGTH, Wear
from bayesrel.maintenance.scenarios import Scenarios
from bayesrel.maintenance.wear_cloud import WearCloud
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.threads import in_threads


@dataclass(frozen=True, eq=False)
class Strata:
    scenarios: Scenarios
    wear: Wear
    stratum: Indices
    """By scenario."""

    @classmethod
    def of(cls, scenarios: Scenarios, margin: float, counts: tuple[int, int, int]) -> Strata:
        """With so many cuts in the typical life, the evenness and the exponent."""
        wear = scenarios.wear(margin)
        if wear.margin.size <= 2 * counts[0]:
            return cls(scenarios, wear, np.arange(wear.margin.size))
        return cls(scenarios, *WearCloud(wear, scenarios.chances).strata(counts))

    @cached_property
    def chances(self) -> Floats:
        return np.bincount(self.stratum, self.scenarios.chances)

    def quantile(self, values: Floats, share: float) -> float:
        return float(np.quantile(values, share, weights=self.chances, method="inverted_cdf"))

    def cycles(
        self,
        policy: Indices,
        moves: Moves,
        levels: Levels,
        fineness: int = 1,
        tails: list[steps.Tails] | None = None,
    ) -> Floats:
        """(stratum, figure): see `steps.cycle`."""
        result, timing = np.empty((self.chances.size, 7)), moves.timing
        shared = moves.worth, moves.targets, timing.factor(moves.ages), timing.annuity_rate
        read_below = levels.read_below(fineness)

        def some(places: slice) -> None:
            for place in range(len(result))[places]:
                own = self.wear.take(slice(place, place + 1))
                table = tails[place] if tails else steps.Tails.of(own.margin.item(), levels.cells * fineness)
                result[place] = steps.cycle(table, moves.shapes(own)[..., 0], *shared, policy, read_below)

        in_threads(some, len(result), moves.targets.size)
        return result

    def rates(self, cycles: Floats) -> Floats:
        """(draw, rate): see `Scenarios.rates`."""
        return self.scenarios.rates(cycles[self.stratum, :6])

    def linearised(self, costs: Floats, lengths: Floats) -> tuple[Floats, Floats]:
        """By stratum, a weight w and a credit g: near this policy, the posterior mean of the cost rate
        changes as Σ w·(cycle cost − g·cycle length) does."""
        members, chances = self.scenarios.weights, self.scenarios.chances
        cost, length = costs[self.stratum], lengths[self.stratum]
        if self.scenarios.new_rate:
            cost, length = (
                (one.reshape(-1, members.size) @ members).repeat(members.size) for one in (cost, length)
            )
        weight = chances / length
        weights = np.bincount(self.stratum, weight)
        return weights, np.bincount(self.stratum, weight * cost / length) / weights


def cycle_costs(cycles: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """The cost and the length of each."""
    return cycles[:, :LENGTH] @ prices, cycles[:, LENGTH]
