"""The ages at which a unit may be inspected, and the moves from each to later ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.maintenance.costs import Timing
from bayesrel.maintenance.inspection_cycle import Wear
from bayesrel.numerics.arrays import Floats, Indices

_FEW_PER_DOUBLING = 16
_GROWTH = 1.12
"""From one interval that is tried to the next."""


def ages_until(last: float, step: float, per_doubling: int, rare: float = np.inf) -> Floats:
    """Multiples of `step`. It doubles whenever the age has, so that slow units cost little more; and past
    the age that is `rare`, the ages are fewer still.

    >>> ages_until(20, 1, 3).tolist()
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.0, 16.0, 20.0]
    """
    counts, stride = [0], 1
    while counts[-1] * step < last or len(counts) < 3:
        wanted = per_doubling if counts[-1] * step < rare else _FEW_PER_DOUBLING
        if counts[-1] >= 2 * wanted * stride and counts[-1] % (2 * stride) == 0:
            stride *= 2
        counts.append(counts[-1] + stride)
    return np.array(counts) * float(step)


@dataclass(frozen=True)
class Moves:
    """Arrays are (age, move, ...), for every age but the last. A move spans the stretch that the one before
    it did, and one more."""

    ages: Floats
    targets: Indices
    """The place of the age that is reached. Moves past the last age end there."""
    times: Floats
    """Two Gauss nodes in the new stretch, and its end."""
    worth: Floats
    """(discounted or plain, age, move, 4): the weights of those nodes, the length of the whole move, and the
    discount factor at its end."""
    timing: Timing

    @classmethod
    def between(cls, ages: Floats, timing: Timing, *, every: bool) -> Moves:
        """To `every` later age, or to a choice that thins out with distance."""
        offsets = [1]
        while offsets[-1] < ages.size - 1:
            offsets.append(max(offsets[-1] + 1, 0 if every else round(offsets[-1] * _GROWTH)))
        targets = np.minimum(np.arange(ages.size - 1)[:, None] + offsets, ages.size - 1)
        ends = ages[targets] - ages[:-1, None]
        starts, step = ends - np.diff(ends, prepend=0), timing.step or 0.0
        # In whole steps, this is Gauss's rule for the sum over their starts.
        spread = np.sqrt(np.maximum((ends - starts) ** 2 - step**2, 0) / 12)
        nodes = np.maximum(starts + ends - step, 0)[..., None] / 2 + spread[..., None] * [-1, 1]
        worth = [
            np.dstack(
                [
                    one.span(starts, ends)[..., None] * special.softmax(-one.force * nodes, axis=-1),
                    one.span(0.0, ends),
                    one.factor(ends),
                ]
            )
            for one in (timing, Timing(0.0, timing.step))
        ]
        return cls(ages, targets, ages[:-1, None, None] + np.dstack([nodes, ends]), np.array(worth), timing)

    def shapes(self, wear: Wear, age: int | slice = slice(None)) -> Floats:
        """(..., scenario): the gamma shape that is added from each age until its `times`."""
        before = wear.shape_at(self.ages[:-1][age][..., None, None, None])
        return np.maximum(wear.shape_at(self.times[age][..., None]) - before, 0.0)
