"""One renewal cycle of periodic inspection, for a gamma process with known parameters under Poisson loads.

Damage only grows, so a cycle that runs on past an inspection has been under the preventive level at all the
earlier ones. The chance of that is the surviving mass below the level, which one forward pass gives for all
levels at once. A backward pass over the next interval gives what then happens from each damage.

Both passes are half a kill, a convolution and half a kill, on an even lattice. The increment's transform is
(1 + scale·δ)^−shape with δ a second-order difference (Lubich's convolution quadrature), which keeps its mean
and variance exact. The error is of second order in both steps, and is extrapolated away.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from bayesrel.deterioration.clock import PowerClock
from bayesrel.maintenance.costs import Timing
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.reliability.loaded.cases import Damage, Strength
from bayesrel.reliability.loaded.kac import last_half_kill

_NODES, _STEPS_IN_A_LIFE, _MOST_STEPS = 64, 12, 96
_RUNS = 6
_WRAPPED = 1e-8
_ENDED, _REACHED = 1e-6, 1e-3


@dataclass(frozen=True)
class Exposure:
    """Scenarios in which every parameter is known."""

    damage: Damage
    strength: Strength
    typical: Floats
    longest: Floats
    """Lives."""
    top: float
    """Beyond this damage the failure rate is taken as constant."""

    def take(self, index: Indices | slice) -> Exposure:
        parts = self.damage.take(index), self.strength.take(index), self.typical[index], self.longest[index]
        return Exposure(*parts, self.top)


def cycles(exposure: Exposure, interval: float, levels: Floats, timing: Timing, fineness: int) -> Floats:
    """(figure, level, scenario), for preventive levels given as damage.

    The figures are a cycle's inspections, repairs, failures and length, all discounted; its failures and
    length without discounting; and the highest rate of failure of a unit that passed its last inspection.
    """
    lengths = np.minimum(interval, exposure.longest)
    coarse, fine = (_cycle(exposure, lengths, levels, timing, one) for one in (fineness, fineness + 1))
    result = np.maximum(fine + (fine - coarse) / 3, 0.0)
    result[:2] *= interval < exposure.longest
    return result


def _cycle(exposure: Exposure, interval: Floats, levels: Floats, timing: Timing, fineness: int) -> Floats:
    lattice = _Lattice.of(exposure, interval, fineness)
    outcome, (scenarios, nodes) = lattice.backward(0, timing), lattice.rate.shape
    from_new = _figures(outcome[..., :1], 0, lattice.interval, timing)
    # The first interval is run whatever the level, and its start is no inspection.
    from_new[1] += 1
    first_peak, spacing = _hazard(outcome[..., :1], lattice.interval), lattice.spacing
    totals, peak = np.zeros((len(from_new), scenarios, nodes)), np.zeros((scenarios, nodes))
    mass, live = np.eye(1, nodes).repeat(scenarios, axis=0), np.arange(scenarios)
    # Late inspections are much alike, so one stands for a run of them, which is short beside a life's
    # scatter.
    runs = max(_RUNS, 2 * np.sqrt(np.median(exposure.damage.shape(exposure.typical)))) * 2**fineness
    last, counted, below = 0, 0, min(int(levels.max() / spacing) + 3, nodes - 1)
    while levels.any():
        run = 1 + 2 * int(counted / runs / 2)
        inspection, counted = counted + (run + 1) // 2, counted + run
        mass, last = lattice.forward(mass, last, inspection), inspection
        running = np.cumsum(mass, axis=1)
        going = (running[:, below] > _ENDED) & (inspection * interval[live] < exposure.longest[live])
        if not going.any():
            break
        if not going.all():
            mass, running, outcome, live = mass[going], running[going], outcome[:, going], live[going]
            lattice = lattice.take(going)
        if not _is_stationary(exposure.damage):
            outcome = lattice.backward(inspection, timing)
        totals[:, live] += run * mass * _figures(outcome, inspection, lattice.interval, timing)
        reached = (running > _REACHED) | (inspection == 1)
        peak[live] = np.maximum(peak[live], _hazard(outcome, lattice.interval) * reached)

    edges = np.append(0.0, spacing * (np.arange(nodes) + 0.5))
    sums = np.cumsum(np.concatenate([0 * totals[..., :1], totals], axis=-1), axis=-1)
    figures = from_new + sums @ _interpolation(edges, levels)
    cell = np.minimum((levels / spacing).astype(int), nodes - 2)
    part = levels / spacing - cell
    at_level = peak[:, cell] ** (1 - part) * peak[:, cell + 1] ** part * (levels > 0)
    return np.concatenate([figures, np.maximum(first_peak, at_level)[None]]).transpose(0, 2, 1)


@dataclass(frozen=True)
class _Lattice:
    """Arrays are (scenario, node)."""

    damage: Damage
    interval: Floats
    rate: Floats
    log_transform: Floats
    """Of the increment over a shape of 1."""
    spacing: float
    damping: Floats
    steps: float
    """In one interval, at fineness 0."""
    fineness: int

    @classmethod
    def of(cls, exposure: Exposure, interval: Floats, fineness: int) -> _Lattice:
        nodes, damage = _NODES << fineness, exposure.damage
        spacing = exposure.top / nodes
        rate = exposure.strength.failure_rate(spacing * np.arange(nodes)[:, None], 0.0).T.copy()
        # On a circle inside the unit one, what wraps around has died out.
        damping = _WRAPPED ** (np.arange(nodes) / (2 * nodes))
        back = -np.expm1((np.log(_WRAPPED) - 2j * np.pi * np.arange(nodes + 1)) / (2 * nodes))
        log_transform = -np.log1p(damage.scale[:, None] / spacing * (back + back**2 / 2))
        steps = float(np.mean(interval / exposure.typical)) * _STEPS_IN_A_LIFE
        return cls(damage, interval[:, None], rate, log_transform, spacing, damping, steps, fineness)

    def take(self, index: Indices) -> _Lattice:
        arrays = {name: getattr(self, name)[index] for name in ("interval", "rate", "log_transform")}
        return replace(self, damage=self.damage.take(index), **arrays)

    def forward(self, mass: Floats, start: int, end: int) -> Floats:
        """The surviving mass at one inspection, from that at an earlier one."""
        for width, transform in self._steps(start, end):
            surviving = np.exp(-self.rate * width / 2)
            mass = self._convolve(mass * surviving, transform) * surviving
        return mass

    def backward(self, inspection: int, timing: Timing) -> Floats:
        """From each damage at this inspection until the next: the chance of failure, the time spent failed,
        the
        same discounted, and the density of failure at the end."""
        interval, outcome = self.interval, np.zeros((4, *self.rate.shape))

        def kill(share: Floats, time: Floats) -> Floats:
            gains = np.array([np.ones_like(time), interval - time, timing.span(time, interval), 0 * time])
            return outcome + share * (gains - outcome)

        outcome[3], end = self.rate, interval
        for width, transform in self._steps(inspection, inspection + 1)[::-1]:
            killed = -np.expm1(-self.rate * width / 2)
            outcome = kill(last_half_kill(self.rate * width) if end is interval else killed, end - width / 4)
            top = outcome[..., -1:]
            outcome = top + self._convolve((outcome - top)[..., ::-1], transform)[..., ::-1]
            outcome, end = kill(killed, end - 3 * width / 4), end - width
        return outcome

    def _steps(self, start: int, end: int) -> list[tuple[Floats, Floats]]:
        """The lengths and the increments' transforms. They crowd towards age 0, where a clock may race."""
        graded = start == 0 and not _is_stationary(self.damage)
        count = (
            int(np.clip(np.ceil(self.steps * (end - start)), 1, _MOST_STEPS)) * (1 + graded) << self.fineness
        )
        ages = self.interval[:, 0] * (
            start + (end - start) * np.linspace(0, 1, count + 1)[:, None] ** (1 + graded)
        )
        widths = np.diff(ages, axis=0)
        shapes = replace(self.damage, age=ages[:-1]).shape(widths)[..., None]
        if _is_stationary(self.damage):
            return [(widths[0, :, None], np.exp(shapes[0] * self.log_transform))] * count
        return list(zip(widths[..., None], np.exp(shapes * self.log_transform), strict=True))

    def _convolve(self, values: Floats, transform: Floats) -> Floats:
        nodes = values.shape[-1]
        return fft.irfft(fft.rfft(values * self.damping, 2 * nodes) * transform)[..., :nodes] / self.damping


def _is_stationary(damage: Damage) -> bool:
    return isinstance(damage.clock, PowerClock) and bool(np.all(damage.clock.exponent == 1))


def _figures(outcome: Floats, inspection: int, interval: Floats, timing: Timing) -> Floats:
    """What the interval after an inspection adds. A unit that runs on is one repair fewer at its start."""
    failed, idle, discounted_idle, _ = outcome
    now, ahead = timing.factor(inspection * interval), timing.factor(interval)
    inspected = ahead * (1 - failed)
    failures = ahead * failed + timing.force * discounted_idle
    length = timing.span(0.0, interval) - discounted_idle
    return np.array(
        [now * inspected, now * (inspected - 1), now * failures, now * length, failed, interval - idle]
    )


def _hazard(outcome: Floats, interval: Floats) -> Floats:
    """At the end of the interval. It only grows, so its mean is a floor where survivors are lost in
    round-off."""
    survived = np.clip(1 - outcome[0], 1e-9, 1.0)
    return np.maximum(outcome[3] / survived, -np.log(survived) / interval)


def _interpolation(edges: Floats, levels: Floats) -> Floats:
    """(edge, level): the weights of the cubic through the four nearest edges."""
    near = np.clip(np.searchsorted(edges, levels) - 2, 0, edges.size - 4) + np.arange(4)[:, None]
    weights, gaps = np.zeros((edges.size, levels.size)), levels - edges[near]
    for own in range(4):
        others = np.arange(4) != own
        weights[near[own], np.arange(levels.size)] = np.prod(
            gaps[others] / (gaps[others] - gaps[own]), axis=0
        )
    return weights
