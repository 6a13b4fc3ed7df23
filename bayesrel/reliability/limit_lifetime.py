"""The lifetime of a gamma process against a fixed limit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel.deterioration.clock import PowerClock
from bayesrel.deterioration.dynamics import Dynamics, UnitHistory
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, as_parameter, pick
from bayesrel.numerics.gamma_mixture import GammaMixture
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.passage_moments import passage_moments


class LimitLifetime(Lifetime):
    """F(t) = P(X(age + t) − X(age) ≥ margin): an incomplete gamma function or, where the
    unit's rate is uncertain, an incomplete beta function (van Noortwijk and Pandey 2004, equation 5)."""

    def __init__(
        self,
        process: GammaProcess,
        limit: float | xr.DataArray,
        age: float | xr.DataArray,
        level: float | xr.DataArray,
        *,
        axes: Axes | None = None,
    ) -> None:
        axes = axes or process._axes.including(age=age, level=level, limit=limit)
        super().__init__(axes)
        self._dynamics = Dynamics(process, axes)
        self._age = axes.grid(age)
        self._margin = process._gauge.damage(axes.grid(level), axes.grid(limit))
        self._from_new = not self._age.any() and bool(
            np.all(axes.grid(level) == axes.grid(process.initial_level))
        )
        self._process, self._notes = process, process._notes
        self._sites_differ = "unit" in getattr(limit, "dims", ())

    @classmethod
    def of(
        cls, process: GammaProcess, limit: Parameter, age: Parameter | None, level: Parameter | None
    ) -> LimitLifetime:
        limit = as_parameter("limit", limit)
        process, age, level = present_state(process, age, level)
        axes = process._axes.including(age=age, level=level, limit=limit)
        process._gauge.require_ahead("limit", axes.grid(limit), axes.grid(process.initial_level))
        return cls(process, limit, age, level, axes=axes)

    def _with_process(self, process: GammaProcess, draw: Indices, unit: Indices) -> Lifetime:
        margin = xr.DataArray(pick(self._margin, draw, unit) * np.ones(draw.size), dims="draw")
        return LimitLifetime(process, margin, 0.0, 0.0)

    def _state(self, time: Floats, draw: Indices, unit: Indices) -> tuple[GammaMixture, Floats, Floats]:
        """The coming damage, the margin left for it, and whether the limit is already reached."""
        margin = pick(self._margin, draw, unit)
        growth = self._dynamics.growth(pick(self._age, draw, unit), time, draw, unit)
        return growth, np.where(margin > 0, margin, 1.0), margin <= 0

    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        growth, margin, reached = self._state(time, draw, unit)
        return np.where(reached, 1.0, growth.above(margin))

    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        growth, margin, reached = self._state(time, draw, unit)
        return np.where(reached, 0.0, growth.below(margin))

    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        growth, margin, reached = self._state(time, draw, unit)
        return np.where(reached, -np.inf, growth.log_below(margin))

    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        growth, margin, reached = self._state(time, draw, unit)
        age = pick(self._age, draw, unit) + time
        speed = self._dynamics.shape_rate(draw, unit) * self._dynamics.clock(draw, unit).speed(age)
        per_shape = growth.shape_hazard(margin)
        return np.where(reached, np.inf, per_shape * np.where(per_shape > 0, speed, 0.0))

    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        growth, margin, _ = self._state(np.zeros(()), draw, unit)
        clock, age = self._dynamics.clock(draw, unit), pick(self._age, draw, unit)
        shape = margin / replace(growth, shape=np.ones(())).mean() + 0.3
        end = clock.age_at(
            np.asarray(clock.elapsed(0.0, age) + shape / self._dynamics.shape_rate(draw, unit))
        )
        return np.where(np.isfinite(end), np.maximum(end - age, 1e-12 * age), 1.0)

    def _quick_moments(self, draw: Indices, unit: Indices) -> Floats | None:
        clock = self._dynamics.clock(draw, unit)
        if not isinstance(clock, PowerClock):
            return None
        growth, margin, reached = self._state(np.zeros(()), draw, unit)
        running = ~np.broadcast_to(reached, draw.shape)

        def cases(values: Floats) -> Floats:
            return np.broadcast_to(values, draw.shape)[running]

        result = np.zeros((2, draw.size))
        if running.any():
            result[:, running] = passage_moments(
                cases(margin / replace(growth, shape=np.ones(())).mean()),
                None if growth.certainty is None else cases(growth.certainty),
                cases(pick(self._age, draw, unit)),
                cases(self._dynamics.shape_rate(draw, unit)),
                cases(clock.exponent),
            )
        return result

    def _coordinates(self) -> Floats | None:
        return self._dynamics.coordinates() if self._margin.shape[0] == self._age.shape[0] == 1 else None


def present_state(
    process: GammaProcess, age: Parameter | None, level: Parameter | None
) -> tuple[GammaProcess, Parameter, Parameter]:
    """The checked age and level, and the process that has learnt the unit's rate from them."""
    if (age is None) != (level is None):
        raise InputError("Give both age and level, or neither to count from new.")
    age = as_parameter("age", 0.0 if age is None else age, "non-negative")
    level = as_parameter("level", process.initial_level if level is None else level)
    axes = process._axes.including(age=age, level=level)
    process._gauge.require_inside("level", axes.grid(level))
    if process._history is None and np.any(process.rate_cv) and np.any(age):
        damage = process._gauge.damage(axes.grid(process.initial_level), axes.grid(level))
        if np.any(damage < 0):
            raise InputError("level lies before initial_level, so it says nothing of the unit's rate.")
        by_axis = xr.DataArray(np.where(axes.grid(age) > 0, damage, 0.0), dims=("draw", "unit"))
        if by_axis.sizes["unit"] > 1 and not isinstance(axes.units, pd.RangeIndex):
            by_axis = by_axis.assign_coords(unit=np.asarray(axes.units))
        process = replace(process, _history=UnitHistory(0.0, age, as_parameter("level", by_axis.squeeze())))
    return process, age, level
