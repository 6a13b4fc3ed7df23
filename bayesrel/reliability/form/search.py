"""The point of a surface g = 0 nearest to the origin, for many surfaces at once.

Sequential quadratic programming with a limited-memory BFGS matrix. Its first step is that of Hasofer, Lind,
Rackwitz and Fiessler; the later ones learn the curvature on which their method oscillates.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled

Surface: TypeAlias = Callable[[Floats, Indices], tuple[Floats, Floats]]
"""(points, which surfaces) to the values and gradients there."""

SEARCHING, FOUND, OUT_OF_REACH, FLAT, STALLED, UNDEFINED, FAR_SIDE = range(7)
REASONS = {
    SEARCHING: "it ran out of steps",
    FLAT: "the limit state is flat where it looked",
    STALLED: "no step improves on its last point, as at a kink, in noise, or if the margin never reaches 0",
    FAR_SIDE: "it ended on the far side of a region of failure",
    UNDEFINED: "the limit state is not a number where it began",
}
REACH = 37.0
"""The index at which a probability is too small for a float."""

_MEMORY = 16
_LONGEST_STEP = 4.0
_PENALTY = 4.0
_ROUGH = 1e-3
"""A search that can go no further counts as converged this close to the design point."""
_VALUE, _MULTIPLIER, _LENGTH, _SLOPE, _PAIRS, _RESTARTS = range(6)


class Found(NamedTuple):
    """One row for each surface."""

    point: Floats
    gradient: Floats
    beta: Floats
    """The distance to the tangent plane: negative if the origin fails, infinite if out of reach."""
    status: Indices

    @property
    def direction(self) -> Floats:
        """The unit normal that points into failure."""
        return -self.gradient / np.maximum(np.linalg.norm(self.gradient, axis=-1, keepdims=True), 1e-300)

    @property
    def converged(self) -> Floats:
        return (self.status == FOUND) | (self.status == OUT_OF_REACH)


def nearest_point(surface: Surface, start: Floats, tolerance: float = 1e-6, most_steps: int = 200) -> Found:
    """Search from each row of `start`, until within `tolerance` of the surface and of its own normal."""
    count, size = start.shape
    trial, status, index = start.copy(), np.zeros(count, np.int64), np.full(count, np.nan)
    vectors, numbers = np.zeros((count, 3, size)), np.zeros((count, 6))
    memory = np.empty((count, 2, _MEMORY, size))
    vectors[:, 0] = start
    which = np.arange(count)
    for _ in range(most_steps):
        values, gradients = surface(trial[which], which)
        which = _advance(which, values, gradients, trial, vectors, numbers, memory, index, status, tolerance)
        if not which.size:
            break
    return Found(vectors[:, 0].copy(), vectors[:, 1].copy(), index, status)


@compiled
def _advance(
    which: Indices,
    values: Floats,
    gradients: Floats,
    trial: Floats,
    vectors: Floats,
    numbers: Floats,
    memory: Floats,
    index: Floats,
    status: Indices,
    tolerance: float,
) -> Indices:
    """Take or refuse each trial point, and set the next. Returns the searches that go on."""
    going, count = np.empty_like(which), 0
    for row, case in enumerate(which):
        point, gradient, move, own = vectors[case, 0], vectors[case, 1], vectors[case, 2], numbers[case]
        value, steepness = values[row], _dot(gradients[row], gradients[row])
        usable = np.isfinite(value) and np.isfinite(steepness) and steepness > 0
        if own[_LENGTH] == 0 and not usable:
            status[case] = FLAT if np.isfinite(value) and steepness == 0 else UNDEFINED
            continue
        if own[_LENGTH] == 0 or (usable and _improves(point, gradient, trial[case], value, own)):
            if own[_LENGTH] > 0:
                _remember(point, gradient, trial[case], gradients[row], own, memory[case])
            for i in range(point.size):
                point[i], gradient[i] = trial[case, i], gradients[row, i]
            own[_VALUE] = value
            index[case] = (value - _dot(point, gradient)) / np.sqrt(steepness)
            if _residual(point, gradient, value) < tolerance:
                status[case] = FOUND
            elif _dot(point, point) > REACH**2 and abs(index[case]) > REACH:
                status[case], index[case] = OUT_OF_REACH, np.inf * index[case]
            else:
                _aim(point, gradient, move, own, memory[case])
        elif own[_LENGTH] ** 2 * _dot(move, move) > 1e-4 * tolerance**2:
            own[_LENGTH] *= 0.35
        elif _residual(point, gradient, own[_VALUE]) < _ROUGH:
            status[case] = FOUND
        elif own[_PAIRS] > 0 and own[_RESTARTS] < 3:
            own[_PAIRS], own[_RESTARTS] = 0, own[_RESTARTS] + 1
            _aim(point, gradient, move, own, memory[case])
        else:
            status[case] = STALLED
        if status[case] == SEARCHING:
            for i in range(point.size):
                trial[case, i] = point[i] + own[_LENGTH] * move[i]
            going[count] = case
            count += 1
    return going[:count]


@compiled
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@compiled
def _add(total: Floats, factor: float, vector: Floats) -> None:
    for i in range(total.size):
        total[i] += factor * vector[i]


@compiled
def _residual(point: Floats, gradient: Floats, value: float) -> float:
    """The distance to the surface, or to the line along its normal if that is more."""
    steepness = _dot(gradient, gradient)
    aside = point.copy()
    _add(aside, -_dot(point, gradient) / steepness, gradient)
    return np.sqrt(max(value**2 / steepness, _dot(aside, aside)))


@compiled
def _improves(point: Floats, gradient: Floats, trial: Floats, value: float, own: Floats) -> bool:
    """Armijo's test on the augmented Lagrangian, which lets full steps pass along a curved surface."""
    change = 0.0
    for i in range(point.size):
        change += (trial[i] - point[i]) * (trial[i] + point[i]) / 2
    weight = own[_MULTIPLIER] + _PENALTY * (value + own[_VALUE]) / (2 * _dot(gradient, gradient))
    return change + weight * (value - own[_VALUE]) <= 0.05 * own[_LENGTH] * own[_SLOPE]


@compiled
def _remember(
    point: Floats, gradient: Floats, trial: Floats, new_gradient: Floats, own: Floats, memory: Floats
) -> None:
    """Keep the step and the change in the Lagrangian's gradient, with Powell's damping."""
    slot = int(own[_PAIRS]) % _MEMORY
    step, change, expected = memory[0, slot], memory[1, slot], np.empty(point.size)
    multiplier = -_dot(trial, new_gradient) / _dot(new_gradient, new_gradient)
    for i in range(point.size):
        step[i] = trial[i] - point[i]
        change[i] = step[i] + multiplier * (new_gradient[i] - gradient[i])
        expected[i] = -own[_LENGTH] * (point[i] + own[_MULTIPLIER] * gradient[i])
    seen, foreseen = _dot(step, change), _dot(step, expected)
    if seen < 0.2 * foreseen:
        share = 0.8 * foreseen / (foreseen - seen)
        for i in range(point.size):
            change[i] = share * change[i] + (1 - share) * expected[i]
    own[_PAIRS] = own[_PAIRS] + 1 if _dot(step, change) > 0 else 0


@compiled
def _divided(vector: Floats, pairs: int, memory: Floats) -> Floats:
    """The vector times the inverse of the BFGS matrix."""
    result, shares, curvatures = vector.copy(), np.empty(_MEMORY), np.empty(_MEMORY)
    oldest = max(pairs - _MEMORY, 0)
    for pair in range(pairs - 1, oldest - 1, -1):
        slot = pair % _MEMORY
        curvatures[slot] = _dot(memory[0, slot], memory[1, slot])
        shares[slot] = _dot(memory[0, slot], result) / curvatures[slot]
        _add(result, -shares[slot], memory[1, slot])
    for pair in range(oldest, pairs):
        slot = pair % _MEMORY
        _add(result, shares[slot] - _dot(memory[1, slot], result) / curvatures[slot], memory[0, slot])
    return result


@compiled
def _aim(point: Floats, gradient: Floats, move: Floats, own: Floats, memory: Floats) -> None:
    """Set the move to the lowest point of the quadratic model on the tangent plane."""
    inward, across = _divided(point, int(own[_PAIRS]), memory), _divided(gradient, int(own[_PAIRS]), memory)
    value = own[_VALUE]
    multiplier = (value - _dot(gradient, inward)) / _dot(gradient, across)
    for i in range(point.size):
        move[i] = -inward[i] - multiplier * across[i]
    own[_MULTIPLIER] = multiplier
    own[_SLOPE] = _dot(point, move) - multiplier * value - _PENALTY * value**2 / _dot(gradient, gradient)
    own[_LENGTH] = min(1.0, _LONGEST_STEP / np.sqrt(_dot(move, move)))
