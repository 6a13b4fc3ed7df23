"""Independent loads that act together (Manzana 2018, chapter 4)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import interpolate, special

from bayesrel.errors import InputError
from bayesrel.loads.base import Loads
from bayesrel.loads.maximum import label_maximum
from bayesrel.loads.renewal import PulseLoads, RenewalLoads, ShockLoads
from bayesrel.numerics.arrays import Axes, Floats, Indices, pick
from bayesrel.numerics.quadrature import gauss
from bayesrel.numerics.renewal import Phase, Renewal

_TAILS = special.ndtr(-np.arange(0, 9.1, 0.25))
_SHOCK_TAILS = np.concatenate([1 - _TAILS[1:17], _TAILS])
_LACKING = {
    "StormGapFit": "It has no magnitudes: use ShockLoads(gap=, magnitude=).",
    "RiverFit": "It has no channel: use fit.river(coefficient=).",
    "list": "For several at once, use CombinedLoads.",
}


class CombinedLoads:
    """The sum of independent loads: pulses add up, and a shock comes on top of the pulses of its moment.

    For one pulse load with Poisson shocks, a pulse of magnitude L and length s is survived with probability
    exp(−s·rate of shocks above x − L), which makes a renewal equation for the largest sum.

    >>> from scipy import stats
    >>> from bayesrel import PoissonLoads
    >>> unit = stats.expon()
    >>> pulses, shocks = PulseLoads(duration=unit, magnitude=unit), PoissonLoads(frequency=1, magnitude=unit)
    >>> loads = CombinedLoads(pulses, shocks)
    >>> round(float(loads.exceedance_probability(4.61, within=15)), 4)
    0.5401
    >>> round(float(loads.wen_approximation(4.61, within=15)), 4)
    0.6309
    """

    def __init__(self, *parts: Loads | RenewalLoads | CombinedLoads) -> None:
        given = [as_loads("Each part", part) for part in parts]
        flat = [one for part in given for one in (part._parts if isinstance(part, CombinedLoads) else [part])]
        if not flat:
            raise InputError("CombinedLoads needs at least one load.")
        self._parts: list[Any] = flat
        self._axes = _shared_axes(flat)
        self._pulses = [part for part in flat if isinstance(part, PulseLoads)]
        self._shocks = [part for part in flat if isinstance(part, ShockLoads)]
        poisson = [part for part in flat if isinstance(part, Loads)]
        self._poisson: Loads | None = (
            None if not poisson else poisson[0] if len(poisson) == 1 else Superposed(poisson)
        )
        self._steady = all(part._steady for part in flat)

    def __repr__(self) -> str:
        return f"CombinedLoads({', '.join(map(repr, self._parts))})"

    def exceedance_probability(
        self, level: ArrayLike, *, within: ArrayLike = 1.0, by_draw: bool = False
    ) -> xr.DataArray:
        """The probability that the largest sum between time 0 and `within` exceeds `level`, to 1e-5 of
        itself."""
        if self._pulses and not self._renews:
            raise InputError(
                "Only one pulse load with steady Poisson shocks has a renewal equation. Simulate this sum: "
                "Lifetime.under_loads(level, loads).failure_probability(within)."
            )
        return label_maximum(self._axes, self._exceeded, level, within, by_draw)

    def wen_approximation(
        self, level: ArrayLike, *, within: ArrayLike = 1.0, by_draw: bool = False
    ) -> xr.DataArray:
        """Wen's load-coincidence estimate of `exceedance_probability` (Manzana 2018, equation 4.15).

        Pulses change as a Poisson process, and every shock is taken to meet a pulse of its own.
        """
        if not (self._renews and self._pulses and self._poisson):
            raise InputError("Wen's approximation is for one pulse load with steady Poisson shocks.")
        pulses = self._pulses[0]

        def exceeded(levels: Floats, times: Floats, draw: int, unit: int) -> Floats:
            on, *off = (float(law.at(draw, unit).mean()) for law in pulses._durations)
            if not np.isfinite(cycle := on + sum(off)):
                raise InputError("Wen's approximation needs pulses with a finite mean length.")
            result = []
            for x in levels:
                above, (rates, chances) = pulses._above(x, draw, unit), self._on_pulses(x, draw, unit)
                every, alone = self._shock_rate(np.array([-np.inf, x]), draw, unit)
                rate = (above + on * (rates @ chances + above * every) + sum(off) * alone) / cycle
                result.append(above - (1 - above) * np.expm1(-rate * times))
            return np.array(result)

        return label_maximum(self._axes, exceeded, level, within, by_draw)

    @property
    def _renews(self) -> bool:
        """Whether the sum starts afresh with every cycle of one part."""
        if self._shocks:
            return len(self._parts) == 1
        return len(self._pulses) == 1 and self._steady

    def _from(self, start: Any) -> CombinedLoads:
        return CombinedLoads(
            *(part._from(start) if isinstance(part, Loads) else part for part in self._parts)
        )

    def _exceeded(self, levels: Floats, times: Floats, draw: int, unit: int) -> Floats:
        if self._pulses:
            return np.array([Renewal(self._phases(level, draw, unit)).probability(times) for level in levels])
        # Shocks never coincide.
        each = [part._exceeded(levels, times, draw, unit) for part in self._shocks]
        if (poisson := self._poisson) is not None:
            if poisson._steady:
                counts = self._shock_rate(levels[:, None], draw, unit) * times
            else:
                counts = np.array(
                    [
                        [
                            pick(poisson._count(x, 0.0, t)[..., 0], np.array(draw), np.array(unit))
                            for t in times
                        ]
                        for x in levels
                    ]
                )
            each.append(-np.expm1(-counts))
        with np.errstate(divide="ignore"):
            return -np.expm1(np.log1p(-np.array(each)).sum(axis=0))

    def _phases(self, level: float, draw: int, unit: int) -> list[Phase]:
        phases = (self._shocks or self._pulses)[0]._phases(level, draw, unit)
        if self._poisson is None:
            return phases
        alone = self._shock_rate(np.array([level]), draw, unit), np.ones(1)
        return [
            Phase(phase.duration, phase.at_start, during=_struck(*shocks))
            for phase, shocks in zip(phases, (self._on_pulses(level, draw, unit), alone), strict=False)
        ]

    def _shock_rate(self, level: Floats, draw: int, unit: int) -> Floats:
        assert self._poisson is not None
        return self._poisson._exceedance_rate(level, 0.0, np.array(draw), np.array(unit))

    def _on_pulses(self, level: float, draw: int, unit: int) -> tuple[Floats, Floats]:
        """A rule over the pulses that stay under the level: the rate of shocks that pass it, and the
        chances."""
        pulse = self._pulses[0]._laws["magnitude"].at(draw, unit)
        # Pieces end at the quantiles of both loads, and are in P(pulse > L) to keep the upper tail's digits.
        assert self._poisson is not None
        case, every = (np.array(draw), np.array(unit)), self._shock_rate(np.array(-np.inf), draw, unit)
        shocks = np.append(
            self._poisson._level_at(every * _SHOCK_TAILS, 0.0, *case), self._poisson._kinks(0.0, *case)
        )
        edges = np.concatenate([_TAILS, 1 - _TAILS[:25], pulse.sf(level - shocks), [0.0, 1.0]])
        edges, (u, weights) = np.unique(np.maximum(edges, pulse.sf(level))), gauss(5)
        tails = edges[:-1, None] + np.diff(edges)[:, None] * u
        return self._shock_rate(level - pulse.isf(tails.ravel()), draw, unit), np.outer(
            np.diff(edges), weights
        ).ravel()


class Superposed(Loads):
    """Several Poisson loads. They never coincide, so their rates add up."""

    def __init__(self, parts: Sequence[Loads]) -> None:
        self._parts = parts

    @property
    def _axes(self) -> Axes:
        return _shared_axes(self._parts)

    @property
    def _steady(self) -> bool:
        return all(part._steady for part in self._parts)

    def _exceedance_rate(
        self, level: Floats | float, time: Floats | float, draw: Indices, unit: Indices
    ) -> Floats:
        return np.sum([part._exceedance_rate(level, time, draw, unit) for part in self._parts], axis=0)

    def _kinks(self, time: Floats | float, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        low, high = zip(*(part._kinks(time, draw, unit) for part in self._parts), strict=True)
        return np.min(low, axis=0), np.max(high, axis=0)

    def _level_at(self, rate: Floats, time: Floats | float, draw: Indices, unit: Indices) -> Floats:
        low, high = (
            np.max([part._level_at(rate / shared_by, time, draw, unit) for part in self._parts], axis=0)
            for shared_by in (1, len(self._parts))
        )
        low = np.maximum(low, high - 1e6 * np.abs(high) - 1)
        for _ in range(60):
            over = self._exceedance_rate(middle := (low + high) / 2, time, draw, unit) > rate
            low, high = np.where(over, middle, low), np.where(over, high, middle)
        return high

    def _coordinates(self) -> None:
        return None

    def _sample_loads(
        self, time: Floats | float, draw: Indices, unit: Indices, rng: np.random.Generator
    ) -> Floats:
        rates = np.cumsum([part._exceedance_rate(-np.inf, time, draw, unit) for part in self._parts], axis=0)
        source = np.sum(rates[:-1] < rates[-1] * rng.random(rates.shape[1:]), axis=0)
        return np.choose(source, [part._sample_loads(time, draw, unit, rng) for part in self._parts])

    def _from(self, start: Any) -> Self:
        return type(self)([part._from(start) for part in self._parts])


def as_loads(name: str, given: Any) -> Any:
    """Loads, or those of a fit or a river."""
    loads = given.loads if hasattr(type(given), "loads") else given
    if not isinstance(loads, Loads | RenewalLoads | CombinedLoads):
        hint = _LACKING.get(type(given).__name__, "")
        raise InputError(
            f"{name} must be loads, such as PeaksOverThreshold, PoissonLoads or ShockLoads, or a fit of "
            "them; "
            f"got {type(given).__name__}. {hint}".rstrip()
        )
    return loads


def _shared_axes(parts: Sequence[Any]) -> Axes:
    draws = {part._axes.draws for part in parts} - {None}
    units = [part._axes.units for part in parts if part._axes.units is not None]
    if len(draws) > 1:
        raise InputError(f"Loads that are combined need the same number of draws; got {sorted(draws)}.")
    if not all(one.equals(units[0]) for one in units):
        raise InputError("Loads that are combined must name the same units, in the same order.")
    return Axes(draws.pop() if draws else None, units[0] if units else None)


def _struck(rates: Floats, chances: Floats) -> Callable[[Floats], tuple[Floats, Floats]] | None:
    """Σ chance·(1 − exp(−rate·time)) and its slope, from a table in log time."""
    rates, chances = rates[rates * chances > 0], chances[rates * chances > 0]
    if not rates.size:
        return None
    logs = np.arange(np.log(1e-9 / rates.max()), np.log(40 / max(rates.min(), 1e-40 * rates.max())), 0.1)
    mean_rate = special.exprel(-np.exp(logs)[:, None] * rates) @ (rates * chances)
    spline = interpolate.make_interp_spline(logs, np.log(mean_rate), k=5)

    def struck(time: Floats) -> tuple[Floats, Floats]:
        time = np.minimum(time, np.exp(logs[-1]))
        at = np.log(np.maximum(time, np.exp(logs[0])))
        rate = np.exp(spline(at))
        return rate * time, rate * np.maximum(1 + spline(at, 1), 0.0) * (time < np.exp(logs[-1]))

    return struck
