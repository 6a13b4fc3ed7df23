"""Loads that come as a Poisson process: what is asked of them, and what lifetimes need."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import integrate, optimize

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.loads.calendar import as_moment
from bayesrel.numerics.arrays import Axes, Floats, Indices, as_points

_QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_WIDEST = 230.0
"""Levels are searched up to the hyperbolic sine of this, 1e99, either way."""
_SAMPLE, _FEWEST_CARRYING = 100, 5
"""So many draws are a sample, and a mean that rests on fewer of them than this may be out by half."""


class Loads(ABC):
    """Loads that come as a Poisson process in time and level.

    Time 0 is now: for a fit, the end of the record. `time=` is a time from now, or a date. Rates and
    probabilities are means over the posterior's draws; `by_draw=True` keeps those.
    """

    def exceedance_rate(self, level: ArrayLike, *, time: Any = 0.0, by_draw: bool = False) -> xr.DataArray:
        """The expected number of loads above each level, per unit of time.

        Loads under the threshold are not modelled, so the rate goes no higher than the frequency.
        """
        (loads, at), levels = self._timed(time), as_points("level", level, "finite")
        rates = loads._exceedance_rate(levels.reshape(-1), at, *loads._places())
        return loads._mean(rates, at, by_draw, "exceedance_rate", level=levels)

    def exceedance_probability(
        self, level: ArrayLike, *, within: ArrayLike = 1.0, by_draw: bool = False
    ) -> xr.DataArray:
        """The probability of a load above each level `within` these times from now: 1 − exp(−∫ rate)."""
        return self._probability(level, within, 0.0, by_draw)

    def return_level(
        self, return_period: ArrayLike, *, time: Any = 0.0, predictive: bool = False, by_draw: bool = False
    ) -> xr.DataArray:
        """The level of each return period: its median over the draws or, with `by_draw`, each draw's.

        The `predictive` level is the one that has this return period when the uncertainty of the
        parameters is counted in. Design to that one.
        """
        (loads, at), periods = self._timed(time), as_points("return_period", return_period, "positive")
        if predictive and by_draw:
            raise InputError(
                "A predictive level is over all the draws. Pass predictive or by_draw, not both."
            )
        levels = loads._levels(periods.reshape(-1), at)
        if predictive:
            levels = loads._predictive(levels, periods.reshape(-1), at)
        elif not by_draw:
            levels = np.median(levels, axis=0, keepdims=True)
        return loads._axes.label(levels, by_draw=by_draw, name="return_level", return_period=periods)

    def return_levels(self, return_periods: ArrayLike, *, time: Any = 0.0) -> pd.DataFrame:
        """A row for each return period: the level's `q05`, `q50` and `q95`, and the `predictive` level."""
        (loads, at), wanted = (
            self._timed(time),
            as_points("return_periods", return_periods, "positive").reshape(-1),
        )
        levels = loads._levels(wanted, at)
        columns = {
            name: np.quantile(levels, share, axis=0, keepdims=True) for name, share in _QUANTILES.items()
        }
        columns["predictive"] = loads._predictive(levels, wanted, at)
        return pd.DataFrame(
            {
                name: loads._axes.label(values, by_draw=False, name=name, return_period=wanted).to_series()
                for name, values in columns.items()
            }
        )

    # In the methods below, `level`, `rate`, `time`, `draw` and `unit` broadcast against each other.

    @property
    @abstractmethod
    def _axes(self) -> Axes:
        """The draws and units that the parameters span."""

    @property
    @abstractmethod
    def _steady(self) -> bool:
        """Whether nothing depends on time."""

    @abstractmethod
    def _exceedance_rate(
        self, level: Floats | float, time: Floats | float, draw: Indices, unit: Indices
    ) -> Floats:
        """The rate of loads above `level`: the full frequency up to the threshold, 0 beyond a bounded
        tail."""

    @abstractmethod
    def _kinks(self, time: Floats | float, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        """The levels between which that rate changes: the threshold, and the upper end or infinity."""

    @abstractmethod
    def _coordinates(self) -> Floats | None:
        """The numbers through which the draws differ, unless they differ unit by unit."""

    @abstractmethod
    def _sample_loads(
        self, time: Floats | float, draw: Indices, unit: Indices, rng: np.random.Generator
    ) -> Floats:
        """The magnitude of one load at each of these times."""

    @abstractmethod
    def _from(self, start: Any) -> Self:
        """The same loads, with time counted from a date or a number on the record's own axis.

        A Series, dict or array gives each unit its own start.
        """

    def _level_at(self, rate: Floats, time: Floats | float, draw: Indices, unit: Indices) -> Floats:
        """The inverse of `_exceedance_rate`; the threshold for a rate above the frequency."""
        low = np.full(np.broadcast(rate, time, draw, unit).shape, -_WIDEST)
        with np.errstate(over="ignore"):
            for step in _WIDEST * 0.5 ** np.arange(100):
                low += step * (self._exceedance_rate(np.sinh(low + step), time, draw, unit) > rate)
        return np.maximum(np.sinh(low), self._kinks(time, draw, unit)[0])

    def _rate_of(self, periods: Floats) -> Floats:
        """The exceedance rate that a return period stands for."""
        return 1 / periods

    def _per_period(self, rate: Floats) -> Floats:
        """One over the return period that an exceedance rate stands for."""
        return rate

    def _probability(self, level: ArrayLike, within: ArrayLike, start: float, by_draw: bool) -> xr.DataArray:
        levels, spans = as_points("level", level, "finite"), as_points("within", within, "non-negative")
        counts = [self._count(one, start, span) for one in levels.reshape(-1) for span in spans.reshape(-1)]
        chances = -np.expm1(-np.concatenate(counts, axis=2))
        return self._mean(chances, start, by_draw, "exceedance_probability", level=levels, within=spans)

    def _warn_unmodelled(self, levels: Floats, time: float) -> None:
        """For loads that leave out those under a threshold."""
        return

    def _timed(self, time: Any) -> tuple[Self, float]:
        moment = as_moment("time", time)
        return (self, moment) if isinstance(moment, float) else (self._from(moment), 0.0)

    def _places(self) -> tuple[Indices, Indices]:
        draws, units = self._axes.shape
        return np.arange(draws)[:, None, None], np.arange(units)[:, None]

    def _mean(self, values: Floats, time: float, by_draw: bool, name: str, **points: Floats) -> xr.DataArray:
        """`values` are by draw, unit and point, with the levels outermost among the points."""
        levels = points["level"].reshape(-1)
        self._warn_unmodelled(levels, time)
        if not by_draw:
            spanned = (
                np.broadcast_to(points.get("within", 1.0), (levels.size, values.shape[2] // levels.size)) > 0
            )
            _require_carried(values[:, :, spanned.ravel()], levels.repeat(spanned.sum(axis=1)))
            values = values.mean(axis=0, keepdims=True)
        values = values.reshape(*values.shape[:2], *(one.size for one in points.values()))
        return self._axes.label(values, by_draw=by_draw, name=name, **points)

    def _count(self, level: float, start: float, duration: float) -> Floats:
        """The expected number of loads above a level, by draw and unit."""
        places = self._places()
        if self._steady or not duration:
            return duration * self._exceedance_rate(level, start, *places)
        count, _, outcome = integrate.quad_vec(
            lambda time: self._exceedance_rate(level, time, *places),
            start,
            start + duration,
            epsabs=1e-300,
            epsrel=1e-8,
            limit=2000,
            points=np.linspace(start, start + duration, 5)[1:-1],
            full_output=True,
        )
        if not outcome.success:
            warn("The loads change too roughly with time to integrate their rate to 1e-8.", AccuracyWarning)
        return count

    def _levels(self, periods: Floats, time: float) -> Floats:
        rates, places = self._rate_of(periods), self._places()
        frequency = float(np.median(self._exceedance_rate(-np.inf, time, *places), axis=0).min())
        if rates.max() > frequency * (1 + 1e-12):
            raise InputError(
                f"Loads pass the threshold {frequency:.3g} times per unit of time, so the level with a "
                f"return period of {periods.min():g} lies under it. Ask for a longer period, or lower the "
                "threshold."
            )
        return self._level_at(rates, time, *places)

    def _predictive(self, levels: Floats, periods: Floats, time: float) -> Floats:
        """Where the draws' mean exceedance is that of the period: between their own levels."""
        draws = np.arange(len(levels))

        def surplus(level: float, unit: int, place: int) -> float:
            rates = self._exceedance_rate(level, time, draws, np.array(unit))
            return float(self._per_period(rates).mean() * periods[place] - 1)

        found = np.empty((1, *levels.shape[1:]))
        for unit, place in np.ndindex(levels.shape[1:]):
            own, arguments = levels[:, unit, place], (unit, place)
            low, high = own.min(), own.max()
            if surplus(low, *arguments) <= 0 or surplus(high, *arguments) >= 0:
                found[0, unit, place] = low if surplus(low, *arguments) <= 0 else high
                continue
            precision = 1e-10 * (np.median(own) - low) + 1e-300
            found[0, unit, place] = optimize.brentq(surplus, low, high, arguments, precision, maxiter=2000)
        _require_carried(self._per_period(self._exceedance_rate(found, time, *self._places())), found)
        return found


def _require_carried(values: Floats, levels: Floats) -> None:
    """Far out, a mean over (draw, unit, level) hangs on the few draws with the heaviest tails."""
    if len(values) < _SAMPLE:
        return
    shares = values / np.maximum(values.max(axis=0), 1e-300)
    thin = shares.sum(axis=0) ** 2 <= _FEWEST_CARRYING * np.sum(shares**2, axis=0)
    if thin.any():
        warn(
            f"The chance of a load above {np.broadcast_to(levels, (1, *thin.shape))[0][thin].min():.4g} "
            f"rests on under {_FEWEST_CARRYING} of the draws, so it is rough and may be too low. Raise draws "
            "(--draws).",
            AccuracyWarning,
        )
