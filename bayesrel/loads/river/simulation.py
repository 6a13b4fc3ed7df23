"""A river followed from one switch of its inflow to the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesrel.errors import InputError
from bayesrel.loads.river.chain import long_run_shares
from bayesrel.loads.river.channel import Channel, advance
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled

MOST_SWITCHES = 10_000_000
BATCHES = 32


class Course(NamedTuple):
    """The time of each switch from 0 on, the inflow from then, and the depth then."""

    times: Floats
    inflows: Floats
    depths: Floats

    @classmethod
    def draw(
        cls, channel: Channel, inflows: Floats, moves: sparse.csr_array, end: float, rng: np.random.Generator
    ) -> Course:
        """Up to a switch after `end`. It starts where the mean inflow settles, in a random state."""
        shares, leaving = long_run_shares(moves), moves.sum(axis=1)
        if (expected := end * (shares @ leaving)) > MOST_SWITCHES:
            raise InputError(
                f"A time of {end:g} holds about {expected:.2g} switches, over the limit of "
                f"{MOST_SWITCHES:,}. Simulate less."
            )
        states, times = [np.array([rng.choice(shares.size, p=shares)])], [np.zeros(1)]
        while times[-1][-1] <= end:
            count, last = int(expected / 4) + 100, states[-1][-1]
            states.append(_walk(last, rng.random(count), leaving, moves.indptr, moves.indices, moves.data))
            stays = rng.exponential(size=count) / leaving[np.append(last, states[-1][:-1])]
            times.append(times[-1][-1] + stays.cumsum())
        kept = slice(np.searchsorted(np.concatenate(times), end, side="right") + 1)
        at, flows = np.concatenate(times)[kept], inflows[np.concatenate(states)[kept]]
        return cls(at, flows, _follow(channel, float(channel.depth(shares @ inflows)), at, flows))

    def at(self, channel: Channel, times: Floats) -> tuple[Floats, Floats]:
        """The inflows and the depths."""
        last = np.searchsorted(self.times, times, side="right") - 1
        inflows = self.inflows[last]
        return inflows, _advanced(channel, self.depths[last], inflows, times - self.times[last])

    def tally(self, channel: Channel, depth: float, edges: Floats) -> tuple[Floats, Floats]:
        """Between each two edges in time: the time spent above a depth, and the rises through it."""
        above = self.depths > depth
        stays = np.flatnonzero(above[1:] != above[:-1])
        waits = _waits(channel, depth, self.depths[stays], self.inflows[stays], np.diff(self.times)[stays])
        turns = np.concatenate([[0.0], self.times[stays] + waits, self.times[-1:]])
        spent = np.append(0.0, np.cumsum(np.diff(turns) * np.append(above[0], ~above[stays])))
        return np.diff(np.interp(edges, turns, spent)), np.histogram(turns[1:-1][~above[stays]], edges)[0]


@compiled
def _walk(
    state: int, chances: Floats, leaving: Floats, starts: Indices, targets: Indices, rates: Floats
) -> Indices:
    states = np.empty(chances.size, np.int64)
    for turn in range(chances.size):
        entry, left = starts[state], chances[turn] * leaving[state]
        while left > rates[entry] and entry < starts[state + 1] - 1:
            left -= rates[entry]
            entry += 1
        states[turn] = state = targets[entry]
    return states


@compiled
def _follow(channel: Channel, start: float, times: Floats, inflows: Floats) -> Floats:
    depths = np.full(times.size, start)
    for turn in range(times.size - 1):
        depths[turn + 1] = advance(channel, depths[turn], inflows[turn], times[turn + 1] - times[turn])
    return depths


@compiled
def _advanced(channel: Channel, depths: Floats, inflows: Floats, times: Floats) -> Floats:
    for place in range(depths.size):
        depths[place] = advance(channel, depths[place], inflows[place], times[place])
    return depths


@compiled
def _waits(channel: Channel, depth: float, starts: Floats, inflows: Floats, stays: Floats) -> Floats:
    """How far into each stay the water passes this depth, by bisection."""
    waits = np.zeros(stays.size)
    for place in range(stays.size):
        reached, step = starts[place], stays[place]
        for _ in range(24):
            step /= 2
            further = advance(channel, reached, inflows[place], step)
            if (further > depth) == (starts[place] > depth):
                reached = further
                waits[place] += step
    return waits
