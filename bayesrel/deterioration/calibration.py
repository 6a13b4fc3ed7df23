"""The gamma process that has a given lifetime mean and spread (Pandey and Yuan, equation 13)."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, special

from bayesrel.errors import InputError

_LOG_MARGINS = (-60.0, 16.0)


def match_lifetime(mean: float, cv: float, exponent: float) -> tuple[float, float]:
    """The shape rate, and the margin in gamma scales, that give this lifetime. Accurate to 1e-8."""

    def excess_cv(log_margin: float) -> float:
        return _passage(np.exp(log_margin), exponent)[1] - cv

    widest, narrowest = (excess_cv(end) + cv for end in _LOG_MARGINS)
    if not narrowest < cv < widest:
        raise InputError(
            f"cv must lie between {narrowest:.2g} and {widest:.3g} for the lifetime of a gamma process "
            f"with exponent {exponent:g}; got {cv:g}."
        )
    margin = float(np.exp(optimize.brentq(excess_cv, *_LOG_MARGINS, xtol=1e-12)))
    return (_passage(margin, exponent)[0] / mean) ** exponent, margin


def _passage(margin: float, exponent: float) -> tuple[float, float]:
    """Mean and coefficient of variation of the age at which Gamma(age^exponent) passes the margin."""
    root = np.sqrt(margin)
    typical = margin + 1 / (2 + np.log1p(1 / margin))
    low, high = max(margin - 10 * root, 0.0), margin + 10 * root + 80 * min(typical, 1.0)

    def moment_about_typical(order: int) -> float:
        # Ages are relative to the typical one, and moments are taken about it, to avoid cancellation.
        def integrand(age: float) -> float:
            shape = typical * age**exponent
            tail = special.gammainc(shape, margin) if age > 1 else -special.gammaincc(shape, margin)
            return order * (age - 1) ** (order - 1) * tail

        first, last = ((end / typical) ** (1 / exponent) for end in (low, high))
        edges = [first, *np.geomspace(1, last, 6)]
        return sum(integrate.quad(integrand, a, b, epsabs=1e-14, epsrel=1e-10)[0] for a, b in pairwise(edges))

    shift, square = moment_about_typical(1), moment_about_typical(2)
    return typical ** (1 / exponent) * (1 + shift), np.sqrt(square - shift**2) / (1 + shift)
