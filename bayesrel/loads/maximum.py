"""The distribution of the largest load, laid out by draw, unit, level and time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Axes, Floats, as_points

MOST_SOLUTIONS = 200_000


def label_maximum(
    axes: Axes,
    exceeded: Callable[[Floats, Floats, int, int], Floats],
    level: ArrayLike,
    within: ArrayLike,
    by_draw: bool,
) -> xr.DataArray:
    """`exceeded(levels, times, draw, unit)` gives a (level, time) array."""
    levels, times = as_points("level", level, "finite"), as_points("within", within, "non-negative")
    if (count := levels.size * np.prod(axes.shape)) > MOST_SOLUTIONS:
        raise InputError(
            f"Levels × draws × units is {count:,}, over the limit of {MOST_SOLUTIONS:,}: ask for fewer "
            "levels."
        )
    values = np.array(
        [exceeded(levels.reshape(-1), times.reshape(-1), *case) for case in np.ndindex(axes.shape)]
    )
    values = values.reshape(*axes.shape, levels.size, times.size)
    values = values if by_draw else values.mean(axis=0, keepdims=True)
    return axes.label(values, by_draw=by_draw, name="exceedance_probability", level=levels, within=times)
