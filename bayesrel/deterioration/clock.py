"""How expected deterioration grows with age: a power law, or any non-decreasing function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.differentiate import derivative

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.numerics.arrays import Floats, Indices

ShapeFunction: TypeAlias = Callable[[Floats], Floats]

_OLDEST = 1e100


@dataclass(frozen=True)
class PowerClock:
    """A clock that reads age^exponent."""

    exponent: Floats

    def elapsed(self, age: Floats | float, duration: Floats) -> Floats:
        """The clock's advance from `age` over `duration`, without cancellation when that is short."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            if np.all(self.exponent == 1):
                return duration * np.ones_like(self.exponent)
            if np.all(age == 0):
                return duration**self.exponent
            share = -np.expm1(-self.exponent * np.log1p(duration / age))
            return np.where(duration > 0, (age + duration) ** self.exponent * share, 0.0)

    def speed(self, age: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return self.exponent * age ** (self.exponent - 1)

    def age_at(self, reading: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(reading ** (1 / self.exponent), _OLDEST)

    @property
    def smoothing_power(self) -> Floats:
        """A whole k for which the clock is smooth in age^(1/k), as quadrature needs."""
        return np.ceil(2 / self.exponent)

    def take(self, index: Indices | slice | tuple) -> PowerClock:
        return PowerClock(self.exponent[index])


@dataclass(frozen=True)
class FunctionClock:
    """A clock that reads a user's function of age."""

    function: ShapeFunction

    def elapsed(self, age: Floats | float, duration: Floats) -> Floats:
        start, end = self._read(np.asarray(age)), self._read(np.asarray(age + duration))
        if np.any(end < start * (1 - 1e-12)):
            raise InputError("shape_function must never decrease, but does.")
        return np.maximum(end - start, 0.0)

    def speed(self, age: Floats) -> Floats:
        step = np.where(age > 0, age, 1.0) / 64
        # A slope of zero converges only against an absolute tolerance, so work on the function's own scale.
        size = np.maximum(self._read(age + step), 1e-300)
        slope = derivative(
            lambda u, age, step, size: self._read(age + u * step) / size,
            np.zeros_like(step),
            args=(age, step, size),
            step_direction=1,
            tolerances={"rtol": 1e-8, "atol": 1e-11},
        )
        if not np.all(slope.success):
            warn(
                "shape_function is not smooth at some of these times: the density is rough.", AccuracyWarning
            )
        return np.maximum(slope.df, 0.0) * size / step

    def age_at(self, reading: Floats) -> Floats:
        """The first age at which the clock reaches `reading`; infinite if it never does."""
        low, high = np.full(reading.shape, -np.log(_OLDEST)), np.full(reading.shape, np.log(_OLDEST))
        for _ in range(60):
            middle = (low + high) / 2
            reached = self._read(np.exp(middle)) >= reading
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.where(reading > 0, np.where(high < np.log(_OLDEST), np.exp(high), np.inf), 0.0)

    @property
    def smoothing_power(self) -> Floats:
        return np.array(2.0)

    def take(self, index: Indices | slice | tuple) -> FunctionClock:
        return self

    def check(self) -> None:
        if not callable(self.function):
            raise InputError(f"shape_function must be a function of age; got {self.function!r}.")
        if (at_zero := float(self._read(np.zeros(1))[0])) != 0:
            raise InputError(f"shape_function must be 0 at age 0; it is {at_zero:g}.")

    def _read(self, age: Floats) -> Floats:
        age = np.minimum(age, _OLDEST)
        with np.errstate(over="ignore"):
            try:
                reading = np.asarray(self.function(age), dtype=float)
            except (TypeError, ValueError):
                reading = np.vectorize(self._read_one, otypes=[float])(age)
        if reading.shape != np.shape(age) or not np.all(reading >= 0):
            raise InputError("shape_function must return a number, 0 or more, for each age it is given.")
        return np.minimum(reading, 1e300)

    def _read_one(self, age: Floats) -> Floats | float:
        try:
            return self.function(age)
        except OverflowError:
            return np.inf


Clock: TypeAlias = PowerClock | FunctionClock
