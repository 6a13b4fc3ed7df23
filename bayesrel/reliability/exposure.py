"""A fleet as it is now, and what would fail each of its units: a limit, or Poisson loads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.deterioration.gauge import Gauge
from bayesrel.errors import InputError
from bayesrel.loads.base import Loads
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, as_parameter
from bayesrel.reliability.condition import Condition, Prospects, by_unit
from bayesrel.reliability.loaded.cases import Strength
from bayesrel.reliability.loaded.pairing import load_units
from bayesrel.reliability.loaded.under_loads import Problem, require_one_cause


@dataclass(frozen=True, eq=False)
class Exposure:
    """Times count from `start`. The arrays are by unit."""

    condition: Condition
    axes: Axes
    limit: Parameter | None
    resistance: Any
    loads: Loads | None
    start: pd.Timestamp | None

    @classmethod
    def of(
        cls, condition: Condition, limit: Parameter | None, resistance: Any, loads: Any, start: Any
    ) -> Exposure:
        require_one_cause(limit, resistance, loads)
        start = condition.since(start)[1]
        if loads is None:
            limit = as_parameter("limit", limit)
            exposure = cls(condition, condition.axes.including(limit=limit), limit, None, None, start)
            exposure.gauge.require_ahead("limit", exposure.limits, exposure.initial_level)
            return exposure
        if hasattr(resistance, "cdf"):
            raise InputError(
                "This needs a known resistance: a number, one by unit, or a function of the level."
            )
        problem = Problem.of(condition.states, resistance, loads, None, 0.0, 100, 0)
        if not isinstance(loads := problem.loads, Loads):
            raise InputError("This needs Poisson loads: take their poisson_approximation().")
        loads = loads if start is None or loads._steady else loads._from(start)
        return cls(condition, problem.axes, None, problem.resistance, loads, start)

    @property
    def gauge(self) -> Gauge:
        return self.prospects.gauge

    @cached_property
    def prospects(self) -> Prospects:
        return Prospects(self.condition, self.axes)

    @cached_property
    def since(self) -> Floats:
        """From the last reading."""
        return by_unit("since", self.condition.since(self.start)[0], self.axes)

    @cached_property
    def initial_level(self) -> Floats:
        return by_unit("initial_level", self.condition.states[0].process.initial_level, self.axes)

    @cached_property
    def limits(self) -> Floats:
        """NaN under loads."""
        return np.nan * self.since if self.limit is None else by_unit("limit", self.limit, self.axes)

    def strength(self, unit: int) -> Strength | None:
        """Its position is 0, so its methods take a position for the damage."""
        if self.loads is None:
            return None
        of_level, zero = self.resistance if callable(self.resistance) else None, np.array(0)
        base, place = np.array(self._bases[unit]), np.array(self.load_units[unit])
        return Strength(self.gauge, 0.0 * zero, base, of_level, None, self.loads, zero, place)

    @cached_property
    def load_units(self) -> Indices:
        return load_units(self.loads, self.axes)[1]

    @cached_property
    def _bases(self) -> Floats:
        given = by_unit("resistance", 0.0 if callable(self.resistance) else self.resistance, self.axes)
        return given + self.gauge.sign * self.initial_level
