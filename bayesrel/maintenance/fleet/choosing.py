"""One programme for each unit, by SciPy's HiGHS.

There are too many programmes to hand to a solver. The linear relaxation is solved by adding those that its
prices favour, which gives a lower bound. Whole choices are then made among the programmes nearest to being
favoured, and no plan that uses another can be better than the bound plus that one's reduced cost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from bayesrel.numerics.arrays import Floats, Indices

_ROUNDS, _PENALTY = 60, 1e4
_WIDTHS = (200, 1200)
_NODES = 300


class Choice(NamedTuple):
    chosen: Indices
    """By unit, a programme."""
    value: float
    bound: float
    """No choice has a lower value."""

    @property
    def gap(self) -> float:
        return max(1 - max(self.bound, 0.0) / self.value, 0.0) if self.value > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are by programme, or (programme, year). The programmes of one unit lie together, in order."""

    unit: Indices
    visits: Indices
    spending: Floats
    value: Floats
    """To be minimised, together with `visit_value` for each year with a visit and the top-ups."""
    visit_value: Floats
    mobilisation: float
    budget: Floats
    """By year; infinite for none."""
    top_ups: Floats
    """(year, top-up): the years' budgets that each raises."""

    def solve(
        self, allowed: Indices, gap: float, seconds: float, known: Indices | None = None
    ) -> Choice | None:
        """Among the allowed programmes. None if no choice was found that keeps to the budget; `known` is
        one that does."""
        if not self.top_ups.size:
            allowed = allowed & self._fits(self.spending + self.mobilisation * self.visits)
        places = np.flatnonzero(allowed) if known is None else np.union1d(np.flatnonzero(allowed), known)
        if np.unique(self.unit[places]).size < self.starts.size:
            return None
        parts = {name: getattr(self, name)[places] for name in ("unit", "visits", "spending", "value")}
        found = replace(self, **parts)._solve(
            gap, seconds, None if known is None else np.searchsorted(places, known)
        )
        return found and found._replace(chosen=places[found.chosen])

    def needs(self, chosen: Indices) -> Floats:
        """The spending by year."""
        return self.spending[chosen].sum(axis=0) + self.mobilisation * self.visits[chosen].any(axis=0)

    def _solve(self, gap: float, seconds: float, known: Indices | None) -> Choice | None:
        bound, reduced, used = self._relax()
        dearest = np.maximum.reduceat(self.value, self.starts).sum() + self.visit_value.sum()
        if known is None and bound > 1.001 * dearest + 1e-6 * self._scales[0]:
            return None
        best = None if known is None else self._polished(known, bound)
        # Among equals, thrifty programmes are the likeliest to fit.
        order = np.lexsort([self.spending.sum(axis=1), np.round(reduced / self._scales[0], 6)])
        by_unit = order[np.argsort(self.unit[order], kind="stable")]
        rank = np.empty(order.size, int)
        rank[by_unit] = np.arange(order.size) - self.starts[self.unit]
        # A first, small search mostly leaves few programmes that could do better.
        for width in _WIDTHS:
            if best is not None and best.gap <= gap:
                break
            chosen = rank < max(width // (2 * np.sum(np.diff(self.starts, append=rank.size) > 1) + 1), 3)
            chosen[order[: width + self.starts.size]] = True
            if best is not None:
                chosen &= bound + reduced < best.value
            chosen[used if best is None else np.append(used, best.chosen)] = True
            outside = bound + reduced[~chosen].min(initial=np.inf)
            if (found := self._search(np.flatnonzero(chosen), gap, seconds / len(_WIDTHS))) is not None:
                floor = max(min(found.bound, outside), bound if best is None else best.bound)
                better = found if best is None or found.value < best.value else best
                best = self._polished(better.chosen, floor)
            if chosen.all():
                break
        return best

    def _polished(self, chosen: Indices, bound: float) -> Choice:
        """Until no one unit can do better, with any of its programmes."""
        chosen, ends, moved = chosen.copy(), np.append(self.starts[1:], self.unit.size), True
        while moved:
            spent, visitors, moved = self.spending[chosen].sum(axis=0), self.visits[chosen].sum(axis=0), False
            for unit in np.flatnonzero(ends - self.starts > 1).tolist():
                own, held = slice(self.starts[unit], ends[unit]), chosen[unit]
                spending = spent - self.spending[held] + self.spending[own]
                visits = visitors - self.visits[held] + self.visits[own]
                needs = spending + self.mobilisation * (visits > 0)
                values = self.value[own] + self._shared_value(needs, visits > 0)
                better = values < values[held - own.start] - 1e-9 * self._scales[0]
                if (better := better & (self._fits(needs) | bool(self.top_ups.size))).any():
                    place = np.flatnonzero(better)[values[better].argmin()]
                    chosen[unit], spent, visitors, moved = (
                        own.start + place,
                        spending[place],
                        visits[place],
                        True,
                    )
        return Choice(chosen, self._value_of(chosen), bound)

    def _fits(self, needs: Floats) -> Indices:
        return np.all(needs <= self.budget * (1 + 1e-12), axis=-1)

    def _shared_value(self, needs: Floats, visited: Any) -> Floats:
        over = np.maximum(needs - self.budget, 0)
        return visited @ self.visit_value + sum(
            over[..., raised > 0].max(axis=-1) for raised in self.top_ups.T
        )

    def _value_of(self, chosen: Indices) -> float:
        shared = self._shared_value(self.needs(chosen), self.visits[chosen].any(axis=0))
        return float(self.value[chosen].sum() + shared)

    @cached_property
    def starts(self) -> Indices:
        """Each unit's first programme."""
        return np.flatnonzero(np.diff(self.unit, prepend=-1))

    @cached_property
    def _scales(self) -> tuple[float, float]:
        """Of values and of money, so that the solver's tolerances mean the same in any currency."""
        money = max(self.spending.max(), self.mobilisation) or 1.0
        if self.top_ups.size:
            return money / 100, money / 100
        return (
            max(np.maximum.reduceat(self.value, self.starts).mean(), self.visit_value.max()) or 1.0
        ) / 1000, money / 100

    def least(self, values: Floats) -> Indices:
        """Each unit's programme with the least of these."""
        least = np.flatnonzero(values == np.minimum.reduceat(values, self.starts)[self.unit])
        return least[np.diff(self.unit[least], prepend=-1) > 0]

    def _program(self, columns: Indices, top_ups: Floats, price: float) -> tuple[Floats, Any, Floats, Any]:
        """The objective, the rows that have an upper end and those ends, and the rows that sum to 1.

        The variables are the programmes, the years' mobilisations, and the top-ups. The rows are the budgets,
        and then one for each unit and year: a visit needs that year's mobilisation.
        """
        (value, money), units, years = self._scales, self.starts.size, self.budget.size
        limited, size = np.isfinite(self.budget), columns.size + years + top_ups.shape[1]
        budgets = np.hstack(
            [self.spending[columns].T / money, self.mobilisation / money * np.eye(years), -top_ups]
        )
        rows, ends = sparse.csr_array(budgets[limited]), self.budget[limited] / money
        if self.mobilisation:
            column, year = np.nonzero(self.visits[columns])
            links = np.arange(units * years)
            entries = np.append(np.ones(column.size), -np.ones(links.size))
            places = (
                np.append(self.unit[columns[column]] * years + year, links),
                np.append(column, columns.size + links % years),
            )
            rows = sparse.vstack([rows, sparse.csr_array((entries, places), (links.size, size))], "csr")
            ends = np.append(ends, np.zeros(links.size))
        one_each = sparse.csr_array(
            (np.ones(columns.size), (self.unit[columns], np.arange(columns.size))), (units, size)
        )
        objective = np.concatenate(
            [self.value[columns] / value, self.visit_value / value, np.full(top_ups.shape[1], price)]
        )
        return objective, rows, ends, one_each

    def _relax(self) -> tuple[float, Floats, Indices]:
        """A lower bound, how much each programme raises it at least, and those that the relaxation uses."""
        (value, money), years, limited = self._scales, self.budget.size, np.isfinite(self.budget)
        # Overspending at a high price keeps every round feasible, and can only lower the bound.
        top_ups, price = (self.top_ups, 1.0) if self.top_ups.size else (np.eye(years), _PENALTY)
        columns = np.union1d(self.least(self.value), self.least(self.spending.sum(axis=1)))
        for _ in range(_ROUNDS):
            objective, rows, ends, one_each = self._program(columns, top_ups, price)
            solved = optimize.linprog(objective, rows, ends, one_each, np.ones(self.starts.size))
            if not solved.success:
                raise RuntimeError(f"HiGHS could not solve the relaxation: {solved.message}")
            used, prices = columns[solved.x[: columns.size] > 1e-9], np.zeros(years)
            prices[limited] = solved.ineqlin.marginals[: limited.sum()]
            reduced = self.value / value - self.spending @ prices / money - solved.eqlin.marginals[self.unit]
            if self.mobilisation:
                links = solved.ineqlin.marginals[limited.sum() :].reshape(-1, years)
                reduced -= np.einsum("py,py->p", self.visits, links[self.unit])
            best = self.least(reduced)
            bound = solved.fun + reduced[best].sum()
            new = np.setdiff1d(best[reduced[best] < -1e-7], columns)
            if not new.size or solved.fun - bound < 1e-6 * abs(solved.fun):
                break
            columns = np.union1d(columns, new)
        return bound * value, (reduced - reduced[best][self.unit]) * value, used

    def _search(self, columns: Indices, gap: float, seconds: float) -> Choice | None:
        objective, rows, ends, one_each = self._program(columns, self.top_ups, 1.0)
        whole = np.arange(objective.size) < columns.size + self.budget.size
        solved = optimize.milp(
            objective,
            integrality=whole,
            bounds=optimize.Bounds(0, np.where(whole, 1, np.inf)),
            constraints=[(rows, -np.inf, ends), (one_each, 1, 1)],
            options={"mip_rel_gap": gap, "time_limit": seconds, "node_limit": _NODES},
        )
        if solved.x is None:
            return None
        chosen = columns[solved.x[: columns.size] > 0.5]
        return Choice(chosen, self._value_of(chosen), solved.mip_dual_bound * self._scales[0])
