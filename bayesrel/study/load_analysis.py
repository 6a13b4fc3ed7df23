"""What a fit to a load record shows, worked out once for a report and its results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayesrel.errors import InputError
from bayesrel.inference.loads.gap_model import StormGapModel, compare_families
from bayesrel.inference.loads.poisson import PoissonCheck
from bayesrel.inference.loads.tail_fits import PeaksFit, TailFit
from bayesrel.inference.loads.thresholds import threshold_diagnostics, usual_period
from bayesrel.report.load_plots import load_measures
from bayesrel.report.wording import Measures, number, percent

Found = TypeVar("Found")

_PERIODS = np.array([0.1, 0.5, 1, 10, 100])
"""As multiples of the usual one."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadAnalysis:
    fit: TailFit
    measures: Measures
    main_period: float
    return_levels: pd.DataFrame
    """By period: `q05`, `q50`, `q95`, `predictive` and `maximum_likelihood`."""
    exceedance: pd.DataFrame
    """By level, the probability per unit of time: `mean`, `q05` and `q95`."""
    likeliest: dict[str, float] | None
    thresholds: pd.DataFrame | None
    poisson: PoissonCheck | None
    gaps: pd.DataFrame | None
    absent: tuple[str, ...]
    """Why any of the last four could not be had."""

    @property
    def conclusions(self) -> tuple[str, ...]:
        return tuple(_conclusions(self.fit, self.measures))

    def shown(self, level: float) -> str:
        """To a hundredth or so of the loads' scale, whatever their datum."""
        if np.isnan(level):
            return "none"
        places = 1 - int(np.floor(np.log10(np.median(self.fit.loads.scale))))
        return f"{round(level, places):,.{max(places, 0)}f}" if abs(level) < 1e12 else number(level)

    def results(self) -> dict[str, Any]:
        """For results.json."""
        fit, record, check = self.fit, self.fit.data, self.poisson
        return {
            "family": "peaks" if isinstance(fit, PeaksFit) else "gumbel" if fit.model.tail == 0 else "gev",
            "threshold": fit.model.threshold if isinstance(fit, PeaksFit) else None,
            "record": record
            and {"values": len(record), "length": record.length, "fitted": len(fit._target().loads)},
            "time_unit": self.measures.time or None,
            "maximum_likelihood": self.likeliest,
            "return_levels": _rows(self.return_levels),
            "exceedance_probability": _rows(self.exceedance),
            "thresholds": _rows(self.thresholds),
            "poisson": check
            and {"passed": check.passed, "verdict": check.verdict, **check.table.to_dict("index")},
            "storm_gaps": _rows(self.gaps),
            "conclusions": self.conclusions,
        }


def analyse_loads(
    fit: TailFit,
    periods: Sequence[float] | None = None,
    levels: Sequence[float] | None = None,
    value_unit: str | None = None,
) -> LoadAnalysis:
    record, loads, absent = fit.data, fit.loads, []

    def if_possible(what: str, find: Callable[[], Found]) -> Found | None:
        try:
            return None if record is None else find()
        except InputError as error:
            absent.append(f"There is no {what}. {error}")
            return None

    usual = 100.0 if record is None else usual_period(record)
    wanted = np.unique(periods) if periods else usual * _PERIODS
    if not periods and isinstance(fit, PeaksFit):
        shortest = 1.5 / float(np.median(loads.frequency))
        wanted = np.append(
            wanted[:-1][wanted[:-1] > shortest], max(wanted[-1], float(f"{10 * shortest:.1g}"))
        )
    table = loads.return_levels(wanted)
    likeliest = if_possible("maximum-likelihood fit", lambda: fit._likeliest)
    beside = likeliest and if_possible(
        "maximum-likelihood level", lambda: fit.maximum_likelihood.return_level(wanted).values
    )
    table["maximum_likelihood"] = np.nan if beside is None else beside

    exceedance = pd.DataFrame(columns=["mean", "q05", "q95"], dtype=float).rename_axis("level")
    for level in np.unique(levels or []):
        chances = loads.exceedance_probability(level, by_draw=True).values
        exceedance.loc[level] = [chances.mean(), *np.quantile(chances, [0.05, 0.95])]

    main_period = float(wanted[-1] if periods or usual not in wanted else usual)
    thresholds = poisson = gaps = None
    if isinstance(fit, PeaksFit) and record is not None:
        separation, storms = (
            fit.model.separation,
            StormGapModel(threshold=fit.model.threshold, separation=fit.model.separation),
        )
        thresholds = if_possible(
            "check of the threshold",
            lambda: threshold_diagnostics(
                record, separation=separation, return_period=main_period, seed=fit.seed
            ),
        )
        poisson = if_possible("check of whether Poisson will do", fit.check_poisson)
        gaps = (
            None
            if poisson is None
            else if_possible("fit of the gaps", lambda: compare_families(storms, record))
        )
    return LoadAnalysis(
        fit=fit,
        measures=load_measures(record, value_unit),
        main_period=main_period,
        return_levels=table,
        exceedance=exceedance,
        likeliest=likeliest,
        thresholds=thresholds,
        poisson=poisson,
        gaps=gaps,
        absent=tuple(absent),
    )


def _conclusions(fit: TailFit, measures: Measures) -> Iterator[str]:
    posterior = fit._posterior
    if "tail" in posterior.convergence:
        yield f"The chance that the loads have an upper end is {_unsure(posterior['tail'] < 0)}."
    if "level_trend" in posterior.convergence:
        low, middle, high = (number(x, 2) for x in np.quantile(posterior["level_trend"], [0.05, 0.5, 0.95]))
        yield (
            f"The loads change by {f'{middle} {measures.value}'.rstrip()} per {measures.one_time} (90%: "
            f"{low} to {high}). The chance that they are rising is {_unsure(posterior['level_trend'] > 0)}."
        )
    if "frequency_trend" in posterior.convergence:
        yield f"The chance that storms come ever more often is {_unsure(posterior['frequency_trend'] > 0)}."


def _unsure(holds: np.ndarray) -> str:
    """A share of the draws, which never shows certainty."""
    return "<1%" if holds.mean() < 0.01 else percent(min(float(holds.mean()), 0.999))


def _rows(table: pd.DataFrame | None) -> list[dict] | None:
    return None if table is None else table.reset_index().to_dict("records")
