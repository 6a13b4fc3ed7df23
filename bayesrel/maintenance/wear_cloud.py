"""Scenarios as a cloud of points, so that a cycle can be computed at a few and interpolated to the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.deterioration.clock import PowerClock
from bayesrel.maintenance.inspection_cycle import Wear, typical_shape
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.lattice import Lattice, chebyshev_nodes, gauss_nodes

_BINS = 2000
# With more, a Gauss rule swings wildly between the sparse outermost scenarios.
_MOST_GAUSS_NODES = 32
# In standard deviations. Drawing in the tails spends more of the nodes on the bulk.
_SQUEEZE = 2.0


class WearCloud:
    """Costs ripple with the typical life, as whole numbers of intervals fit into it, and are smooth in all
    else. So the first coordinate is that life, and the others are what it leaves unexplained of the margin
    and the exponent."""

    def __init__(self, wear: Wear, weights: Floats) -> None:
        self._clock = wear.clock
        columns = [np.maximum(wear.typical_life(), 1e-300), wear.margin]
        columns += [wear.clock.exponent] if isinstance(wear.clock, PowerClock) else []
        logs = np.log(np.stack(columns))
        self._weights = weights = weights / weights.sum()
        self._centre = logs @ weights
        logs -= self._centre[:, None]

        # Gram-Schmidt, passing over what does not vary.
        coordinates, loadings = [], []
        for row in logs:
            if (spread := np.sqrt(row**2 @ weights)) > 1e-9:
                coordinates.append(row / spread)
                loadings.append(logs @ (coordinates[-1] * weights))
                logs -= loadings[-1][:, None] * coordinates[-1]
        if not coordinates:
            coordinates, loadings = [np.zeros(weights.size)], [np.zeros(len(logs))]
        self._loadings = np.array(loadings)
        self.points = np.arcsinh(np.stack(coordinates, axis=1) / _SQUEEZE)

        self._marginals = [_binned(x, weights) for x in self.points.T]
        self._grids: dict[tuple[int, ...], WearGrid] = {}

    def grid(self, counts: tuple[int, ...]) -> WearGrid:
        """A grid with up to so many nodes along each coordinate."""
        if counts not in self._grids:
            lattice = Lattice(
                [
                    gauss_nodes(x, weights, n) if n <= _MOST_GAUSS_NODES else chebyshev_nodes(x, n)
                    for (x, weights), n in zip(self._marginals, counts, strict=False)
                ]
            )
            self._grids[counts] = WearGrid(lattice, self._wear_at(_SQUEEZE * np.sinh(lattice.nodes)))
        return self._grids[counts]

    def strata(self, counts: tuple[int, ...]) -> tuple[Wear, Indices]:
        """One process for each cell that has scenarios, and the cell of each scenario.

        The life is cut evenly. The other coordinates are cut as a Gauss-Hermite rule is, and keep their
        variance, because risk is far from linear in them.
        """
        life, *others = self.points.T
        cell = np.minimum((life - life.min()) / (np.ptp(life) or 1) * counts[0], counts[0] - 1).astype(int)
        for coordinate, count in zip(others, counts[1:], strict=False):
            shares = np.cumsum(special.roots_hermitenorm(count)[1])
            edges = np.quantile(
                coordinate, shares[:-1] / shares[-1], weights=self._weights, method="inverted_cdf"
            )
            cell = cell * count + np.searchsorted(edges, coordinate)
        cell = np.unique(cell, return_inverse=True)[1]
        weights = np.bincount(cell, self._weights)
        scores: Floats = (
            np.stack([np.bincount(cell, self._weights * one) for one in _SQUEEZE * np.sinh(self.points.T)], 1)
            / weights[:, None]
        )
        kept = np.sqrt(weights @ scores**2)
        return self._wear_at(scores / np.where(kept > 0.5, kept, 1.0)), cell

    def _wear_at(self, scores: Floats) -> Wear:
        life, margin, *exponent = np.exp(self._centre + scores @ self._loadings).T
        clock = PowerClock(exponent[0]) if exponent else self._clock
        return Wear(margin, typical_shape(margin) / clock.elapsed(0.0, life), clock)


def _binned(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean value and the weight of each bin that has any."""
    bins = ((values - values.min()) / (np.ptp(values) or 1) * _BINS).astype(int)
    totals, sums = np.bincount(bins, weights), np.bincount(bins, weights * values)
    return sums[totals > 0] / totals[totals > 0], totals[totals > 0]


@dataclass(frozen=True, eq=False)
class WearGrid:
    lattice: Lattice
    wear: Wear
    """At the lattice's nodes."""
