"""A SciPy distribution whose parameters may vary over draws and units."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, as_parameter, describe, pick


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    family: stats.rv_continuous
    parameters: dict[str, Parameter]
    axes: Axes = field(default_factory=Axes)

    @classmethod
    def of(cls, name: str, frozen: Any, *, duration: bool = False) -> Distribution:
        if isinstance(frozen, Distribution):
            return frozen
        if not isinstance(family := getattr(frozen, "dist", None), stats.rv_continuous):
            raise InputError(
                f"{name} must be a frozen, continuous SciPy distribution, such as "
                f"scipy.stats.lognorm(0.5, scale=2); got {type(frozen).__name__}."
            )
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        parameters = {
            key: value
            if isinstance(value, float) and np.isinf(value)
            else as_parameter(f"{name}'s {key}", value)
            for key, value in (dict(zip(names, frozen.args, strict=False)) | frozen.kwds).items()
        }
        result = cls(family, parameters, Axes().including(**parameters))
        draws, units = result.axes.shape
        lowest = result.at(np.arange(draws)[:, None], np.arange(units)).support()[0]
        if np.isnan(lowest).any():
            raise InputError(f"{name} has parameters outside their range: {result!r}.")
        if duration and np.min(lowest) < 0:
            raise InputError(f"{name} is a length of time, but {result!r} can be negative.")
        return result

    def __repr__(self) -> str:
        return f"{self.family.name}({', '.join(f'{k}={describe(v)}' for k, v in self.parameters.items())})"

    def named(self, name: str) -> dict[str, Parameter]:
        return {f"{name}'s {key}": value for key, value in self.parameters.items()}

    def on(self, axes: Axes) -> Distribution:
        return replace(self, axes=axes)

    def at(self, draw: Indices | int, unit: Indices | int) -> Any:
        """The frozen distribution. Freezing is slow: for one call, use `call`."""
        return self.family(**self._picked(draw, unit))

    def call(self, method: str, x: Floats | float, draw: Indices, unit: Indices) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(getattr(self.family, method)(x, **self._picked(draw, unit)))

    def sample(self, draw: Indices, unit: Indices, rng: np.random.Generator) -> Floats:
        return self.family.rvs(
            **self._picked(draw, unit), size=np.broadcast(draw, unit).shape, random_state=rng
        )

    @cached_property
    def _grids(self) -> dict[str, Floats]:
        return {name: self.axes.grid(value) for name, value in self.parameters.items()}

    def _picked(self, draw: Any, unit: Any) -> dict[str, Floats]:
        return {name: pick(grid, draw, unit) for name, grid in self._grids.items()}
