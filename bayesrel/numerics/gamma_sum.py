"""The distribution of a sum of gamma variables with different scales.

Its Laplace transform is inverted by the trapezoid rule on a hyperbola through the saddle point. The smaller
tail is computed, to about 1e-9 of itself.
"""

from __future__ import annotations

import numpy as np

from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled

_STEP, _TILT, _MOST_NODES = 0.1, np.pi / 8, 7000


@compiled
def tails(shapes: Floats, scales: Floats, factors: Floats, levels: Floats, growing: float) -> Floats:
    """For each case, the sum has the shapes times its factor. The largest scale is 1, and `growing` no
    larger.

    By (3, case): log P(sum ≥ level) and log P(sum < level), and the rate at which the first probability rises
    as shape is added at the scale `growing`, over the second.
    """
    result = np.empty((3, levels.size))
    for case in range(levels.size):
        own, level = shapes * factors[case], levels[case]
        upper = level > np.sum(own * scales) or own.sum() < 1e-3
        centre, gaps = _saddle(own, scales, level, upper)
        slopes = scales / gaps
        growth = -np.sum(own * np.log(gaps))
        height, slight = growth - centre * level, upper and own.sum() < 0.5 and growth < 0.5
        width = 1 / max(np.sqrt(np.sum(own * slopes**2) + 1 / centre**2), slopes.max())
        start = (1 - growing) + growing * gaps[scales.argmax()]
        chance, rise = 0.0, 0.0
        for node in range(_MOST_NODES if height > -1e6 else 1):
            u = node * _STEP
            offset = width * complex(np.sin(_TILT) * (np.cosh(u) - 1), np.cos(_TILT) * np.sinh(u))
            change = 0j
            for k in range(own.size):
                change -= own[k] * _log1p(-offset * slopes[k])
            exponent = change - offset * level
            turn = width * complex(np.cos(_TILT) * np.cosh(u), -np.sin(_TILT) * np.sinh(u))
            term = np.exp(exponent) * turn / (centre + offset) * (1.0 if node else 0.5)
            # With little shape the transform is nearly 1, whose own integral is 0 and would swamp the rest.
            chance += (-term * _expm1(-growth - change) if slight else term).real
            rise -= (term * (np.log(start) + _log1p(-offset * growing / start))).real
            if exponent.real < -40 and (not slight or offset.real * level > 40):
                break
        small = min(height + np.log(abs(chance) * _STEP / np.pi), 0.0)
        large = np.log1p(-np.exp(small))
        result[0, case], result[1, case] = (small, large) if upper else (large, small)
        result[2, case] = rise / abs(chance) * np.exp(small - result[1, case]) if rise > 0 else 0.0
    return result


@compiled
def _saddle(shapes: Floats, scales: Floats, level: float, upper: bool) -> tuple[float, Floats]:
    """Where E exp(s·(sum − level)) / |s| is least on this side of 0, and 1 − s·scales there."""
    low, high, centre, gaps = -300.0, 300.0, 0.0, np.empty(scales.size)
    for _ in range(48):
        middle = (low + high) / 2
        centre = 1 / (1 + np.exp(-middle)) if upper else -np.exp(-middle)
        gap, mean = 1 / (1 + np.exp(middle)) if upper else 1 - centre, 0.0
        for k in range(scales.size):
            gaps[k] = (1 - scales[k]) + scales[k] * gap
            mean += shapes[k] * scales[k] / gaps[k]
        low, high = (low, middle) if mean - 1 / centre > level else (middle, high)
    return centre, gaps


@compiled
def _log1p(z: complex) -> complex:
    return complex(np.log1p(z.real * (2 + z.real) + z.imag**2) / 2, np.arctan2(z.imag, 1 + z.real))


@compiled
def _expm1(z: complex) -> complex:
    return complex(
        np.expm1(z.real) * np.cos(z.imag) - 2 * np.sin(z.imag / 2) ** 2, np.exp(z.real) * np.sin(z.imag)
    )
