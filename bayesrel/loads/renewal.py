"""Loads that come at the events of a renewal process (Manzana 2018, chapters 2 and 3)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from bayesrel.errors import InputError
from bayesrel.loads.distribution import Distribution
from bayesrel.loads.maximum import label_maximum
from bayesrel.loads.poisson import PoissonLoads
from bayesrel.numerics.arrays import Axes, Floats, Parameter, as_points
from bayesrel.numerics.renewal import Phase, Renewal

# If each cycle stops the process with so small a chance, the chance of having stopped counts the cycles.
_COUNTING = 1e-40


class RenewalLoads(ABC):
    """Loads that renew one cycle after another. The first cycle starts at time 0."""

    magnitude: Any
    _DURATIONS: ClassVar[tuple[str, ...]]
    _steady = True

    def __post_init__(self) -> None:
        _ = self._laws

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={law!r}' for name, law in self._laws.items())})"

    def exceedance_probability(
        self, level: ArrayLike, *, within: ArrayLike = 1.0, by_draw: bool = False
    ) -> xr.DataArray:
        """The probability that the largest load between time 0 and `within` exceeds `level`, to 1e-5 of
        itself."""
        return label_maximum(self._axes, self._exceeded, level, within, by_draw)

    def renewal_function(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """M(t), the expected number of cycles completed: M = G + G∗M, for cycle lengths with distribution
        G."""
        return self._count("probability", "renewal_function", time, by_draw)

    def renewal_density(self, time: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """dM/dt, which tends to one over the mean length of a cycle."""
        return self._count("density", "renewal_density", time, by_draw)

    @abstractmethod
    def _phases(self, level: float, draw: int, unit: int) -> list[Phase]:
        """The cycle, which stops when a load exceeds this level."""

    @cached_property
    def _laws(self) -> dict[str, Distribution]:
        names = [name for name in self._DURATIONS if name != "pause" or getattr(self, name) is not None]
        laws = {name: Distribution.of(name, getattr(self, name), duration=True) for name in names}
        laws["magnitude"] = Distribution.of("magnitude", self.magnitude)
        axes = Axes().including(
            **{key: one for name, law in laws.items() for key, one in law.named(name).items()}
        )
        return {name: law.on(axes) for name, law in laws.items()}

    @property
    def _axes(self) -> Axes:
        return self._laws["magnitude"].axes

    @property
    def _durations(self) -> list[Distribution]:
        return [law for name, law in self._laws.items() if name != "magnitude"]

    @property
    def _mean_cycle(self) -> Parameter:
        draws, units = self._axes.shape
        mean = sum(law.at(np.arange(draws)[:, None], np.arange(units)).mean() for law in self._durations)
        if not np.all(np.isfinite(mean)):
            raise InputError("The mean time between loads is infinite, so no Poisson process has their rate.")
        return self._axes.label(mean * np.ones((draws, units)), by_draw=True, name="mean")

    def _above(self, level: float, draw: int, unit: int) -> float:
        return float(self._laws["magnitude"].call("sf", level, np.array(draw), np.array(unit)))

    def _exceeded(self, levels: Floats, times: Floats, draw: int, unit: int) -> Floats:
        return np.array([Renewal(self._phases(level, draw, unit)).probability(times) for level in levels])

    def _count(self, method: str, name: str, time: ArrayLike, by_draw: bool) -> xr.DataArray:
        times, values = as_points("time", time, "non-negative"), []
        for case in np.ndindex(self._axes.shape):
            *others, last = (law.at(*case) for law in self._durations)
            renewal = Renewal([*map(Phase, others), Phase(last, at_end=_COUNTING)])
            values.append(getattr(renewal, method)(times.reshape(-1)) / _COUNTING)
        counts = np.reshape(values, (*self._axes.shape, -1))
        counts = counts if by_draw else counts.mean(axis=0, keepdims=True)
        return self._axes.label(counts, by_draw=by_draw, name=name, time=times)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShockLoads(RenewalLoads):
    """Brief loads with independent gaps between them, and independent magnitudes. Time 0 is just after one.

    With G the distribution of the gaps and θ = P(magnitude ≤ x), the chance z(t) that none exceeds x solves
    z = 1 − G + θ·G∗z. Each argument is a frozen SciPy distribution, whose parameters may be DataArrays of
    draws, or arrays by unit.

    >>> shocks = ShockLoads(gap=stats.gamma(2), magnitude=stats.expon())
    >>> round(float(shocks.exceedance_probability(2.3, within=15)), 4)
    0.5253
    """

    gap: Any
    magnitude: Any

    _DURATIONS = ("gap",)

    def poisson_approximation(self) -> PoissonLoads:
        """Poisson loads with the same mean gap. If the gaps are uneven, it understates the risk early on."""
        return PoissonLoads(frequency=1 / self._mean_cycle, magnitude=self.magnitude)

    def _phases(self, level: float, draw: int, unit: int) -> list[Phase]:
        return [Phase(self._laws["gap"].at(draw, unit), at_end=self._above(level, draw, unit))]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PulseLoads(RenewalLoads):
    """Sustained loads: each lasts a `duration`, and the first begins at time 0.

    With a `pause` between one and the next, they alternate between on and off. The chance that none exceeds x
    is P(magnitude ≤ x) times that for shocks at the ends of the cycles. Arguments are as for `ShockLoads`.

    >>> stay = stats.expon(scale=0.8)
    >>> snow = PulseLoads(duration=stay, pause=stay, magnitude=stats.expon(scale=2))
    >>> round(float(snow.exceedance_probability(6, within=15)), 4)
    0.4001
    """

    duration: Any
    magnitude: Any
    pause: Any = None

    _DURATIONS = ("duration", "pause")

    def poisson_approximation(self) -> PulseLoads:
        """Pulses that change as a Poisson process, once in a mean cycle, and never pause."""
        return PulseLoads(duration=stats.expon(scale=self._mean_cycle), magnitude=self.magnitude)

    def _phases(self, level: float, draw: int, unit: int) -> list[Phase]:
        on, *off = (law.at(draw, unit) for law in self._durations)
        return [Phase(on, at_start=self._above(level, draw, unit)), *map(Phase, off)]
