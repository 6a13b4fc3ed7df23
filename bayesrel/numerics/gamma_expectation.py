"""The expectation of any function of a gamma variable, for many shapes and scales."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import interpolate, special

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.averaging import blocks

_OFFSET = 0.05
_SMALLEST = 1e-6
"""Below this many scales, the function is taken as constant."""
_SAMPLES = 16
_LARGEST = 1e8


class GammaExpectation:
    """E f(scale × Gamma(shape)) for given scales, and any shape up to `largest`.

    The sum runs over an even grid in log x, where a change of scale is a shift, so f is read only once.
    Its mean over each cell is used, which also places a jump in f to about 1e-4. Shapes are interpolated.
    """

    def __init__(
        self, function: Callable[[Floats], Floats], scales: Floats, largest: float, refinement: int = 1
    ) -> None:
        if not largest <= _LARGEST:
            raise InputError(
                f"The growth reaches a gamma shape of {largest:.1g}, over the limit of {_LARGEST:g}. Check "
                "shape_rate, mean_rate and the interval, and their units of measure."
            )
        largest = max(largest, 1.0)
        width = float(np.clip(0.7 / np.sqrt(largest), 0.001, 0.004)) / refinement
        log_y = np.arange(np.log(_SMALLEST), np.log(largest + 12 * np.sqrt(largest) + 80), width)
        shift, part = np.divmod(np.log(scales / scales.min()) / width, 1)
        shifts, which = np.unique(np.stack([shift, shift + 1]).astype(int), return_inverse=True)
        cells = np.arange(log_y.size + shifts[-1])[:, None] + (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5
        means = (
            function(scales.min() * np.exp(log_y[0] + width * cells).ravel())
            .reshape(cells.shape)
            .mean(axis=1)
        )
        windows = sliding_window_view(means, log_y.size)

        shapes = _shapes(largest, refinement)
        chances = _chances(shapes, log_y, width)
        table = np.hstack([chances @ windows[shifts[some]].T for some in blocks(shifts.size, log_y.size)])
        self._knots = np.log(shapes + _OFFSET)
        self._pieces = interpolate.CubicSpline(self._knots, table).c
        self._columns, self._part = which.reshape(2, -1), part

    def __call__(self, shape: Floats, scale: Floats) -> Floats:
        """At these shapes, with the scales at these places among those given."""
        at = np.log(shape + _OFFSET)
        piece = np.clip(np.searchsorted(self._knots, at) - 1, 0, self._knots.size - 2)
        low, high = (
            np.polyval(self._pieces[:, piece, columns[scale]], at - self._knots[piece])
            for columns in self._columns
        )
        return low + self._part[scale] * (high - low)


def _shapes(largest: float, refinement: int) -> Floats:
    """Steps of 10%, and from 50 on of about a standard deviation, as far as that is affordable."""
    low = np.geomspace(_OFFSET, min(largest, 50) + _OFFSET, 70 * refinement) - _OFFSET
    low[0] = 0.0
    if largest <= 50:
        return low
    count = int(np.clip(np.sqrt(largest) * np.log(largest / 50), 2, 200)) * refinement
    return np.append(low, np.geomspace(50, largest, count)[1:])


def _chances(shapes: Floats, log_y: Floats, width: float) -> Floats:
    """(shape, cell) probabilities. The first cell takes all that lies below it."""
    logs = shapes[:, None] * log_y - np.exp(log_y)
    chances = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -300))
    below = special.gammainc(shapes, np.exp(log_y[0] - width / 2))
    chances *= ((1 - below) / chances.sum(axis=1))[:, None]
    chances[:, 0] += below
    return chances
