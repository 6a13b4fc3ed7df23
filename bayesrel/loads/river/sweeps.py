"""Passes over the balance, each solving one state or one cell at a time given the rest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bayesrel.loads.river.mesh import Mesh
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled

_MANY_SWITCHES = 20


def sweep_for(mesh: Mesh, moves: sparse.csr_array, blocks: Floats) -> Callable[[Floats], None]:
    """A pass that changes the moments in place.

    Passes by state keep the states' shares, so only the river's own memory slows them. A chain that steps
    between neighbours may take very many steps in that time, and is then passed by cell.
    """
    if mesh.switches > _MANY_SWITCHES and np.all(np.abs(np.subtract(*moves.nonzero())) == 1):
        up, down = moves.diagonal(1), moves.diagonal(-1)
        pivots = _pivots(blocks, up, down)
        return lambda moments: _cell_by_cell(moments, pivots, mesh.speeds, mesh.widths, up, down)
    arrivals, order = sparse.csr_array(moves.T), np.argsort(mesh.inflows, kind="stable")
    fixed = np.linalg.inv(blocks), mesh.speeds, mesh.widths, np.append(order, order[::-1])
    return lambda moments: _state_by_state(moments, *fixed, arrivals.indptr, arrivals.indices, arrivals.data)


def _pivots(blocks: Floats, up: Floats, down: Floats) -> Floats:
    """The inverse pivots of each cell's block-tridiagonal system, by (cell, state)."""
    pivots = np.empty((blocks.shape[1], len(blocks), *blocks.shape[2:]))
    for state, block in enumerate(blocks):
        returning = up[state - 1] * down[state - 1] * pivots[:, state - 1] if state else 0.0
        pivots[:, state] = np.linalg.inv(block - returning)
    return pivots


@compiled
def _cell_by_cell(
    moments: Floats, pivots: Floats, speeds: Floats, widths: Floats, up: Floats, down: Floats
) -> None:
    """From the bed to the top, and back."""
    states, cells, terms = moments.shape
    arriving, solved = np.empty(terms), np.zeros((states, terms))
    for turn in range(2 * cells - 1):
        cell = turn if turn < cells else 2 * cells - 2 - turn
        for state in range(states):
            from_below, from_above = 0.0, 0.0
            for a in range(terms):
                if cell > 0 and speeds[state, cell] > 0:
                    from_below += (2 * a + 1) * moments[state, cell - 1, a] / widths[cell - 1]
                if cell < cells - 1 and speeds[state, cell + 1] < 0:
                    from_above += (
                        (2 * a + 1) * (1 - a % 2 * 2) * moments[state, cell + 1, a] / widths[cell + 1]
                    )
            for b in range(terms):
                arriving[b] = from_below * speeds[state, cell] * (1 - b % 2 * 2)
                arriving[b] -= from_above * speeds[state, cell + 1]
                if state:
                    arriving[b] += up[state - 1] * solved[state - 1, b]
            for a in range(terms):
                solved[state, a] = 0.0
                for b in range(terms):
                    solved[state, a] += pivots[cell, state, a, b] * arriving[b]
        for state in range(states - 1, -1, -1):
            for a in range(terms):
                for b in range(terms if state < states - 1 else 0):
                    solved[state, a] += down[state] * pivots[cell, state, a, b] * solved[state + 1, b]
                moments[state, cell, a] = solved[state, a]


@compiled
def _state_by_state(
    moments: Floats,
    inverses: Floats,
    speeds: Floats,
    widths: Floats,
    order: Floats,
    starts: Floats,
    origins: Floats,
    rates: Floats,
) -> None:
    """A state's water is followed from both ends to the cell in which it settles."""
    states, cells, terms = moments.shape
    flat, arriving = moments.reshape(states, cells * terms), np.empty(cells * terms)
    for state in order:
        arriving[:] = 0.0
        for entry in range(starts[state], starts[state + 1]):
            origin, rate = flat[origins[entry]], rates[entry]
            for place in range(cells * terms):
                arriving[place] += rate * origin[place]
        settles, from_below, from_above = np.sum(speeds[state, 1:] > 0), 0.0, 0.0
        for turn in range(cells):
            cell = turn if turn < settles else cells - 1 - turn + settles
            for b in range(terms):
                arriving[cell * terms + b] += from_above + (cell <= settles) * from_below * (1 - b % 2 * 2)
            top, bottom = 0.0, 0.0
            for a in range(terms):
                moment = 0.0
                for b in range(terms):
                    moment += inverses[state, cell, a, b] * arriving[cell * terms + b]
                moments[state, cell, a] = moment
                top += (2 * a + 1) * moment
                bottom += (2 * a + 1) * moment * (1 - a % 2 * 2)
            if cell < settles:
                from_below = speeds[state, cell + 1] * top / widths[cell]
            else:
                from_above = -speeds[state, cell] * bottom / widths[cell]
