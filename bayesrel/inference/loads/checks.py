"""What a fit to a load record assumed, and what it should warn about."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from bayesrel.data.loads.record import LoadRecord
from bayesrel.data.tables.options import ask
from bayesrel.errors import some_of
from bayesrel.inference.loads.base import FEWEST, few
from bayesrel.inference.loads.poisson import check_poisson
from bayesrel.inference.loads.tail_target import LEAST_OBSERVED, MaximaTarget, PeaksTarget, TailTarget
from bayesrel.inference.posterior import Posterior, Sampling

if TYPE_CHECKING:
    from bayesrel.inference.loads.gap_model import StormGapModel
    from bayesrel.inference.loads.tail_models import PeaksOverThresholdModel

_MOST_IN_RUNS = 0.15
_POOR_FIT = 0.4
"""Cramér–von Mises' statistic, which a fitted tail that is right passes about one time in a thousand."""
_CLEAR_TREND = 0.005


def describe_storms(model: PeaksOverThresholdModel | StormGapModel) -> str:
    apart = (
        "each exceedance a storm"
        if model.separation is None
        else f"storms more than {model.separation} apart"
    )
    return f"above {model.threshold:g}, with {apart}"


def peak_notes(model: PeaksOverThresholdModel, target: PeaksTarget) -> Iterator[str]:
    yield f"Fitted {len(target.loads):,} peak{'s' * (len(target.loads) != 1)} {describe_storms(model)}."
    yield from _trend_notes(target)


def peak_cautions(
    model: PeaksOverThresholdModel, target: PeaksTarget, posterior: Posterior, sampling: Sampling
) -> Iterator[str]:
    record, count = target.record, len(target.loads)
    assert record is not None
    yield from few(count, "peaks", "Lower the threshold, or give a prior for tail from similar sites")
    yield from (doubts := list(storm_cautions(model, record, target.storms)))
    if not doubts and record._placed and count >= FEWEST and not _trending(target):
        check = check_poisson(record, target.storms, model.separation, sampling.rng(5))
        if not check.passed:
            yield check.verdict
    yield from _poor_fit(target, posterior, "Raise the threshold, and see threshold_diagnostics")


def storm_cautions(
    model: PeaksOverThresholdModel | StormGapModel, record: LoadRecord, storms: pd.DataFrame
) -> Iterator[str]:
    """Signs that these are not the storms of the time observed."""
    above, excess = record._values > model.threshold, storms["value"].to_numpy() - model.threshold
    if record._yearly and not record.peaks_alone:
        yield (
            "The record has about one value a year, which hides each year's other storms and so understates "
            "the frequency. Fit AnnualMaximumModel (--family gev); or for peaks alone pass "
            f"{ask('length', 50)}."
        )
    elif record.peaks_alone:
        resolution = np.diff(np.unique(record._values)).min(initial=np.inf)
        if above.all() and (excess.min() - resolution) * len(excess) > 7 * excess.mean():
            yield (
                f"The lowest peak, {record._values.min():g}, is well above the threshold, so lower ones seem "
                "not to be listed. Set the threshold to the level above which every peak is."
            )
    elif above.mean() > 0.5:
        yield (
            f"{above.mean():.0%} of the values exceed the threshold, so they are not extremes. Raise it; or "
            f"if the rows are peaks alone, give the years of record, as in {ask('length', 50)}."
        )
    elif model.separation is None:
        in_runs = np.sum(above[1:] & above[:-1]) / above.sum()
        if in_runs - above.mean() > _MOST_IN_RUNS and in_runs * above.sum() >= 3:
            example = "4D" if record._in_years else float(f"{4 * np.median(np.diff(record._times)):.3g}")
            yield (
                f"{in_runs:.0%} of the exceedances directly follow another, so one storm counts many times. "
                f"Group them, as with {ask('separation', example)}."
            )
    if not record.peaks_alone and (share := record._observed / np.ptp(record._spans)) < 0.5:
        yield (
            f"Only {share:.0%} of the record's span counts as observed. If the rest was calm, the frequency "
            f"is far too high: pass {ask('calm', True)}. If the steps are just uneven, give longest_step."
        )


def maxima_notes(target: MaximaTarget) -> Iterator[str]:
    record, count = target.record, len(target.loads)
    assert record is not None
    yield (
        f"Took each of the {count:,} values as one year's maximum."
        if record._yearly
        else f"Fitted {count:,} annual maxima."
    )
    if len(out := target.left_out):
        yield (
            f"Left out the years that were less than {LEAST_OBSERVED:.0%} observed, with their highest loads "
            f"at {some_of([record._axis.shown(time) for time in out['time']])}."
        )
    yield from _trend_notes(target)


def maxima_cautions(target: MaximaTarget, posterior: Posterior) -> Iterator[str]:
    assert target.record is not None
    yield from few(len(target.loads), "years", "Peaks over a threshold make more of a short series")
    if (highest := target.left_out["value"].max()) > target.loads.max():
        yield (
            f"The record's highest load, {highest:g}, is left out, because too little of its year was "
            "observed. Fit peaks over a threshold, which keeps it."
        )
    if target.record._timed and not _trending(target):
        order = stats.kendalltau(target.times, target.loads)
        if order.pvalue < _CLEAR_TREND:
            way, risk = ("risen", "understates") if order.statistic > 0 else ("fallen", "overstates")
            yield (
                f"The maxima have {way} more than chance explains, so a steady model {risk} the risk. "
                f"Pass {ask('trend', 'level')}."
            )
    yield from _poor_fit(
        target, posterior, "Look at the return-level plot for errors, or for two kinds of storm"
    )


def _trending(target: TailTarget) -> bool:
    return any(name.endswith("_trend") for name in target.beliefs)


def _trend_notes(target: TailTarget) -> Iterator[str]:
    if _trending(target) and (record := target.record) is not None:
        centre = record._spans[-1, 1] + target.centre * record._axis.per_unit
        shown = record._axis.shown(float(np.round(centre)) if record.dated else float(f"{centre:.5g}"))
        yield (
            f"The parameters are those at {shown}. The loads count time from the end of the record, and "
            "the trend goes on for ever."
        )


def _poor_fit(target: TailTarget, posterior: Posterior, remedy: str) -> Iterator[str]:
    chances = np.sort(target.chances({name: np.median(posterior[name]) for name in target.beliefs}))
    # Rounded loads tie, so each group of equals is judged by its middle.
    places = (stats.rankdata(chances) - 0.5) / len(chances)
    if np.sum((chances - places) ** 2) > _POOR_FIT and np.abs(chances - places).max() > 0.05:
        yield f"The fitted distribution misses the loads by more than chance explains. {remedy}."
