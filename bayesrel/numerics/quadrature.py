"""Fixed rules for integrals and long sums, for many ranges at once."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats


@cache
def gauss(nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    x, weights = special.roots_legendre(nodes)
    return (x + 1) / 2, weights / 2


@cache
def graded_gauss(nodes: int) -> tuple[Floats, Floats]:
    """A rule on [0, 1] that crowds both ends, for integrands with a root-like corner there."""
    u, weights = gauss(nodes)
    return u * u * (3 - 2 * u), 6 * u * (1 - u) * weights


def root_gauss(start: Floats, end: Floats, power: Floats, nodes: int) -> tuple[Floats, Floats]:
    """A rule from each start to its end, spaced as Gauss-Legendre in x^(1/power). Shape (range, node)."""
    u, weights = gauss(nodes)
    power = np.broadcast_to(power, start.shape)[:, None]
    low, high = start[:, None] ** (1 / power), end[:, None] ** (1 / power)
    root = low + (high - low) * u
    stretch = root ** (power - 1)
    return np.clip(stretch * root, start[:, None], end[:, None]), (high - low) * weights * power * stretch


def summation_rule(first: Floats, count: Floats, power: Floats, terms: int) -> tuple[Floats, Floats]:
    """Nodes and weights, shape (sum, `terms`), for Σ f(n) over `count` whole numbers from `first`.

    A short sum is exact. In a long one the later terms become an integral (Euler-Maclaurin),
    so f must take any real n, and have died out by the end.
    """
    offsets = np.arange(terms)
    nodes = first[:, None] + offsets
    weights = (offsets < count[:, None]).astype(float)
    if (long := count > terms).any():
        head = 2 * terms // 5
        start, end = first[long] + head - 0.5, first[long] + count[long]
        power = np.broadcast_to(power, first.shape)[long]
        nodes[long, head:], weights[long, head:] = root_gauss(start, end, power, terms - head)
        # f'/24 − 7f'''/5760 at the joint, from the last four terms before it.
        weights[long, head - 4 : head] += np.array([-223, 909, -1389, 703]) / 5760
    return nodes, weights
