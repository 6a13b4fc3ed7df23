"""The equations of motion as x′ = f(x), with x the displacements, velocities and hysteretic displacements.

The `properties` are the masses, and then either a row for each of `SPRING` or the user's parameters.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import inlined

SPRING = (
    "stiffness",
    "damping",
    "hardening",
    "stiffness_ratio",
    "yield_displacement",
    "sharpness",
    "unloading",
)
_ROUNDING = 0.02
"""The corners of |z| and |u′| in Bouc and Wen's law are rounded over this share of their size at yield."""
_NUDGE = 1e-5


class System(NamedTuple):
    masses: int
    size: int
    """Of the state x."""
    force: int
    """The address of the user's compiled force, or 0 for a chain of springs."""
    reach: float
    """A displacement that matters."""


@inlined
def slope(system: System, properties: Floats, x: Floats, f: Floats, jacobian: Floats) -> None:
    """Fill in f(x) and its Jacobian."""
    n = system.masses
    for i in range(system.size):
        f[i] = x[n + i] if i < n else 0.0
        for j in range(system.size):
            jacobian[i, j] = 1.0 if i < n and j == n + i else 0.0
    if system.force:
        _own_force(system, properties, x, f, jacobian)
        return
    for i in range(n):
        stiffness, damping, hardening = properties[n + i], properties[2 * n + i], properties[3 * n + i]
        drift, speed = (x[i] - x[i - 1], x[n + i] - x[n + i - 1]) if i else (x[0], x[n])
        elastic, z = stiffness * properties[4 * n + i], 0.0
        if system.size > 2 * n:
            z, yielding = x[2 * n + i], properties[5 * n + i]
            f[2 * n + i], by_speed, jacobian[2 * n + i, 2 * n + i] = _bouc_wen(
                speed,
                z / yielding,
                yielding * np.sqrt(stiffness / properties[i]),
                properties[6 * n + i],
                properties[7 * n + i],
            )
            jacobian[2 * n + i, 2 * n + i] /= yielding
            jacobian[2 * n + i, n + i] = by_speed
            if i:
                jacobian[2 * n + i, n + i - 1] = -by_speed
        force = elastic * drift * (1 + hardening * drift**2) + (stiffness - elastic) * z + damping * speed
        tangent = elastic * (1 + 3 * hardening * drift**2)
        for mass in range(max(i - 1, 0), i + 1):
            pull = (-1.0 if mass == i else 1.0) / properties[mass]
            f[n + mass] += pull * force
            jacobian[n + mass, i] += pull * tangent
            jacobian[n + mass, n + i] += pull * damping
            if i:
                jacobian[n + mass, i - 1] -= pull * tangent
                jacobian[n + mass, n + i - 1] -= pull * damping
            if system.size > 2 * n:
                jacobian[n + mass, 2 * n + i] = pull * (stiffness - elastic)


@inlined
def _bouc_wen(
    speed: float, z: float, usual_speed: float, sharpness: float, unloading: float
) -> tuple[float, float, float]:
    """z′ for z in yield displacements, and its derivatives by the speed and by z."""
    moving, moving_slope = _rounded(speed, _ROUNDING * usual_speed)
    size, size_slope = _rounded(z, _ROUNDING)
    factor, growth = 1.0, 0.0
    if sharpness != 1:
        square = z * z + _ROUNDING**4
        factor, growth = square ** ((sharpness - 1) / 2), (sharpness - 1) * z / square
    loss = factor * (unloading * moving * z + (1 - unloading) * speed * size)
    by_speed = 1 - factor * (unloading * moving_slope * z + (1 - unloading) * size)
    return (
        speed - loss,
        by_speed,
        -growth * loss - factor * (unloading * moving + (1 - unloading) * speed * size_slope),
    )


@inlined
def _rounded(value: float, width: float) -> tuple[float, float]:
    """|value|, smooth and still 0 at 0, and its derivative."""
    inverse = 1 / np.sqrt(value * value + width * width)
    return value * value * inverse, value * inverse * (2 - (value * inverse) ** 2)


@inlined
def _own_force(system: System, properties: Floats, x: Floats, f: Floats, jacobian: Floats) -> None:
    """The force writes to the accelerations in f. Its own derivatives are central differences."""
    n = system.masses
    for j in range(2 * n):
        held = x[j]
        nudge = _NUDGE * (abs(held) + system.reach)
        for sign in (1.0, -1.0):
            x[j] = held + sign * nudge
            _call(system.force, properties.ctypes.data, x.ctypes.data, f.ctypes.data)
            for i in range(n, 2 * n):
                jacobian[i, j] += sign * f[i] / (2 * nudge)
        x[j] = held
    _call(system.force, properties.ctypes.data, x.ctypes.data, f.ctypes.data)


@intrinsic
def _call(typing, address, properties, x, f):  # type: ignore[no-untyped-def]
    """Calling by address keeps the integrator the same for every force, so that it can be cached."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = ir.DoubleType().as_pointer()
        function = builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), [array] * 3).as_pointer())
        builder.call(function, [builder.inttoptr(one, array) for one in arguments[1:]])

    return types.void(address, properties, x, f), generate
