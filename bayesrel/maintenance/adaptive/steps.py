"""Gamma steps on a lattice of damage, forward and backward.

The nodes run evenly from new to just short of the limit. A step that lands between two is shared so that
its mean is kept, and the chance of passing the limit is exact. Each scenario has a table of those chances by
gamma shape, in which a cubic interpolates.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.maintenance.inspection_cycle import shape_surely_past
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled
from bayesrel.numerics.gamma_mixture import GammaMixture

RENEW = 0
"""In a policy's table; any other entry is the place of the age of the next inspection."""

_SPACING = 0.06
_LEAST_GAIN = 2e-3
_NEGLIGIBLE = 1e-15


class Tails(NamedTuple):
    spacing: float
    """Of the rows, in the square root of the shape."""
    above: Floats
    """(row, node): the chance that a step is longer than so many cells."""
    reach: Floats
    """(row, cell): the mean of that over the cell."""

    @classmethod
    def of(cls, margin: float, cells: int) -> Tails:
        """`margin` is in gamma scales."""
        last = float(np.sqrt(shape_surely_past(np.array(margin))))
        rows = int(np.clip(last / _SPACING, 16, 2 * cells))
        shape = (np.arange(1, rows + 1)[:, None] * last / rows) ** 2
        edges = np.arange(cells + 1) * margin / cells
        above = np.ones((rows, cells + 1))
        above[:, 1:] = GammaMixture(shape, np.ones(())).above(edges[1:])
        excess = (shape - edges) * above + np.exp(
            special.xlogy(shape, edges) - edges - special.gammaln(shape)
        )
        reach = np.clip(-np.diff(excess) / edges[1], above[:, 1:], above[:, :-1])
        return cls(last / rows, np.vstack([edges == 0, above]), np.vstack([0 * edges[1:], reach]))


@compiled
def _interpolate(table: Floats, spacing: float, shape: float, out: Floats) -> None:
    place = shape / spacing**2
    if place >= (len(table) - 1) ** 2:
        out[:] = 1.0
        return
    first = min(max(int(np.sqrt(place)) - 1, 0), len(table) - 4)
    out[:] = 0.0
    for row in range(first, first + 4):
        weight, values = 1.0, table[row]
        for other in range(first, first + 4):
            if other != row:
                weight *= (place - other**2) / (row**2 - other**2)
        for node in range(out.size):
            out[node] += weight * values[node]
    for node in range(out.size):
        out[node] = min(max(out[node], 0.0), 1.0)


@compiled
def look_ahead(
    tails: Tails,
    shapes: Floats,
    worth: Floats,
    targets: Indices,
    values: Floats,
    prices: tuple[float, float, float, float],
    costs: Floats,
    risks: Floats,
) -> None:
    """Fill in (move, node) `costs` and `risks` of failure, for one scenario at one age.

    `values` are the (age, node) costs after an inspection. `prices` are those of an inspection and of a
    failure, the credit for each unit of time in service, and the annuity rate.
    """
    inspection, failure, credit, annuity = prices
    cells = tails.reach.shape[1]
    above, reach, down, onward = (
        np.empty(cells + 1),
        np.empty(cells),
        np.zeros(cells + 1),
        np.empty(cells + 1),
    )
    for move in range(targets.size):
        for point in range(2):
            _interpolate(tails.above, tails.spacing, shapes[move, point], above)
            for room in range(cells + 1):
                down[room] += worth[move, point] * above[room]
        _interpolate(tails.above, tails.spacing, shapes[move, 2], above)
        _interpolate(tails.reach, tails.spacing, shapes[move, 2], reach)
        later, onward[:] = values[targets[move]], 0.0
        for length in range(cells):
            chance = (reach[length - 1] if length else 1.0) - reach[length]
            if abs(chance) > _NEGLIGIBLE:
                landed = later[length:cells]
                for node in range(landed.size):
                    onward[node] += chance * landed[node]
            onward[cells - length - 1] += (reach[length] - above[length + 1]) * later[cells]
        span, factor = worth[move, 2], worth[move, 3]
        # The last move ends the inspections. One that gains less than the grid's error must not beat it.
        charge = failure * (1 - _LEAST_GAIN * (move == targets.size - 1))
        for node in range(cells + 1):
            failed, lost = above[cells - node], down[cells - node]
            risks[move, node] = failed
            costs[move, node] = (
                charge * (factor * failed + annuity * lost)
                - credit * (span - lost)
                + factor * (inspection * (1 - failed) + onward[node])
            )


@compiled
def cycle(
    tails: Tails,
    shapes: Floats,
    worth: Floats,
    targets: Indices,
    factors: Floats,
    annuity: float,
    policy: Indices,
    read_below: Floats,
) -> Floats:
    """One scenario's cycle: the six figures of the periodic `cycle`, and then how many inspections are
    planned for the very next age.

    `policy` is (age, reading), and `read_below` the (reading, node) chance of a lower reading than that.
    """
    ages, cells = len(policy), tails.reach.shape[1]
    found, result = np.zeros((ages, cells + 1)), np.zeros(7)
    above, reach, leaving = np.empty(cells + 1), np.empty(cells), np.empty(cells + 1)
    down = np.empty((2, cells + 1))
    found[0, 0] = 1.0
    for age in range(ages):
        if found[age].sum() < _NEGLIGIBLE:
            continue
        choices = policy[age].copy()
        if age == 0:  # A new unit needs no reading.
            choices[:] = choices[0]
        result[1] += factors[age] * _choosing(choices, RENEW, read_below, found[age], leaving)
        down[:], farthest = 0.0, choices.max()
        for move in range(targets.shape[1] * (farthest != RENEW)):
            for point in range(2):
                _interpolate(tails.above, tails.spacing, shapes[age, move, point], above)
                for kind in range(2):
                    for room in range(cells + 1):
                        down[kind, room] += worth[kind, age, move, point] * above[room]
            target = targets[age, move]
            total = _choosing(choices, target, read_below, found[age], leaving)
            if total > _NEGLIGIBLE:
                _interpolate(tails.above, tails.spacing, shapes[age, move, 2], above)
                _interpolate(tails.reach, tails.spacing, shapes[age, move, 2], reach)
                _spread(leaving, above, reach, found[target])
                failed, lost = _by_room(leaving, above), _by_room(leaving, down[0])
                span, factor = worth[0, age, move, 2], worth[0, age, move, 3]
                result[0] += factors[age] * factor * (total - failed)
                result[2] += factors[age] * (factor * failed + annuity * lost)
                result[3] += factors[age] * (span * total - lost)
                result[4] += failed
                result[5] += worth[1, age, move, 2] * total - _by_room(leaving, down[1])
                result[6] += factors[age] * factor * (total - failed) * (move == 0)
            if target >= farthest:
                break
    return np.maximum(result, 0.0)


@compiled
def _choosing(choices: Indices, wanted: int, read_below: Floats, found: Floats, out: Floats) -> float:
    """The part of `found` whose reading leads to this choice, and its total."""
    out[:], start = 0.0, -1
    for reading in range(choices.size + 1):
        chosen = reading < choices.size and choices[reading] == wanted
        if chosen and start < 0:
            start = reading
        elif start >= 0 and not chosen:
            for node in range(out.size):
                out[node] += found[node] * (read_below[reading, node] - read_below[start, node])
            start = -1
    return out.sum()


@compiled
def _spread(leaving: Floats, above: Floats, reach: Floats, arriving: Floats) -> None:
    """Add what is still short of the limit after a step."""
    steps = -reach
    steps[0] += 1
    steps[1:] += reach[:-1]
    for node in range(reach.size):
        mass, room, landed = leaving[node], reach.size - node, arriving[node:]
        if mass > _NEGLIGIBLE:
            for length in range(room):
                landed[length] += mass * steps[length]
            landed[room] += mass * (reach[room - 1] - above[room])


@compiled
def _by_room(masses: Floats, values: Floats) -> float:
    """The sum over nodes, of values that are listed by the cells left to the limit."""
    total = 0.0
    for node in range(masses.size):
        total += masses[node] * values[masses.size - 1 - node]
    return total
