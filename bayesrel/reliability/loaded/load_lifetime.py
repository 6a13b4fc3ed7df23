"""The lifetime under loads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.loads.base import Loads
from bayesrel.numerics.arrays import Axes, Floats, Indices, as_number, as_points
from bayesrel.numerics.averaging import blocks
from bayesrel.numerics.quadrature import gauss
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.loaded import kac_refinement
from bayesrel.reliability.loaded.cases import Curves, Damage, Strength
from bayesrel.reliability.loaded.known_decay import PoissonCurves, RenewalCurves
from bayesrel.reliability.loaded.margin import margin_variances
from bayesrel.reliability.loaded.reach import LATEST, last_true, time_of_hazard
from bayesrel.reliability.loaded.simulation import SimulatedCurves

_MOST_PATHS = 2_000_000
_PATHS_FOR_A_POLICY = 200
_SAMPLE, _FEWEST_CARRYING = 100, 5
_MILESTONES = np.array([1e-7, 1e-5, 1e-3, 0.02, 0.15, 0.5, 1.2, 2.5, 5, 9, 16])[:, None]
"""Cumulative hazards that cut a life into smooth pieces."""


@dataclass(frozen=True)
class Structure:
    """Each pair of draw and unit is a mixture of members. A case is one member, in that order."""

    damage: Damage | None
    strength: Strength
    weights: Floats
    """(draw, unit, member)."""
    paths: int
    seed: int
    """For loads that must be simulated."""
    rough: bool = False
    """Whether the cases are only a sample, so that 0.1% will do however few they are."""

    @property
    def simulated(self) -> bool:
        loads = self.strength.loads
        constant = self.damage is None and self.strength.decay is None
        return not isinstance(loads, Loads) and not (constant and loads._renews)

    def solve(self) -> Curves:
        draws, units, members = self.weights.shape
        if self.simulated:
            paths = -(-self.paths // (draws * members))
            if paths * self.weights.size > _MOST_PATHS:
                raise InputError(f"Paths × units is over the limit of {_MOST_PATHS:,}: lower paths.")
            return SimulatedCurves(self.damage, self.strength, paths, np.random.default_rng(self.seed))
        if not isinstance(self.strength.loads, Loads):
            return RenewalCurves(self.strength)
        if self.damage is None:
            return PoissonCurves(self.strength)
        owner = np.tile(np.arange(units).repeat(members), draws)
        return kac_refinement.solve(self.damage, self.strength, owner, self.weights.ravel(), self.rough)


class LoadLifetime(Lifetime):
    """The time until a load exceeds the resistance. It is solved when first used."""

    _own_rows = 128

    def __init__(self, axes: Axes, structure: Structure) -> None:
        super().__init__(axes)
        self._structure, self._lead = structure, structure.strength.lead

    def failure_probability(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        result = super().failure_probability(time, by_draw=by_draw)
        if not by_draw:
            self._require_carried(result["time"].values[result["time"].values > 0].min(initial=1e200))
        return result

    def annual_failure_probability(
        self, time: ArrayLike, *, period: float = 1.0, by_draw: bool = False
    ) -> xr.DataArray:
        result = super().annual_failure_probability(time, period=period, by_draw=by_draw)
        if not by_draw:
            self._require_carried(result["time"].values.min() + period)
        return result

    def time_to_norm(self, norm: float, *, period: float = 1.0) -> xr.DataArray:
        result = super().time_to_norm(norm, period=period)
        self._require_carried(result.values + period)
        return result

    def standard_error(self, time: ArrayLike) -> xr.DataArray:
        """Of `failure_probability`: the chance error from the number of posterior draws and of simulated
        paths.

        It is 0 where there are neither. Draws are taken as independent.
        """
        times, (draws, units) = as_points("time", time, "duration"), self._axes.shape
        draw, unit, variance = np.arange(draws)[:, None], np.arange(units), np.zeros((1, units, times.size))
        for place, one in enumerate(times.reshape(-1, 1)):
            if draws > 1:
                failed = self._failed(one, draw, unit)
                evidence = np.ones_like(failed) if self._evidence is None else self._evidence
                spread = evidence * (failed - np.mean(evidence * failed, axis=0))
                variance[0, :, place] = np.sum(spread**2, axis=0) / (draws * (draws - 1))
            elif isinstance(self._curves, SimulatedCurves):
                case, weights = self._cases(draw, unit), self._structure.weights
                own = np.sum(weights**2 * self._curves.variance(one + self._lead, case), axis=-1)
                variance[..., place] = own / self._start[2] ** 2
        return self._axes.label(np.sqrt(variance), by_draw=False, name="standard_error", time=times)

    def uncertainty_split(self, time: ArrayLike, norm: float) -> xr.Dataset:
        """How much of the doubt about meeting a norm comes from the loads, and how much from the structure.

        The margin at a time is the resistance then, less the load that is exceeded with probability `norm`
        per unit of time. Its three sources are independent, so their variances add up. The result has the
        mean `margin` and its `sd`, in the loads' units, and the shares of its variance: `loads`, from their
        parameters; `deterioration`, from its parameters, the unit's rate and level, and the path still to
        come; and `resistance`, from the initial resistance. The shares are 0 if nothing is uncertain.
        """
        times, structure = as_points("time", time, "non-negative"), self._structure
        rate = -np.log1p(-as_number("norm", norm, "inner probability"))
        if not isinstance(structure.strength.loads, Loads):
            raise InputError("uncertainty_split needs Poisson loads: take their poisson_approximation().")
        weights = self._start[0] * (1.0 if self._evidence is None else self._evidence[..., None])
        margin, *parts = margin_variances(
            structure.damage, structure.strength, weights, times.reshape(-1), rate
        )
        total = np.sum(parts, axis=0)
        shares = zip(("loads", "deterioration", "resistance"), parts, strict=True)
        figures = {"margin": margin, "sd": np.sqrt(total)} | {k: v / (total + 1e-300) for k, v in shares}
        return xr.Dataset(
            {k: self._axes.label(v[None], by_draw=False, name=k, time=times) for k, v in figures.items()}
        )

    def _require_carried(self, time: Floats) -> None:
        """A small probability may hang on the few draws with the heaviest loads."""
        draws, units = self._axes.shape
        if draws >= _SAMPLE and not self._structure.simulated:
            failed = self._failed(time, np.arange(draws)[:, None], np.arange(units))
            carrying = failed.sum(axis=0) ** 2 / (np.sum(failed**2, axis=0) + 1e-300)
            if np.any((carrying < _FEWEST_CARRYING) & (failed.mean(axis=0) > kac_refinement.SMALLEST)):
                warn(
                    f"The smallest of these probabilities rest on under {_FEWEST_CARRYING} of the draws, so "
                    "they are rough and may be too low. See standard_error, and raise draws.",
                    AccuracyWarning,
                )

    @cached_property
    def _curves(self) -> Curves:
        return self._structure.solve()

    @cached_property
    def _start(self) -> tuple[Floats, Floats, Floats]:
        """Given the time survived: the members' weights, their cumulative hazards, and each draw's chance of
        it."""
        weights = self._structure.weights
        if not self._lead:
            return weights, np.zeros(weights.size), np.ones(weights.shape[:2])
        gathered = np.minimum(self._curves.cumulative(np.array(self._lead), np.arange(weights.size)), 600.0)
        weights = weights * np.exp(-gathered).reshape(weights.shape)
        survived = weights.sum(axis=-1)
        if (least := survived.mean(axis=0).min()) < 1e-6:
            raise InputError(f"survived is {self._lead:g}, but the model gives that a chance of under 1e-6.")
        if least < 0.01:
            warn(
                f"The model gives the time survived a chance of {least:.1g} only. It is probably wrong, and "
                "the probabilities are rough.",
                AccuracyWarning,
            )
        return weights / survived[..., None], gathered, survived

    @cached_property
    def _evidence(self) -> Floats | None:  # type: ignore[override]
        return self._start[2] / self._start[2].mean(axis=0) if self._lead else None

    def _cases(self, draw: Indices, unit: Indices) -> Indices:
        _, units, members = self._structure.weights.shape
        return np.asarray(draw * units + unit)[..., None] * members + np.arange(members)

    def _members(self, time: Floats, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        """The members' weights and cumulative hazards, along a last axis."""
        case, (weights, before, _) = self._cases(draw, unit), self._start
        gathered = self._curves.cumulative(np.asarray(time)[..., None] + self._lead, case) - before[case]
        return weights.ravel()[case], np.maximum(gathered, 0.0)

    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        weights, gathered = self._members(time, draw, unit)
        return np.minimum(np.sum(weights * np.abs(np.expm1(-gathered)), axis=-1), 1.0)

    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        weights, gathered = self._members(time, draw, unit)
        return np.minimum(np.sum(weights * np.exp(-gathered), axis=-1), 1.0)

    def _log_members(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        weights, gathered = self._members(time, draw, unit)
        return np.log(np.maximum(weights, 1e-300)) - np.minimum(gathered, 1e300)

    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return special.logsumexp(self._log_members(time, draw, unit), axis=-1)

    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        rates = self._curves.hazard(np.asarray(time)[..., None] + self._lead, self._cases(draw, unit))
        return np.sum(special.softmax(self._log_members(time, draw, unit), axis=-1) * rates, axis=-1)

    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        return self._typical_lives[draw, unit]

    @cached_property
    def _typical_lives(self) -> Floats:
        structure, (draws, units, members) = self._structure, self._structure.weights.shape
        main = np.arange(draws * units) * members + structure.weights.argmax(axis=-1).ravel()
        strength = structure.strength.take(main)
        if not isinstance(strength.loads, Loads):
            part = (strength.loads._pulses or strength.loads._shocks)[0]
            gap = part._durations[0].call("ppf", 0.5, strength.load_draw, strength.load_unit)
            return (4 * gap * np.ones(main.size)).reshape(draws, units)
        lives = time_of_hazard(structure.damage and structure.damage.take(main), strength, 0.7, 0.0)
        return np.where(lives < LATEST, lives, 1.0).reshape(draws, units)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        weights = self._start[0]
        parts = [self._own_moments(np.arange(weights.size)[block]) for block in blocks(weights.size, 100)]
        mean, square = (np.sum(weights * part.reshape(weights.shape), axis=-1) for part in np.hstack(parts))
        return mean, np.where(
            np.isfinite(square), np.maximum(square - np.minimum(mean, 1e150) ** 2, 0.0), np.inf
        )

    def _own_moments(self, case: Indices) -> Floats:
        """(first or second, case): Gauss rules in log time, between the milestones."""

        def gathered(time: Floats) -> Floats:
            return np.maximum(self._curves.cumulative(time + self._lead, case) - self._start[1][case], 0.0)

        end = self._typical_lives.ravel()[case // self._structure.weights.shape[-1]]
        while (short := (gathered(end) < _MILESTONES[-1]) & (end < 10 * LATEST)).any():
            end = np.where(short, 2 * end, end)
        goals = gathered(0 * end) + _MILESTONES
        edges = last_true(lambda time: gathered(time) < goals, 1e-14 * end * np.ones_like(goals), end, 14)
        logs, (nodes, weights) = np.log(np.vstack([edges, end])), gauss(12)
        moments = np.exp(-gathered(edges[0] / 2)) * np.array([edges[0], edges[0] ** 2])
        for node, weight in zip(nodes, weights, strict=True):
            time = np.exp(logs[:-1] + node * np.diff(logs, axis=0))
            mass = weight * np.diff(logs, axis=0) * time * np.exp(-gathered(time))
            moments += np.sum([mass, 2 * time * mass], axis=1)
        return np.where(end < 10 * LATEST, moments, np.inf)

    def _require_cycles(self) -> None:
        structure = self._structure
        require_steady(structure.strength.loads)
        needed = _PATHS_FOR_A_POLICY * self._axes.shape[0] * (1 + 49 * self._rates_vary)
        if structure.simulated and structure.paths < needed:
            raise InputError(
                f"A policy needs the simulated lifetime of each draw and rate: set paths to {needed:,} or "
                "more, use fewer draws, or take the loads' poisson_approximation()."
            )

    @property
    def _rates_vary(self) -> bool:
        return self._structure.damage is not None and self._structure.damage.certainty is not None

    def _with_process(self, process: GammaProcess, draw: Indices, unit: Indices) -> Lifetime:
        structure, axes, case = self._structure, Axes(draw.size), self._cases(draw, unit)
        own = np.arange(draw.size).repeat(case.shape[-1])
        damage = Damage.of(Dynamics(process, axes), 0.0, own, 0 * own)
        strength, weights = structure.strength.take(case.ravel()), structure.weights[draw, unit][:, None]
        return LoadLifetime(
            axes, Structure(damage, strength, weights, structure.paths, structure.seed, rough=True)
        )


def require_steady(loads: Loads) -> None:
    if not loads._steady:
        raise InputError(
            "These loads change with time, so cycles differ and no long-run cost rate exists. Plan with the "
            "loads of one moment, or read the time for the next renewal from the lifetime's time_to_norm."
        )
