"""Expectations over gamma and beta factors, of a function that is known on an even grid in log x.

A factor is a shift on that grid, so an expectation is a sliding sum. Between nodes the function is taken
as the polynomial through the nearest six. Weights are found by the trapezoid rule, in a variable in which
the density is smooth, so they hold however narrow or singular the density is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices

_TAPS = np.arange(-2, 4)
_LAGRANGE = np.linalg.inv(np.vander(_TAPS.astype(float), increasing=True)).T
_TAIL = 1e-17
_BLOCK = 32
_LARGEST_SHAPE = 1e9
"""Larger shapes get the spread of this one, which is as good as none. Their densities would lose digits."""


class Stencil(NamedTuple):
    """`weights[j]` belongs to the node that lies `first` + j places up."""

    first: int
    weights: Floats


def beta_stencils(before: Floats, added: Floats, spacing: float, nodes: int) -> list[Stencil]:
    """For factors Beta(before, added). Shifts of more than `nodes` places are left out."""
    excess = np.maximum(before / _LARGEST_SHAPE, 1.0)
    before, added = np.maximum(before / excess, 1e-30), np.maximum(added / excess, 1e-30)
    mean = special.digamma(before + added) - special.digamma(before)
    sd = np.sqrt(np.maximum(special.zeta(2, before) - special.zeta(2, before + added), 0.0))
    far = np.minimum(mean + 8 * sd + 32 / before, nodes * spacing)
    near = np.clip(mean - 8 * sd, 1e-6 * np.minimum(spacing, 1 / before), far / 2)
    # The shift is spacing·log(1 + eᵘ): even steps in u crowd towards no shift, where the density is infinite.
    low, high = (_inverse_softplus(shift / spacing) for shift in (near, far))
    u, step, owner = _even_nodes(low, high, 0.6 / np.sqrt(np.maximum(added, 1.0)))
    places = np.logaddexp(0.0, u)
    log_density = (added - 1)[owner] * np.log(-np.expm1(-spacing * places)) - before[owner] * spacing * places
    mass = np.exp(log_density - special.betaln(before, added)[owner]) * special.expit(u) * spacing * step
    beyond, cut = np.zeros(far.size), far == nodes * spacing
    beyond[cut] = special.betainc(before[cut], added[cut], np.exp(-far[cut]))
    unmoved = 1 - beyond - np.bincount(owner, mass)
    ends = np.searchsorted(owner, np.arange(before.size))
    return _stencils(
        *(np.insert(x, ends, y) for x, y in ((-places, 0), (mass, unmoved), (owner, owner[ends])))
    )


def gamma_stencils(shape: Floats, origin: float, spacing: float) -> list[Stencil]:
    """For the value at log Gamma(shape), if node 0 is at `origin`. Values far below it are left out."""
    logs, mass, owner = _log_gamma_nodes(np.maximum(shape, 1e-30), origin, spacing)
    return _stencils((logs - origin) / spacing, mass, owner)


def inverse_gamma_weights(shape: Floats, spacing: float) -> tuple[int, Floats]:
    """The first place and the (place, factor) weights, for factors shape / Gamma(shape)."""
    logs, mass, owner = _log_gamma_nodes(shape, -np.inf, spacing)
    cell, shares = _shares((np.log(shape)[owner] - logs) / spacing, mass)
    first, size = cell.min(), (np.ptp(cell) + 1) * shape.size
    return int(first), np.bincount(
        ((cell - first) * shape.size + owner).ravel(), shares.ravel(), size
    ).reshape(-1, shape.size)


def slide(values: Floats, stencil: Stencil, spacing: float, start: int, count: int) -> Floats:
    """The stencil's sum at `count` nodes from `start`, for each column of (node, column) values.

    Below the grid the function is proportional to x, and above it constant.
    """
    columns, length = values.shape[1], stencil.weights.size
    blocks = -(-count // _BLOCK)
    places = np.arange(start + stencil.first, start + stencil.first + blocks * _BLOCK + length - 1)
    padded = values.take(places, axis=0, mode="clip")
    if (below := min(-places[0], places.size)) > 0:
        padded[:below] *= np.exp(spacing * places[:below, None])
    if columns == 1:
        return np.correlate(padded[: count + length - 1, 0], stencil.weights)[:, None]
    if count == 1:
        return stencil.weights[None] @ padded[:length]
    # Rows of one more place than the band is wide come out shifted by one each.
    width = _BLOCK + length - 1
    band = np.zeros((_BLOCK, width + 1))
    band[:, :length] = stencil.weights
    row, column = padded.strides
    windows = as_strided(padded, (blocks, width, columns), (_BLOCK * row, row, column))
    return (band.ravel()[: _BLOCK * width].reshape(_BLOCK, width) @ windows).reshape(-1, columns)[:count]


def _log_gamma_nodes(shape: Floats, origin: float, spacing: float) -> tuple[Floats, Floats, Indices]:
    shift, shape = np.log(np.maximum(shape / _LARGEST_SHAPE, 1.0)), np.minimum(shape, _LARGEST_SHAPE)
    with np.errstate(divide="ignore"):
        least = np.log(special.gammaincinv(shape, _TAIL))
    high = np.log(special.gammainccinv(np.maximum(shape, 1.0), _TAIL))
    low = np.maximum(least, np.minimum(origin - shift, high) - 9)
    logs, step, owner = _even_nodes(low, high, np.minimum(spacing, 0.5 / np.sqrt(np.maximum(shape, 1.0))))
    offset = logs - np.log(shape)[owner]
    peak = shape * np.log(shape) - shape - special.gammaln(shape)
    mass = np.exp(peak[owner] - shape[owner] * (np.expm1(offset) - offset)) * step
    return logs + shift[owner], mass / np.where(low == least, np.bincount(owner, mass), 1.0)[owner], owner


def _even_nodes(low: Floats, high: Floats, widest: Floats) -> tuple[Floats, Floats, Indices]:
    """The midpoint rules of several ranges, end to end: nodes, weights, and the range that each is in."""
    counts = np.ceil((high - low) / widest).astype(int)
    owner = np.arange(low.size).repeat(counts)
    step = ((high - low) / counts)[owner]
    return (
        low[owner] + step * (np.arange(owner.size) - (np.cumsum(counts) - counts)[owner] + 0.5),
        step,
        owner,
    )


def _shares(places: Floats, mass: Floats) -> tuple[Indices, Floats]:
    """(tap, mass): the nodes around each place, and their shares of its mass."""
    cell = np.floor(places)
    powers, part = np.empty((_TAPS.size, places.size)), places - cell
    powers[0] = mass
    for degree in range(1, _TAPS.size):
        np.multiply(powers[degree - 1], part, out=powers[degree])
    return cell.astype(int) + _TAPS[:, None], _LAGRANGE @ powers


def _stencils(places: Floats, mass: Floats, owner: Indices) -> list[Stencil]:
    cell, shares = _shares(places, mass)
    starts = np.searchsorted(owner, np.arange(owner[-1] + 1))
    first = np.minimum.reduceat(cell[0], starts)
    edges = np.append(0, np.cumsum(np.maximum.reduceat(cell[-1], starts) - first + 1))
    weights = np.bincount((cell + (edges[:-1] - first)[owner]).ravel(), shares.ravel())
    return [Stencil(f, weights[a:b]) for f, a, b in zip(first.tolist(), edges, edges[1:], strict=False)]


def _inverse_softplus(x: Floats) -> Floats:
    return x + np.log(-np.expm1(-x))
