"""The river, and what is asked of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from bayesrel.errors import AccuracyWarning, InputError, require_choice, warn
from bayesrel.loads.river import chain
from bayesrel.loads.river.balance import RAREST
from bayesrel.loads.river.channel import Channel
from bayesrel.loads.river.floods import Floods
from bayesrel.loads.river.refinement import each_solved
from bayesrel.loads.river.simulation import BATCHES, Course
from bayesrel.numerics.arrays import Axes, Floats, Seed, as_count, as_number, as_points
from bayesrel.time_units import PER_YEAR

_MOST_LEVELS = 500
_FEWEST_FLOODS = 3 * BATCHES


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class River:
    """A reach whose inflow switches between states as a Markov chain (Chick, Shortle, van Gelder and Mendel
    1997).

    `storage` · d depth/dt = inflow − `coefficient` · depth^`exponent`, and the level is `bed_level` + depth.
    Results hold in the long run, in the rates' unit of time, to 1e-6 of themselves.

    >>> river = River(inflows=[10, 0], rates=[[-0.5, 0.5], [0.2, -0.2]], coefficient=1)
    >>> round(float(river.return_period(5)), 3), round(float(river.flood_duration(5)), 3)
    (10.183, 2.731)
    """

    inflows: Any
    """The flow into the reach in each state."""
    rates: Any
    """Row i holds the rates from state i to the others, and sums to 0. A dense or sparse matrix, or a
    DataArray of draws of one."""
    coefficient: float
    exponent: float = 1.0
    storage: float = 1.0
    """The water's surface, over the seconds in a unit of time if flows are per second."""
    bed_level: float = 0.0
    time_unit: str | None = None
    """What the rates are per, such as "days". Only `loads` needs it."""
    _solved: dict[bytes, Floats] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "inflows", chain.as_inflows(self.inflows))
        object.__setattr__(self, "bed_level", as_number("bed_level", self.bed_level))
        if self.time_unit is not None:
            require_choice("time_unit", self.time_unit, PER_YEAR)
        self._channel.require_draining(self.inflows, self._shares @ self.inflows)

    @classmethod
    def from_tributaries(cls, tributaries: Sequence[tuple[Any, Any]], **reach: Any) -> River:
        """Fed by independent tributaries, each a pair (inflows, rates). The other arguments are `River`'s."""
        inflows, rates = chain.independent(tributaries)
        return cls(inflows=inflows, rates=rates, **reach)

    def __repr__(self) -> str:
        draws = f", {self._axes.draws:,} draws" if self._axes.draws else ""
        return (
            f"<River: {self.inflows.size:,} states with inflows from {self.inflows.min():.4g} to "
            f"{self.inflows.max():.4g}, discharge {self.coefficient:.4g} · depth^{self.exponent:.4g}{draws}>"
        )

    @property
    def level_range(self) -> tuple[float, float]:
        """Where the least and the greatest inflow settle. The water stays between them."""
        lowest, highest = self._channel.depth(np.array([self.inflows.min(), self.inflows.max()]))
        return self.bed_level + float(lowest), self.bed_level + float(highest)

    def share_above(self, level: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """The share of the time that the water is at or above each level."""
        levels = as_points("level", level, "finite")
        return self._labelled(self._at(levels, by_draw)[0], by_draw, "share_above", levels)

    def return_period(self, level: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """The mean time from one rise through each level to the next. Over draws: one over their mean
        rate."""
        levels = self._crossed(level)
        with np.errstate(divide="ignore"):
            return self._labelled(1 / self._at(levels, by_draw)[1], by_draw, "return_period", levels)

    def flood_duration(self, level: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        """The mean time that the water stays above each level, once it has risen through it."""
        above, rises = self._at(levels := self._crossed(level), by_draw)
        durations = np.divide(above, rises, out=np.zeros_like(above), where=rises > 0)
        return self._labelled(durations, by_draw, "flood_duration", levels)

    @cached_property
    def loads(self) -> Floods:
        """The floods as loads, in years, for `process.lifetime(resistance=..., loads=river.loads)`."""
        if self.time_unit is None:
            raise InputError(
                "Loads are counted per year, so they need the unit of the river's rates. Give time_unit, "
                "such as 'days'."
            )
        solutions = each_solved(self._channel, self.inflows, self._chains, None)
        return Floods.of(solutions, self.bed_level, PER_YEAR[self.time_unit], self._axes.draws)

    def sample(self, time: ArrayLike, *, seed: Seed = None, draw: int | None = None) -> pd.DataFrame:
        """A simulated record: the `inflow` and `level` at each `time`, from where the mean inflow settles."""
        times = as_points("time", time, "non-negative").reshape(-1)
        inflows, depths = self._course(times.max(), seed, draw).at(self._channel, times)
        return pd.DataFrame({"time": times, "inflow": inflows, "level": self.bed_level + depths})

    def simulate(
        self, level: ArrayLike, *, duration: float, seed: Seed = None, draw: int | None = None
    ) -> pd.DataFrame:
        """A check by simulation. For each level: the `floods` counted, and the `share_above`,
        `flood_duration` and `return_period`, each with its `_standard_error` from 32 stretches of time."""
        levels, length = self._crossed(level).reshape(-1), as_number("duration", duration, "positive")
        edges = length / BATCHES * np.arange(1, BATCHES + 2)  # A first stretch forgets the start.
        course, rows = self._course(edges[-1], seed, draw), []
        for one in levels:
            above, floods = course.tally(self._channel, one - self.bed_level, edges)
            if floods.sum() < _FEWEST_FLOODS:
                warn(
                    f"Only {floods.sum()} floods passed {one:g}: too few to trust. Raise duration.",
                    AccuracyWarning,
                )
            rows.append(
                {"floods": floods.sum()}
                | _ratio("share_above", above, np.diff(edges))
                | _ratio("flood_duration", above, floods)
                | _ratio("return_period", np.diff(edges), floods)
            )
        return pd.DataFrame(rows, pd.Index(levels, name="level"))

    @cached_property
    def _channel(self) -> Channel:
        return Channel.of(self.coefficient, self.exponent, self.storage)

    @cached_property
    def _chains(self) -> list[sparse.csr_array]:
        return chain.as_chains(self.rates, self.inflows.size)

    @cached_property
    def _shares(self) -> Floats:
        return np.array([chain.long_run_shares(moves) for moves in self._chains])

    @property
    def _axes(self) -> Axes:
        return Axes(len(self._chains) if np.ndim(self.rates) > 2 else None)

    def _crossed(self, level: ArrayLike) -> Floats:
        levels = as_points("level", level, "finite")
        if levels.min() <= (lowest := self.level_range[0]):
            raise InputError(
                f"The river never falls below {lowest:.6g}, so it has no floods that pass {levels.min():g}. "
                "Ask for a higher level."
            )
        return levels

    def _at(self, levels: Floats, by_draw: bool) -> Floats:
        """The share of time above each level and the rate of rises through it: (2, draw, level)."""
        levels, (lowest, highest) = levels.reshape(-1), self.level_range
        if levels.size > _MOST_LEVELS:
            raise InputError(f"{levels.size:,} levels are over the limit of {_MOST_LEVELS}. Ask for fewer.")
        found, inside = np.zeros((2, len(self._chains), levels.size)), (lowest < levels) & (levels < highest)
        found[0, :, levels <= lowest] = 1.0
        if inside.any():
            found[..., inside] = self._solve(levels[inside] - self.bed_level)
        if levels.max() >= highest:
            warn(
                f"The river cannot rise to {levels.max():g}: its greatest inflow settles at {highest:.6g}. "
                "If greater flows can occur, add states for them."
            )
        above, rises = found.mean(axis=1)
        if (rare := inside & ((np.minimum(above, 1 - above) <= RAREST) | (rises == 0))).any():
            warn(
                f"The river is beyond {levels[rare].min():g} for under {RAREST:g} of the time. Figures so "
                "rare are not accurate.",
                AccuracyWarning,
            )
        return found if by_draw else found.mean(axis=1, keepdims=True)

    def _solve(self, depths: Floats) -> Floats:
        """The three results share a solution, so the last is kept."""
        if (key := depths.tobytes()) not in self._solved:
            self._solved.clear()
            each = [
                solution.at_edges(solution.curves, depths) * (depths < solution.mesh.edges[-1])
                for solution in each_solved(self._channel, self.inflows, self._chains, depths)
            ]
            self._solved[key] = np.clip(np.stack(each, axis=1), 0, np.array([1, np.inf])[:, None, None])
        return self._solved[key]

    def _labelled(self, values: Floats, by_draw: bool, name: str, levels: Floats) -> xr.DataArray:
        return self._axes.label(values[:, None], by_draw=by_draw, name=name, level=levels)

    def _course(self, end: float, seed: Seed, draw: int | None) -> Course:
        count = len(self._chains)
        if (draw is None and count > 1) or (draw is not None and as_count("draw", draw, 0) >= count):
            raise InputError(f"A simulation follows one draw of the rates. Give draw, from 0 to {count - 1}.")
        rng = np.random.default_rng(seed)
        return Course.draw(self._channel, self.inflows, self._chains[draw or 0], end, rng)


def _ratio(name: str, above: Floats, below: Floats) -> dict[str, float]:
    """A ratio of two sums over stretches of time. Without floods, it is left blank."""
    if not below.any():
        return {}
    value = above.sum() / below.sum()
    error = np.std(above - value * below, ddof=1) * np.sqrt(below.size) / below.sum()
    return {name: value, f"{name}_standard_error": error}
