"""The cheapest age of each plan, and the ages that are nearly as cheap."""

from __future__ import annotations

import numpy as np

from bayesrel.maintenance.age_cycles import AgeCycles
from bayesrel.maintenance.plan import NEARLY
from bayesrel.numerics import chebyshev
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.chebyshev import NODES


class AgeSearch:
    """Reads the panels' polynomials. Every valley and every crossing of the norm is a candidate."""

    def __init__(self, cycles: AgeCycles, oldest: Floats) -> None:
        """No plan may go past its `oldest` age."""
        self._oldest = oldest
        self._cycles, self._panels = cycles, cycles.panels
        self._first = np.searchsorted(self._panels.plan, np.arange(cycles.cases.plans.size))
        never = cycles.never.mean(axis=-1)
        self._never_cost, self._never_risk = never[:-1].sum(axis=0), never[-1]
        # The margin keeps the risk under the cap when it is computed in full.
        cap = cycles.cap * (1 - 2 * cycles.accuracy)
        self.lowest_risk = np.minimum(self._least(self._panels.risk.min(axis=0)), self._never_risk)
        self.feasible = (self.lowest_risk <= cap) | (self._never_risk <= cycles.cap)
        self._cap = np.where(self.feasible, cap, np.inf)

    def best(self) -> tuple[Floats, Floats]:
        """The ages, infinite for never; and whether each is the shortest tried."""
        panels, cycles = self._panels, self._cycles
        cap = self._cap[panels.plan]
        allowed = panels.risk <= cap
        last = np.log(self._oldest)
        in_time = panels.start + panels.width * NODES[:, None] <= last[panels.plan]
        at_nodes = np.where(allowed & in_time, panels.cost, np.inf)
        lowest = at_nodes.min(axis=0)
        ceiling = self._least(lowest)[panels.plan]
        leaders = np.flatnonzero(lowest <= ceiling)
        candidates = [(leaders, NODES[::-1][at_nodes[::-1, leaders].argmin(axis=0)], lowest[leaders])]

        rivals = np.flatnonzero(panels.cost.min(axis=0) <= 1.2 * ceiling)
        slopes = chebyshev.slopes(panels.cost[:, rivals])
        node, rival = np.nonzero((slopes[:-1] <= 0) & (slopes[1:] > 0))
        place = chebyshev.last_within(chebyshev.polynomial(slopes[:, rival]), NODES[node], NODES[node + 1], 7)
        valleys = rivals[rival]
        if np.isfinite(cycles.cap):
            safe = chebyshev.polynomial(panels.risk[:, valleys])(place) <= cap[valleys]
            valleys, place = valleys[safe], place[safe]
        candidates.append(self._costed(valleys, place))

        node, crossing = np.nonzero(allowed[:-1] != allowed[1:])
        if node.size:
            rises = allowed[node, crossing]
            excess = chebyshev.polynomial(panels.risk[:, crossing] - cap[crossing])
            place = chebyshev.last_within(excess, NODES[node + ~rises], NODES[node + rises])
            candidates.append(self._costed(crossing, place))

        panel, place, cost = (np.concatenate(parts) for parts in zip(*candidates, strict=True))
        log_age = self._log_age(panel, place)
        plan, cost = panels.plan[panel], np.where(log_age <= last[panels.plan[panel]], cost, np.inf)
        if (bounded := np.flatnonzero(np.isfinite(last))).size:
            panel = cycles._find(self._oldest[None])[0][0, bounded]
            place = np.clip((last[bounded] - panels.start[panel]) / panels.width[panel], 0, 1)
            there = self._costed(panel, place)[2]
            if np.isfinite(cycles.cap):
                # It stays a last resort if it misses the other norm.
                there[chebyshev.polynomial(panels.risk[:, panel])(place) > cap[panel]] = 1e300
            plan, log_age, cost = (
                np.append(plan, bounded),
                np.append(log_age, last[bounded]),
                np.append(cost, there),
            )
        order = np.lexsort((-log_age, cost, plan))
        best = order[np.searchsorted(plan[order], np.arange(self._first.size))]
        self.feasible &= cost[best] != 1e300
        saves = self._never_cost - cost[best] > cycles.accuracy * (cost[best] + cycles.cost_floor)
        acts = saves | (self.feasible & (self._never_risk > cycles.cap)) | np.isfinite(last)
        shortest = acts & (log_age[best] <= panels.start[self._first]) & (log_age[best] < last)
        return np.where(acts, np.exp(log_age[best]), np.inf), shortest

    def near(self, age: Floats, cost: Floats, risk: Floats) -> Floats:
        """(low or high, plan): the stretch around each age that costs at most `NEARLY` more, within the cap.

        An end is 0 or infinite if the cost stays that low to the end of the panels.
        """
        panels, plans = self._panels, self._first.size
        ceiling = ((1 + NEARLY) * cost + self._cycles.cost_floor)[panels.plan]
        cap = np.maximum(self._cap, risk)[panels.plan]
        limits = [(panels.cost, ceiling), (panels.risk, cap)][: 1 + np.isfinite(cap).any()]
        ends, log_best = np.array([[-np.inf], [np.inf]]).repeat(plans, axis=1), np.log(age)
        for values, limit in limits:
            over = values > limit
            node, panel = np.nonzero(over[:-1] != over[1:])
            rises = over[node + 1, panel]
            excess = chebyshev.polynomial(values[:, panel] / limit[panel] - 1)
            edge = self._log_age(
                panel, chebyshev.last_within(excess, NODES[node + ~rises], NODES[node + rises], 5)
            )
            plan = panels.plan[panel]
            # An age on the cap may fall a hair to either side of that crossing.
            before, after = ~rises & (edge <= log_best[plan] + 1e-3), rises & (edge >= log_best[plan] - 1e-3)
            np.maximum.at(ends[0], plan[before], edge[before])
            np.minimum.at(ends[1], plan[after], edge[after])
        return np.array(
            [np.minimum(np.exp(ends[0]), age), np.maximum(np.minimum(np.exp(ends[1]), self._oldest), age)]
        )

    def _least(self, by_panel: Floats) -> Floats:
        return np.minimum.reduceat(by_panel, self._first)

    def _log_age(self, panel: Indices, place: Floats) -> Floats:
        return self._panels.start[panel] + self._panels.width[panel] * place

    def _costed(self, panel: Indices, place: Floats) -> tuple[Indices, Floats, Floats]:
        return panel, place, np.maximum(chebyshev.polynomial(self._panels.cost[:, panel])(place), 0.0)
