"""The time until an extended gamma process reaches a limit."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from bayesrel.deterioration.extended_process import ROUGH, ExtendedGammaProcess
from bayesrel.deterioration.scale_rule import Rule
from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.numerics import gamma_sum
from bayesrel.numerics.arrays import Floats, Indices, Parameter, as_number, as_parameter, pick
from bayesrel.reliability.lifetime import Lifetime

_OLDEST, _SURE = 1e100, -700.0
_RUNGS = 10.0 ** np.arange(-30, 31)


class ExtendedLifetime(Lifetime):
    def __init__(
        self, process: ExtendedGammaProcess, limit: Parameter, age: float | None, level: Parameter | None
    ) -> None:
        if (age is None) != (level is None):
            raise InputError("Give both age and level, or neither to count from new.")
        limit = as_parameter("limit", limit)
        start = process.initial_level if level is None else as_parameter("level", level)
        super().__init__(axes := process._axes.including(limit=limit, level=start))
        process._gauge.require_ahead("limit", axes.grid(limit), axes.grid(process.initial_level))
        self._extended, self._from_new = process, age is None
        self._age = 0.0 if age is None else as_number("age", age, "non-negative")
        self._shape_rate = axes.grid(process.shape_rate)
        self._margin = process._gauge.damage(axes.grid(start), axes.grid(limit)) / axes.grid(process.scale)
        self._rule = lru_cache(2048)(
            lambda time: Rule.over(process._clock, process._scale_at, self._age, time)
        )
        self._rough_life, self._certain = self._scan()

    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return np.exp(self._tails(time, draw, unit)[0])

    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return np.exp(self._log_survived(time, draw, unit))

    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._tails(time, draw, unit)[1]

    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        per_shape = self._tails(time, draw, unit)[2]
        speed = self._extended._clock.speed(self._age + np.asarray(time)) * pick(self._shape_rate, draw, unit)
        return np.where(np.isfinite(per_shape) & (per_shape > 0), speed, 1.0) * per_shape

    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        return np.full(np.broadcast(draw, unit).shape, self._rough_life)

    def _scan(self) -> tuple[float, float]:
        """A rough life, and a time by which every unit has failed, so that no later one need be
        integrated."""
        shape_rate, margin = (one.ravel() for one in np.broadcast_arrays(self._shape_rate, self._margin))
        life = np.inf
        for time in _RUNGS:
            rule = self._rule(time)
            if shape_rate.max() * (rule.shapes @ rule.scales) >= margin.max():
                life = min(life, time)
                if self._at(time, shape_rate.min(keepdims=True), margin.max(keepdims=True))[1, 0] < _SURE:
                    return life, time
        return (life if np.isfinite(life) else 1.0), np.inf

    def _tails(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        """As `gamma_sum.tails`, for all three broadcast."""
        cases = np.broadcast_arrays(
            time, pick(self._shape_rate, draw, unit), pick(self._margin, draw, unit), draw, unit
        )
        times, shape_rate, margin = (np.array(one, float).ravel() for one in cases[:3])
        result = np.tile([[0.0], [-np.inf], [np.inf]], times.size)
        order = np.flatnonzero((margin > 0) & (times <= self._certain))
        order = order[np.argsort(times[order], kind="stable")]
        for rows in (
            np.split(order, np.flatnonzero(times[order][1:] != times[order][:-1]) + 1) if order.size else ()
        ):
            result[:, rows] = self._at(min(times[rows[0]], _OLDEST), shape_rate[rows], margin[rows])
        return result.reshape(3, *cases[0].shape)

    def _at(self, time: float, shape_rate: Floats, margin: Floats) -> Floats:
        rule, now = self._rule(time), self._extended._scale_at(np.array([self._age + time]))
        # The present scale gets a speck of shape, so that the sum is never empty and bounds it.
        shapes, scales = np.append(rule.shapes, 1e-200), np.append(rule.scales, np.maximum(now, 1e-100))
        top = scales.max()
        result = gamma_sum.tails(
            shapes, scales / top, shape_rate, np.maximum(margin, 1e-100) / top, now[0] / top
        )
        if not rule.accurate and (result[:2].min(axis=0) > -30).any():
            warn(ROUGH, AccuracyWarning)
        return result
