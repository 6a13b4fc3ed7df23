"""A fit's draws as gamma processes, and as its units' present condition."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration.dynamics import UnitHistory
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.inference.gamma import origin
from bayesrel.numerics.arrays import Floats
from bayesrel.reliability.condition import Condition
from bayesrel.reliability.loaded.under_loads import State

if TYPE_CHECKING:
    from bayesrel.inference.gamma.fit import GammaProcessFit

_SEEN_EXACTLY = (
    "A policy's costs assume that future inspections see the true level. With errors near the gap between "
    "the preventive level and the limit, more units will fail."
)


def of_fleet(fit: GammaProcessFit) -> GammaProcess:
    posterior, history = fit._posterior, None
    mean_rate = xr.DataArray(posterior["mean_rate"], dims="draw")
    if fit.data is not None:
        lives = fit._lives
        posterior, rates = lives.posterior, lives.mean_rates(lives.current)
        mean_rate = fit._by_unit(rates) if lives.design else xr.DataArray(rates[:, 0], dims="draw")
        history = _history(fit, rates) if lives.vary else None
    return GammaProcess(
        mean_rate=mean_rate,
        shape_rate=posterior.parameter("shape_rate"),
        exponent=posterior.parameter("exponent"),
        rate_cv=posterior.parameter("rate_cv") if "rate_cv" in posterior else 0.0,
        initial_level=fit.initial_level,
        direction=fit.direction,
        transform=fit.model.transform,
        _history=history,
        _notes=(
            origin.note(fit.model, fit.data, fit.initial_level),
            *[_SEEN_EXACTLY] * fit._treatment.filtered,
        ),
    )


def condition(fit: GammaProcessFit) -> Condition:
    """For a fit with readings."""
    paths = fit._lives.paths
    age, reading = fit._by_unit(paths.age[paths.last]), fit._by_unit(paths.level[paths.last])

    def states() -> list[State]:
        if not fit._treatment.filtered:
            return [State(fit.process, age, reading)]
        chances = 1 - fit._present.share, fit._present.share
        return [State(one, age, levels, p) for (one, levels), p in zip(_of_states(fit), chances, strict=True)]

    read_on = paths.data.latest["last_time"] if paths.data.dated else None
    return Condition(age, reading, lambda: fit.process, states, _noise(fit, paths.data), read_on)


def _noise(fit: GammaProcessFit, data: Inspections) -> float:
    """Of a usual reading, with its rounding."""
    shared = np.mean(fit._posterior["noise"] ** 2) if "noise" in fit._posterior else 0.0
    own = 0.0 if data._noise is None else np.median(data._noise) ** 2
    return float(np.sqrt(shared + own + fit._treatment.resolution**2 / 12 * fit._treatment.filtered))


def _of_states(fit: GammaProcessFit) -> list[tuple[GammaProcess, xr.DataArray]]:
    """The usual states and the rare: each a process with every unit's rate, and their true levels."""
    present, values = fit._present, fit._lives.values
    repeats = len(present.share) // fit._lives.posterior.size
    shape_rate, exponent = (np.tile(values[name][:, 0], repeats) for name in ("shape_rate", "exponent"))
    shared: dict[str, Any] = {
        "shape_rate": xr.DataArray(shape_rate, dims="draw"),
        "exponent": xr.DataArray(exponent, dims="draw"),
        "initial_level": fit.initial_level,
        "direction": fit.direction,
        "transform": fit.model.transform,
    }
    return [
        (
            GammaProcess(mean_rate=fit._by_unit(scales * shape_rate[:, None]), **shared),
            fit._by_unit(levels),
        )
        for scales, levels in zip(present.scales, present.levels, strict=True)
    ]


def _history(fit: GammaProcessFit, mean_rates: Floats) -> UnitHistory:
    lives, paths = fit._lives, fit._lives.paths
    if lives.series is None and paths.opens.size == paths.life_unit.size:
        start = paths.age[paths.opens[lives.current]]
        parts = start, paths.age[paths.last] - start, paths.totals[lives.current]
        return UnitHistory(*map(fit._by_unit, parts))
    (certainty, scale), before = lives.own(lives.current), lives.prior(mean_rates)
    return UnitHistory(0.0, 0.0, fit._by_unit(scale - before[1]), fit._by_unit(certainty - before[0]))
