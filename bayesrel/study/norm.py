"""From a fit of readings and a fit of loads to each unit's standing against an annual norm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.errors import InputError
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.loads.tail_fits import TailFit
from bayesrel.loads.pareto_loads import ParetoLoads
from bayesrel.loads.peaks import PeaksOverThreshold
from bayesrel.maintenance.inspection import optimize_inspection
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.reliability.loaded.load_lifetime import LoadLifetime
from bayesrel.report.norm_advice import norm_advice
from bayesrel.report.norm_page import norm_sections, norm_table
from bayesrel.report.norm_plots import annual_by_unit
from bayesrel.report.page import Advice, Section, Table
from bayesrel.report.wording import chance, moment
from bayesrel.study import fleet
from bayesrel.study.agreement import Agreement, agree
from bayesrel.study.assessment import fit_results, gathering_warnings
from bayesrel.study.extremes import load_assumptions
from bayesrel.study.load_analysis import LoadAnalysis, analyse_loads
from bayesrel.study.norm_settings import NormStudy
from bayesrel.study.outlooks import (
    last_readings,
    outlook,
    ranked,
    renewal_level_of,
)
from bayesrel.study.telling_draws import on_telling_draws, part_of

_HORIZONS = (10.0, 25.0, 50.0)
_LATEST = 200
"""Years. A later crossing says more about the model than about the unit."""
_UNCERTAINTY = ("margin_sd", "share_loads", "share_deterioration", "share_loads_at_norm")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NormAssessment(fleet.FleetAssessment):
    study: NormStudy
    lifetime: LoadLifetime
    loads: LoadAnalysis
    agreement: Agreement
    norm: float
    policy_loads_in: float | None
    """If loads change: the years from now to the loads that the policy reckons with."""
    no_policy: str
    """Why there is none although costs were given."""

    @staticmethod
    def annual_column(horizon: float) -> str:
        return "annual_failure_probability" + f"_in_{horizon:.15g}" * bool(horizon)

    @cached_property
    def years_left(self) -> pd.Series:
        """From now until each unit crosses the norm."""
        names = self.units.index if self.fit.data is None else self.fit.data.units
        return self.units["time_to_norm"] - pd.Series(self.agreement.since_read, names)[self.units.index]

    @property
    def stated_norm(self) -> str:
        return chance(self.norm, 4)

    def when(self, years_on: float) -> str:
        """As in "in 2040" or "in 14 years"."""
        if self.agreement.date is None:
            return f"in {self.measures.duration(years_on, 2, down=True)}"
        return f"in {int(self.agreement.year(years_on))}"

    def _kept(self) -> dict[str, Any]:
        return super()._kept() | {"loads": self.loads.fit._to_bytes()}

    def _more_priors(self) -> dict[str, str]:
        return {f"loads: {name}": prior for name, prior in self.loads.fit.priors.items()}

    def _own_results(self) -> dict[str, Any]:
        results, rows = super()._own_results(), self.units.to_dict("index")
        for unit in results["units"]:
            row = rows[unit["unit"]]
            unit |= {
                "resistance": row["resistance"],
                "annual_failure_probability": [
                    {"horizon": h, "value": row[self.annual_column(h)]} for h in (0.0, *self.horizons)
                ],
                "time_to_norm": row["time_to_norm"],
                "norm_year": None if pd.isna(year := row.get("norm_year")) else int(year),
                "uncertainty": {name: row[name] for name in _UNCERTAINTY},
            }
        if self.plan is not None:
            results["policy"]["peak_failure_probability"] = vars(self.plan)["peak_failure_probability"]
            results["policy"]["loads_in"] = self.policy_loads_in
        return results | {
            "annual_norm": self.norm,
            "as_of": self.agreement.date and moment(self.agreement.date),
            "loads": fit_results(self.loads.fit) | self.loads.results(),
        }

    def _assumptions(self) -> Sequence[str]:
        return [*self.agreement.notes, *super()._assumptions(), *load_assumptions(self.loads.fit)]

    def _subtitle(self) -> str:
        record = self.loads.fit.data
        loads = "as stated, with no record" if record is None else record._described()
        return f"{super()._subtitle()} Loads: {loads}. The norm is {self.stated_norm} a year."

    def _advice(self) -> Sequence[Advice]:
        return norm_advice(self)

    def _sections(self) -> Sequence[Section]:
        return norm_sections(self)

    def _short_table(self) -> Table:
        return norm_table(self, 10, brief=True)


def assess_norm(
    fit: GammaProcessFit,
    study: NormStudy,
    sources: Sequence[str],
    progress: fleet.Progress,
    load_fit: TailFit,
) -> NormAssessment:
    norm, horizons = study.loads.annual_norm, tuple(dict.fromkeys(study.assessment.horizons or _HORIZONS))
    assert norm is not None
    with gathering_warnings() as raised:
        progress("Working out the annual failure probabilities")
        agreement = agree(fit, load_fit, study)
        whole = fit.lifetime(resistance=agreement.resistance, loads=agreement.loads, seed=fit.seed)
        assert isinstance(whole, LoadLifetime)
        life = on_telling_draws(whole, norm, fit._sampling.rng(20))
        units = last_readings(fit).assign(**outlook(life, horizons, study.assessment.risk))
        standing = _standing(fit, life, agreement, norm, horizons).set_axis(units.index)
        standing = standing.join(_shares(whole, standing, agreement, norm, max(horizons)))
        progress("Optimising the policy")
        plan, loads_in, no_policy = _policy(fit, agreement, study, max(horizons))
        progress("Checking the models")
        check = None if fit.data is None else fit.check()
        priors = None if fit.data is None else fit.prior_sensitivity()
        loads = analyse_loads(load_fit, _periods(norm), value_unit=study.loads.value_unit)
    doubts = [
        *fit.warnings,
        *load_fit.warnings,
        *([check.verdict] if check and check.problems else []),
        *raised,
    ]
    doubts += priors.problems if priors else ()
    return NormAssessment(
        fit=fit,
        units=_ranked(ranked(units, fit, renewal_level_of(plan)), standing, norm),
        plan=plan,
        warnings=(*dict.fromkeys(doubts), *fleet.cautions(fit, study)),
        study=study,
        lifetime=life,
        horizons=horizons,
        check=check,
        prior_sensitivity=priors,
        sensitivity=None,
        loads=loads,
        agreement=agreement,
        norm=norm,
        policy_loads_in=loads_in,
        no_policy=no_policy,
        _gaps=(*_gaps(units, standing, plan, no_policy), *loads.absent),
        _sources=tuple(sources),
    )


def _standing(
    fit: GammaProcessFit, life: LoadLifetime, agreement: Agreement, norm: float, horizons: Sequence[float]
) -> pd.DataFrame:
    levels = [fit.initial_level] if fit.data is None else fit.levels()["q50"]
    table = pd.DataFrame({"resistance": agreement.resistance(np.asarray(levels))})
    wait = np.atleast_1d(life.time_to_norm(norm).values)
    table["time_to_norm"] = np.where(wait - agreement.since_read > _LATEST, np.inf, wait)
    table["_years_left"] = table["time_to_norm"] - agreement.since_read
    if agreement.date is not None:
        table["norm_year"] = np.floor(agreement.year(table["_years_left"].replace(np.inf, np.nan))).astype(
            "Int64"
        )
    chances = annual_by_unit(life, agreement.since_read[:, None] + np.array([0.0, *horizons]))
    return table.assign(
        **dict(zip(map(NormAssessment.annual_column, (0.0, *horizons)), chances.T, strict=True))
    )


def _shares(
    life: LoadLifetime, standing: pd.DataFrame, agreement: Agreement, norm: float, last: float
) -> pd.DataFrame:
    """At the last horizon, and when each unit crosses the norm, which is now if it has."""
    draws, rows = np.arange(life._axes.shape[0]), []
    for place, left in enumerate(standing["_years_left"]):
        times = agreement.since_read[place] + np.array([last, np.clip(left, 0, _LATEST)])
        split = part_of(life, draws, np.array([place])).uncertainty_split(times, norm)
        sd, loads, deterioration = (split[name].values.ravel() for name in ("sd", "loads", "deterioration"))
        rows.append([sd[0], loads[0], deterioration[0], loads[1] if np.isfinite(left) else np.nan])
    return pd.DataFrame(rows, standing.index, _UNCERTAINTY)


def _ranked(units: pd.DataFrame, standing: pd.DataFrame, norm: float) -> pd.DataFrame:
    """Those over the norm first, the likeliest to fail on top; then the others by when they cross it."""
    now = standing[NormAssessment.annual_column(0)]
    order = standing.index[np.lexsort([-now, standing["_years_left"].where(now <= norm, -np.inf)])]
    units = units.assign(status=units["status"].mask(now > norm, "over the norm"))
    first = ["status", "last_time", "last_value"]
    parts = units[first], standing.drop(columns="_years_left"), units.drop(columns=first)
    return pd.concat(parts, axis=1).loc[order]


def _policy(
    fit: GammaProcessFit, agreement: Agreement, study: NormStudy, last: float
) -> tuple[InspectionPlan | None, float | None, str]:
    """A long-run cost needs steady loads, so changing ones are held at their worst within the horizons."""
    if (costs := study.costs.build()) is None:
        return None, None, ""
    loads, loads_in, norm = agreement.present_loads, None, study.loads.annual_norm
    assert norm is not None
    new = np.array(agreement.resistance(fit.initial_level))
    rates = {time: float(loads._exceedance_rate(new, time, *loads._places()).mean()) for time in (last, 0.0)}
    if not loads._steady:
        loads_in = max(rates, key=rates.__getitem__)
        loads = _held(loads, loads_in)
    if (least := -np.expm1(-max(rates.values()))) >= norm:
        reason = f"Even a unit renewed to a level of {fit.initial_level:.4g} would fail with a chance of "
        reason += f"{chance(least)} a year"
        return None, loads_in, reason + (f", under the loads of {loads_in:g} years on." if loads_in else ".")
    try:
        plan = optimize_inspection(
            fit.process,
            costs=costs,
            resistance=agreement.resistance,
            loads=loads,
            annual_norm=norm,
            seed=fit.seed,
            **study.policy.given(),
        )
    except InputError as error:
        if study.policy.given("after_renewal"):
            raise
        return None, loads_in, str(error)
    return plan, loads_in, ""


def _held(loads: ParetoLoads, time: float) -> PeaksOverThreshold:
    draws = np.arange(loads._axes.shape[0])[:, None]
    grids = (np.atleast_2d(grid) for grid in loads._at(time, draws, np.zeros(1, int)))
    threshold, frequency, scale, tail = map(loads._parameter, grids)
    return PeaksOverThreshold(threshold=threshold, frequency=frequency, scale=scale, tail=tail)


def _periods(norm: float) -> list[float]:
    """That of the norm, among round ones."""
    own = float(f"{1 / norm:.6g}")
    return [own, *(period for period in 10.0 ** np.arange(2, 7) if own / 30 <= period <= 10 * own)]


def _gaps(
    units: pd.DataFrame, standing: pd.DataFrame, plan: InspectionPlan | None, no_policy: str
) -> list[str]:
    gaps = []
    if np.isinf(standing["time_to_norm"]).any():
        gaps.append(f"Some units meet the norm for over {_LATEST} years; their year is left empty.")
    if np.isinf(units.filter(regex="^(remaining_life|next_inspection)")).any(axis=None):
        gaps.append("Some units may never fail; those times are left empty.")
    if "norm_year" not in standing:
        gaps.append("The readings have no dates, so there are no calendar years. Give read_on under [loads].")
    if no_policy:
        gaps.append(f"There is no policy. {no_policy}")
    elif plan is None:
        gaps.append(
            "No costs were given (--inspection-cost, --preventive-cost, --failure-cost), so there is no "
            "policy."
        )
    else:
        gaps.append("Under loads, the policy's sensitivity to its inputs is not worked out.")
    return gaps
