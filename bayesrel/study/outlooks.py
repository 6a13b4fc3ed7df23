"""The table of units: each one's last reading, remaining life and rank."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.times import YEAR
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.gamma.parts import Part
from bayesrel.loads.calendar import dates_after
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.numerics.arrays import as_parameter
from bayesrel.numerics.cluster import run_all
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.report.wording import chance_column

LIFE_QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}


def outlooks(
    fit: GammaProcessFit,
    lifetime: Lifetime | None,
    limit: Any,
    horizons: Sequence[float],
    risk: float,
) -> pd.DataFrame:
    """Each unit's last reading and outlook. The parts are the same here and on a cluster."""
    if lifetime is None or limit is None:
        return last_readings(fit)
    if not fit._is_large:
        return last_readings(fit).assign(**outlook(lifetime, horizons, risk))
    parts = fit._division(np.atleast_1d(limit))
    return pd.concat(run_all(partial(_outlook_of_part, part, limit, horizons, risk) for part in parts))


def _outlook_of_part(part: Part, limit: Any, horizons: Sequence[float], risk: float) -> pd.DataFrame:
    limit = as_parameter("limit", limit[last_readings(part).index] if np.ndim(limit) else limit)
    return last_readings(part).assign(**outlook(part._lifetime(limit), horizons, risk))


def last_readings(fit: GammaProcessFit) -> pd.DataFrame:
    if (data := fit.data) is None:
        return pd.DataFrame(
            {"last_time": 0.0, "last_value": fit.initial_level}, pd.Index(["new"], name="unit")
        )
    levels = fit.levels().add_prefix("level_")
    return data.latest.join(levels) if fit._treatment.filtered else data.latest


def default_horizons(fit: GammaProcessFit, lifetime: Lifetime | None) -> list[float]:
    """Round numbers near a tenth, a quarter and the whole of the time for which units have been followed."""
    if lifetime is None:
        return []
    span = 0.0 if fit._paths is None else fit._paths.followed
    wanted = (span or float(lifetime.quantile(0.5).max()) or 1.0) * np.array([0.1, 0.25, 1.0])
    power = int(np.floor(np.log10(wanted[0])))
    rounds = np.array([float(f"{digit}e{power + up}") for up in range(3) for digit in (1, 2, 5)])
    return [float(rounds[np.abs(np.log(rounds / one)).argmin()]) for one in wanted]


def outlook(lifetime: Lifetime, horizons: Sequence[float], risk: float) -> dict[str, Any]:
    times = np.atleast_2d(lifetime.quantile([risk, *LIFE_QUANTILES.values()]).values)
    chances = np.atleast_2d(lifetime.failure_probability(horizons).values)
    names = ["next_inspection_in", *(f"remaining_life_{q}" for q in LIFE_QUANTILES)]
    names += map(chance_column, horizons)
    return dict(zip(names, np.hstack([times, chances]).T, strict=True))


def renewal_level_of(plan: InspectionPlan | None) -> float | None:
    return None if plan is None or np.isinf(plan.interval) or plan.renews_always else plan.preventive_level


def ranked(units: pd.DataFrame, fit: GammaProcessFit, renewal_level: float | None) -> pd.DataFrame:
    """With a status for each unit. Those at the limit come first, then the others by when they are due."""
    if "next_inspection_in" not in units:
        return units.assign(status=None)
    wait = units["next_inspection_in"]
    status = np.full(len(units), "in service", dtype=object)
    if renewal_level is not None:
        level = units.get("level_q50", units["last_value"]).to_numpy()
        status[fit._gauge.sign * (level - renewal_level) >= 0] = "renew"
    status[units["remaining_life_q50"] == 0] = "at limit"
    units.insert(0, "status", status)
    if fit.data is not None and fit.data.dated:
        units.insert(3, "next_inspection_by", dates_after(units["last_time"], wait))
        wait = wait + (units["last_time"] - units["last_time"].min()) / YEAR
    return units.iloc[np.lexsort([wait, status != "at limit"])]
