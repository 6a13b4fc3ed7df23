"""The Markov chain of the tributaries: its rate matrix, and the long-run share of each state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.sparse import csgraph

from bayesrel.errors import InputError, some_of
from bayesrel.numerics.arrays import Floats, as_floats
from bayesrel.numerics.compiling import compiled

MOST_STATES = 4096
_ROUNDING = 1e-6
"""A row may miss zero by this share of its rates."""


def as_inflows(value: object, name: str = "inflows") -> Floats:
    inflows = as_floats(name, value, "non-negative")
    if inflows.ndim != 1 or not np.ptp(inflows):
        raise InputError(
            f"{name} must be a flat list with a flow for each state, not all the same; got {value!r:.80}."
        )
    require_few(inflows.size)
    return inflows


def require_few(states: int) -> None:
    if states > MOST_STATES:
        raise InputError(f"{states:,} states are over the limit of {MOST_STATES:,}. Take coarser flows.")


def as_chains(rates: Any, states: int) -> list[sparse.csr_array]:
    """For each draw, the rates of moving between states, without the diagonal."""
    if isinstance(rates, xr.DataArray) and rates.ndim > 2:
        over_draws = [dim for dim in ("chain", "draw", "sample") if dim in rates.dims]
        if len(over_draws) != rates.ndim - 2:
            raise InputError(f"rates may vary over draws and two dimensions of states; it has {rates.dims}.")
        values = rates.transpose(*over_draws, ...).values
        return [as_chain(matrix, states) for matrix in values.reshape(-1, *values.shape[-2:])]
    return [as_chain(rates, states)]


def as_chain(rates: Any, states: int, name: str = "rates") -> sparse.csr_array:
    given = rates if sparse.issparse(rates) else as_floats(name, rates)
    if given.shape != (states, states):
        raise InputError(
            f"{name} must be a square matrix, with a row and a column for each of the {states} inflows; got "
            f"shape {given.shape}."
        )
    matrix = sparse.csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{name} must be finite numbers; got {matrix.data[~np.isfinite(matrix.data)][0]}.")
    rows = np.arange(states).repeat(np.diff(matrix.indptr))
    diagonal, moves = matrix.diagonal(), rows != matrix.indices
    if (negative := np.flatnonzero(moves & (matrix.data < 0))).size:
        first = negative[0]
        raise InputError(
            f"{name} is not a rate matrix: the rate from state {rows[first]} to state "
            f"{matrix.indices[first]} is {matrix.data[first]:g}, and only the diagonal may be negative."
        )
    _require_balanced(matrix, diagonal, name)
    matrix.data[~moves] = 0
    matrix.eliminate_zeros()
    _require_connected(matrix, name)
    return matrix


def _require_balanced(matrix: sparse.csr_array, diagonal: Floats, name: str) -> None:
    sums = matrix.sum(axis=1)
    if not (wrong := np.flatnonzero(np.abs(sums) > _ROUNDING * np.abs(diagonal))).size:
        return
    row = wrong[0]
    if np.all(np.abs(matrix.sum(axis=0)) <= _ROUNDING * np.abs(diagonal)):
        remedy = "Its columns do: transpose it, so that a row holds the rates out of a state."
    elif np.allclose(sums, 1) and diagonal.min() >= 0:
        remedy = "These are probabilities per step. Give rates: about (P − I) / step, if the step is short."
    else:
        remedy = f"Its diagonal must be minus the sum of its other rates: {diagonal[row] - sums[row]:.10g}."
    raise InputError(f"{name} is not a rate matrix: row {row} sums to {sums[row]:.6g}, not 0. {remedy}")


def _require_connected(moves: sparse.csr_array, name: str) -> None:
    count, groups = csgraph.connected_components(moves, connection="strong")
    if count > 1:
        starts, ends = (groups[states] for states in moves.nonzero())
        closed = np.setdiff1d(groups, starts[starts != ends])[0]
        raise InputError(
            f"{name} must let every state reach every other, but nothing leads from state "
            f"{some_of(np.flatnonzero(groups == closed))} to state "
            f"{some_of(np.flatnonzero(groups != closed))}. Add the missing rates, or leave states out."
        )


def with_diagonal(moves: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(moves - sparse.diags_array(moves.sum(axis=1)))


def independent(tributaries: Sequence[tuple[Any, Any]]) -> tuple[Floats, sparse.csr_array]:
    """The inflows and rates of all combinations of states. The last tributary's changes fastest."""
    inflows, moves = np.zeros(1), sparse.csr_array((1, 1))
    listed = isinstance(tributaries, Sequence) and len(tributaries) > 0
    if not listed or not all(isinstance(one, Sequence) and len(one) == 2 for one in tributaries):
        raise InputError(f"tributaries must be a list of pairs (inflows, rates); got {tributaries!r:.80}.")
    for number, (flows, rates) in enumerate(tributaries):
        flows = as_inflows(flows, f"The inflows of tributary {number}")
        require_few(inflows.size * flows.size)
        own = as_chain(rates, flows.size, f"The matrix of tributary {number}")
        inflows, moves = np.add.outer(inflows, flows).ravel(), sparse.kronsum(own, moves, format="csr")
    return inflows, with_diagonal(moves)


def long_run_shares(moves: sparse.csr_array) -> Floats:
    """By Grassmann, Taksar and Heyman's elimination. It never subtracts, so rare states keep their digits."""
    return _eliminate(moves.toarray())


@compiled
def _eliminate(rates: Floats) -> Floats:
    states = len(rates)
    for last in range(states - 1, 0, -1):
        leaving = rates[last, :last].sum()
        for row in range(last):
            if rates[row, last] > 0:
                rates[row, last] /= leaving
                rates[row, :last] += rates[row, last] * rates[last, :last]
    shares = np.zeros(states)
    shares[0] = 1.0
    for state in range(1, states):
        shares[state] = np.sum(shares[:state] * rates[:state, state])
        shares /= 1 + shares[state]
    return shares
