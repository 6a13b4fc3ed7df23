"""The posterior as a table of scenarios in which every parameter is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from bayesrel.deterioration.clock import PowerClock
from bayesrel.deterioration.dynamics import Dynamics, fleet_certainty
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import AccuracyWarning, require_choice, warn
from bayesrel.maintenance.inspection_cycle import LENGTH, Wear
from bayesrel.numerics.arrays import Axes, Floats, Indices, Seed, pick

Renewal: TypeAlias = Literal["same_rate", "new_rate"]

_MOST_SCENARIOS = 128_000
_FEWEST_MEMBERS = 32
_FEWEST_OWN_RATES = 2000
_NORMAL_REACH = 6.0
_FINEST_SPACING = 0.03


@dataclass(frozen=True)
class Scenarios:
    """For each draw, the fleet's members: each a unit with a definite rate. Arrays are (draw, member)."""

    dynamics: Dynamics
    draw: Indices
    """A draw fills several rows in turn, if there are too few to sample the units' own rates."""
    unit: Indices
    scale: Floats
    """The gamma scale."""
    weights: Floats
    """By member; they add up to 1."""
    new_rate: bool
    """Whether a renewed unit becomes any member, or stays the one it was."""

    @classmethod
    def of(
        cls,
        process: GammaProcess,
        axes: Axes,
        units: Indices,
        margin: float,
        after_renewal: Renewal,
        seed: Seed,
        own_rows: int | None = None,
    ) -> Scenarios:
        """`margin` is the damage from the initial level to the limit. Each unit's own rate is sampled in
        `own_rows` rows or more."""
        require_choice("after_renewal", after_renewal, ("same_rate", "new_rate"))
        new_rate = after_renewal == "new_rate"
        if new_rate:
            process = process.new_unit
            units = np.arange(axes.shape[1])
        if process._axes.units is None:
            units = units[:1]
        dynamics, rng = Dynamics(process, axes), np.random.default_rng(seed)
        own_rates = dynamics.rates_vary and process._history is not None
        repeats = -(-(own_rows or _FEWEST_OWN_RATES) // axes.shape[0]) if own_rates else 1
        draw = np.arange(axes.shape[0]).repeat(repeats)[:, None]

        unit = members(units, draw.size, lambda: dynamics.gamma_scale(np.array(0.5), np.array(0), units), rng)
        weights, probability = np.ones(unit.shape[1]), np.full(unit.shape, 0.5)
        if own_rates:
            probability = (rng.random(unit.shape).argsort(axis=0) + 0.5) / draw.size
        elif dynamics.rates_vary:
            scores = _normal_scores(process, axes, units, margin)
            weights = np.tile(np.exp(-(scores**2) / 2), unit.shape[1])
            probability, unit = np.tile(special.ndtr(scores), unit.shape[1]), unit.repeat(scores.size, axis=1)
        scale = dynamics.gamma_scale(probability, draw, unit) * np.ones(unit.shape)
        return cls(
            dynamics, np.broadcast_to(draw, unit.shape), unit, scale, weights / weights.sum(), new_rate
        )

    def wear(self, margin: float) -> Wear:
        """Flat, for this damage from the initial level to the limit."""
        draw, unit = self.draw.ravel(), self.unit.ravel()
        clock, ones = self.dynamics.clock(draw, unit), np.ones(draw.size)
        if isinstance(clock, PowerClock):
            clock = PowerClock(clock.exponent * ones)
        wear = Wear(margin / self.scale.ravel(), self.dynamics.shape_rate(draw, unit) * ones, clock)
        wear.take(np.argmax(wear.margin / wear.shape_rate, keepdims=True)).longest_life()
        return wear

    @property
    def chances(self) -> Floats:
        """Flat; they add up to 1."""
        return np.tile(self.weights, len(self.unit)) / len(self.unit)

    def rates(self, cycles: Floats) -> Floats:
        """(draw, rate), from each scenario's `cycle`: discounted inspections, repairs and failures, and
        failures without discounting."""
        cycles = cycles.reshape(-1, self.weights.size, cycles.shape[-1])
        parts = cycles[..., : LENGTH + 1], cycles[..., LENGTH + 1 :]
        return np.hstack([per_time(part, self.weights, self.new_rate) for part in parts])


def members(units: Indices, draws: int, speed: Callable[[], Floats], rng: np.random.Generator) -> Indices:
    """(draw, member): all these units or, if they are too many, a sample of them for each draw."""
    most = max(_FEWEST_MEMBERS, _MOST_SCENARIOS // draws)
    if units.size <= most:
        return np.broadcast_to(units, (draws, units.size))
    # Each sample is spread from the slowest unit to the fastest.
    places = (np.arange(most) + rng.random((draws, most))) * units.size / most
    return units[np.argsort(speed() * np.ones(units.size))][places.astype(int)]


def per_time(cycles: Floats, weights: Floats, new_rate: bool) -> Floats:
    """Long-run rates by draw, from (draw, member, figure) expectations whose last figure is the length."""
    if new_rate:
        mean = weights @ cycles
        return mean[:, :-1] / mean[:, -1:]
    return weights @ (cycles[..., :-1] / cycles[..., -1:])


def _normal_scores(process: GammaProcess, axes: Axes, units: Indices, margin: float) -> Floats:
    """A grid over the fleet's rates, finer than the scatter of a lifetime at one rate."""
    mean_rate, shape_rate, rate_cv = (
        pick(axes.grid(x), np.arange(axes.shape[0])[:, None], units)
        for x in (process.mean_rate, process.shape_rate, process.rate_cv)
    )
    scatter = float(np.median(np.sqrt(mean_rate / shape_rate / margin)))
    log_rate_sd = np.sqrt(special.polygamma(1, fleet_certainty(np.quantile(rate_cv, 0.9))))
    if (spacing := scatter / log_rate_sd) < _FINEST_SPACING / 2:
        warn(
            "Damage grows so evenly that the fleet's rates are not resolved: costs may be 1% out.",
            AccuracyWarning,
        )
    spacing = np.clip(spacing, _FINEST_SPACING, 0.6)
    return np.linspace(-_NORMAL_REACH, _NORMAL_REACH, 2 * int(np.ceil(_NORMAL_REACH / spacing)) + 1)
