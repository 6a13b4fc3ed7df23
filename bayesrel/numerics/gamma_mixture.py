"""A gamma variable whose scale is known, or is itself inverted gamma."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.threads import on_all_cores

_SMALLEST = 1e-280
_LARGE_SHAPE = 1e5
_CENTRAL_DIFFERENCE = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}


@dataclass(frozen=True)
class GammaMixture:
    """`scale` × Gamma(`shape`), divided by an independent Gamma(`certainty`) if that is given.

    The quotient is beta prime. All fields broadcast.
    """

    shape: Floats
    scale: Floats
    certainty: Floats | None = None

    def above(self, x: Floats, *, last_digits: bool = False) -> Floats:
        """P(X > x) for x > 0, to a relative 1e-12 however small. `last_digits` is slower, for differences."""
        shape, y = self._standardised(x)
        if self.certainty is None and last_digits:
            return np.where(self.shape > 0, _gamma_tail(shape, y, special.gammaincc), 0.0)
        if self.certainty is None:
            return np.where(self.shape > 0, _gamma_tail(shape, y, _upper_gamma_tail), 0.0)
        return np.where(self.shape > 0, _beta_prime_below(self.certainty, shape, 1 / y), 0.0)

    def below(self, x: Floats) -> Floats:
        shape, y = self._standardised(x)
        if self.certainty is None:
            return np.where(self.shape > 0, _gamma_tail(shape, y, special.gammainc), 1.0)
        return np.where(self.shape > 0, _beta_prime_below(shape, self.certainty, y), 1.0)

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

    def log_density(self, x: Floats) -> Floats:
        """For a shape and an x above 0."""
        shape, y = self._standardised(x)
        if self.certainty is None:
            return shape * np.log(y) - y - special.gammaln(shape) - np.log(x)
        front = shape * np.log(y) - (shape + self.certainty) * np.log1p(y)
        return front - special.betaln(shape, self.certainty) - np.log(x)

    def shape_hazard(self, x: Floats) -> Floats:
        """−∂/∂shape of log P(X ≤ x), by an eighth-order difference of the smaller tail's logarithm."""
        shape = np.clip(self.shape, 1e-30, 1e100)
        centre = replace(self, shape=shape)
        above = centre.above(x)
        upper = above < 0.5
        step = 0.04 / np.sqrt(np.clip(np.minimum(shape, x / self._mean_scale), 1, None))

        def log_tail(steps: int) -> Floats:
            shifted = replace(self, shape=shape * np.exp(steps * step))
            return np.where(
                upper, np.log(np.maximum(shifted.above(x, last_digits=True), 1e-308)), shifted.log_below(x)
            )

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


def _gamma_tail(a: Floats, y: Floats, tail: Callable[[Floats, Floats], Floats]) -> Floats:
    result = np.array(np.minimum(tail(a, y), 1.0))
    # SciPy cuts its series short here, and is 3% out at a shape of 1e7.
    if (
        np.any(a > _LARGE_SHAPE)
        and (far := (a > _LARGE_SHAPE) & (a - y > 4 * np.sqrt(a)) & (y > 0.85 * a)).any()
    ):
        lower = _far_lower_gamma_tail(*(np.broadcast_to(part, far.shape)[far] for part in (a, y)))
        result[far] = lower if tail is special.gammainc else 1 - lower
    return result


def _upper_gamma_tail(a: Floats, y: Floats) -> Floats:
    """Near the origin SciPy's upper tail is twenty times slower than its lower, so it is kept for small
    results."""
    a, y = np.broadcast_arrays(a, y)
    near, result = y < 1.1, np.zeros(a.shape)
    result[near] = 1 - special.gammainc(a[near], y[near])
    left = result < 0.003
    result[left] = special.gammaincc(a[left], y[left])
    return result


def _far_lower_gamma_tail(a: Floats, y: Floats) -> Floats:
    """Two terms of Temme's uniform expansion, for a large shape."""
    mu = (y - a) / a
    eta = mu * np.sqrt(2 * np.polynomial.polynomial.polyval(-mu, 1 / np.arange(2, 24)))
    series = 1 / mu - 1 / eta - (1 / 540 + eta / 288) / a
    return special.ndtr(eta * np.sqrt(a)) - np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a) * series


def _beta_prime_below(a: Floats, b: Floats, y: Floats) -> Floats:
    """P(Gamma(a) / Gamma(b) ≤ y)."""
    if np.all(y <= 100):
        return on_all_cores(special.betainc, a, b, y / (1 + y))
    # y / (1 + y) rounds towards 1, so work from the other end; betaincc is slow, and kept for small results.
    flip = y > 100
    result = special.betainc(np.where(flip, b, a), np.where(flip, a, b), np.where(flip, 1, y) / (1 + y))
    result = np.where(flip, 1 - result, result)
    if (small := flip & (result < 0.01)).any():
        a, b, y = (np.broadcast_to(part, small.shape)[small] for part in (a, b, y))
        result[small] = special.betaincc(b, a, 1 / (1 + y))
    return result


def _log_series(a: Floats, first: Floats, growth: Floats) -> Floats:
    """log Σ_k Π_{j<k} (first + j·growth) / (a + 1 + j): the series of both incomplete integrals."""
    term, total = np.ones_like(a), np.ones_like(a)
    j = 0
    while np.any(term > 1e-17 * total):
        term = term * (first + j * growth) / (a + 1 + j)
        total += term
        j += 1
    return np.log(total)
