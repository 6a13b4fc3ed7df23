"""A user's limit state, as a function of independent standard normal variables."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from bayesrel.errors import InputError, some_of
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.reliability.form.space import Space, of_cases


def arguments_of(function: Any, names: Collection[str]) -> list[str]:
    """The variables that a limit state asks for."""
    if not callable(function):
        raise InputError(f"A limit state must be a function of the variables; got {type(function).__name__}.")
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise InputError("A limit state must take its variables by name: wrap it in a lambda.") from None
    named = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    if missing := [name for name, p in named.items() if name not in names and p.default is p.empty]:
        raise InputError(f"The limit state takes {some_of(missing)}, but the variables are {some_of(names)}.")
    takes_all = any(p.kind == p.VAR_KEYWORD for p in parameters)
    return [name for name in names if takes_all or name in named]


class LimitState:
    def __init__(self, function: Callable[..., Any], space: Space, difference: float) -> None:
        self._function, self.space, self._difference = function, space, difference
        self._arguments = set(arguments_of(function, [*space.names, *space.constants]))
        self._takes_arrays = self._try_arrays()

    def margin(self, points: Floats, cases: Indices) -> Floats:
        """(case, point). NaN where the function has no value."""
        values = self.space.values(self.space.scores(points, cases), cases)
        return self._call(np.ascontiguousarray(values.transpose(2, 0, 1)), cases)

    def with_gradient(self, points: Floats, cases: Indices) -> tuple[Floats, Floats]:
        """The margin at one point for each case, and its gradient by central differences."""
        shifts = self._difference * np.array([[0.0], [1.0], [-1.0]])
        near = self.space.values(self.space.scores(points[:, None], cases) + shifts, cases).transpose(1, 2, 0)
        size = points.shape[1]
        values, each = near[0, :, :, None].repeat(2 * size + 1, axis=2), np.arange(size)
        values[each, :, each], values[each, :, size + each] = near[1], near[2]
        margins = self._call(values, cases)
        with np.errstate(invalid="ignore", over="ignore"):
            by_score = (margins[:, :size] - margins[:, size:-1]) / (2 * self._difference)
            return margins[:, -1].copy(), self.space.pull_back(by_score, cases)

    def _named(self, values: Floats, cases: Indices) -> dict[str, Floats]:
        """Flat arrays by name, from (variable, case, point)."""
        named = dict(zip(self.space.names, values.reshape(len(values), -1), strict=True))
        for name, constant in self.space.constants.items():
            named[name] = np.broadcast_to(of_cases(constant, cases)[:, None], values.shape[1:]).flatten()
        return {name: value for name, value in named.items() if name in self._arguments}

    def _call(self, values: Floats, cases: Indices) -> Floats:
        named = self._named(values, cases)
        with np.errstate(all="ignore"):
            if self._takes_arrays:
                try:
                    return np.asarray(self._function(**named), dtype=float).reshape(values.shape[1:])
                except (ValueError, ArithmeticError):  # Some point lies outside its domain.
                    pass
            margins = np.full(values[0].size, np.nan)
            for row in range(margins.size):
                try:
                    margins[row] = self._one(named, row)
                except (ValueError, ArithmeticError):
                    continue
        return margins.reshape(values.shape[1:])

    def _one(self, named: Mapping[str, Floats], row: int) -> float:
        margin = np.asarray(self._function(**{name: value[row] for name, value in named.items()}))
        if margin.size != 1 or margin.dtype.kind not in "iuf":
            raise InputError(
                f"A limit state must return one number, the margin, 0 or less at failure; got {margin!r}."
            )
        return margin.item()

    def _try_arrays(self) -> bool:
        """Whether arrays give what numbers do: a sum or maximum over the wrong axis would pass unseen."""
        first, size = np.zeros(1, int), len(self.space.names)
        scores = 0.01 * np.arange(3)[:, None] * np.cos(np.arange(size))
        named = self._named(self.space.values(scores[None], first).transpose(2, 0, 1), first)
        with np.errstate(all="ignore"):
            singly = [self._one(named, row) for row in range(3)]
            try:
                together = np.asarray(self._function(**named), dtype=float)
            except Exception:  # It has just worked on numbers, so arrays are what it cannot take.
                return False
            return together.shape == (3,) and bool(
                (np.abs(together - singly) <= 1e-6 * np.ptp(singly) + 1e-12 * np.abs(singly)).all()
            )
