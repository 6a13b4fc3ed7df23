"""A fitted gamma-process model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration.clock import PowerClock
from bayesrel.deterioration.dynamics import Dynamics, UnitHistory, fleet_certainty
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.gauge import Direction
from bayesrel.errors import InputError, some_of
from bayesrel.inference import storage
from bayesrel.inference.fit import Fit
from bayesrel.inference.gamma.checks import PredictiveCheck, check, findings
from bayesrel.inference.gamma.forecast import forecast
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.target import GammaTarget
from bayesrel.inference.posterior import CHAINS, Posterior, Sampling
from bayesrel.numerics.arrays import Floats, Parameter, as_parameter
from bayesrel.numerics.naming import places_of
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.limit_lifetime import LimitLifetime

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel

_SMALL_FLEET = 100


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GammaProcessFit(Fit):
    """What `GammaProcessModel.fit` returns.

    It holds the shared parameters' draws. Each unit's own rate follows from those and its readings.
    """

    _kind = "gamma_process"

    model: GammaProcessModel
    data: Inspections | None
    direction: Direction
    initial_level: float
    """As given, or else the level that the readings imply for age 0."""

    @cached_property
    def process(self) -> GammaProcess:
        """The process with the posterior's draws as parameters. With varying units it knows each one's
        rate."""
        posterior, paths, history = self._posterior, self._paths, None
        if paths is not None and "rate_cv" in posterior:
            start, end = paths.age[paths.first], paths.age[paths.last]
            history = UnitHistory(*map(self._by_unit, (start, end - start, paths.totals)))
        return GammaProcess(
            mean_rate=xr.DataArray(posterior["mean_rate"], dims="draw"),
            shape_rate=posterior.parameter("shape_rate"),
            exponent=posterior.parameter("exponent"),
            rate_cv=posterior.parameter("rate_cv") if "rate_cv" in posterior else 0.0,
            initial_level=self.initial_level,
            direction=self.direction,
            _history=history,
            _notes=(_origin_note(self.model, self.data, self.initial_level),),
        )

    @property
    def findings(self) -> tuple[str, ...]:
        """In words: whether the units differ, and whether damage speeds up or slows down."""
        return findings(self._posterior) if self._paths is not None and self._paths.steps.size else ()

    def lifetime(self, limit: Parameter) -> Lifetime:
        """Each unit's time until it reaches `limit`, from its last inspection; with no data, from new.

        `limit` is on the readings' own scale: a number, or a Series or dict by unit.
        """
        if (paths := self._paths) is None:
            return self.process.lifetime(limit)
        limit = as_parameter("limit", limit)
        age, level = self._by_unit(paths.age[paths.last]), self._by_unit(paths.level[paths.last])
        limits, began = (
            self.process._axes.including(level=level, limit=limit).grid(limit),
            paths.level[paths.first],
        )
        # Some units may have been past the limit when first read; if all were, it is on the wrong side.
        if np.all(paths.gauge.damage(began, limits) <= 0):
            paths.gauge.require_ahead("limit", limits, paths.gauge.sign * np.min(paths.gauge.sign * began))
        return LimitLifetime(self.process, limit, age, level)

    def forecast(
        self, frame: pd.DataFrame, *, quantiles: Sequence[float] = (0.05, 0.5, 0.95)
    ) -> pd.DataFrame:
        """The `mean`, `q05`, `q50` and `q95` of a reading for each row's `unit` and `time`.

        Times are ages or dates, as in the data, and may lie before, between or after the readings.
        The result has the frame's index and order.
        """
        return forecast(self.process, self._paths, frame, quantiles)

    def unit_rates(self, units: Sequence[object] | None = None) -> xr.DataArray:
        """Draws of these units' own mean rates, (draw, unit). A unit's draws are the same in any company."""
        if self.data is None:
            raise InputError("This fit has no readings, so it has no units.")
        places = np.arange(len(self.data.units)) if units is None else places_of(units, self.data.units)
        names = self.data.units[places]
        size, dynamics = self._posterior.size, Dynamics(self.process, self.process._axes)
        rates = np.empty((size, places.size))
        for column, place in enumerate(places.tolist()):
            growth = dynamics.growth(0.0, np.zeros(()), np.arange(size), np.array(place))
            divisor = (
                1
                if growth.certainty is None
                else self._sampling.rng(3, place).gamma(growth.certainty, size=size)
            )
            rates[:, column] = self._posterior["shape_rate"] * growth.scale / divisor
        return xr.DataArray(
            rates, dims=("draw", "unit"), coords={"unit": names.to_numpy(object)}, name="unit_rate"
        )

    def check(self) -> PredictiveCheck:
        """Compare the readings with fleets simulated from the posterior at the same ages."""
        if self._paths is None:
            raise InputError("This fit has no readings to check it against.")
        return check(self._posterior, self._paths, self._sampling.rng(4))

    @classmethod
    def _of(
        cls,
        model: GammaProcessModel,
        paths: Paths | None,
        target: GammaTarget,
        posterior: Posterior,
        sampling: Sampling,
    ) -> GammaProcessFit:
        initial_level, notes = model.initial_level, target.notes
        if initial_level is None:
            initial_level = 0.0 if paths is None else float(_levels_at_age_zero(posterior, paths).mean())
        elif (
            paths is not None
            and paths.data.ages_known
            and (others := paths.level[paths.first] != initial_level).any()
        ):
            notes.append(
                f"The readings at age 0 of {some_of(paths.data.units[others])} differ from initial_level, "
                f"{initial_level:g}, and are used in its place."
            )
        return cls(
            model=model,
            data=paths.data if paths else None,
            direction=paths.gauge.direction if paths else model.direction or "rising",
            initial_level=initial_level,
            priors=target.priors,
            notes=(*(paths.data.notes if paths else ()), *notes),
            _cautions=tuple(target.cautions),
            _posterior=posterior,
            _sampling=sampling,
        )._announce()

    @cached_property
    def _paths(self) -> Paths | None:
        return None if self.data is None else Paths.of(self.data, self.direction, self.model.initial_level)

    def _target(self) -> GammaTarget:
        return GammaTarget(self.model, self._paths)

    def _by_unit(self, values: Floats) -> xr.DataArray:
        assert self.data is not None
        return xr.DataArray(values, dims="unit", coords={"unit": self.data.units.to_numpy(object)})

    def _groups(self) -> dict[str, xr.Dataset]:
        groups = super()._groups()
        if self.data is not None and "rate_cv" in self._posterior and len(self.data.units) <= _SMALL_FLEET:
            rates = self.unit_rates()
            by_chain = ("chain", "draw", "unit"), rates.values.reshape(CHAINS, -1, rates.sizes["unit"])
            groups["posterior"] = (
                groups["posterior"].assign(unit_rate=by_chain).assign_coords(unit=rates["unit"])
            )
        if self.data is not None:
            groups["observed_data"] = xr.Dataset({"value": ("reading", self.data.values)})
        return groups

    def _own_parts(self) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
        settings = {
            "model": self.model._to_dict(),
            "direction": self.direction,
            "initial_level": self.initial_level,
        }
        if (data := self.data) is None:
            return {}, settings
        described = {"time_label": data.time_label, "value_label": data.value_label, "notes": data.notes}
        return {"readings": storage.table_to_dataset(data._table)}, settings | {"readings": described}

    @classmethod
    def _from_own_parts(cls, groups: dict[str, xr.Dataset], settings: dict[str, Any]) -> dict[str, Any]:
        from bayesrel.inference.gamma.model import GammaProcessModel  # which builds on this module

        data = None
        if described := settings.get("readings"):
            table = storage.dataset_to_table(groups["readings"])
            data = Inspections(
                table, described["time_label"], described["value_label"], tuple(described["notes"])
            )
        model = GammaProcessModel(**settings["model"])
        return {"model": model, "data": data} | {
            name: settings[name] for name in ("direction", "initial_level")
        }


def _levels_at_age_zero(posterior: Posterior, paths: Paths) -> Floats:
    """Each unit's first reading, less the damage expected by then at its own rate."""
    names = ("mean_rate", "shape_rate", "exponent", "rate_cv")
    middle = np.abs(posterior["exponent"] - np.median(posterior["exponent"])).argsort(kind="stable")
    rate, shape_rate, exponent, rate_cv = (
        np.median(posterior[name][middle[: None if "exponent" in posterior.known else middle.size // 10]])
        if name in posterior
        else 0.0
        for name in names
    )
    clock, start = PowerClock(np.array(exponent)), paths.age[paths.first]
    weight = (fleet_certainty(rate_cv) - 1) / shape_rate
    own_rate = (rate * weight + paths.totals) / (weight + clock.elapsed(start, paths.age[paths.last] - start))
    return paths.gauge.level(paths.level[paths.first], -own_rate * clock.elapsed(0.0, start))


def _origin_note(model: GammaProcessModel, data: Inspections | None, level: float) -> str:
    if model.initial_level is not None:
        return f"A renewed unit starts at the given initial level, {level:g}."
    if data is None:
        source = "as no initial level is given"
    elif data.ages_known:
        source = "the level that the readings imply for age 0"
    else:
        source = "the mean of the first readings, since ages are unknown"
    return (
        f"A renewed unit starts at {level:.4g}, {source}. Set initial_level (--initial-level) if that "
        "is wrong."
    )
