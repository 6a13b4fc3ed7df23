"""What every lifetime offers, whatever causes the failure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, Seed, as_number, as_points
from bayesrel.numerics.averaging import ByDraw, average, blocks, for_each_draw
from bayesrel.numerics.mixture import Mixture
from bayesrel.reliability import annual
from bayesrel.reliability.moments import moments_by_draw, own_quantiles

if TYPE_CHECKING:
    from bayesrel.reliability.loaded.load_lifetime import LoadLifetime


class Lifetime(ABC):
    """The distribution of the time to failure, for each unit.

    Every method returns a DataArray over `unit` and `time` (or `probability`), less the dimensions that
    the inputs lack. Results are averaged over the posterior. `by_draw=True` keeps a `draw` dimension
    instead: one result for each draw of the shared parameters, a unit's own rate integrated out.

    A call for more than 512 probabilities or quantiles over many draws is accurate to 0.01% of the
    probability; a smaller one uses every draw.
    """

    # What a replacement policy must know of a lifetime.
    _from_new = False
    """Whether time counts from a renewal. A policy refuses any lifetime that does not say so."""
    _process: GammaProcess | None = None
    """The process behind it, if there is one; such a lifetime also has `_with_process`."""
    _sites_differ = False
    """Whether units differ in something besides the process that outlasts a renewal, such as a limit."""
    _own_rows: int | None = None
    """How often each unit's own rate is sampled at least, if each sample is costly."""
    _notes: tuple[str, ...] = ()

    _evidence: Floats | None = None
    """(draw, unit): weights with a mean of 1, if survival has made some draws likelier than others."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes

    @staticmethod
    def from_scipy(distribution: Any, /, **parameters: Parameter) -> Lifetime:
        """The lifetime from new that has a continuous SciPy distribution.

        Give a frozen distribution or a random variable; or a family and its parameters by name. The
        family may be any function that returns a distribution. Each parameter is a number, an array by
        unit, or a DataArray of posterior draws.

        >>> from scipy import stats
        >>> shape = xr.DataArray([2.5, 3.0, 3.5], dims="draw")
        >>> life = Lifetime.from_scipy(stats.weibull_min, c=shape, scale=50)
        >>> round(float(life.failure_probability(25)), 4)
        0.1214
        """
        from bayesrel.reliability.scipy_lifetime import from_scipy  # it builds on this module

        return from_scipy(distribution, parameters)

    @staticmethod
    def under_loads(
        resistance: Any,
        loads: Any,
        *,
        decay: Callable[[Floats], Floats] | None = None,
        survived: float = 0.0,
        paths: int = 20_000,
        seed: Seed = 0,
    ) -> LoadLifetime:
        """The time until a load exceeds a resistance that is constant, or is `resistance`·`decay`(t).

        Under Poisson loads that exceed a level r at the rate k(r), F(t) = 1 − exp(−∫₀ᵗ k(r(u)) du). The other
        arguments are those of `GammaProcess.lifetime`. Under pulse loads, `decay` must never rise.

        >>> from scipy import stats
        >>> from bayesrel import PoissonLoads
        >>> loads = PoissonLoads(frequency=2, magnitude=stats.gamma(15))
        >>> life = Lifetime.under_loads(20, loads, decay=lambda t: 1 - t / 30)
        >>> round(float(life.survival_probability(5)), 4)
        0.1443
        """
        from bayesrel.reliability.loaded.under_loads import under_loads  # it builds on this module

        return under_loads((), resistance, loads, decay=decay, survived=survived, paths=paths, seed=seed)

    @abstractmethod
    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        """P(T ≤ time) at these draws and units; the arguments broadcast."""

    @abstractmethod
    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        """P(T > time), without cancellation."""

    @abstractmethod
    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats: ...

    @abstractmethod
    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats: ...

    @abstractmethod
    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        """A rough lifetime, from which searches start."""

    def _coordinates(self) -> Floats | None:
        """(draw, coordinate): a few numbers in which the lifetime is smooth, if there are such."""
        return None

    def _quick_moments(self, draw: Indices, unit: Indices) -> Floats | None:
        """(mean or variance, case) to 1e-4, if there is a short cut; NaN for the cases that it misses."""
        return None

    def _with_process(self, process: GammaProcess, draw: Indices, unit: Indices) -> Lifetime:
        """The lifetime from new whose i-th draw has the damage of `process`, which rises from 0, and all
        else of draw[i], unit[i]."""
        raise NotImplementedError

    def _require_cycles(self) -> None:  # noqa: B027
        """Refuse a policy, if one cycle of this life is not like the next."""

    def __repr__(self) -> str:
        draws, units = self._axes.shape
        return f"<Lifetime of {units:,} unit{'s' * (units > 1)}{f', over {draws:,} draws' * (draws > 1)}>"

    def failure_probability(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """F(t) = P(T ≤ t)."""
        return self._probability(time, by_draw, survival=False)

    def survival_probability(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """1 − F(t), accurate also where it is tiny."""
        return self._probability(time, by_draw, survival=True)

    def density(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """dF/dt, per unit of time."""

        def density(time: Floats, draw: Indices, unit: Indices) -> Floats:
            survived = self._survived(time, draw, unit)
            return survived * np.where(survived > 0, self._hazard(time, draw, unit), 0.0)

        return self._over_time(density, time, by_draw, "density")

    def hazard(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """The rate of failure among survivors, density / survival. Infinite where none survive."""

        def weighted(time: Floats, draw: Indices, unit: Indices) -> Floats:
            # Survival is evidence: draws count by how likely they make it.
            log_survived = np.broadcast_to(self._log_survived(time, draw, unit), (draw.size, time.size))
            evidence = 1.0 if self._evidence is None else self._evidence[draw, unit]
            weights = special.softmax(np.maximum(log_survived, -1e300) + np.log(evidence), axis=0)
            weights *= draw.size / evidence
            return weights * np.where(weights > 0, self._hazard(time, draw, unit), 0.0)

        return self._over_time(self._hazard if by_draw else weighted, time, by_draw, "hazard")

    def annual_failure_probability(
        self, time: ArrayLike, *, period: float = 1.0, by_draw: bool = False
    ) -> xr.DataArray:
        """The probability of failure in the year that starts at `time`, for a unit that stands then.

        That is [F(t + `period`) − F(t)] / [1 − F(t)], where `period` is a year in the lifetime's unit of
        time. It is 1 where none survive.

        >>> from scipy import stats
        >>> life = Lifetime.from_scipy(stats.weibull_min(2, scale=100))
        >>> life.annual_failure_probability([0, 10, 20]).values.round(4)
        array([0.0001, 0.0021, 0.0041])
        """
        failed, survived = (
            self._over_time(part, time, by_draw, "annual_failure")
            for part in self._in_period(as_number("period", period, "positive"))
        )
        result = annual.among_survivors(failed.values, survived.values)
        return failed.copy(data=result).rename("annual_failure_probability")

    def time_to_norm(self, norm: float, *, period: float = 1.0) -> xr.DataArray:
        """The first time at which `annual_failure_probability` exceeds `norm`: 0 if it does now, infinite if
        never.

        Times are scanned in steps of a fifth, so a briefer excursion over the norm may be missed.

        >>> from scipy import stats
        >>> round(float(Lifetime.from_scipy(stats.weibull_min(2, scale=100)).time_to_norm(1 / 300)), 1)
        16.2
        """
        norm, period = as_number("norm", norm, "inner probability"), as_number("period", period, "positive")
        draws, units = (np.arange(size) for size in self._axes.shape)
        failing, standing = map(self._weighted, self._in_period(period))
        times = annual.first_crossing(
            lambda time, unit: (average(failing, time, unit, draws), average(standing, time, unit, draws)),
            norm,
            period,
            self._typical(0 * units, units) * np.ones(units.size),
        )
        return self._axes.label(times[None], by_draw=False, name="time_to_norm")

    def reliability_index(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """β = −Φ⁻¹(F(t)). Infinite where F is 0 or 1 to within 1e-308."""
        failed = self.failure_probability(time, by_draw=by_draw)
        survived = self.survival_probability(time, by_draw=by_draw).values
        index = np.where(failed.values < 0.5, -special.ndtri(failed.values), special.ndtri(survived))
        return failed.copy(data=index).rename("reliability_index")

    def quantile(self, probability: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """The time by which failure has this probability. Infinite if it never has."""
        points = as_points("probability", probability, "inner probability")
        draws, units = self._axes.shape
        wanted, unit = np.tile(points, units), np.arange(units).repeat(points.size)
        if by_draw:
            draw = np.arange(draws).repeat(unit.size)
            times = own_quantiles(self, np.tile(wanted, draws), draw, np.tile(unit, draws))
        else:
            guess = self._typical(np.zeros_like(unit), unit) * np.ones(unit.size)
            times = self._mixture.quantile(wanted, unit, guess)
        times = times.reshape(-1, units, points.size)
        return self._axes.label(times, by_draw=by_draw, name="time", probability=points)

    def mean(self, *, by_draw: bool = False) -> xr.DataArray:
        """The expected lifetime. Infinite if failure may never come."""
        means, _ = self._moments
        means = means if by_draw else self._over_draws(means)
        return self._axes.label(means.copy(), by_draw=by_draw, name="mean")

    def std(self, *, by_draw: bool = False) -> xr.DataArray:
        """The standard deviation of the lifetime."""
        means, variances = self._moments
        if not by_draw:
            means = np.where(np.isfinite(means), means, 0.0)
            variances = self._over_draws(variances + (means - self._over_draws(means)) ** 2)
        return self._axes.label(np.sqrt(variances), by_draw=by_draw, name="std")

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return moments_by_draw(self)

    @cached_property
    def _mixture(self) -> Mixture:
        tails = self._weighted(self._failed), self._weighted(self._survived)
        return Mixture(*tails, self._axes.shape[0], self._coordinates())

    def _weighted(self, function: ByDraw) -> ByDraw:
        if (evidence := self._evidence) is None:
            return function
        return lambda time, draw, unit: evidence[draw, unit] * function(time, draw, unit)

    def _over_draws(self, values: Floats) -> Floats:
        return np.average(values, axis=0, weights=self._evidence, keepdims=True)

    def _in_period(self, period: float) -> tuple[ByDraw, ByDraw]:
        return (
            lambda time, draw, unit: annual.failing(self, time, period, draw, unit),
            lambda time, draw, unit: annual.standing(self, time, draw, unit),
        )

    def _probability(self, time: ArrayLike, by_draw: bool, *, survival: bool) -> xr.DataArray:
        name = "survival_probability" if survival else "failure_probability"
        if by_draw:
            return self._over_time(self._survived if survival else self._failed, time, by_draw, name)
        points, units = as_points("time", time, "duration"), self._axes.shape[1]
        times, unit = np.tile(points, units), np.arange(units).repeat(points.size)
        values = self._mixture.probability(times, unit, upper=survival)
        return self._axes.label(values.reshape(1, units, -1), by_draw=False, name=name, time=points)

    def _over_time(self, function: ByDraw, time: ArrayLike, by_draw: bool, name: str) -> xr.DataArray:
        points = as_points("time", time, "duration" if name.endswith("probability") else "non-negative")
        draws, units = np.arange(self._axes.shape[0]), self._axes.shape[1]
        times, unit = np.tile(points, units), np.arange(units).repeat(points.size)
        if by_draw:
            parts = [for_each_draw(function, times[b], unit[b], draws) for b in blocks(unit.size, draws.size)]
            values = np.concatenate(parts, axis=1)
        else:
            values = average(self._weighted(function), times, unit, draws)
        return self._axes.label(
            values.reshape(-1, units, points.size), by_draw=by_draw, name=name, time=points
        )
