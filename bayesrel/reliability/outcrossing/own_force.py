"""A user's restoring force, compiled for the integrator."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.np.unsafe.ndarray import to_fixed_tuple

from bayesrel.errors import InputError

_ARRAY = numba.types.CPointer(numba.float64)


def compile_force(force: Callable[..., Any], masses: int, count: int) -> Any:
    """A C function of (properties, x, f) that writes the accelerations. `count` parameters follow the
    masses."""
    inner = numba.njit(getattr(force, "py_func", force), error_model="numpy", boundscheck=True)
    length = 1 + count  # With the last mass, so that the tuple is never empty.

    def of_one(properties: Any, x: Any, f: Any) -> None:
        f[1] = np.nan  # An exception cannot leave a C function, so this stands for it.
        values = to_fixed_tuple(numba.carray(properties, length), length)
        f[1] = -inner(x[0], x[1], *values[1:]) / values[0]

    def of_many(properties: Any, x: Any, f: Any) -> None:
        f[masses] = np.nan
        values, state = numba.carray(properties, masses + count), numba.carray(x, 2 * masses).copy()
        parameters = to_fixed_tuple(values[masses - 1 :], length)[1:]
        forces = inner(state[:masses], state[masses:], *parameters)
        for i in range(masses):
            f[masses + i] = -forces[i] / values[i]

    try:
        signature = numba.void(_ARRAY, _ARRAY, _ARRAY)
        return numba.cfunc(signature, error_model="numpy")(of_one if masses == 1 else of_many)
    except NumbaError as error:
        raise InputError(
            "Numba cannot compile force. Write it with arithmetic, math and NumPy alone, and mark any "
            "function of your own that it calls with @numba.njit. The error above gives the line."
        ) from error
