"""Quantiles, mean and variance of a lifetime, for each draw on its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import integrate

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.averaging import blocks
from bayesrel.numerics.mixture import Mixture

if TYPE_CHECKING:
    from bayesrel.reliability.lifetime import Lifetime

_ACCURACY = 1e-10
_EXACT_CASES = 200
_LOG_SPAN = 300.0


def own_quantiles(life: Lifetime, probability: Floats, draw: Indices, unit: Indices) -> Floats:
    """The quantile for each triple of probability, draw and unit."""
    separate = Mixture(
        below=lambda time, _, row: life._failed(time, draw[row], unit[row]),
        above=lambda time, _, row: life._survived(time, draw[row], unit[row]),
        draws=1,
    )
    return separate.quantile(
        probability, np.arange(draw.size), life._typical(draw, unit) * np.ones(draw.size)
    )


def moments_by_draw(life: Lifetime) -> tuple[Floats, Floats]:
    """Mean and variance as (draw, unit) arrays: to 1e-10, or to 1e-4 if there are more than 200."""
    draws, units = life._axes.shape
    result = np.empty((2, draws * units))
    for block in blocks(draws * units, 2):
        draw, unit = np.divmod(np.arange(*block.indices(draws * units)), units)
        part = life._quick_moments(draw, unit) if draws * units > _EXACT_CASES else None
        part = np.full((2, draw.size), np.nan) if part is None else part
        if (left := np.isnan(part[0])).any():
            part[:, left] = _moments(life, draw[left], unit[left])
        result[:, block] = part
    return result[0].reshape(draws, units), result[1].reshape(draws, units)


def _moments(life: Lifetime, draw: Indices, unit: Indices) -> Floats:
    result = np.zeros((2, draw.size))
    endless = np.broadcast_to(life._survived(np.array(np.inf), draw, unit) > 0, draw.shape)
    result[:, endless] = np.inf
    rows = np.flatnonzero(~endless & (life._survived(np.array(0.0), draw, unit) > 0))
    for block in blocks(rows.size, 100):
        result[:, rows[block]] = _integrate(life, draw[rows[block]], unit[rows[block]])
    return result


def _integrate(life: Lifetime, draw: Indices, unit: Indices) -> Floats:
    """Moments about the median, over a log time that is stretched to the lifetime's own width."""
    early, median, late = (own_quantiles(life, np.full(draw.size, p), draw, unit) for p in (0.16, 0.5, 0.84))
    width = np.clip(np.log(late / np.maximum(early, 1e-300)) / 2, 1e-9, 5.0)
    size = np.expm1(width)

    def integrand(u: float) -> Floats:
        log_ratio = np.clip(width * np.sinh(u), -_LOG_SPAN, _LOG_SPAN)
        with np.errstate(over="ignore"):
            time = median * np.exp(log_ratio)
        tail = life._survived(time, draw, unit) if u > 0 else -life._failed(time, draw, unit)
        first = tail * np.exp(log_ratio) * width * np.cosh(u) / size * (np.abs(log_ratio) < _LOG_SPAN)
        return np.stack([first, first * 2 * np.expm1(log_ratio) / size])

    reach = float(np.arcsinh(_LOG_SPAN / width.min()))
    (shift, square), error = integrate.quad_vec(
        integrand, -reach, reach, points=(-2, 0, 2), epsabs=_ACCURACY, epsrel=_ACCURACY, norm="max", limit=400
    )
    if error > 100 * _ACCURACY * max(1.0, square.max()):
        warn(f"The lifetime's mean and spread are accurate to about {error:.0e} only.", AccuracyWarning)
    return np.stack([median * (1 + size * shift), (median * size) ** 2 * np.maximum(square - shift**2, 0)])
