"""Many roots at once, from a warm start."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.numerics.arrays import Floats, Indices

LOG_RANGE = 700.0
_MOST_STEPS = 250


def solve_increasing(
    function: Callable[[Floats, Indices], Floats],
    start: Floats,
    slope: Floats | float = 1.0,
    tolerance: float = 1e-12,
) -> tuple[Floats, Floats]:
    """Where each of many non-decreasing functions crosses zero, and its slope there.

    `function(x, which)` evaluates problems `which` at `x`. The unknowns are logarithms: a crossing
    beyond ±`LOG_RANGE` is returned as infinite. Secant steps are safeguarded by bisection. Unlike
    SciPy's bracketing solvers, this needs only two or three evaluations from a good start and slope.
    """
    x = np.clip(np.array(start, dtype=float), -LOG_RANGE, LOG_RANGE)
    slopes = np.array(np.broadcast_to(slope, x.shape), dtype=float)
    low, high = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    last_x, last_value = np.full(x.shape, np.nan), np.full(x.shape, np.nan)
    which = np.arange(x.size)

    for step in range(_MOST_STEPS):
        at = x[which]
        value = function(at, which)
        lo = low[which] = np.where(value < 0, at, low[which])
        hi = high[which] = np.where(value >= 0, at, high[which])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            secant = (value - last_value[which]) / (at - last_x[which])
            slopes[which] = np.where(np.isfinite(secant) & (secant > 0), secant, slopes[which])
            reach = 2.0 ** min(step + 1, 10)
            move = np.clip(-value / slopes[which], -reach, reach)
            stalled = np.abs(value) > 0.5 * np.abs(last_value[which])
            solved = np.abs(value) <= tolerance
            bracketed = np.isfinite(hi - lo)
            move = np.where(~bracketed & (secant <= 0) & ~solved, -np.sign(value) * reach, move)
            ahead = at + move
            unsafe = bracketed & ~solved & (stalled | (ahead <= lo) | (ahead >= hi))
            ahead = np.clip(np.where(unsafe, (lo + hi) / 2, ahead), -LOG_RANGE, LOG_RANGE)
        last_x[which], last_value[which] = at, value
        pinned = ~solved & (hi - lo <= 4e-16 * np.maximum(1, np.abs(at)))
        escaped = (lo >= LOG_RANGE) | (hi <= -LOG_RANGE)
        x[which] = np.where(escaped, np.copysign(np.inf, at), np.where(pinned, hi, ahead))
        which = which[~(solved | pinned | escaped)]
        if not which.size:
            break
    else:
        warn(f"{which.size} quantiles did not converge; treat them as rough.", AccuracyWarning)
    return x, slopes
