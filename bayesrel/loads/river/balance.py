"""The long-run balance of probability over depth and state, on a mesh of depths.

With r = (inflow − discharge) / storage, the densities f of the states solve (r f)' = Mᵀ f. In each cell
every density is a polynomial, and what crosses an edge is taken from upstream (discontinuous Galerkin).
Nothing is divided by r, so the depths at which it is zero need no care. The unknowns are the Legendre
`moments` of the densities, by (state, cell, term); term 0 is the cell's probability.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse
from scipy.sparse import linalg as iterative

from bayesrel.loads.river.mesh import TERMS, Mesh
from bayesrel.loads.river.sweeps import sweep_for
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled

RAREST = 1e-14
"""Probabilities down to this keep their digits."""
_FEW_STATES = 12
_MOST_NUMBERS = 30_000_000
"""In the band of a direct solution, or in the vectors of an iterative one."""
_RESIDUAL, _RESTARTS = 1e-9, 100


@dataclass(frozen=True, eq=False)
class Balance:
    mesh: Mesh
    moves: sparse.csr_array
    terms: int = TERMS

    def solve(self, guess: Floats) -> tuple[Floats, bool]:
        """The moments, and whether they converged. In `guess`, each state has its long-run share."""
        guess = np.ascontiguousarray(guess[..., : self.terms])
        if len(guess) > _FEW_STATES:
            moments, converged = self.by_sweeps(guess)
            if converged or 3 * len(guess) * self.terms * guess.size > _MOST_NUMBERS:
                return moments, converged
        return self.by_elimination(guess), True

    def by_elimination(self, guess: Floats) -> Floats:
        """Cell by cell, the equations form a band."""
        states, cells, terms = guess.shape
        width = (states + 1) * terms - 1
        band = _band(self._blocks, self.mesh.speeds, self.mesh.widths, self.moves.toarray(), width)
        # The equations fix no scale. A leak and a source in the likeliest cell do, and change nothing else.
        pinned, source = guess[..., 0].T.argmax() * terms, np.zeros(guess.size)
        source[pinned] = self.moves.data.max()
        band[2 * width, pinned] += source[pinned]
        found = linalg.lapack.dgbsv(width, width, band, source, overwrite_ab=True)[2]
        moments = np.ascontiguousarray(found.reshape(cells, states, terms).transpose(1, 0, 2))
        return moments / moments[..., 0].sum()

    def by_sweeps(self, guess: Floats) -> tuple[Floats, bool]:
        """GMRES combines the sweeps."""
        sweep = sweep_for(self.mesh, self.moves, self._blocks)
        moments, scale = guess.copy(), np.ones(1)

        def change(scaled: Floats) -> Floats:
            swept = scaled.reshape(guess.shape) * scale
            sweep(swept)
            return scaled - (swept / scale).ravel()

        operator = iterative.LinearOperator((guess.size, guess.size), change, dtype=float)
        vectors = int(np.clip(_MOST_NUMBERS // guess.size, 10, 60))
        for _ in range(_RESTARTS):
            scale = _sizes(moments[..., 0])[..., None]
            residual = -change((moments / scale).ravel())
            if np.abs(residual).max() <= _RESIDUAL:
                return moments, True
            enough = 0.5 * _RESIDUAL * np.linalg.norm(residual) / np.abs(residual).max()
            step, _ = iterative.gmres(operator, residual, rtol=1e-7, atol=enough, restart=vectors, maxiter=1)
            moments += step.reshape(guess.shape) * scale
            moments /= moments[..., 0].sum()
        return moments, False

    @cached_property
    def _blocks(self) -> Floats:
        """For each state and cell, how its moments are lost: by jumps, by drift, and over the edges."""
        mesh, terms = self.mesh, self.terms
        nodes, weights = legendre.leggauss(terms + 2)
        norms, signs = 2 * np.arange(terms) + 1.0, (-1.0) ** np.arange(terms)
        slopes = legendre.legval(nodes, legendre.legder(np.eye(terms)))
        drift = np.einsum("n,bn,na->nba", weights, slopes, legendre.legvander(nodes, terms - 1) * norms)
        blocks = np.tensordot(mesh.speeds_at(nodes), -drift, 1)
        blocks += np.maximum(mesh.speeds[:, 1:, None, None], 0) * norms
        blocks -= np.minimum(mesh.speeds[:, :-1, None, None], 0) * np.outer(signs, signs * norms)
        blocks /= mesh.widths[:, None, None]
        blocks += self.moves.sum(axis=1)[:, None, None, None] * np.eye(terms)
        return blocks


def tails(masses: Floats) -> tuple[Floats, Floats]:
    """How much lies in or above each cell, and in or below it. Ripples count as mass."""
    sizes = np.abs(masses)
    return sizes[..., ::-1].cumsum(axis=-1)[..., ::-1], sizes.cumsum(axis=-1)


def _sizes(masses: Floats) -> Floats:
    """What an error in each state and cell is measured against, so that it is relative in both tails."""
    above, below = tails(masses)
    return np.minimum(above, below.sum(axis=0)) + RAREST


@compiled
def _band(blocks: Floats, speeds: Floats, widths: Floats, moves: Floats, width: int) -> Floats:
    """In LAPACK's storage, with the unknowns by (cell, state, term)."""
    states, cells, terms, _ = blocks.shape
    columns, stride = np.zeros((cells * states * terms, 3 * width + 1)), states * terms
    for cell in range(cells):
        for state in range(states):
            rise, fall = max(speeds[state, cell + 1], 0.0), max(-speeds[state, cell], 0.0)
            for a in range(terms):
                column = columns[cell * stride + state * terms + a]
                trace, first = (2 * a + 1) / widths[cell], 2 * width - a
                for b in range(terms):
                    column[first + b] = blocks[state, cell, b, a]
                    column[first + b + stride] = -rise * trace * (1 - b % 2 * 2)
                    column[first + b - stride] = -fall * trace * (1 - a % 2 * 2)
                for other in range(states):
                    column[2 * width + (other - state) * terms] -= moves[state, other]
    return columns.T
