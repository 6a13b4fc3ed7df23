"""The posteriors of peaks over a threshold and of annual maxima.

A bounded tail puts a wall in the likelihood where its end meets the highest load, and NUTS diverges
there. So in place of the scale, the unknown is the highest load's `pareto.rarity`, which puts that wall at
infinity for every tail. Annual maxima have a second wall at their lowest, whose rarity replaces the
location. The priors stay on the scale and the location, by the change of variables.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.data.loads import coverage, extremes
from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError
from bayesrel.inference.direct import stratified
from bayesrel.inference.distributions import Gamma, InverseGamma, LogNormal, Normal, Prior
from bayesrel.inference.loads.base import Guess, RecordModel, RecordTarget, total
from bayesrel.inference.target import NUMPY, Unknown, Values
from bayesrel.loads import pareto
from bayesrel.numerics.arrays import Floats

if TYPE_CHECKING:
    from bayesrel.inference.loads.gap_model import StormGapModel
    from bayesrel.inference.loads.tail_models import AnnualMaximumModel, PeaksOverThresholdModel

TAIL_PRIOR = Normal(0.0, 0.3)
LEAST_OBSERVED = 0.7
"""The share of a year that must be observed for its maximum to count."""

_TAIL = {"tail": Guess(0.0, TAIL_PRIOR, 0.3)}
_SMOOTH = (Normal, LogNormal, Gamma, InverseGamma)


class TailTarget(RecordTarget):
    loads: Floats
    """The peaks less the threshold, or the maxima."""
    times: Floats
    """Theirs, from `centre`."""
    centre = 0.0
    """The time, from now, to which the parameters of a model with a trend refer."""
    _stand_ins: Mapping[str, Unknown] = {}
    """By the parameter that each replaces."""

    def _replace(self, stand_ins: Mapping[str, Unknown]) -> None:
        # Without a tail there is no wall, and a uniform prior would bring walls of its own.
        if self.known.get("tail") != 0 and all(isinstance(self.beliefs[name], _SMOOTH) for name in stand_ins):
            self._stand_ins = stand_ins
            self.unknowns = [stand_ins.get(one.name, one) for one in self.unknowns]
        elif not np.isfinite(self.log_density(self.starts())).any():
            raise InputError(
                "The values and priors given end the tail short of a load that the record holds. Check their "
                "units of measure, or leave scale or tail out."
            )

    def starts(self) -> Floats:
        """If the usual ones lie beyond a wall, the best of a spread over the priors."""
        usual = super().starts()
        if self._stand_ins or not self.unknowns or np.isfinite(self.log_density(usual)).any():
            return usual
        spread = self.from_prior(stratified(256, len(self.unknowns), np.random.default_rng(0)))
        points = np.column_stack([[one.to_line(x, 1.0) for x in spread[one.name]] for one in self.unknowns])
        return points[np.argsort(self.log_density(points))[-2:]]

    @abstractmethod
    def _log_jacobian(self, values: Values, xp: Any) -> Any: ...

    @abstractmethod
    def chances(self, values: Values) -> Floats:
        """Each load's probability of not being exceeded: uniform, if the model is right."""

    def log_likelihood(self, values: Values, xp: Any) -> Any:
        result = self.record_likelihood(values, xp)
        for name, stand_in in self._stand_ins.items():
            result = result + total(_log_kernel(self.beliefs[name], values[name], xp))
            result = result - total(_log_kernel(stand_in.prior, values[stand_in.name], xp))
        return result + total(self._log_jacobian(values, xp)) if self._stand_ins else result

    def from_prior(self, probabilities: Floats) -> dict[str, Floats]:
        return {
            name: self.beliefs[name].quantile(one)
            for name, one in zip(self.parameters, probabilities.T, strict=False)
        }

    def levelled(self, values: Values, which: Any = ...) -> Any:
        """The loads, as they would have been at the centre."""
        loads = self.loads[which]
        return loads - values["level_trend"] * self.times[which] if "level_trend" in values else loads

    @cached_property
    def _outermost(self) -> Floats:
        """The few loads that some trend could make the highest or the lowest: records from either end."""
        runs = [
            run(self.loads[::way])[::way]
            for run in (np.maximum.accumulate, np.minimum.accumulate)
            for way in (1, -1)
        ]
        return np.any(self.loads == np.array(runs), axis=0)

    def _ends(self, values: Values, xp: Any) -> tuple[Any, Any]:
        loads = self.levelled(values, self._outermost)
        return loads.min(axis=-1, keepdims=xp is NUMPY), loads.max(axis=-1, keepdims=xp is NUMPY)

    def _set_times(self, model: RecordModel, record: LoadRecord, times: Floats) -> None:
        self.times, self.work = times, len(times)
        if any(name.endswith("_trend") for name in model._names):
            record._require_placed("A trend")
            self.centre = float(times.mean())
            self.times = times - self.centre


class PeaksTarget(TailTarget):
    def __init__(self, model: PeaksOverThresholdModel, record: LoadRecord | None) -> None:
        if record is None:
            self.work = 0
            super().__init__(model, None, _TAIL)
            return
        self.storms = storms_of(model, record)
        self.loads = self.storms["value"].to_numpy() - model.threshold
        self._set_times(model, record, record._from_now(self.storms["time"].to_numpy()))
        self._length = record.length
        count, scale = len(self.loads), float(self.loads.mean())
        guesses = {
            "frequency": Guess(count / record.length, LogNormal(count / record.length, 2.0)),
            "scale": Guess(scale, LogNormal(scale, 2.0)),
        }
        super().__init__(model, record, guesses | _TAIL | _trend_guesses(record, scale))
        self._steady = not {"level_trend", "frequency_trend"} & set(self.beliefs)
        if not self._steady:
            nodes, weights = coverage.nodes(record._spans)
            self._nodes, self._weights = record._from_now(nodes) - self.centre, weights / weights.sum()
            self.work += len(nodes)
        top = float(self.loads.max() / scale)
        self._replace({"scale": Unknown("top_rarity", LogNormal(top, 1.0), top, stands_for="scale")})

    def derive(self, values: Values, xp: Any) -> dict[str, Any]:
        if not self._stand_ins:
            return {}
        return {
            "scale": self._ends(values, xp)[1] / pareto.excess_at(values["top_rarity"], values["tail"], xp)
        }

    def undo(self, values: Values) -> dict[str, Any]:
        if not self._stand_ins:
            return {}
        return {"top_rarity": pareto.rarity(self._ends(values, NUMPY)[1] / values["scale"], values["tail"])}

    def record_likelihood(self, values: Values, xp: Any) -> Any:
        frequency, scale, tail = values["frequency"], values["scale"], values["tail"]
        excess, growth = self.levelled(values) / scale, values.get("frequency_trend", 0.0)
        sizes = xp.where(tail * excess > -1, -(1 + tail) * pareto.rarity(excess, tail, xp), -np.inf)
        expected = frequency * self._length
        if not self._steady:
            # The threshold of the record stays where it is while the loads move past it.
            behind = -values.get("level_trend", 0.0) * self._nodes / scale
            share = xp.exp(growth * self._nodes - pareto.rarity(behind, tail, xp))
            share = xp.where(tail * behind > -1, share, xp.where(tail < 0, 0.0, 1e30))
            expected = expected * self._weights * share
        # The times are centred, so the frequency's trend drops out of the sum over the peaks.
        return total(sizes) + total(len(self.loads) * xp.log(frequency / scale)) - total(expected)

    def chances(self, values: Values) -> Floats:
        scale, tail, rise = values["scale"], values["tail"], self.loads - self.levelled(values)
        return 1 - pareto.share_above(self.loads / np.maximum(scale - tail * rise, 1e-9 * scale), tail)

    def _log_jacobian(self, values: Values, xp: Any) -> Any:
        top, tail = values["top_rarity"], values["tail"]
        return xp.log(values["scale"] / pareto.excess_at(top, tail, xp)) + tail * top


class MaximaTarget(TailTarget):
    def __init__(self, model: AnnualMaximumModel, record: LoadRecord | None) -> None:
        if record is None:
            self.work = 0
            super().__init__(model, None, _TAIL)
            return
        years = extremes.annual_maxima(record, model.first_month)
        enough = years["observed"] >= LEAST_OBSERVED
        self.maxima, self.left_out = years[enough], years[~enough]
        found = (
            f"The record has {len(self.maxima)} annual maxima of years that are {LEAST_OBSERVED:.0%} observed"
        )
        model._require_enough(len(self.maxima), found, "Fit peaks over a threshold")
        self.loads, self._observed = (self.maxima[name].to_numpy() for name in ("value", "observed"))
        if len(np.unique(self.loads)) < 2:
            raise InputError(f"{found}, and no two differ: too few to fit. Check the record.")
        # A year given as a number is that year's beginning.
        middle = 0.5 if record._yearly and not record.dated else 0.0
        self._set_times(model, record, record._from_now(self.maxima["time"].to_numpy()) + middle)
        scale = float(self.loads.std() * np.sqrt(6) / np.pi)
        location = float(self.loads.mean() - np.euler_gamma * scale)
        guesses = {
            "location": Guess(location, Normal(location, 10 * scale), scale),
            "scale": Guess(scale, LogNormal(scale, 2.0)),
        }
        super().__init__(model, record, guesses | _TAIL | _trend_guesses(record, scale))
        bottom, reach = float(self.loads.min() - location) / scale, float(np.ptp(self.loads)) / scale
        self._replace(
            {
                "location": Unknown("bottom_rarity", Normal(bottom, 1.0), bottom, stands_for="location"),
                "scale": Unknown("rarity_range", LogNormal(reach, 1.0), reach, stands_for="scale"),
            }
        )

    def derive(self, values: Values, xp: Any) -> dict[str, Any]:
        if not self._stand_ins:
            return {}
        (lowest, highest), bottom, tail = self._ends(values, xp), values["bottom_rarity"], values["tail"]
        scale = (
            (highest - lowest) * xp.exp(-tail * bottom) / pareto.excess_at(values["rarity_range"], tail, xp)
        )
        return {"location": lowest - scale * pareto.excess_at(bottom, tail, xp), "scale": scale}

    def undo(self, values: Values) -> dict[str, Any]:
        if not self._stand_ins:
            return {}
        bottom, top = (
            pareto.rarity((end - values["location"]) / values["scale"], values["tail"])
            for end in self._ends(values, NUMPY)
        )
        return {"bottom_rarity": bottom, "rarity_range": top - bottom}

    def record_likelihood(self, values: Values, xp: Any) -> Any:
        """A year of which a share f was observed has the distribution function to the power f."""
        scale, tail = values["scale"], values["tail"]
        excess = (self.levelled(values) - values["location"]) / scale
        rarity = pareto.rarity(excess, tail, xp)
        terms = xp.log(self._observed / scale) - (1 + tail) * rarity - self._observed * xp.exp(-rarity)
        return total(xp.where(tail * excess > -1, terms, -np.inf))

    def chances(self, values: Values) -> Floats:
        excess, tail = (self.levelled(values) - values["location"]) / values["scale"], values["tail"]
        inside = np.exp(-self._observed * np.exp(-pareto.rarity(excess, tail)))
        return np.where(tail * excess > -1, inside, excess > 0)

    def _log_jacobian(self, values: Values, xp: Any) -> Any:
        bottom, reach, tail = values["bottom_rarity"], values["rarity_range"], values["tail"]
        return (
            2 * xp.log(values["scale"]) - xp.log(pareto.excess_at(reach, tail, xp)) + tail * (bottom + reach)
        )


def storms_of(model: PeaksOverThresholdModel | StormGapModel, record: LoadRecord) -> pd.DataFrame:
    """The storms over a model's threshold, if there are enough to fit."""
    storms = extremes.storms(record, model.threshold, model.separation)
    if storms.empty:
        raise InputError(
            f"The threshold of {model.threshold:g} is above all the data: no load exceeds it, and the "
            f"highest is {record._values.max():g}. Lower the threshold, and check its unit of measure."
        )
    found = f"The threshold of {model.threshold:g} leaves only {len(storms)} peak{'s' * (len(storms) != 1)}"
    merged = np.sum(record._values > model.threshold) >= 20 * len(storms)
    remedy = (
        "Raise the threshold or shorten the separation, as storms run together"
        if merged
        else "Lower the threshold"
    )
    model._require_enough(len(storms), found, remedy)
    return storms


def _trend_guesses(record: LoadRecord, scale: float) -> dict[str, Guess]:
    span = -float(record._from_now(record._spans[0, 0]))
    return {
        "level_trend": Guess(0.0, Normal(0.0, 5 * scale / span), scale / span),
        "frequency_trend": Guess(0.0, Normal(0.0, 3 / span), 1 / span),
    }


def _log_kernel(prior: Prior, value: Any, xp: Any) -> Any:
    """A smooth prior's log density, but for a constant."""
    if isinstance(prior, Normal):
        return -(((value - prior.median) / prior.sd) ** 2) / 2
    log = xp.log(value)
    if isinstance(prior, LogNormal):
        return -(((log - np.log(prior.median)) / prior.sigma) ** 2) / 2 - log
    if isinstance(prior, Gamma):
        return (prior.shape - 1) * log - value / prior.scale
    assert isinstance(prior, InverseGamma)
    return -(prior.shape + 1) * log - prior.scale / value
