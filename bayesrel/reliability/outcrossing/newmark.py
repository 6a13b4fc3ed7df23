"""Newmark's average acceleration, which is the trapezoid rule on x′ = f(x) + drive, and its adjoint."""

from __future__ import annotations

import numpy as np

from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled, inlined
from bayesrel.reliability.outcrossing.forces import System, slope

_NEWTON_STEPS, _SETTLED = 30, 1e-12
"""Newton's method stops at a squared relative change of this, which leaves an error of about as much."""


@compiled
def integrate(system: System, properties: Floats, drive: Floats, step: float) -> Floats:
    """The state at each time, from rest. `drive` is the mean acceleration imposed, by (step, mass).

    From where the response runs away, it is NaN.
    """
    n, size = system.masses, system.size
    states = np.full((len(drive) + 1, size), np.nan)
    x, f, known, change = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    matrix, states[0] = np.zeros((size, size)), 0.0
    slopes(system, properties, x, f, matrix)
    for k in range(len(drive)):
        for i in range(size):
            known[i] = x[i] + step * (f[i] / 2 + (drive[k, i - n] if n <= i < 2 * n else 0.0))
            x[i] = known[i] + step / 2 * f[i]
        for i in range(n):
            x[i] = known[i] + step / 2 * x[n + i]
        for turn in range(_NEWTON_STEPS + 1):
            if turn == _NEWTON_STEPS:
                return states
            slope(system, properties, x, f, matrix)
            for i in range(size):
                change[i] = known[i] + step / 2 * f[i] - x[i]
            _solve(matrix, step, change, False)
            moved, scale = 0.0, 0.0
            for i in range(size):
                x[i] += change[i]
                moved += (change[i] if n <= i < 2 * n else change[i] / step) ** 2
                scale += x[i] ** 2 + (step * f[i]) ** 2 if n <= i < 2 * n else 0.0
            if moved <= _SETTLED * scale:
                break
        for i in range(size):
            states[k + 1, i], f[i] = x[i], (x[i] - known[i]) * 2 / step
    return states


@compiled
def adjoint(
    system: System, properties: Floats, states: Floats, step: float, weights: Floats
) -> tuple[Floats, Floats]:
    """The gradient of `weights` · the last state by the drive, under row 0 of `properties`; and for each
    other row, a number whose differences between rows are that response's, to first order."""
    n, size = system.masses, system.size
    by_drive, by_row = np.empty((len(states) - 1, n)), np.zeros(len(properties))
    x, f, both, later = np.zeros(size), np.zeros(size), weights.copy(), np.zeros(size)
    matrix, own = np.zeros((size, size)), properties[0]
    for k in range(len(states) - 1, -1, -1):
        for i in range(size):
            x[i] = states[k, i]
        if k:
            slope(system, own, x, f, matrix)
            _solve(matrix, step, both, True)
        else:
            both[:] = later
        for row in range(1, len(properties)):
            slopes(system, properties[row], x, f, matrix)
            for i in range(size):
                by_row[row] += step / 2 * both[i] * f[i]
        for i in range(size):
            later[i] = both[i] - later[i]
            both[i] = 2 * later[i]
        for i in range(n if k else 0):
            by_drive[k - 1, i] = step * later[n + i]
    return by_drive, by_row


@compiled
def slopes(system: System, properties: Floats, x: Floats, f: Floats, jacobian: Floats) -> None:
    """`slope`, for where its speed does not matter."""
    slope(system, properties, x, f, jacobian)


@inlined
def _solve(matrix: Floats, step: float, vector: Floats, transposed: bool) -> None:
    """Divide the vector by I − `step`/2 · matrix, in place. That is near enough to I to need no pivots."""
    size = vector.size
    for i in range(size * transposed):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    for i in range(size):
        vector[i] *= -2 / step
        matrix[i, i] -= 2 / step
    for i in range(size):
        matrix[i, i] = 1 / matrix[i, i]
        for row in range(i + 1, size):
            factor = matrix[row, i] * matrix[i, i]
            if factor != 0:
                vector[row] -= factor * vector[i]
                for j in range(i + 1, size):
                    matrix[row, j] -= factor * matrix[i, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= matrix[i, j] * vector[j]
        vector[i] *= matrix[i, i]
