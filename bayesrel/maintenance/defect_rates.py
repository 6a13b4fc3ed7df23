"""What one interval between inspections costs and risks, for every draw of a defect process.

With λ the rate of arrivals, a defect that is u old at the inspection appeared at τ − u. So the expected
sum of any g(u) over the defects found is ∫ λ(τ − u)·g(u) du. With g the mean cost of a repair this is
the bill. With g the chance of being past the limit it is the mean of a Poisson number of failures.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.averaging import blocks
from bayesrel.numerics.gamma_expectation import GammaExpectation
from bayesrel.numerics.interpolation import Interpolant, interpolants, whiten
from bayesrel.numerics.quadrature import graded_gauss

RepairCost = Callable[[Floats], Floats]
DEFECTS, REPAIRS, FAILURES = range(3)

_UNIT = np.zeros((), int)
_TINY = 1e-300
_FEWEST_DRAWS = 40
_HEAVIEST_SHARE = 0.15


def warn_of_heavy_draw(figure: str, by_draw: Floats) -> None:
    """A mean that hangs on its largest draw also hangs on the tail beyond it, which no draw has seen."""
    if by_draw.size >= _FEWEST_DRAWS and by_draw.max() > _HEAVIEST_SHARE * by_draw.sum():
        warn(
            f"One of {by_draw.size:,} draws makes up {by_draw.max() / by_draw.sum():.0%} of the {figure}, so "
            "it rests on a far tail and may be too low. Raise draws (--draws), or give mean_rate a prior "
            "with a lighter tail.",
            AccuracyWarning,
        )


class Spline:
    """An `Interpolant` for draws along one coordinate. Its errors stay local, so it suits a wide prior."""

    def __init__(self, line: Floats, knots: int) -> None:
        values, places = np.unique(line, return_index=True)
        self._line = line
        self.nodes = places[np.unique(np.searchsorted(values, np.linspace(values[0], values[-1], knots)))]

    def matrix(self, members: Indices) -> Floats:
        return CubicSpline(self._line[self.nodes], np.eye(self.nodes.size))(self._line[members])


def growth_interpolants(process: DefectProcess) -> Iterator[Interpolant | Spline]:
    """Ever finer ways to fill in the draws of the growth from a few of them."""
    if (coordinates := Dynamics(process.growth, process._axes).coordinates()) is None:
        return
    if (line := whiten(coordinates)).shape[1] != 1:
        yield from interpolants(coordinates, 286)
        return
    yield from interpolants(coordinates, 15)
    yield from (Spline(line[:, 0], knots) for knots in (48, 192) if 3 * knots < len(line))


@dataclass(frozen=True, eq=False)
class DefectRates:
    process: DefectProcess
    margin: float
    """From the detection level to the limit."""
    repair_cost: RepairCost | None
    step: float | None
    longest: float
    """No longer interval will be asked for."""
    nodes: int = 32
    interpolant: Interpolant | Spline | None = None
    """If given, growth is computed at its nodes, and filled in for the other draws."""
    draws: Indices | None = None
    """If given, only these."""
    refinement: int = 1
    _means: dict[float, Floats] = field(default_factory=dict, init=False)

    def by_draw(self, interval: float) -> Floats:
        """(quantity, draw): the expected defects, their repair cost, and the expected failures."""
        ages, edges = self._rule(interval)
        growth, result = self._per_defect, np.empty((3, self._all.size))
        if self._rate is not None:
            widths = np.diff(edges)
            sums = [growth(ages, some) @ widths for some in blocks(self._computed.size, 8 * ages.size)]
            result[DEFECTS] = interval
            result[REPAIRS:] = self._filled(np.hstack(sums)[..., None], slice(None))[..., 0]
            return result * self._rate
        shared = self.interpolant is not None or self._computed.size == 1
        at_nodes = growth(ages, slice(None)) if shared else None
        for some in blocks(self._all.size, 8 * ages.size):
            counts = -np.diff(self.process._count(interval - edges, self._all[some, None]))
            each = growth(ages, some) if at_nodes is None else self._filled(at_nodes, some)
            result[DEFECTS, some], result[REPAIRS:, some] = counts.sum(axis=-1), (each * counts).sum(axis=-1)
        return result

    def means(self, interval: float) -> Floats:
        """Over the draws: the three quantities of `by_draw`, and −log P(no failure)."""
        if interval not in self._means:
            table = self.by_draw(interval)
            failures = table[FAILURES]
            least = failures.min()
            hazard = least - np.log1p(np.expm1(least - failures).mean())
            self._means[interval] = np.append(table.mean(axis=1), hazard)
        return self._means[interval]

    def _rule(self, interval: float) -> tuple[Floats, Floats]:
        """Ages at the inspection, and the edges of the stretches of age that they stand for."""
        if self.step and (steps := round(interval / self.step)) <= 2 * self.nodes:
            edges = np.linspace(0, interval, steps + 1)
            return edges[1:], edges
        shares, weights = graded_gauss(self.nodes)
        edges = interval * np.concatenate([[0], weights.cumsum()[:-1], [1]])
        # A defect grows for the whole of the step in which it appears: half a step more, on average.
        return interval * shares + (self.step or 0) / 2, edges

    def _per_defect(self, ages: Floats, some: slice) -> Floats:
        """(2, computed draw, age): a defect's mean repair cost, and its chance of being past the limit."""
        places = np.arange(self._computed.size)[some, None]
        growth = self._dynamics.growth(0.0, ages, self._computed[places], _UNIT)
        result = np.zeros((2, places.size, ages.size))
        if self._repairs is not None:
            result[0] = np.maximum(self._repairs(np.broadcast_to(growth.shape, result.shape[1:]), places), 0)
        result[1] = growth.above(np.asarray(self.margin))
        return result

    def _filled(self, computed: Floats, some: slice) -> Floats:
        if self.interpolant is None:
            return computed
        logs = np.log(np.maximum(computed, _TINY))
        # Where a polynomial swings wildly the check will refuse it; until then it must stay finite.
        filled = np.exp(np.clip(self._matrix[some] @ logs, -690, logs.max() + 50))
        return filled if computed.all() else filled * computed.any(axis=1, keepdims=True)

    @cached_property
    def _dynamics(self) -> Dynamics:
        return Dynamics(self.process.growth, self.process._axes)

    @cached_property
    def _all(self) -> Indices:
        return np.arange(self.process._axes.shape[0]) if self.draws is None else self.draws

    @cached_property
    def _computed(self) -> Indices:
        if self.process.growth._axes.draws is None:
            return np.zeros(1, int)
        return self._all if self.interpolant is None else self.interpolant.nodes

    @cached_property
    def _matrix(self) -> Floats:
        assert self.interpolant is not None
        return self.interpolant.matrix(self._all)

    @cached_property
    def _rate(self) -> Floats | None:
        """Defects per unit of time, if that is constant."""
        return self.process._count(np.ones(1), self._all) if self.process._steady else None

    @cached_property
    def _repairs(self) -> GammaExpectation | None:
        if self.repair_cost is None:
            return None
        oldest = np.asarray(self.longest + (self.step or 0))
        growth = self._dynamics.growth(0.0, oldest, self._computed, _UNIT)
        scales = np.broadcast_to(growth.scale, self._computed.shape)
        return GammaExpectation(self._price, scales, float(np.max(growth.shape)), self.refinement)

    def _price(self, growth: Floats) -> Floats:
        assert self.repair_cost is not None
        depth = self.process.growth._gauge.level(self.process.growth.initial_level, growth)
        with np.errstate(all="ignore"):
            try:
                cost = np.broadcast_to(np.asarray(self.repair_cost(depth), dtype=float), depth.shape)
            except (TypeError, ValueError):  # It takes one depth at a time.
                cost = np.array([self._one_price(one) for one in depth.tolist()])
        if (bad := ~(np.isfinite(cost) & (cost >= 0))).any():
            raise InputError(
                "repair_cost must be a finite number, 0 or more, at every depth from the detection "
                f"level on; at {depth[bad][0]:.4g} it is {cost[bad][0]:.4g}. Correct it, or cap it."
            )
        return cost

    def _one_price(self, depth: float) -> float:
        assert self.repair_cost is not None
        try:
            return float(self.repair_cost(depth))  # type: ignore[arg-type]
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"repair_cost gives no number at a depth of {depth:.4g}: {error}.") from error
