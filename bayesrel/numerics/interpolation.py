"""Interpolation over a cloud of draws: compute at a few, and fill in the rest."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import comb
from typing import Generic, TypeVar

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy import linalg, special

from bayesrel.numerics.arrays import Floats, Indices

_NODE_BUDGETS = (15, 36, 84, 165, 286, 495)
_HIGHEST_DEGREE = 24
_CANDIDATES = 2000
_CHUNK = 16_384

Step = TypeVar("Step")


class Ladder(Generic[Step]):
    """Ever finer approximations, each built when it is first reached, and then kept."""

    def __init__(self, steps: Iterator[Step]) -> None:
        self._unbuilt = steps
        self._built: list[Step] = []

    def __iter__(self) -> Iterator[Step]:
        height = 0
        while True:
            if height == len(self._built):
                if (step := next(self._unbuilt, None)) is None:
                    return
                self._built.append(step)
            yield self._built[height]
            height += 1


class Interpolant:
    """A polynomial through well-spread members of a cloud (approximate Fekete points).

    The nodes are members, so nothing is computed at an implausible point.
    """

    def __init__(self, points: Floats, degree: int) -> None:
        self._points, self._degree = points, degree
        dimensions = points.shape[1]
        self._powers = np.array(
            [p for p in product(range(degree + 1), repeat=dimensions) if sum(p) <= degree], dtype=int
        )
        outermost = np.argsort(np.sum(points**2, axis=1))[-_CANDIDATES // 4 :]
        candidates = np.union1d(scattered(len(points), _CANDIDATES), outermost)
        basis = self._basis(points[candidates])
        # Unweighted, the outermost members would take nearly all the nodes, at the expense of the bulk.
        importance = 1 / np.linalg.norm(basis, axis=1, keepdims=True)
        left, singular, right = np.linalg.svd(basis * importance, full_matrices=False)
        rank = int(np.sum(singular > 1e-11 * singular[0]))
        chosen = linalg.qr(left[:, :rank].T, mode="r", pivoting=True)[1][:rank]
        orthogonal = right[:rank].T / singular[:rank]
        self.nodes: Indices = candidates[chosen]
        self._to_coefficients = orthogonal @ np.linalg.inv(basis[chosen] @ orthogonal)

    def matrix(self, members: Indices) -> Floats:
        """The matrix that takes values at the nodes to values at these members."""
        return self._basis(self._points[members]) @ self._to_coefficients

    def fill(self, at_nodes: Floats) -> Floats:
        """Values at every member, from values at the nodes."""
        coefficients = self._to_coefficients @ at_nodes
        starts = range(0, len(self._points), _CHUNK)
        return np.concatenate([self._basis(self._points[i : i + _CHUNK]) @ coefficients for i in starts])

    def mean_weights(self) -> Floats:
        """Weights on the nodes that give the mean over the cloud."""
        return self.fill(np.eye(len(self.nodes))).mean(axis=0)

    def highest_terms(self, values: Floats) -> Floats:
        """What no polynomial of a lower degree accounts for, in columns of values at every member."""
        # A single coordinate has one term of each degree, and that one may vanish by chance.
        degree = self._degree - (2 if self._points.shape[1] == 1 else 1)
        lower = self._basis(self._points)[:, self._powers.sum(axis=1) <= degree]
        lower = linalg.orth(lower, rcond=1e-11)
        return values - lower @ (lower.T @ values)

    def _basis(self, points: Floats) -> Floats:
        norms = np.sqrt(special.factorial(np.arange(self._degree + 1)))
        basis = np.ones((len(self._powers), len(points)))
        for axis, coordinate in enumerate(points.T):
            basis *= (hermevander(coordinate, self._degree) / norms).T[self._powers[:, axis]]
        return basis.T


def interpolants(points: Floats, most_nodes: int = _NODE_BUDGETS[-1]) -> Iterator[Interpolant]:
    """Ever finer interpolants over a (member, coordinate) cloud, for as long as they save work."""
    points = whiten(points)
    dimensions = points.shape[1]
    previous = -1 if dimensions else _HIGHEST_DEGREE
    for budget in _NODE_BUDGETS:
        degree = max(d for d in range(_HIGHEST_DEGREE + 1) if comb(d + dimensions, d) <= budget)
        if degree == previous or comb(degree + dimensions, degree) > min(len(points) / 3, most_nodes):
            return
        previous = degree
        yield Interpolant(points, degree)


def whiten(points: Floats) -> Floats:
    """Uncorrelated coordinates of unit spread, without those that do not vary."""
    centred = points - points.mean(axis=0)
    left, singular, _ = np.linalg.svd(centred / np.sqrt(len(points)), full_matrices=False)
    return left[:, singular > 1e-9] * np.sqrt(len(points))


def scattered(size: int, most: int) -> Indices:
    """Up to `most` places among `size`, evenly spread but in step with no regular pattern."""
    if size <= most:
        return np.arange(size)
    golden = (np.arange(most) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    return np.unique(((np.arange(most) + golden) * size / most).astype(int))
