"""The scenarios that an inspection policy under loads averages over."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError
from bayesrel.loads.base import Loads
from bayesrel.loads.distribution import Distribution
from bayesrel.maintenance.scenarios import Renewal, Scenarios
from bayesrel.numerics.arrays import Floats, Seed
from bayesrel.reliability.loaded.cases import Damage, Strength
from bayesrel.reliability.loaded.load_lifetime import LoadLifetime, require_steady
from bayesrel.reliability.loaded.under_loads import PATHS, Problem, State

_SCENARIOS, _FEWEST_DRAWS, _MOST_MEMBERS = 1024, 128, 32


def new_units(process: GammaProcess, resistance: Any, loads: Any, seed: Seed) -> Problem:
    problem = Problem.of(
        [State(process, 0.0, process.initial_level)], resistance, loads, None, 0.0, PATHS, seed
    )
    if not isinstance(problem.loads, Loads):
        raise InputError(
            "An inspection policy needs Poisson loads: take the shocks' poisson_approximation()."
        )
    if isinstance(problem.resistance, Distribution):
        raise InputError("For an inspection policy, give an uncertain resistance as a DataArray of draws.")
    require_steady(problem.loads)
    return problem


def load_scenarios(
    problem: Problem, unit: int | None, after_renewal: Renewal
) -> tuple[Damage, Strength, Floats]:
    """Flat scenarios, and their (row, member) weights: for one unit, or for the fleet."""
    draws = max(
        _SCENARIOS // _scenarios(problem.lifetime(None, _FEWEST_DRAWS), unit, after_renewal).weights.size,
        _FEWEST_DRAWS,
    )
    life = problem.lifetime(None, draws)
    scenarios, rng = _scenarios(life, unit, after_renewal), np.random.default_rng(problem.seed)
    weights = np.tile(scenarios.weights, (len(scenarios.draw), 1))
    chosen = np.arange(weights.shape[1])[None]
    if weights.size > _SCENARIOS and chosen.size > _MOST_MEMBERS:
        offset = (rng.permutation(len(weights))[:, None] + 0.5) / len(weights)
        chosen = np.searchsorted(np.cumsum(weights[0]), (np.arange(_MOST_MEMBERS) + offset) / _MOST_MEMBERS)
        weights = np.full(chosen.shape, 1 / _MOST_MEMBERS)
    draw, member, scale = (
        np.take_along_axis(x, chosen, axis=1).ravel()
        for x in (scenarios.draw, scenarios.unit, scenarios.scale)
    )
    damage = replace(Damage.of(scenarios.dynamics, 0.0, draw, member), scale=scale, certainty=None)
    site = member if unit is None else np.full_like(member, unit)
    return damage, life._structure.strength.take(life._cases(draw, site).ravel()), weights


def _scenarios(life: LoadLifetime, unit: int | None, after_renewal: Renewal) -> Scenarios:
    damage, units = life._structure.damage, np.arange(life._axes.shape[1])
    assert damage is not None and life._process is not None
    usual = float(np.median(damage.scale * (damage.shape(life._typical_lives.ravel()) + 1)))
    units = units if unit is None else units[[unit]]
    return Scenarios.of(
        life._process, life._axes, units, usual, after_renewal, life._structure.seed, _FEWEST_DRAWS
    )
