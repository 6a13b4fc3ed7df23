"""Cells of depth, from the lowest that a river takes to the highest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from bayesrel.loads.river.chain import with_diagonal
from bayesrel.loads.river.channel import Channel
from bayesrel.numerics.arrays import Floats, Indices

TERMS = 4
"""A density is a cubic in each cell."""
SAME = 1e-13
"""Depths that differ by less than this share are one."""
_NARROWEST, _FURTHEST = 1e-10, 1e9
_FEW_FLOWS = 32


@dataclass(frozen=True, eq=False)
class Mesh:
    channel: Channel
    inflows: Floats
    edges: Floats
    stride: float
    """About how far the water moves during one stay in a state."""
    switches: float
    """About how often the state changes before the river forgets its depth."""

    @classmethod
    def first(cls, channel: Channel, inflows: Floats, moves: sparse.csr_array, shares: Floats) -> Mesh:
        """Cells that widen away from the depth at which the mean inflow settles."""
        mean, settled = shares @ inflows, np.unique(channel.depth(inflows))
        lowest, middle = settled[0], float(channel.depth(mean))
        jump_rate = shares @ moves.sum(axis=1)
        stride = min(shares @ np.abs(inflows - mean) / channel.storage / jump_rate, settled[-1] - lowest)
        highest = min(settled[-1], middle + _FURTHEST * stride)
        if not channel.exponent:
            highest = _unreached((inflows - channel.coefficient) / channel.storage, moves, stride)
        steps = stride * 4.0 ** np.arange(-2, 16)
        # A constant discharge stops within the first cell, which so holds the time that the river is dry.
        inner = [middle - steps, middle + steps, [] if channel.exponent else [_NARROWEST * stride]]
        memory = channel.storage * middle / (channel.exponent * mean) if channel.exponent else np.inf
        mesh = cls(channel, inflows, np.array([lowest, highest]), stride, jump_rate * memory)
        return mesh.cut_at(settled if settled.size <= _FEW_FLOWS else np.empty(0)).cut_at(np.hstack(inner))

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def singular(self) -> Floats:
        """The depths at which the water stands still in some state. The densities have cusps there."""
        return np.unique(self.channel.depth(self.inflows))

    @cached_property
    def speeds(self) -> Floats:
        """How fast the water rises, by (state, edge). None leaves by the ends."""
        discharges = self.channel.discharge(self.edges)
        discharges[[0, -1]] = self.inflows.min(), self.inflows.max()
        surplus = self.inflows[:, None] - discharges
        still = np.abs(surplus) <= 4 * SAME * max(self.channel.exponent, 1) * discharges
        return np.where(still, 0.0, surplus) / self.channel.storage

    def depths_at(self, nodes: Floats) -> Floats:
        """By (cell, node), for nodes from −1 to 1."""
        return self.edges[:-1, None] + self.widths[:, None] * (nodes + 1) / 2

    def speeds_at(self, nodes: Floats) -> Floats:
        """By (state, cell, node)."""
        speeds = (self.inflows[:, None, None] - self.channel.discharge(self.depths_at(nodes))) / (
            self.channel.storage
        )
        # An end that is not where the water settles is closed by a ramp in the discharge.
        for cell, ramp in ((0, not self.channel.exponent), (-1, self.edges[-1] < self.singular[-1])):
            if ramp:
                ends = self.speeds[:, :2] if cell == 0 else self.speeds[:, -2:]
                speeds[:, cell] = ends @ np.array([1 - nodes, 1 + nodes]) / 2
        return speeds

    @cached_property
    def divisible(self) -> Floats:
        wide = self.widths > 2 * _NARROWEST * np.maximum(self.edges[1:], self.stride)
        return wide & (self.widths > 0)

    def cut_at(self, depths: Floats) -> Mesh:
        """With edges at those of these depths that lie inside, unless there is one already."""
        new = np.unique(depths[(depths > self.edges[0]) & (depths < self.edges[-1])])
        new = new[np.diff(new, prepend=-np.inf) > SAME * new]
        new = new[np.abs(self.edges[nearest(self.edges, new)] - new) > SAME * new]
        return replace(self, edges=np.union1d(self.edges, new))

    def divided(self, cells: Indices) -> Mesh:
        """With these cells cut in two: at the singular depth nearest the middle, if they hold any."""
        middles = self.edges[cells] + self.widths[cells] / 2
        cusps = self.singular[nearest(self.singular, middles)]
        inside = np.abs(cusps - middles) < self.widths[cells] / 2 - 2 * SAME * middles
        lopsided = np.abs(cusps - middles) > self.widths[cells] / 4
        return self.cut_at(np.append(cusps[inside], middles[lopsided]))

    def carry(self, moments: Floats, finer: Mesh) -> Floats:
        """The same densities, as moments on a mesh that has these edges and more."""
        nodes, weights = legendre.leggauss(TERMS)
        parents = np.searchsorted(self.edges, finer.edges[:-1], side="right") - 1
        shares = (finer.widths / self.widths[parents])[:, None]
        starts = ((finer.edges[:-1] - self.edges[parents]) / self.widths[parents])[:, None]
        shapes = legendre.legvander(2 * starts + shares * (nodes + 1) - 1, TERMS - 1)
        shapes *= (np.arange(TERMS) + 0.5) * (shares * weights)[..., None]
        transfer = np.einsum("kna,nb->kab", shapes, legendre.legvander(nodes, TERMS - 1))
        return np.einsum("ska,kab->skb", moments[:, parents], transfer)


def nearest(rising: Floats, values: Floats) -> Indices:
    after = np.minimum(np.searchsorted(rising, values), rising.size - 1)
    before = np.maximum(after - 1, 0)
    return np.where(values - rising[before] <= rising[after] - values, before, after)


def _unreached(speeds: Floats, moves: sparse.csr_array, stride: float) -> float:
    """A depth that a river with a constant discharge passes with a probability under 1e-21.

    If (M + θ·speeds) x is negative for some positive x, then x·exp(θ·depth) falls on average, and bounds it.
    """
    rates, decay = with_diagonal(moves).toarray(), 0.999 / stride
    for _ in range(40):
        weights = np.linalg.solve(rates + np.diag(decay * speeds), -np.ones(speeds.size))
        if weights.min() > 0:
            return float(50 + np.log(weights.max() / weights.min())) / decay
        decay /= 2
    return _FURTHEST * stride
