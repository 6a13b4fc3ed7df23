"""Solutions of the balance, on meshes that are refined until they are accurate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.loads.river.balance import RAREST, Balance, tails
from bayesrel.loads.river.chain import long_run_shares
from bayesrel.loads.river.channel import Channel
from bayesrel.loads.river.mesh import TERMS, Mesh, nearest
from bayesrel.numerics.arrays import Floats

NODES = np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])
"""Where results are taken in each cell: Lobatto's points."""
AT_LEVELS, THROUGHOUT = 1e-6, 1e-3
"""The relative accuracy that is sought at a few levels, and for a whole curve."""
_MOST_PIECES, _MOST_CELLS = 500_000, 4000
"""States × cells, and cells."""
_RAREST_ON_CURVES = 1e-11
_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Solution:
    mesh: Mesh
    moves: sparse.csr_array
    moments: Floats
    converged: bool

    @classmethod
    def first(cls, channel: Channel, inflows: Floats, moves: sparse.csr_array) -> Solution:
        shares = long_run_shares(moves)
        mesh = Mesh.first(channel, inflows, moves, shares)
        guess = np.zeros((inflows.size, mesh.widths.size, TERMS))
        middle = np.searchsorted(mesh.edges[1:-1], channel.depth(shares @ inflows))
        spread = 0.25 ** np.abs(np.arange(mesh.widths.size) - middle)
        guess[..., 0] = np.outer(shares, spread / spread.sum())
        return cls(mesh, moves, *Balance(mesh, moves).solve(guess))

    def on(self, finer: Mesh) -> Solution:
        guess = self.mesh.carry(self.moments, finer)
        return Solution(finer, self.moves, *Balance(finer, self.moves).solve(guess))

    def with_rates(self, moves: sparse.csr_array) -> Solution:
        held = np.maximum(self.moments[..., 0].sum(axis=1), _TINY)
        guess = self.moments * (long_run_shares(moves) / held)[:, None, None]
        return Solution(self.mesh, moves, *Balance(self.mesh, moves).solve(guess))

    @cached_property
    def curves(self) -> Floats:
        """The share of time above each depth, and the rate of rises through it: (2, cell, node)."""
        terms = self.moments.shape[2]
        totals = self.moments.sum(axis=0) * (np.arange(terms) + 0.5)
        beyond = np.append(2 * totals[:0:-1, 0].cumsum()[::-1], 0.0)
        above = beyond[:, None] - legendre.legval(NODES, legendre.legint(totals.T, lbnd=1))
        rises = np.sum(np.maximum(self.mesh.speeds_at(NODES), 0) * self._densities(NODES), axis=0)
        rises[:, -1] = np.sum(np.maximum(self.mesh.speeds[:, 1:], 0) * self._densities(NODES[-1:])[..., 0], 0)
        rises[:, 0] = np.append(0.0, rises[:-1, -1])
        return np.array([above, rises])

    @cached_property
    def errors(self) -> Floats:
        """The relative change in `curves` if the densities have one term fewer."""
        lower = Balance(self.mesh, self.moves, TERMS - 1).solve(self.moments)
        rough = Solution(self.mesh, self.moves, *lower)
        change = np.abs(rough.curves - self.curves) / np.maximum(self.curves, _TINY)
        return change if self.converged and rough.converged else np.full_like(change, np.inf)

    @cached_property
    def tails(self) -> tuple[Floats, Floats]:
        return tails(self.moments[..., 0].sum(axis=0))

    @cached_property
    def common(self) -> Floats:
        """The cells that are not too far out in either tail to be resolved."""
        return np.minimum(*self.tails) > RAREST

    @cached_property
    def roughness(self) -> Floats:
        """By cell: how far the densities jump where the water enters, as a share of the flow through it."""
        ends, speeds = self._densities(NODES[[0, -1]]), self.mesh.speeds[:, 1:-1]
        jumps = speeds * np.abs(ends[:, 1:, 0] - ends[:, :-1, 1])
        entering = np.append(0, np.maximum(jumps, 0).sum(axis=0)) - np.append(np.minimum(jumps, 0).sum(0), 0)
        flows = np.abs(self.curves[1])
        return entering / np.maximum(flows.min(axis=1), entering + _TINY)

    def at_edges(self, values: Floats, depths: Floats) -> Floats:
        """`curves` or `errors`, at depths that are edges."""
        return values[:, np.minimum(nearest(self.mesh.edges, depths), self.mesh.widths.size - 1), 0]

    def _densities(self, nodes: Floats) -> Floats:
        terms = self.moments.shape[2]
        shapes = legendre.legvander(nodes, terms - 1) * (2 * np.arange(terms) + 1)
        return self.moments @ shapes.T / self.mesh.widths[:, None]


def refined(solution: Solution, depths: Floats | None = None) -> Solution:
    """Accurate at these depths, which become edges, or else throughout; as far as memory allows."""
    if depths is not None and (finer := solution.mesh.cut_at(depths)).edges.size > solution.mesh.edges.size:
        solution = solution.on(finer)
    most = min(_MOST_PIECES // len(solution.moments), _MOST_CELLS)
    for allowed in np.geomspace(1e-2, 1e-10, 17) if depths is not None else np.geomspace(3e-3, 3e-5, 5):
        while (room := most - solution.mesh.widths.size) > 0 and solution.converged:
            need = solution.roughness * solution.common * solution.mesh.divisible * _bearing(solution, depths)
            worst = np.argsort(-need)[: min(np.sum(need > allowed), -(-room // 2))]
            if not worst.size:
                break
            solution = solution.on(solution.mesh.divided(worst))
        if room <= 0 or not solution.converged or error_of(solution, depths) <= _wanted(depths):
            break
    return solution


def _bearing(solution: Solution, depths: Floats | None) -> Floats | float:
    """How much each cell's roughness matters at these depths: little if it is far off, or much rarer."""
    if depths is None:
        return 1.0
    mesh, (above, below), depths = solution.mesh, solution.tails, np.sort(depths)
    middles = mesh.edges[:-1] + mesh.widths / 2
    apart = np.abs(depths[nearest(depths, middles)] - middles) + mesh.widths / 2
    first, last = np.searchsorted(mesh.edges[1:-1], depths[[0, -1]])
    rarer = np.minimum(
        above / max(above[min(last + 1, above.size - 1)], _TINY), below / (below[first] + _TINY)
    )
    return np.minimum(rarer, 1.0) * (mesh.widths / apart) ** 2


def error_of(solution: Solution, depths: Floats | None) -> float:
    """The largest relative error at these depths, or throughout, where that is not too rare to matter."""
    if not solution.converged:
        return np.inf
    if depths is None:
        matters = (np.minimum(*solution.tails) > _RAREST_ON_CURVES) & solution.mesh.divisible
        return float(solution.errors[:, matters].max(initial=0))
    cells = np.minimum(nearest(solution.mesh.edges, depths), solution.common.size - 1)
    common = solution.common[cells] & solution.common[cells - 1]
    return float(solution.at_edges(solution.errors, depths)[:, common].max(initial=0))


def each_solved(
    channel: Channel, inflows: Floats, chains: Sequence[sparse.csr_array], depths: Floats | None
) -> Iterator[Solution]:
    """For each chain in turn. Each starts on the mesh of the one before, which is mostly fine enough."""
    solution, wanted, worst = None, _wanted(depths), 0.0
    for moves in chains:
        # Under a constant discharge the mesh's height depends on the rates.
        if solution is None or not channel.exponent:
            solution = refined(Solution.first(channel, inflows, moves), depths)
        elif error_of(solution := solution.with_rates(moves), depths) > wanted:
            solution = refined(solution, depths)
        if not np.isfinite(error := error_of(solution, depths)):
            raise InputError(
                "The river's equations could not be solved. That can happen with many states whose rates "
                "differ by many orders of magnitude, or a river that only just drains. Use fewer states, or "
                "simulate."
            )
        worst = max(worst, error)
        yield solution
    if worst > wanted:
        warn(
            f"The river's results may be off by {worst:.0e} of themselves, where the aim is {wanted:.0e}: "
            "the finest mesh does not resolve its rarest levels. Fewer states or fewer levels leave more "
            "room.",
            AccuracyWarning,
        )


def _wanted(depths: Floats | None) -> float:
    return THROUGHOUT if depths is None else AT_LEVELS
