"""The levels that a policy tells apart, and how readings err about them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.deterioration.gauge import Gauge
from bayesrel.numerics.arrays import Floats, Indices


@dataclass(frozen=True)
class Levels:
    """Nodes from the initial level to the limit, even in damage. A reading counts as the nearest."""

    gauge: Gauge
    start: float
    margin: float
    cells: int
    noise: float

    def nodes(self, fineness: int = 1) -> Floats:
        return self.gauge.level(self.start, np.linspace(0, self.margin, self.cells * fineness + 1))

    @property
    def edges(self) -> Floats:
        """Between the nodes, times the gauge's sign so that they rise."""
        return self.gauge.sign * self.nodes(2)[1::2]

    def place(self, reading: Floats) -> Indices:
        return np.searchsorted(self.edges, self.gauge.sign * reading, side="right")

    def read_below(self, fineness: int) -> Floats:
        """(reading, true node): the chance of a lower reading. The fineness is odd, so no node is an edge."""
        short = np.r_[-np.inf, self.edges, np.inf][:, None] - self.gauge.sign * self.nodes(fineness)
        return special.ndtr(short / self.noise) if self.noise else 1.0 * (short > 0)

    def truth_given_reading(self, log_mass: Floats) -> Floats:
        """(reading, true node), from the logarithm of each node's chance beforehand."""
        if not self.noise:
            return np.eye(self.cells + 1)
        nodes = self.nodes()
        return special.softmax(log_mass - ((nodes[:, None] - nodes) / self.noise) ** 2 / 2, axis=1)
