"""Probability paper: axes on which the gaps of one family lie on a straight line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from bayesrel.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Paper:
    """The least-squares line of the gaps, or of their logarithms, on the family's own quantiles."""

    quantiles: Floats
    gaps: Floats
    line: Floats
    """The gaps that the line gives."""
    logarithmic: bool
    scale: float
    shape: float | None

    @property
    def r_squared(self) -> float:
        found, fitted = (np.log(one) if self.logarithmic else one for one in (self.gaps, self.line))
        return float(1 - np.sum((found - fitted) ** 2) / np.sum((found - found.mean()) ** 2))


def on_paper(family: str, whole: Floats, cut: Floats) -> Paper:
    """`cut` gaps were still running when the observing stopped."""
    gaps, chances = plotting_positions(whole, cut)
    if family in ("weibull", "lognormal"):
        quantiles = np.log(-np.log1p(-chances)) if family == "weibull" else special.ndtri(chances)
        slope, level = np.polyfit(quantiles, np.log(gaps), 1)
        shape = 1 / slope if family == "weibull" else slope
        return Paper(
            quantiles, gaps, np.exp(level + slope * quantiles), True, float(np.exp(level)), float(shape)
        )

    def through_origin(shape: float) -> Paper:
        quantiles = special.gammaincinv(shape, chances)
        scale = float(quantiles @ gaps / (quantiles @ quantiles))
        return Paper(quantiles, gaps, scale * quantiles, False, scale, shape if family == "gamma" else None)

    if family == "exponential":
        return through_origin(1.0)
    # Each gamma shape has its own paper: take the straightest.
    best = optimize.minimize_scalar(
        lambda x: -through_origin(np.exp(x)).r_squared, bounds=(-3, 7), method="bounded"
    )
    return through_origin(float(np.exp(best.x)))


def plotting_positions(whole: Floats, cut: Floats) -> tuple[Floats, Floats]:
    """The sorted whole gaps and their probabilities: i / (n + 1), or Herd and Johnson's with cut ones.

    >>> plotting_positions(np.array([3.0, 1.0]), np.array([2.0]))
    (array([1., 3.]), array([0.25 , 0.625]))
    """
    gaps = np.append(whole, cut)
    order = np.argsort(gaps, kind="stable")
    ended = order < len(whole)
    at_risk = np.arange(len(gaps), 0, -1)[ended]
    return gaps[order][ended], 1 - np.cumprod(at_risk / (at_risk + 1))
