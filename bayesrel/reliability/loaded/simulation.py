"""A weakening structure under renewal loads or sums of loads, by simulation.

Only the times of the loads and the damage at those times are drawn, so nothing is discretised. A shock's
magnitude is integrated out. Where there are no shocks, so is that of the first pulse load: a pulse must be
borne until it ends, when the resistance is lowest.
"""

from __future__ import annotations

import numpy as np

from bayesrel.errors import InputError
from bayesrel.loads.combined import CombinedLoads
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.reliability.loaded.cases import Damage, Strength
from bayesrel.reliability.loaded.hazard_table import hermite

_RATIO = 1.025
_MOST_EVENTS = 2e8
_EVENTS_IN_A_ROUND = 2000
"""What a round of events costs, however few paths take part."""
_GONE = 1e-10


class SimulatedCurves:
    """The paths run on whenever a later time is asked for. Between the recorded times the curve is cubic."""

    def __init__(
        self, damage: Damage | None, strength: Strength, paths: int, rng: np.random.Generator
    ) -> None:
        """There are so many `paths` for each case."""
        case, self.paths = np.arange(strength.base.size).repeat(paths), paths
        self._paths = Paths(damage and damage.take(case), strength.take(case), rng)
        self._offset = self._paths.typical_gap / 16
        self._means: list[Floats] = []
        self._variances: list[Floats] = []
        self._table = np.empty((0, 0))

    def cumulative(self, time: Floats, case: Indices) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.log1p(-self._failed(time, case)[0])

    def hazard(self, time: Floats, case: Indices) -> Floats:
        failed, slope = self._failed(time, case)
        return slope / (time + self._offset) / np.log(_RATIO) / np.maximum(1 - failed, _GONE)

    def variance(self, time: Floats, case: Indices) -> Floats:
        """Of the estimate of the failure probability."""
        place, step = self._place(time)
        low, high = np.array(self._variances)[np.stack(np.broadcast_arrays(step, step + 1, case)[:2]), case]
        return (low + (place - step) * (high - low)) / max(self.paths - 1, 1)

    def _failed(self, time: Floats, case: Indices) -> tuple[Floats, Floats]:
        place, step = self._place(time)
        values = [self._table[np.maximum(step + shift, 0), case] for shift in (-1, 0, 1, 2)]
        gains = np.maximum(np.diff(values, axis=0), 0.0)
        gains[0] = np.where(step == 0, gains[1], gains[0])
        # The harmonic mean of two gains keeps the curve from falling.
        slopes = 2 * gains[:-1] * gains[1:] / (gains[:-1] + gains[1:] + 1e-300)
        failed, slope = hermite(place, (step, step + 1), values[1:3], list(slopes))
        return np.clip(failed, 0.0, 1.0), slope

    def _place(self, time: Floats) -> tuple[Floats, Indices]:
        place = np.log1p(np.minimum(time / self._offset, 1e100)) / np.log(_RATIO)
        known, means = len(self._means), self._means
        while len(means) < place.max(initial=0) + 4 and not (len(means) > 3 and means[-3].min() == 1):
            failed = self._paths.run_to(self._offset * (_RATIO ** len(means) - 1)).reshape(-1, self.paths)
            means.append(failed.mean(axis=1))
            self._variances.append(failed.var(axis=1))
        if len(means) > known:
            self._table = np.array(means)
        place = np.minimum(place, len(means) - 3)
        return place, place.astype(int)


class Paths:
    """Arrays are by path, or (source, path). The sources are the pulse loads, the shocks, and the Poisson
    loads."""

    def __init__(self, damage: Damage | None, strength: Strength, rng: np.random.Generator) -> None:
        self._damage, self._strength, self._rng = damage, strength, rng
        self._loads: CombinedLoads = strength.loads
        self._parts = [*self._loads._pulses, *self._loads._shocks]
        size, pulses = strength.base.size, len(self._loads._pulses)
        self._time, self._worn, self._failed = np.zeros((3, size))
        if damage is not None:
            own = 1.0 if damage.certainty is None else damage.certainty / rng.standard_gamma(damage.certainty)
            self._scale = damage.scale * own
        self._next = np.full((len(self._parts) + 1, size), np.inf)
        self._on, self._held = np.zeros((pulses, size), dtype=bool), np.zeros((pulses, size))
        self._integrated = pulses == len(self._loads._parts)
        self._room = np.full(size, np.inf)
        """The least resistance that the other pulses have left for the integrated one, since it began."""
        self._frequency, self._events, self._now = np.zeros(size), 0.0, 0.0
        for source in range(len(self._parts)):
            self._renew(source, np.arange(size))
        case = strength.load_draw[:1], strength.load_unit[:1]
        self.typical_gap = min(part._durations[0].call("ppf", 0.5, *case).item() for part in self._parts)

    def run_to(self, end: float) -> Floats:
        """Each path's chance of having failed by then."""
        alive = due = np.flatnonzero(self._failed < 1)
        if self._loads._poisson is not None:
            self._start_poisson(alive, end)
        while (due := due[self._next[:, due].min(axis=0) < end]).size:
            self._count(due.size)
            source = self._next[:, due].argmin(axis=0)
            room = self._advance(due, self._next[source, due])
            for one in np.unique(source).tolist():
                self._strike(one, due[source == one], room[source == one])
            due = due[self._failed[due] < 1]
        self._now, failed = end, self._failed
        if self._loads._pulses:
            self._count(alive.size)
            self._advance(alive, np.full(alive.size, end))
            if self._integrated:
                failed, on = failed.copy(), alive[self._on[0, alive]]
                failed[on] += (1 - failed[on]) * self._above(0, on, self._room[on])
        return failed

    def _advance(self, paths: Indices, time: Floats) -> Floats:
        """Let the resistance fall under the pulses that are on, and return what they leave of it."""
        if self._damage is not None:
            damage, before = self._damage.take(paths), self._time[paths]
            shape = damage.shape_rate * damage.clock.elapsed(damage.age + before, time - before)
            self._worn[paths] += self._scale[paths] * self._rng.standard_gamma(np.minimum(shape, 1e100))
        self._time[paths] = time
        room = self._strength.take(paths).resistance(self._worn[paths], time) - self._held[:, paths].sum(
            axis=0
        )
        on = self._on[:, paths]
        if self._integrated:
            self._room[paths] = np.minimum(self._room[paths], room)
        loaded = on.any(axis=0) & ~on[0] if self._integrated else on.any(axis=0)
        self._failed[paths[loaded & (room < 0)]] = 1.0
        return room

    def _strike(self, source: int, paths: Indices, room: Floats) -> None:
        if source == len(self._parts):
            chance = self._poisson_rate(paths, room, self._time[paths]) / self._frequency[paths]
            self._next[source, paths] += self._rng.standard_exponential(paths.size) / self._frequency[paths]
        else:
            if source >= len(self._on):
                chance = self._above(source, paths, room)
            elif source == 0 and self._integrated:
                chance = self._on[0, paths] * self._above(0, paths, self._room[paths])
            else:
                chance = np.zeros(paths.size)
            self._renew(source, paths)
        failed = self._failed[paths] + (1 - self._failed[paths]) * chance
        self._failed[paths] = np.where(failed > 1 - _GONE, 1.0, failed)

    def _renew(self, source: int, paths: Indices) -> None:
        """Start this source's next gap, pulse or pause."""
        part, case = self._parts[source], (self._strength.load_draw[paths], self._strength.load_unit[paths])
        lengths = part._durations[0].sample(*case, self._rng)
        if source < len(self._on):
            on = np.ones(paths.size, dtype=bool)
            if len(part._durations) > 1:
                on = ~self._on[source, paths]
                lengths = np.where(on, lengths, part._durations[1].sample(*case, self._rng))
            self._on[source, paths] = on
            if source == 0 and self._integrated:
                self._room[paths] = np.inf
            else:
                self._held[source, paths] = on * part._laws["magnitude"].sample(*case, self._rng)
        self._next[source, paths] = self._time[paths] + lengths

    def _start_poisson(self, paths: Indices, end: float) -> None:
        """Draw candidates at least as often as loads come. Each counts for its share (thinning)."""
        steady = self._loads._steady
        times = np.linspace(self._now, end, 1 if steady else 9)[:, None]
        most = self._poisson_rate(paths, np.array(-np.inf), times).max(axis=0) * (1.0 if steady else 1.25)
        self._frequency[paths] = most + 1e-300
        self._next[-1, paths] = self._now + self._rng.standard_exponential(paths.size) / (most + 1e-300)

    def _poisson_rate(self, paths: Indices, level: Floats, time: Floats) -> Floats:
        strength, loads = self._strength, self._loads._poisson
        assert loads is not None
        return loads._exceedance_rate(
            level, time - strength.lead, strength.load_draw[paths], strength.load_unit[paths]
        )

    def _above(self, source: int, paths: Indices, level: Floats) -> Floats:
        case = self._strength.load_draw[paths], self._strength.load_unit[paths]
        return self._parts[source]._laws["magnitude"].call("sf", level, *case)

    def _count(self, events: int) -> None:
        self._events += events + _EVENTS_IN_A_ROUND
        if self._events > _MOST_EVENTS:
            raise InputError(
                f"The simulation has used its {_MOST_EVENTS:.0e} loads by time {self._now:.4g}. Ask for "
                "earlier times or fewer paths; where a life spans many loads, their poisson_approximation() "
                "does well."
            )
