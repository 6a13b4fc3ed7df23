"""A fitted gamma-process model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.gauge import Direction, Gauge
from bayesrel.errors import InputError
from bayesrel.inference import storage
from bayesrel.inference.effects import Design
from bayesrel.inference.fit import Fit
from bayesrel.inference.gamma import origin, processes
from bayesrel.inference.gamma.checks import PredictiveCheck, check
from bayesrel.inference.gamma.conclusions import conclusions, wild_readings
from bayesrel.inference.gamma.forecast import forecast
from bayesrel.inference.gamma.lives import Lives
from bayesrel.inference.gamma.loaded import lifetime_under_loads
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.present import Present
from bayesrel.inference.gamma.target import GammaTarget, design_of
from bayesrel.inference.gamma.treatment import Treatment
from bayesrel.inference.posterior import CHAINS, Posterior, Sampling
from bayesrel.numerics.arrays import Axes, Floats, Parameter, Seed, as_parameter
from bayesrel.numerics.cluster import run_all
from bayesrel.numerics.naming import places_of
from bayesrel.reliability.blend import Blend
from bayesrel.reliability.condition import Condition
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.limit_lifetime import LimitLifetime
from bayesrel.reliability.loaded.under_loads import PATHS, require_one_cause

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel
    from bayesrel.inference.gamma.parts import Division

_SMALL_FLEET = 100
# Where units differ draw by draw in more than a few sums, their results rest on fewer draws.
_UNIT_DRAWS = 1_000_000
_READING_DRAWS = 400_000
# Larger fleets are worked through in parts.
_MOST_EXACT_UNITS, _MOST_NOISY_UNITS = 2000, 500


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
    _treatment: Treatment

    @cached_property
    def process(self) -> GammaProcess:
        """The process with the posterior's draws as parameters. With varying units it knows each one's
        rate."""
        return processes.of_fleet(self)

    @property
    def conclusions(self) -> tuple[str, ...]:
        """In words: whether the units differ, whether damage speeds up, and what covariates and noise do."""
        if self._paths is None or not self._paths.steps.size:
            return ()
        return conclusions(self._posterior, self._lives.design)

    def levels(self) -> pd.DataFrame:
        """Each unit's true level at its last inspection: `q05`, `q50` and `q95`."""
        if self.data is None or self._paths is None:
            raise InputError("This fit has no readings, so it has no units.")
        if self._treatment.filtered and self._is_large:
            return pd.concat(run_all(part.levels for part in self._division()))
        if self._treatment.filtered:
            levels = self._present.level_quantiles([0.05, 0.5, 0.95]).T
        else:
            levels = self._paths.level[self._paths.last, None].repeat(3, axis=1)
        return pd.DataFrame(levels, self.data.units, ["q05", "q50", "q95"])

    def lifetime(
        self,
        limit: Parameter | None = None,
        *,
        resistance: Any = None,
        loads: Any = None,
        survived: float = 0.0,
        paths: int = PATHS,
        seed: Seed = 0,
    ) -> Lifetime:
        """Each unit's time until it reaches `limit`, from its last inspection; with no data, from new.

        `limit` is on the readings' own scale: a number, or a Series or dict by unit. With noise it is the
        true level that reaches it, and each draw has its own true level and rate.

        With `resistance` and `loads` in its place, it is the time until a load exceeds the resistance: see
        `GammaProcess.lifetime`. Loads that change with time are placed against each unit's last date.
        """
        require_one_cause(limit, resistance, loads, survived)
        if loads is not None:
            return lifetime_under_loads(self, resistance, loads, survived, paths, seed)
        if (read := self._paths) is None:
            return self.process.lifetime(limit)
        limit, gauge = as_parameter("limit", limit), read.gauge
        level = self._by_unit(read.level[read.last])
        limits, began = Axes().including(level=level, limit=limit).grid(limit), read.level[read.first]
        gauge.require_inside("limit", limits)
        # Some units may have been past the limit when first read; if all were, it is on the wrong side.
        if np.all(gauge.damage(began, limits) <= 0):
            gauge.require_ahead("limit", limits, gauge.sign * np.min(gauge.sign * began))
        if self._is_large and self._holds_draws_by_unit and len(limits) == 1:
            return self._division(limits[0]).lifetime(limits[0])
        return self._lifetime(limit)

    def forecast(
        self, frame: pd.DataFrame, *, quantiles: Sequence[float] = (0.05, 0.5, 0.95)
    ) -> pd.DataFrame:
        """The `mean`, `q05`, `q50` and `q95` of a reading for each row's `unit` and `time`.

        Times are ages or dates, as in the data, and may lie before, between or after the readings.
        The result has the frame's index and order.
        """
        return forecast(self, frame, quantiles)

    def unit_rates(self, units: Sequence[object] | None = None) -> xr.DataArray:
        """Draws of these units' own mean rates, (draw, unit). A unit's draws are the same in any company."""
        if self.data is None:
            raise InputError("This fit has no readings, so it has no units.")
        places = np.arange(len(self.data.units)) if units is None else places_of(units, self.data.units)
        names, lives = self.data.units[places], replace(self._lives, posterior=self._posterior)
        size = self._posterior.size
        scores = np.array([self._sampling.rng(3, place).standard_normal(size) for place in places.tolist()])
        rates = lives.values["shape_rate"] * lives.scales(lives.current[places], scores.T[None])[0]
        return xr.DataArray(
            rates, dims=("draw", "unit"), coords={"unit": names.to_numpy(object)}, name="unit_rate"
        )

    def check(self) -> PredictiveCheck:
        """Compare the readings with fleets simulated from the posterior at the same ages."""
        if self._paths is None:
            raise InputError("This fit has no readings to check it against.")
        return check(self._lives, self._treatment, self._sampling.rng(4))

    @classmethod
    def _of(
        cls,
        model: GammaProcessModel,
        paths: Paths | None,
        treatment: Treatment,
        posterior: Posterior,
        sampling: Sampling,
        priors: dict[str, str],
        notes: list[str],
        cautions: list[str],
    ) -> GammaProcessFit:
        fit = cls(
            model=model,
            data=paths.data if paths else None,
            direction=treatment.direction,
            initial_level=(np.nan if paths else 0.0) if model.initial_level is None else model.initial_level,
            priors=priors,
            notes=tuple(notes),
            _cautions=tuple(cautions),
            _treatment=treatment,
            _posterior=posterior,
            _sampling=sampling,
        )
        if paths is None:
            return fit._announce()
        level = model.initial_level
        level = origin.implied_level(fit._lives) if level is None else level
        notes = [*paths.data.notes, *notes, *origin.notes(model, paths, treatment.filtered)]
        cautions = [*cautions, *origin.cautions(paths, level)]
        if treatment.outliers:
            cautions += wild_readings(fit._lives, sampling.rng(8))
        return replace(fit, initial_level=level, notes=tuple(notes), _cautions=tuple(cautions))._announce()

    @cached_property
    def _paths(self) -> Paths | None:
        return None if self.data is None else self._treatment.paths(self.model, self.data, self.initial_level)

    @property
    def _gauge(self) -> Gauge:
        return Gauge(self.direction, self.model.transform)

    @property
    def _is_large(self) -> bool:
        most = _MOST_NOISY_UNITS if self._treatment.filtered else _MOST_EXACT_UNITS
        return self.data is not None and len(self.data.units) > most

    @property
    def _holds_draws_by_unit(self) -> bool:
        """Whether `process` does. Otherwise a few sums say all that is known of each unit."""
        if (paths := self._paths) is None:
            return False
        return bool(
            self._treatment.filtered or self.model.covariates or paths.opens.size > paths.life_unit.size
        )

    @cached_property
    def _lives(self) -> Lives:
        paths, posterior = self._paths, self._posterior
        assert paths is not None
        if self._treatment.filtered:
            posterior = posterior.thinned(int(np.clip(_READING_DRAWS // paths.age.size, 100, 1000)))
        elif self._holds_draws_by_unit:
            posterior = posterior.thinned(max(_UNIT_DRAWS // paths.last.size, 200))
        return Lives(posterior, paths, *self._design_and_series(), self._treatment.fineness)

    def _design_and_series(self) -> tuple[Design | None, Any]:
        series = None
        if self._treatment.filtered and self._paths is not None:
            from bayesrel.inference.gamma.filtered import Series  # Numba is slow to import.

            series = Series.of(self._paths, self._treatment)
        return design_of(self.model, self._paths), series

    @cached_property
    def _rough_rates(self) -> Floats:
        """By unit, at a few draws: enough to put the units in order."""
        lives = replace(self._lives, posterior=self._posterior.balanced(CHAINS))
        return (lives.own_rates(lives.current) * np.ones(lives.current.size)).mean(axis=0)

    def _division(self, limits: Floats | None = None) -> Division:
        from bayesrel.inference.gamma.parts import Division  # which builds on this module

        return Division.of(self, limits)

    def _lifetime(self, limit: float | xr.DataArray) -> Lifetime:
        """Against a limit that has been checked."""
        usual, *rare = (
            LimitLifetime(one.process, limit, one.age, one.level) for one in self._condition.states
        )
        return Blend(usual, rare[0], self._present.share) if rare else usual

    @cached_property
    def _present(self) -> Present:
        return Present.of(self._lives, self._sampling.rng(5))

    @cached_property
    def _condition(self) -> Condition:
        return processes.condition(self)

    def _target(self) -> GammaTarget:
        return GammaTarget(self.model, self.model._paths(self.data, self._treatment), self._treatment)

    def _by_unit(self, values: Floats) -> xr.DataArray:
        """(unit) or (draw, unit)."""
        assert self.data is not None
        dims = ("draw", "unit")[-values.ndim :]
        return xr.DataArray(values, dims=dims, coords={"unit": self.data.units.to_numpy(object)})

    def _groups(self) -> dict[str, xr.Dataset]:
        groups = super()._groups()
        if self.data is not None:
            groups["observed_data"] = xr.Dataset({"value": ("reading", self.data.values)})
        return groups if self._treatment.filtered else self._with_unit_rates(groups)

    def _arviz_groups(self) -> dict[str, xr.Dataset]:
        return self._with_unit_rates(self._groups()) if self._treatment.filtered else self._groups()

    def _with_unit_rates(self, groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
        if self.data is None or "rate_cv" not in self._posterior or len(self.data.units) > _SMALL_FLEET:
            return groups
        rates = self.unit_rates()
        by_chain = ("chain", "draw", "unit"), rates.values.reshape(CHAINS, -1, rates.sizes["unit"])
        return groups | {
            "posterior": groups["posterior"].assign(unit_rate=by_chain).assign_coords(unit=rates["unit"])
        }

    def _own_parts(self) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
        settings = {
            "model": self.model._to_dict(),
            "treatment": asdict(self._treatment),
            "initial_level": self.initial_level,
        }
        if self.data is None:
            return {}, settings
        tables, described = self.data._to_parts()
        groups = {name: storage.table_to_dataset(table) for name, table in tables.items()}
        return groups, settings | {"readings": described, "tables": list(tables)}

    @classmethod
    def _from_own_parts(cls, groups: dict[str, xr.Dataset], settings: dict[str, Any]) -> dict[str, Any]:
        from bayesrel.inference.gamma.model import GammaProcessModel  # which builds on this module

        data, treatment = None, Treatment(**settings["treatment"])
        if described := settings.get("readings"):
            tables = {name: storage.dataset_to_table(groups[name]) for name in settings["tables"]}
            data = Inspections._from_parts(tables, described)
        return {
            "model": GammaProcessModel(**settings["model"]),
            "data": data,
            "direction": treatment.direction,
            "initial_level": settings["initial_level"],
            "_treatment": treatment,
        }
