"""The model of a river's inflow, as a Markov chain."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg, sparse

from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError, require_choice, some_of
from bayesrel.inference.distributions import Prior
from bayesrel.inference.loads.base import FEWEST, RecordFit, RecordModel
from bayesrel.inference.loads.river_target import RiverTarget
from bayesrel.inference.posterior import Posterior, Sampling
from bayesrel.loads.river.chain import as_inflows, long_run_shares
from bayesrel.loads.river.river import River
from bayesrel.numerics.arrays import Floats, Range, as_count
from bayesrel.time_units import PER_YEAR

_MOST_STATES = {"neighbours": 16, "any": 6, "steps": 24, "tributaries": 24}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RiverFit(RecordFit):
    """What `RiverModel.fit` returns."""

    _kind = "river"

    model: RiverModel

    @property
    def rates(self) -> xr.DataArray:
        """The draws of the rate matrix, by (`draw`, `from_state`, `to_state`); with dates, per year."""
        return _matrices(self._built, self._posterior)

    def river(self, *, time_unit: str | None = None, draws: int = 200, **reach: Any) -> River:
        """The reach that this inflow feeds, over a representative choice of the draws.

        `time_unit` is that of `storage` and of the river's durations. A record with dates or a unit of time
        needs it, and its yearly rates are converted; other records are taken to be in it. The other arguments
        are `River`'s: `coefficient`, `exponent`, `storage` and `bed_level`.
        """
        rates = _matrices(self._built, self._posterior.balanced(as_count("draws", draws, 4)))
        if self.data is not None and self.data._in_years:
            require_choice("time_unit, the unit of time in storage,", time_unit, PER_YEAR)
            rates = rates / PER_YEAR[str(time_unit)]
        return River(inflows=self.model.inflows, rates=rates, time_unit=time_unit, **reach)

    @classmethod
    def _model_class(cls) -> type[RecordModel]:
        return RiverModel


@dataclass(frozen=True, kw_only=True, repr=False)
class RiverModel(RecordModel[RiverFit]):
    """The rates at which the flow into a reach switches between states, from a record of its discharge.

    Each discharge counts as the nearest of `inflows`. `rate_1_2` is the rate from state 1 to state 2.

    >>> truth = River(inflows=[0, 10], rates=[[-0.2, 0.2], [0.5, -0.5]], coefficient=1)
    >>> simulated = LoadRecord.from_frame(truth.sample(np.arange(20_000), seed=1), value="inflow")
    >>> RiverModel(inflows=[0, 10]).fit(simulated, seed=1).summary()["mean"].round(1).to_dict()
    {'rate_0_1': 0.2, 'rate_1_0': 0.5}
    """

    inflows: Any
    """The flow in each state, rising."""
    moves: Literal["neighbours", "any", "steps", "tributaries"] = "neighbours"
    """A rate for each move between "neighbours", or to "any" state. Or two in all, which reach states that
    the record does not: `rate_up` and `rate_down` for all "steps" between neighbours, or for each of the like
    "tributaries" that can start or end a flood, where state k has k in flood."""
    rate: Prior | None = None
    """The prior of each rate."""

    _PARAMETERS: ClassVar[dict[str, tuple[Range, str]]] = {
        "rate": ("positive", "weak, around how often the record changes state")
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("moves", self.moves, _MOST_STATES)
        inflows = as_inflows(self.inflows)
        if np.diff(inflows).min() <= 0:
            raise InputError(f"inflows must rise from each state to the next; got {some_of(inflows)}.")
        if inflows.size > _MOST_STATES[self.moves]:
            raise InputError(
                f"With moves={self.moves!r} a fit takes at most {_MOST_STATES[self.moves]} states; got "
                f"{inflows.size}. Take coarser flows."
            )
        if isinstance(self.rate, float):
            raise InputError("rate must be a prior. If the rates are known, give them to River.")
        object.__setattr__(self, "inflows", tuple(inflows.tolist()))

    def _described(self) -> str:
        return f"of inflows {some_of([f'{one:g}' for one in self.inflows], 16)}, with moves={self.moves!r}"

    def _fit_class(self) -> type[RiverFit]:
        return RiverFit

    def _target_for(self, record: LoadRecord | None) -> RiverTarget:
        return RiverTarget(np.array(self.inflows), self.moves, self.rate, record)

    def _remarks(
        self, target: RiverTarget, posterior: Posterior, sampling: Sampling
    ) -> tuple[Iterable[str], Iterable[str]]:
        note = (
            f"Fitted {int(target.counts.sum()):,} steps, each discharge taken as the nearest inflow. The "
            f"river will never get more than {self.inflows[-1]:g}."
        )
        rates = _matrices(target, posterior).mean("draw").values
        return [note], [*_coverage(target), *_pace(target), *_memory(target, rates)]

    def _conflicts(self, posterior: Posterior) -> Iterable[str]:
        middles = {name: np.median(posterior[name]) for name in posterior.convergence}
        if self.rate is not None and (
            pulled := [
                name for name, one in middles.items() if not 1e-3 < self.rate.distribution.cdf(one) < 0.999
            ]
        ):
            yield (
                f"The record pulls {some_of(pulled)} to values that the prior all but rules out "
                f"({self.rate}). Check the unit of time, which is the year for dates, or widen the prior."
            )


def _matrices(target: RiverTarget, posterior: Posterior) -> xr.DataArray:
    rates = np.column_stack([posterior[name] for name in target.parameters])
    return xr.DataArray(np.tensordot(rates, target.directions, 1), dims=["draw", "from_state", "to_state"])


def _coverage(target: RiverTarget) -> Iterable[str]:
    assert target.record is not None
    top, rare = target.inflows[-1], np.array(target.parameters)[target.departures() < FEWEST]
    if rare.size:
        yield (
            f"The record shows fewer than {FEWEST} moves that bear on {some_of(rare)}, so high levels lean "
            "on the prior. Take fewer states, or moves='tributaries' or 'steps'."
        )
    if (highest := target.record._values.max()) > top + (top - target.inflows[-2]) / 2:
        yield (
            f"The record reaches {highest:g}, well above the greatest inflow, {top:g}, so high levels will "
            "come out too rare. Add states above it."
        )


def _pace(target: RiverTarget) -> Iterable[str]:
    seen = target.counts.sum(axis=0)
    if (brief := np.flatnonzero((seen.diagonal() < 0.2 * seen.sum(axis=1)) & (seen.sum(axis=1) >= 20))).size:
        yield (
            f"The inflow of {some_of([f'{one:g}' for one in target.inflows[brief]])} seldom lasts from one "
            "value to the next, so the record says little of how fast it switches. Take fewer states, or "
            "shorter steps."
        )


def _memory(target: RiverTarget, rates: Floats) -> Iterable[str]:
    """Floods are long spells of high flow, so the chain must remember as long as the record does."""
    assert target.record is not None
    shares = long_run_shares(sparse.csr_array(rates - np.diag(rates.diagonal())))
    surplus, step = target.inflows - shares @ target.inflows, target.steps[target.counts.sum((1, 2)).argmax()]
    lags = step * np.unique(np.rint(np.geomspace(1, len(target.states), 80)))
    expected = [shares * surplus @ linalg.expm(rates * lag) @ surplus / (shares @ surplus**2) for lag in lags]
    place = int(np.argmax(np.append(expected[:-1], 0) < 0.2))
    times = target.record._times / target.record._axis.per_unit
    flows = pd.DataFrame({"time": times, "flow": target.inflows[target.states]})
    pairs = pd.merge_asof(
        flows.assign(time=times + lags[place]), flows, on="time", direction="nearest", tolerance=step / 2
    ).dropna()
    if len(pairs) < 20 or pairs.std().min() == 0:
        return
    found, noise = pairs["flow_x"].corr(pairs["flow_y"]), np.sqrt(lags[place] / step / len(pairs))
    if abs(found - expected[place]) > max(0.1, 4 * noise):
        yield (
            f"Flows {lags[place] / step:.0f} steps apart have a correlation of {found:.2f} in the record and "
            f"{expected[place]:.2f} in the model, so its floods are too "
            f"{'short, and high levels too rare' if found > expected[place] else 'long'}. A Markov chain has "
            "no seasons or slow recessions: fit the wet season alone, or compare with "
            "PeaksOverThresholdModel."
        )
