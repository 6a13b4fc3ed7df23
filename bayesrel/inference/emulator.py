"""A costly log posterior, interpolated between the points at which it is known."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import interpolate, special

from bayesrel.numerics.arrays import Floats

TOLERANCE = 0.1
"""Of the error's standard deviation over the posterior. No mean shifts by more sd than that."""

_DEEPEST = 16.0
_COVERED = 0.97


class Emulator:
    """A polyharmonic spline with a cubic trend. Beyond the points, the posterior itself is computed."""

    def __init__(self, log_density: Callable[[Floats], Floats], points: Floats, heights: Floats) -> None:
        self._exact, self._top = log_density, heights.max()
        kept = heights > self._top - _DEEPEST
        self._centre = points[kept].mean(axis=0)
        self._whitening = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(points[kept].T)))).T
        plain = self._plain(points[kept])
        # A point that was too deep to keep marks an edge, which the spline knows nothing of.
        edge = np.linalg.norm(self._plain(points[~kept]), axis=1).min(initial=np.inf)
        self._reach = min(np.quantile(np.linalg.norm(plain, axis=1), _COVERED), edge)
        self._spline = interpolate.RBFInterpolator(
            plain, heights[kept] - self._top, kernel="quintic", degree=3, smoothing=8.0
        )

    def __call__(self, points: Floats) -> Floats:
        heights, inside = self._interpolated(points)
        if not inside.all():
            heights[~inside] = self._exact(points[~inside])
        return heights

    def error(self, points: Floats, heights: Floats, log_weights: Floats) -> float:
        """Over new points, weighted to the posterior."""
        found, inside = self._interpolated(points)
        errors = np.where(inside, np.clip(found - heights, -_DEEPEST, _DEEPEST), 0.0)
        weights = special.softmax(
            np.maximum(log_weights, log_weights + np.where(np.isfinite(heights), errors, 0))
        )
        return float(np.sqrt(weights @ errors**2)) if np.isfinite(heights[inside]).all() else np.inf

    def _plain(self, points: Floats) -> Floats:
        return (points - self._centre) @ self._whitening

    def _interpolated(self, points: Floats) -> tuple[Floats, Floats]:
        plain = self._plain(points)
        return self._spline(plain) + self._top, np.linalg.norm(plain, axis=1) < self._reach
