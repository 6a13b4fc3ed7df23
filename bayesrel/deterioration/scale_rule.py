"""A stretch of an extended gamma process as a sum of gamma variables, each with one scale."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from bayesrel.deterioration.clock import Clock
from bayesrel.numerics.arrays import Floats

_ERROR, _MOST_PANELS, _ALIKE = 1e-8, 4000, 1e-3
# Lobatto's rule takes in both ends of a panel, so that no step in the scale can hide there.
_NODES = np.concatenate([[-1], special.roots_jacobi(5, 1, 1)[0], [1]])
_WEIGHTS = 2 / (42 * legendre.legval(_NODES, [0] * 6 + [1]) ** 2)
_SLOPES = legendre.legval(_NODES, legendre.legder(np.linalg.inv(legendre.legvander(_NODES, 6))))
_BY_PARTS = np.diag(_NODES * (np.abs(_NODES) == 1)) - (_SLOPES * _WEIGHTS).T
"""From the clock at the nodes to their weights in ∫ f d clock."""


class Rule(NamedTuple):
    shapes: Floats
    scales: Floats
    accurate: bool

    @classmethod
    def over(
        cls,
        clock: Clock,
        scale: Callable[[Floats], Floats],
        age: float,
        duration: float,
        watched: Callable[[Floats], Floats] = np.square,
    ) -> Rule:
        """Panels are halved until the integrals of the scale and of `watched`(scale) settle."""

        def panels(starts: Floats, widths: Floats) -> tuple[Floats, Floats, Floats]:
            """The shapes and scales on both halves of each, and how much the halving changed."""
            offsets = widths[:, None, None] * np.array(
                [_NODES / 2 + 0.5, _NODES / 4 + 0.25, _NODES / 4 + 0.75]
            )
            readings = clock.elapsed(age + starts[:, None, None], offsets)
            readings = readings - readings[..., :1]
            shapes, scales = np.maximum(readings @ _BY_PARTS, 0), scale(age + starts[:, None, None] + offsets)
            shapes *= readings[..., -1:] / np.maximum(shapes.sum(axis=2, keepdims=True), 1e-300)
            sums = np.stack([(shapes * scales).sum(axis=2), (shapes * watched(scales)).sum(axis=2)], axis=2)
            return shapes[:, 1:], scales[:, 1:], np.stack([sums[:, 1] + sums[:, 2], sums[:, 0]], axis=1)

        with np.errstate(over="ignore", invalid="ignore"):
            starts, widths = duration * np.arange(4) / 4, np.full(4, duration / 4)
            parts: tuple[Floats, ...] = (starts, widths, *panels(starts, widths))
            while True:
                starts, widths, shapes, scales, sums = parts
                rough = (np.abs(sums[:, 0] - sums[:, 1]) > _ERROR * sums[:, 0].sum(axis=0)).any(axis=1)
                if not rough.any() or starts.size > _MOST_PANELS:
                    return cls._merged(shapes.ravel(), scales.ravel(), not rough.any())
                halves = (
                    np.append(starts[rough], starts[rough] + widths[rough] / 2),
                    np.tile(widths[rough] / 2, 2),
                )
                new = (*halves, *panels(*halves))
                parts = tuple(np.concatenate([old[~rough], one]) for old, one in zip(parts, new, strict=True))

    @classmethod
    def _merged(cls, shapes: Floats, scales: Floats, accurate: bool) -> Rule:
        """Scales that are nearly alike count as their mean."""
        shapes, scales = (one[(shapes > 0) & (scales > 0)] for one in (shapes, scales))
        _, first, group = np.unique(np.rint(np.log(scales) / _ALIKE), return_index=True, return_inverse=True)
        totals = np.bincount(group, shapes)
        means = scales[first] * np.bincount(group, shapes * (scales / scales[first][group])) / totals
        return cls(totals, means, accurate)
