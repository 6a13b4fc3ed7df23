"""The gamma distribution as weights on whole numbers of lattice steps.

The weights are a quadrature rule for smooth functions. They are the density at the nodes, corrected at
four of them so that the first three moments are exact also where the density is infinite at zero, or
narrower than a step. A corrected weight may be negative.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled

SCRATCH = 160
"""The room that `gamma_weights` needs for its own sums."""

_NEGLIGIBLE = -150.0
_RESOLVED_SCALE = 2.0
_LOGS = np.log(np.maximum(np.arange(4096), 1))
_FROM_MOMENTS = np.linalg.inv(np.vander(np.arange(-1.0, 3.0), increasing=True).T)

# Navot's (1961) end correction to the trapezoid rule for x^(shape − 1), by shape.
_PER_SHAPE = 512
_SHAPES = np.maximum(np.arange(6 * _PER_SHAPE)[:, None] / _PER_SHAPE, 1e-7)
_END_CORRECTIONS = -special.zeta(1 - _SHAPES - np.arange(4)) * special.rgamma(_SHAPES) @ _FROM_MOMENTS.T


@compiled
def gamma_weights(
    shape: float, log_gamma: float, scale: float, first: int, count: int, out: Floats, scratch: Floats
) -> tuple[float, int, int]:
    """Fill `out[i]` for the step `first + i`; `scale` is in steps, and `log_gamma` is log Γ(shape).

    Returns the logarithm of a factor that was left out, and the range of i beyond which all are zero.
    """
    for i in range(count):
        out[i] = 0.0
    if shape * scale < 1e-12 and shape < 1e-12:
        if not 0 <= -first < count:
            return -np.inf, 0, 0
        out[-first] = 1.0
        return 0.0, -first, 1 - first

    constant = -log_gamma - shape * math.log(scale)
    # How much of the distribution the lattice cannot see: its characteristic function at one turn a step.
    unseen = shape * math.log1p((2 * np.pi * scale) ** 2) < 27.0
    centre = int(min(shape * scale, 1e15)) if scale < _RESOLVED_SCALE else 0
    corrected = unseen and first <= centre + 2 and first + count >= centre

    low, high = max(first, 1), first + count - 1
    peak = 0.0
    if not corrected:
        if high < low:
            return -np.inf, 0, 0
        mode = min(max(round(min((shape - 1) * scale, 1e15)), low), high)
        peak = (shape - 1) * _log(mode) - mode / scale + constant
    begin, end = _densities(shape, scale, constant - peak, low, high, out, low - first)
    if not corrected:
        return peak, begin, end

    if scale < _RESOLVED_SCALE:
        _moment_corrections(shape, scale, constant, centre, scratch)
    else:
        _end_corrections(shape, scale, scratch)
    for node in range(4):
        i = centre - 1 + node - first
        if 0 <= i < count:
            out[i] += scratch[node]
            begin, end = (min(begin, i), max(end, i + 1)) if end > begin else (i, i + 1)
    return 0.0, begin, end


@compiled
def _log(step: int) -> float:
    return _LOGS[step] if step < _LOGS.size else math.log(step)


@compiled
def _densities(
    shape: float, scale: float, constant: float, low: int, high: int, out: Floats, at: int
) -> tuple[int, int]:
    """The density at steps `low` to `high`, from `out[at]` on, and the range in which it is not zero."""
    count = max(high - low + 1, 0)
    part = out[at : at + count]
    for i in range(count):
        part[i] = (shape - 1) * _log(low + i) - (low + i) / scale + constant
    exponentiate(part, _NEGLIGIBLE)
    begin, end = 0, count
    while begin < end and part[begin] == 0:
        begin += 1
    while begin < end and part[end - 1] == 0:
        end -= 1
    return at + begin, at + end


@compiled
def exponentiate(values: Floats, least: float) -> None:
    """In place, to 1e-7 above −60, and to zero below `least`. Unlike the library's exp, this is
    vectorised."""
    for i in range(values.size):
        x = max(values[i], least) / 512
        y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
        for _ in range(9):
            y *= y
        values[i] = y if values[i] > least else 0.0


@compiled
def _end_corrections(shape: float, scale: float, out: Floats) -> None:
    row = int(shape * _PER_SHAPE)
    share, decay = shape * _PER_SHAPE - row, math.exp(-1 / scale)
    factor = scale**-shape / decay
    for node in range(4):
        out[node] = factor * (
            (1 - share) * _END_CORRECTIONS[row, node] + share * _END_CORRECTIONS[row + 1, node]
        )
        factor *= decay


@compiled
def _moment_corrections(shape: float, scale: float, constant: float, centre: int, out: Floats) -> None:
    """What the four nodes from `centre` − 1 must add for the moments about `centre` to be exact."""
    mean, variance = shape * scale - centre, shape * scale**2
    reach = 6 * math.sqrt(variance)
    low = max(1, centre - 1 - int(reach))
    high = min(centre + 2 + int(reach + 16 * scale), low + SCRATCH - 1)
    _densities(shape, scale, constant, low, high, out, 0)
    m0, m1, m2, m3 = 1.0, mean, mean**2 + variance, mean**3 + 3 * mean * variance + 2 * variance * scale
    for i in range(high - low + 1):
        x = float(low + i - centre)
        m0 -= out[i]
        m1 -= out[i] * x
        m2 -= out[i] * x * x
        m3 -= out[i] * x * x * x
    for node in range(4):
        row = _FROM_MOMENTS[node]
        out[node] = row[0] * m0 + row[1] * m1 + row[2] * m2 + row[3] * m3
