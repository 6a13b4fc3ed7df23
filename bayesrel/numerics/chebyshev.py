"""Polynomials on [0, 1], given by their values at Chebyshev points. Those values are the first axis."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from bayesrel.numerics.arrays import Floats

_DEGREE = 16
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_PAIRS = _COEFFICIENTS[[6, 7, -4, -3, -2, -1]]
_INTEGRALS = chebyshev.chebval(_POINTS, chebyshev.chebint(_COEFFICIENTS, lbnd=-1)).T / 2
_SLOPES = 2 * chebyshev.chebval(_POINTS, chebyshev.chebder(_COEFFICIENTS)).T
_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(np.eye(n + 1)[n]), (0, _DEGREE - n)) for n in range(_DEGREE + 1)]
).T

NODES = (_POINTS + 1) / 2
"""They include both ends, so no jump of a monotone function can hide between two panels."""


def integrals(values: Floats) -> Floats:
    """From 0 to each node."""
    return _times(_INTEGRALS, values)


def slopes(values: Floats) -> Floats:
    return _times(_SLOPES, values)


def error(values: Floats) -> Floats:
    """How far the polynomial may be from the function: the size of its last two terms.

    At a corner the terms fall off slowly, and those left out add up to many times that.
    """
    middle, late, last = np.abs(_times(_PAIRS, values)).reshape(3, 2, *values.shape[1:]).sum(axis=1)
    return last + 8 * late * (late / np.maximum(middle / 16, late + 1e-300)) ** 2


def integral_error(values: Floats) -> Floats:
    """The same for `integrals`, which smooth out the highest terms."""
    return np.abs(_times(_COEFFICIENTS[-2:], values)).sum(axis=0) / 4


def polynomial(values: Floats) -> Callable[[Floats], Floats]:
    """The function that evaluates each column's polynomial at its own point."""
    powers = _times(_POWERS, _times(_COEFFICIENTS, values))

    def horner(place: Floats) -> Floats:
        x = 2 * place - 1
        total = powers[-1] * x
        for coefficient in powers[-2:0:-1]:
            total += coefficient
            total *= x
        return total + powers[0]

    return horner


def last_within(
    excess: Callable[[Floats], Floats], inside: Floats, outside: Floats, bisections: int = 10
) -> Floats:
    """Where smooth functions pass 0, between a point where each is at most 0 and one where it is above.

    Bisection narrows the gap, and a straight line through its ends does the rest.
    """
    for _ in range(bisections):
        middle = (inside + outside) / 2
        within = excess(middle) <= 0
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    below, above = np.maximum(-excess(inside), 0.0), np.maximum(excess(outside), 1e-300)
    return inside + (outside - inside) * below / (below + above)


def _times(matrix: Floats, values: Floats) -> Floats:
    return (matrix @ values.reshape(NODES.size, -1)).reshape(len(matrix), *values.shape[1:])
