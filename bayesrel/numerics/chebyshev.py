"""Polynomials on [0, 1], given by their values at Chebyshev points. Those values are the first axis."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from bayesrel.numerics.arrays import Floats

_DEGREE = 16
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_INTEGRALS = chebyshev.chebval(_POINTS, chebyshev.chebint(_COEFFICIENTS, lbnd=-1)).T / 2
_SLOPES = 2 * chebyshev.chebval(_POINTS, chebyshev.chebder(_COEFFICIENTS)).T
_BISECTIONS = 10

NODES = (_POINTS + 1) / 2
"""They include both ends, so no jump of a monotone function can hide between two panels."""


def integrals(values: Floats) -> Floats:
    """From 0 to each node."""
    return _times(_INTEGRALS, values)


def slopes(values: Floats) -> Floats:
    return _times(_SLOPES, values)


def error(values: Floats) -> Floats:
    """How far the polynomial may be from the function: the size of its last two terms."""
    return np.abs(_times(_COEFFICIENTS[-2:], values)).sum(axis=0)


def polynomial(values: Floats) -> Callable[[Floats], Floats]:
    """The function that evaluates each column's polynomial at its own point."""
    coefficients = _times(_COEFFICIENTS, values)
    return lambda x: chebyshev.chebval(2 * x - 1, coefficients, tensor=False)


def last_within(excess: Callable[[Floats], Floats], inside: Floats, outside: Floats) -> Floats:
    """Where smooth functions pass 0, between a point where each is at most 0 and one where it is above.

    Bisection narrows the gap, and a straight line through its ends does the rest.
    """
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        within = excess(middle) <= 0
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    below, above = np.maximum(-excess(inside), 0.0), np.maximum(excess(outside), 1e-300)
    return inside + (outside - inside) * below / (below + above)


def _times(matrix: Floats, values: Floats) -> Floats:
    return (matrix @ values.reshape(NODES.size, -1)).reshape(len(matrix), *values.shape[1:])
