"""Polynomial interpolation from a product grid to a cloud of points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.threads import in_threads

_CHUNK = 8192
_CACHED = 1024
"""Points whose factors fit the processor's cache."""


class Lattice:
    """The product of one set of nodes for each coordinate. Put the longest first."""

    def __init__(self, axes: Sequence[Floats]) -> None:
        self._axes = axes
        self.nodes: Floats = np.stack([part.ravel() for part in np.meshgrid(*axes, indexing="ij")], axis=1)

    def fill(self, at_nodes: Floats, points: Floats) -> Floats:
        """(point, figure), from (node, figure)."""
        table, result = at_nodes.reshape(self._axes[0].size, -1), np.empty((len(points), at_nodes.shape[1]))

        def task(chunks: slice) -> None:
            for start in range(0, len(points), _CACHED)[chunks]:
                first, rest = self._factors(points[start : start + _CACHED])
                partial = (first @ table).reshape(len(first), rest.shape[1], -1)
                result[start : start + _CACHED] = (rest[:, None] @ partial)[:, 0]

        in_threads(task, -(-len(points) // _CACHED), len(self.nodes) // 10)
        return result

    def mean_weights(self, points: Floats, weights: Floats) -> Floats:
        """(group, node): what gives each group's weighted sum, for (group, member, coordinate) points."""
        groups, members, dimensions = points.shape
        result, stride = np.empty((groups, len(self.nodes))), max(_CHUNK // members, 1)
        for start in range(0, groups, stride):
            factors = self._factors(points[start : start + stride].reshape(-1, dimensions))
            first, rest = (part.reshape(-1, members, part.shape[1]) for part in factors)
            sums = first.transpose(0, 2, 1) @ (rest * weights[:, None])
            result[start : start + stride] = sums.reshape(len(sums), -1)
        return result

    def _factors(self, points: Floats) -> tuple[Floats, Floats]:
        """The Lagrange basis of the first coordinate, and the product of the others'."""
        first, *others = (_lagrange(nodes, x) for nodes, x in zip(self._axes, points.T, strict=True))
        rest = np.ones((1, len(points)))
        for basis in others:
            rest = (rest[:, None] * basis).reshape(-1, len(points))
        return first.T, np.ascontiguousarray(rest.T)


def chebyshev_nodes(values: Floats, count: int) -> Floats:
    """Nodes for an error that is small all over the range of the values."""
    low, high = values.min(), values.max()
    if high - low < 1e-9:
        return np.array([low])
    return low + (high - low) * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2


def gauss_nodes(values: Floats, weights: Floats, count: int) -> Floats:
    """Nodes for an error that is small on average: those of the values' own Gauss rule, by Lanczos.

    There are fewer than `count` if the values are fewer.
    """
    vectors = np.zeros((count, values.size))
    vectors[0] = np.sqrt(weights / weights.sum())
    diagonal: list[float] = []
    beside: list[float] = []
    for k in range(count):
        following = values * vectors[k]
        diagonal.append(following @ vectors[k])
        for _ in range(2):
            following -= vectors[: k + 1] @ following @ vectors[: k + 1]
        if k == count - 1 or (norm := float(np.linalg.norm(following))) < 1e-8:
            break
        beside.append(norm)
        vectors[k + 1] = following / norm
    return linalg.eigvalsh_tridiagonal(np.array(diagonal), np.array(beside))


def _lagrange(nodes: Floats, x: Floats) -> Floats:
    """(node, x), in the first barycentric form, which is stable also outside the nodes."""
    if nodes.size == 1:
        return np.ones((1, x.size))
    unit = np.ptp(nodes) / 4
    weights = 1 / np.prod((nodes[:, None] - nodes) / unit + np.eye(nodes.size), axis=1)
    gaps = x / unit - nodes[:, None] / unit
    gaps[gaps == 0] = 1e-30
    return np.divide(np.prod(gaps, axis=0), gaps, out=gaps) * weights[:, None]
