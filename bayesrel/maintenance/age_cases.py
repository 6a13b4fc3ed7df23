"""The lifetimes that a policy by age averages over, for a batch of plans."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.maintenance.scenarios import Scenarios, members
from bayesrel.numerics.arrays import Axes, Floats, Indices, Seed, pick
from bayesrel.numerics.averaging import blocks
from bayesrel.reliability.lifetime import Lifetime

_DEPTH = 120
"""Numbers held for each case, roughly."""
_MOST_CASES, _SAMPLE = 128_000, 32


@dataclass(frozen=True)
class Cases:
    """Arrays are (plan, row, member). A row is a draw, or one of several samples for a draw."""

    plans: Indices
    life: Lifetime
    draw: Indices
    unit: Indices
    weights: Floats
    """By member; they add up to 1."""
    pooled: bool
    """Whether a renewed unit becomes any member, or stays the one it was."""

    def over_members(self, values: Floats) -> Floats:
        return values[..., 0] if self.weights.size == 1 else values @ self.weights

    def mean(self, values: Floats) -> Floats:
        return self.over_members(values).mean(axis=-1)

    def per_time(self, count: Floats, length: Floats) -> Floats:
        """A long-run rate for each row, from a cycle's expected count and length."""
        if self.pooled:
            return self.over_members(count) / self.over_members(length)
        return self.over_members(count / length)


def rates_vary(life: Lifetime) -> bool:
    """Whether each unit has its own rate, which the lifetime has integrated out."""
    return life._process is not None and bool(np.any(life._process.rate_cv))


def batches(life: Lifetime, plans: int, by_unit: bool, new_rate: bool, seed: Seed) -> Iterator[Cases]:
    """All plans in turn, a few at a time. Plans may outnumber the units, if only their costs differ."""
    draws, units = life._axes.shape
    process, own_unit = life._process, np.arange(plans) % units
    if process is not None and rates_vary(life) and not new_rate:
        for plan in range(plans):
            yield _own_rates(life, process, plan, own_unit[[plan]] if by_unit else np.arange(units), seed)
        return

    fleet = np.arange(units if process is None or process.new_unit._axes.units is not None else 1)
    for block in blocks(plans, draws * _DEPTH):
        if by_unit:
            unit = own_unit[block, None, None]
        else:
            rng = np.random.default_rng(seed)
            unit = members(fleet, draws, lambda: life._typical(0 * fleet, fleet), rng)[None]
        weights = np.full(unit.shape[-1], 1 / unit.shape[-1])
        draw, unit = np.broadcast_arrays(np.arange(draws)[:, None], unit)
        cases = Cases(np.arange(plans)[block], life, draw, unit, weights, new_rate)
        knows_rates = process is not None and process._history is not None
        yield _with_rates(cases, process, None) if process and knows_rates else cases


def _own_rates(life: Lifetime, process: GammaProcess, plan: int, units: Indices, seed: Seed) -> Cases:
    """The lifetime given each unit's rate, over the rates that the unit may have."""
    draw = np.arange(life._axes.shape[0])[:, None]
    damage = Dynamics(process, life._axes).growth(0.0, life._typical(draw, units[:8]), draw, units[:8])
    margin = float(np.median(damage.mean()))
    scenarios = Scenarios.of(process, life._axes, units, margin, "same_rate", seed, life._own_rows)
    weights, chosen = scenarios.weights, np.arange(scenarios.weights.size)[None]
    if scenarios.unit.size > _MOST_CASES and weights.size > _SAMPLE:
        # Each draw takes a stratified sample of the rates, and together they fill every stratum evenly.
        offset = (np.random.default_rng(seed).permutation(len(scenarios.unit))[:, None] + 0.5) / len(
            scenarios.unit
        )
        chosen = np.searchsorted(np.cumsum(weights), (np.arange(_SAMPLE) + offset) / _SAMPLE)
        weights = np.full(_SAMPLE, 1 / _SAMPLE)
    draw, unit, scale = (
        np.take_along_axis(x, chosen, axis=1) for x in (scenarios.draw, scenarios.unit, scenarios.scale)
    )
    return _with_rates(
        Cases(np.array([plan]), life, draw[None], unit[None], weights, pooled=False), process, scale
    )


def _with_rates(cases: Cases, process: GammaProcess, scale: Floats | None) -> Cases:
    """These cases, each with a known gamma scale or, without one, a rate fresh from the fleet."""
    axes: Axes = cases.life._axes
    draw, unit = cases.draw.ravel(), cases.unit.ravel()
    parameters = {
        name: pick(axes.grid(getattr(process, name)), draw, unit) * np.ones(draw.size)
        for name in ("mean_rate", "shape_rate", "exponent", "rate_cv")
    }
    if scale is not None:
        parameters |= {"mean_rate": scale.ravel() * parameters["shape_rate"], "rate_cv": np.zeros(draw.size)}
    by_case: dict[str, Any] = {name: xr.DataArray(values, dims="draw") for name, values in parameters.items()}
    damage = GammaProcess(**by_case, shape_function=process.shape_function)
    place = np.arange(draw.size).reshape(cases.draw.shape)
    return replace(cases, life=cases.life._with_process(damage, draw, unit), draw=place, unit=0 * place)
