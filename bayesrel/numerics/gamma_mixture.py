"""A gamma variable whose scale is known, or is itself inverted gamma."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats

_SMALLEST = 1e-280
_CENTRAL_DIFFERENCE = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}


@dataclass(frozen=True)
class GammaMixture:
    """`scale` × Gamma(`shape`), divided by an independent Gamma(`certainty`) if that is given.

    The quotient is beta prime. All fields broadcast.
    """

    shape: Floats
    scale: Floats
    certainty: Floats | None = None

    def above(self, x: Floats) -> Floats:
        """P(X > x) for x > 0, to full relative accuracy however small."""
        shape, y = self._standardised(x)
        if self.certainty is None:
            return np.where(self.shape > 0, special.gammaincc(shape, y), 0.0)
        return np.where(self.shape > 0, special.betainc(self.certainty, shape, 1 / (1 + y)), 0.0)

    def below(self, x: Floats) -> Floats:
        shape, y = self._standardised(x)
        if self.certainty is None:
            return np.where(self.shape > 0, np.minimum(special.gammainc(shape, y), 1.0), 1.0)
        return np.where(self.shape > 0, special.betainc(shape, self.certainty, y / (1 + y)), 1.0)

    def log_below(self, x: Floats) -> Floats:
        """log P(X ≤ x), also where the probability itself underflows."""
        probability = self.below(x)
        result = np.array(np.log(np.maximum(probability, _SMALLEST)))
        if (deep := probability < _SMALLEST).any():
            a, y = (np.broadcast_to(part, deep.shape)[deep] for part in self._standardised(x))
            if self.certainty is None:
                result[deep] = a * np.log(y) - y - special.gammaln(a + 1) + _log_series(a, y, 0 * y)
            else:
                b, z = np.broadcast_to(self.certainty, deep.shape)[deep], y / (1 + y)
                front = a * np.log(z) - b * np.log1p(y) - np.log(a) - special.betaln(a, b)
                result[deep] = front + _log_series(a, (a + b) * z, z)
        return result

    def shape_hazard(self, x: Floats) -> Floats:
        """−∂/∂shape of log P(X ≤ x), by an eighth-order difference of the smaller tail's logarithm."""
        shape = np.clip(self.shape, 1e-30, 1e100)
        centre = replace(self, shape=shape)
        above = centre.above(x)
        upper = above < 0.5
        step = 0.04 / np.sqrt(np.clip(np.minimum(shape, x / self._mean_scale), 1, None))

        def log_tail(steps: int) -> Floats:
            shifted = replace(self, shape=shape * np.exp(steps * step))
            return np.where(upper, np.log(np.maximum(shifted.above(x), 1e-308)), shifted.log_below(x))

        slope = sum(weight * (log_tail(k) - log_tail(-k)) for k, weight in _CENTRAL_DIFFERENCE.items()) / step
        odds = np.minimum(above, 0.5) / (1 - np.minimum(above, 0.5))
        return np.maximum(np.where(upper, odds * slope, -slope) / shape, 0.0)

    def mean(self) -> Floats:
        return self.shape * self._mean_scale

    def variance(self) -> Floats:
        known = self.shape * self._mean_scale**2
        return known if self.certainty is None else known * (1 + (self.shape + 1) / (self.certainty - 2))

    def scale_at(self, probability: Floats) -> Floats:
        """The gamma scale that is exceeded with this probability."""
        if self.certainty is None:
            return self.scale * np.ones_like(probability)
        return self.scale / special.gammaincinv(self.certainty, probability)

    @property
    def _mean_scale(self) -> Floats:
        return self.scale if self.certainty is None else self.scale / (self.certainty - 1)

    def _standardised(self, x: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            return np.clip(self.shape, 1e-300, 1e100), np.clip(x / self.scale, 1e-305, 1e305)


def _log_series(a: Floats, first: Floats, growth: Floats) -> Floats:
    """log Σ_k Π_{j<k} (first + j·growth) / (a + 1 + j): the series of both incomplete integrals."""
    term, total = np.ones_like(a), np.ones_like(a)
    j = 0
    while np.any(term > 1e-17 * total):
        term = term * (first + j * growth) / (a + 1 + j)
        total += term
        j += 1
    return np.log(total)
