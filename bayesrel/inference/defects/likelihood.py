"""The likelihood of findings, with the defects' ages and the time of a change integrated out.

With defects arriving at the rate λ(t), and f(x; u) the gamma density of growth x at age u, it is

    exp(−∫λ over the record)  ×  a factor for each defect:

    λ(t)                        seen to occur at t; times f(x; u) if it was measured
    ∫ λ(t) dt                   found at b, and not yet there at a; over a < t ≤ b
    ∫ λ(t)·f(x; b − t) dt       the same, and measured
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrel.inference.defects.record import Record
from bayesrel.inference.distributions import Prior
from bayesrel.inference.gamma.likelihood import Spans
from bayesrel.inference.target import NUMPY, Values
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.averaging import blocks
from bayesrel.numerics.quadrature import graded_gauss

_ONE = np.ones(1)
"""Gives a term the last axis that sums run over."""


class ConstantRate:
    def __init__(self, record: Record, nodes: int) -> None:
        self.record = record
        self._shares, self._weights = graded_gauss(nodes)
        self._ages = np.diff(record.edges)[record.periods, None] * self._shares
        """(defect, node): the ages that a measured defect may have."""
        self.work = 1 + self._ages.size + record.known_ages.size

    def __call__(self, values: Values, xp: Any) -> Any:
        depths, by_age = self._depths(values, xp)
        return depths + self._arrivals(values, by_age, xp)

    def _depths(self, values: Values, xp: Any) -> tuple[Any, Any]:
        """At a constant rate: the depths' part, and each measured defect's chance of each age."""
        record, total = self.record, 0.0
        if record.known_ages.size:
            total = _log_growth(values, record.known_growths, record.known_ages, xp).sum(axis=-1)
        if not record.growths.size:
            return total, None
        terms = _log_growth(_widened(values), record.growths[:, None], self._ages, xp) + np.log(self._weights)
        by_defect = _log_sum(terms, xp)
        return total + by_defect.sum(axis=-1), xp.exp(terms - by_defect[..., None])

    def _arrivals(self, values: Values, by_age: Any, xp: Any) -> Any:
        gap = values["mean_gap"] * _ONE
        return (-self.record.defects * xp.log(gap) - self.record.span / gap).sum(axis=-1)


class PowerLaw(ConstantRate):
    def __init__(self, record: Record, nodes: int) -> None:
        super().__init__(record, nodes)
        edges, found = record.edges / record.edges[-1], record.counts > 0
        self._periods, self._counts = Spans.between(edges[:-1][found], edges[1:][found]), record.counts[found]
        self._whole = Spans.between(edges[:1], edges[-1:])
        self._log_times = np.log1p(-self._ages / record.edges[record.periods + 1, None])
        self.work += 3 * self._counts.size + self._ages.size

    def _arrivals(self, values: Values, by_age: Any, xp: Any) -> Any:
        record, power = self.record, values["arrival_exponent"] * _ONE
        log_size = power * xp.log(record.edges[-1] / values["mean_gap"])
        total = (
            record.defects * log_size
            - xp.exp(log_size) * self._whole.exposure(power, xp)
            + record.occurrences.size * xp.log(power)
            + (power - 1) * np.log(record.occurrences / record.edges[-1]).sum()
        ).sum(axis=-1)
        if self._counts.size:
            total = total + (self._counts * xp.log(self._periods.exposure(power, xp))).sum(axis=-1)
        if by_age is not None:
            rate = xp.exp((_widened(values)["arrival_exponent"] - 1) * self._log_times)
            tilt = (by_age * rate).sum(axis=-1) / (self._weights * rate).sum(axis=-1)
            total = total + xp.log(tilt).sum(axis=-1)
        return total


class ChangePoint(ConstantRate):
    """The change time is summed over cells, within each of which the likelihood is smooth."""

    def __init__(self, record: Record, nodes: int, change_time: float | Prior) -> None:
        super().__init__(record, nodes)
        self._prior, edges = change_time, record.edges
        if isinstance(change_time, Prior):
            self._below, self._mass = _cells(record, change_time)
            times = change_time.quantile(self._below + self._mass / 2)
        else:
            self._mass, times = _ONE, np.array([change_time])
        self._times = np.clip(times, edges[0], edges[-1])
        period = np.clip(np.searchsorted(edges, self._times) - 1, 0, edges.size - 2)
        self._late = (edges[period + 1] - self._times) / np.diff(edges)[period]
        self._before = np.append(0, record.counts.cumsum())[period]
        self._before += np.searchsorted(record.occurrences, self._times, side="right")
        self._after = record.defects - self._before - record.counts[period]

        # (cell, slot): the measured defects of the period in which the change falls, padded.
        first, last = (np.searchsorted(record.periods, period, side=side) for side in ("left", "right"))
        slots = first[:, None] + np.arange((last - first).max())
        self._filled = (slots < last[:, None]).astype(float)
        self._unmeasured = record.counts[period] - (last - first)
        # Each node stands for a stretch of age as long as its weight, and the change cuts one of those.
        ends = self._weights.cumsum()
        node = np.minimum(np.searchsorted(ends, self._late), nodes - 1)
        self._cut = np.minimum(slots, record.periods.size - 1) * nodes + node[:, None]
        self._overshoot = np.clip((ends[node] - self._late) / self._weights[node], 0, 1)[:, None]
        self.work += 3 * (times.size + slots.size)

    def draw_times(self, draws: Values, probabilities: Floats) -> Floats:
        """For each draw of the other parameters, the change time at a quantile of its posterior."""
        assert isinstance(self._prior, Prior)
        times = np.empty(probabilities.size)
        for block in blocks(times.size, 8 * self.work):
            values = {name: value[block, None] if np.ndim(value) else value for name, value in draws.items()}
            _, by_age = self._depths(values, NUMPY)
            wanted = probabilities[block]
            logs = self._by_cell(values, by_age, NUMPY) + np.zeros((wanted.size, 1))
            chances = np.exp(logs - _log_sum(logs, NUMPY)[:, None])
            below = chances.cumsum(axis=1)
            cell = np.minimum((below < wanted[:, None]).sum(axis=1), self._mass.size - 1)
            rows = np.arange(wanted.size)
            within = np.clip(1 - (below[rows, cell] - wanted) / chances[rows, cell], 0, 1)
            times[block] = self._prior.quantile(
                np.minimum(self._below[cell] + within * self._mass[cell], 1 - 1e-15)
            )
        return times

    def _arrivals(self, values: Values, by_age: Any, xp: Any) -> Any:
        return _log_sum(self._by_cell(values, by_age, xp), xp)

    def _by_cell(self, values: Values, by_age: Any, xp: Any) -> Any:
        # Rates are never divided into: PyTensor 2 rewrites a constant 0 over a variable without end.
        first, second = (xp.exp(-xp.log(values[name] * _ONE)) for name in ("mean_gap", "mean_gap_after"))
        edges = self.record.edges
        logs = (
            np.log(self._mass)
            + self._before * xp.log(first)
            + self._after * xp.log(second)
            + self._unmeasured * xp.log((1 - self._late) * first + self._late * second)
            - (self._times - edges[0]) * first
            - (edges[-1] - self._times) * second
        )
        if not self._cut.size:
            return logs
        flat = (-1, self._ages.size)[3 - by_age.ndim :]
        younger, own = (part.reshape(flat)[..., self._cut] for part in (by_age.cumsum(axis=-1), by_age))
        late = (younger - self._overshoot * own).clip(0, 1)
        first, second = first[..., None], second[..., None]
        return logs + (self._filled * xp.log((1 - late) * first + late * second)).sum(axis=-1)


def _cells(record: Record, prior: Prior) -> tuple[Floats, Floats]:
    """The prior probability below and within each cell. Outside the record, one cell a side is enough."""
    edges = record.edges
    even = np.linspace(edges[0], edges[-1], int(np.clip(8 * record.defects, 128, 2048)))
    busiest = np.argsort(-record.counts, kind="stable")[: min(np.count_nonzero(record.counts), 32)]
    finer = np.linspace(edges[busiest], edges[busiest + 1], 17).ravel()
    own = np.clip(prior.quantile(np.linspace(0.001, 0.999, 32)), edges[0], edges[-1])
    cuts = np.unique(np.concatenate([edges, record.occurrences, even, finer, own]))
    below = np.concatenate([[0], prior.distribution.cdf(cuts), [1]])
    mass = np.diff(below)
    return below[:-1][mass > 1e-14], mass[mass > 1e-14]


def _log_growth(values: Values, growth: Floats, age: Floats, xp: Any) -> Any:
    shape = values["shape_rate"] * xp.exp(values["exponent"] * np.log(age))
    scaled = growth * values["shape_rate"] / values["mean_rate"]
    return shape * xp.log(scaled) - scaled - xp.gammaln(shape) - np.log(growth)


def _log_sum(logs: Any, xp: Any) -> Any:
    top = logs.max(axis=-1)
    return top + xp.log(xp.exp(logs - top[..., None]).sum(axis=-1))


def _widened(values: Values) -> Values:
    """For terms with two axes of their own."""
    return {name: value[..., None] if getattr(value, "ndim", 0) else value for name, value in values.items()}
