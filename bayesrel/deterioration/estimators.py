"""Point estimates from increments (van Noortwijk and Pandey 2004, section 4).

`exposure` is each increment's advance in age^exponent, and `damage` its size.
Both estimators give (mean_rate, shape_rate).
"""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats


def by_moments(exposure: Floats, damage: Floats) -> tuple[float, float]:
    """Equation 20."""
    if exposure.size < 2:
        raise InputError("A point estimate needs at least two increments, that is, three readings.")
    if not (np.all(np.isfinite(exposure + damage)) and np.all(exposure > 0)):
        raise InputError("Each increment needs a finite damage, and an exposure above 0.")
    if damage.sum() <= 0:
        raise InputError("The readings show no damage, so mean_rate has no estimate.")
    total = exposure.sum()
    mean_rate = damage.sum() / total
    scatter = np.sum((damage - mean_rate * exposure) ** 2)
    if scatter <= 1e-14 * np.sum(damage**2):
        raise InputError("The readings show no scatter about their trend, so shape_rate has no estimate.")
    return float(mean_rate), float(mean_rate**2 * (total - np.sum(exposure**2) / total) / scatter)


def by_maximum_likelihood(exposure: Floats, damage: Floats) -> tuple[float, float]:
    """Equation 10."""
    mean_rate, guess = by_moments(exposure, damage)
    if np.any(damage <= 0):
        raise InputError(
            "Maximum likelihood needs damage above 0 in every increment; use the moments instead."
        )
    unevenness = -exposure @ np.log(damage / (mean_rate * exposure))

    def score(log_shape_rate: float) -> float:
        shapes = np.exp(log_shape_rate) * exposure
        return float(exposure @ (np.log(shapes) - special.digamma(shapes)) - unevenness)

    # 1/(2a) < log a − ψ(a) < 1/a brackets the root.
    low = np.log(exposure.size / (2 * unevenness))
    if not score(low - 0.1) > 0 > score(low + 1):
        return mean_rate, guess  # So little scatter that the score is rounding noise; the two then agree.
    return mean_rate, float(np.exp(optimize.brentq(score, low - 0.1, low + 1, xtol=1e-14)))
