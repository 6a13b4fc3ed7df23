"""The joint tail of two standard normal variables."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.quadrature import graded_gauss


def both_exceed(first: ArrayLike, second: ArrayLike, correlation: ArrayLike, nodes: int = 128) -> Floats:
    """P(X > first, Y > second), to 1e-6 of itself. SciPy's has an absolute error, and does not broadcast.

    The density is integrated over the correlation, from 0 or from −1, so that every term is positive.
    """
    a, b, rho = np.broadcast_arrays(
        np.clip(first, -40, 40), np.clip(second, -40, 40), np.clip(correlation, -1, 1)
    )
    opposed = np.maximum(special.ndtr(-np.maximum(a, b)) - special.ndtr(np.minimum(a, b)), 0.0)
    known = np.where(rho < 0, opposed, special.ndtr(-a) * special.ndtr(-b))
    # In the angle from the nearer of ±1, the exponent has no cancellation.
    b = np.where(rho < 0, -b, b)
    edge = np.arccos(np.abs(rho))
    start, width = np.where(rho < 0, 0.0, edge), np.where(rho < 0, edge, np.pi / 2 - edge)
    total = np.zeros(a.shape)
    for place, weight in zip(*graded_gauss(nodes), strict=True):
        angle = np.maximum(start + width * place, 1e-100)
        total += weight * np.exp(-((a - b) ** 2) / (2 * np.sin(angle) ** 2) - a * b / (1 + np.cos(angle)))
    return known + total * width / (2 * np.pi)
