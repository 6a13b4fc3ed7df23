"""What becomes of one life against a limit, after each inspection that it may pass.

Damage only grows, so a unit that passes an inspection has passed all earlier ones at the same trigger. Its
fate then depends on the year of the last one alone, and a table by that year serves every schedule.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.maintenance.fleet.units import Cases
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.gamma_mixture import GammaMixture
from bayesrel.numerics.quadrature import gauss

_CELLS = 24
_EDGES = np.concatenate([[0.0], 4.0 ** np.array([-6, -3, -2, -1]), np.arange(1, _CELLS + 1)]) / _CELLS
"""Fine at the start, where the density may be infinite."""


class Life(NamedTuple):
    """Years count from the life's start. The last row is for a unit that has had no inspection."""

    passes: Floats
    """(trigger, row, case): the chance of standing when that year begins, and being found short of the
    trigger."""
    fails: Floats
    """(trigger, row, year, case): of that, and then failing in this year."""
    wear: Floats
    """The same shape: the mean share of the allowed damage that is used when this year ends, counting 0
    unless the unit passed and still stands."""

    @classmethod
    def empty(cls, cases: Cases, triggers: Floats) -> Life:
        years, size = cases.site.years, cases.weight.size
        passes = np.zeros((max(triggers.size, 1), years + 1, size))
        passes[:, -1] = 1
        return cls(passes, *np.zeros((2, len(passes), years + 1, years, size)))

    def enter(self, row: int, passing: Floats, fails: Floats, wear: Floats) -> None:
        """From (trigger, node, case) masses and the (year, node, case) fates of those nodes."""
        self.passes[:, row] = passing.sum(axis=1)
        for table, fates in (self.fails, fails), (self.wear, wear):
            sums = passing.transpose(2, 0, 1).copy() @ fates.transpose(2, 1, 0).copy()
            table[:, row, row : row + len(fates)] = sums.transpose(1, 2, 0)


def passing(position: Floats, triggers: Floats, blur: Floats) -> Floats:
    """(trigger, node, case): the chance of being found short of each trigger."""
    short = triggers[:, None, None] - position
    return np.where(blur > 0, special.ndtr(short / np.maximum(blur, 1e-100)), short > 0)


def against_limit(cases: Cases, triggers: Floats) -> Life:
    site, scale, life = cases.site, cases.damage.scale, Life.empty(cases, triggers)
    shapes, room = cases.shape(np.arange(site.years + 1)), cases.room(site.limit)
    life.fails[:, -1], life.wear[:, -1] = (
        fate[:, 0] for fate in _fates(cases, np.zeros((1, room.size)), shapes[1:], np.ones((1, 1), bool))
    )
    for year in range(site.years if triggers.size else 0):
        nodes, masses = _nodes(shapes[year], np.maximum(room, 0), cases.room(triggers))
        if year == 0:
            # What has passed the limit unseen before the plan starts is still there to be renewed.
            masses = np.vstack([masses, np.maximum(1 - masses.sum(axis=0), 0)])
            nodes = np.vstack([nodes, np.maximum(room, 0)])
        masses = masses * passing(
            cases.position + scale * nodes, triggers, site.blur(triggers)[:, None, None]
        )
        counts = masses.max(axis=0) * cases.weight > 1e-14
        life.enter(year, masses, *_fates(cases, nodes, shapes[year + 1 :] - shapes[year], counts))
    return life


def _nodes(shape: Floats, room: Floats, triggers: Floats) -> tuple[Floats, Floats]:
    """(node, case): a rule for a gamma variable up to `room`, whose cells have their exact masses and end at
    the triggers."""
    if not shape.any():
        return np.zeros((1, room.size)), 1.0 * (room > 0)[None]
    shape = np.maximum(shape, 1e-300)
    high = np.minimum(room, shape + 7 * np.sqrt(shape) + 20)
    low = np.clip(shape - 5.5 * np.sqrt(shape), 0, high)
    edges = np.sort(np.vstack([low + (high - low) * _EDGES[:, None], np.clip(triggers, low, high)]), axis=0)
    below = special.gammainc(shape, edges)
    below[0] = 0
    nodes = edges[:-1] + np.diff(edges, axis=0) * gauss(2)[0][:, None, None]
    shares = special.softmax((shape - 1) * np.log(np.maximum(nodes, 1e-300)) - nodes, axis=0)
    return nodes.reshape(-1, room.size), (shares * np.diff(below, axis=0)).reshape(-1, room.size)


def _fates(cases: Cases, nodes: Floats, added: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """(year, node, case): the chance of failing in each year from these nodes, and the wear at its end."""
    site, scale = cases.site, cases.damage.scale
    node, case = np.nonzero(np.broadcast_to(counts, nodes.shape))
    start, shape = nodes[node, case], np.maximum(added[:, case], 1e-300)
    room = np.maximum(cases.room(site.limit)[case] - start, 1e-300)
    failed = np.where(room > 1e-300, GammaMixture(shape, np.ones(())).above(room), 1.0)
    beyond = np.exp(shape * np.log(room) - room - special.gammaln(added + 1)[:, case])
    gained = shape * np.maximum(1 - failed - beyond, 0)
    used = (cases.position[case] - site.origin + scale[case] * start) * (1 - failed) + scale[case] * gained
    fates = np.zeros((2, len(added), *nodes.shape))
    fates[0][:, node, case] = np.maximum(np.diff(failed, axis=0, prepend=0), 0)
    fates[1][:, node, case] = used / (site.limit - site.origin)
    return fates[0], fates[1]
