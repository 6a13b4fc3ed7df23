"""Calling a function that the user wrote."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats


def read(name: str, function: Callable[[Any], Any], at: Floats | float, least: float = -np.inf) -> Floats:
    """Its values at these points, whether or not it takes arrays. Each must be a number, `least` or more."""
    points = np.asarray(at, dtype=float)
    with np.errstate(over="ignore"):
        try:
            values = np.broadcast_to(np.asarray(function(points), dtype=float), points.shape)
        except (TypeError, ValueError):
            try:
                values = np.vectorize(function, otypes=[float])(points)
            except (TypeError, ValueError, OverflowError) as error:
                raise InputError(f"{name} must take one number and return one: {error}.") from error
    if not (valid := values >= least).all():
        wanted = "a number" if np.isinf(least) else f"a number, {least:g} or more,"
        raise InputError(
            f"{name} must return {wanted} everywhere; "
            f"at {points[~valid].flat[0]:g} it gives {values[~valid].flat[0]:g}."
        )
    return np.clip(values, -1e80, 1e80)
