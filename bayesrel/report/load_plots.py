"""Plots of a load record and its extremes."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from bayesrel.data.headers import measure_of
from bayesrel.data.loads.axis import as_dates
from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import AccuracyWarning, InputError
from bayesrel.inference.loads.gap_families import FAMILIES
from bayesrel.inference.loads.gap_model import StormGapFit, StormGapModel, gaps_for_paper
from bayesrel.inference.loads.paper import on_paper
from bayesrel.inference.loads.tail_fits import MaximaFit, PeaksFit, TailFit
from bayesrel.inference.loads.thresholds import usual_period
from bayesrel.loads.base import Loads
from bayesrel.numerics.arrays import Floats, as_number
from bayesrel.report.canvas import AMBER, BLUE, GREY, INK, NUMBERS, RED, panels, plain, single
from bayesrel.report.wording import Measures, number

_STRETCHES = 1200
"""A long series is drawn as its range in each of so many."""
_MOST_POINTS = 1500


def load_measures(record: LoadRecord | None, value_unit: str | None = None) -> Measures:
    if record is None:
        return Measures("years", value_unit or "", "load")
    time = "years" if record._in_years else measure_of(record.time_label)
    quantity = "load" if record.value_label.lower() == "value" else record.value_label
    return Measures(time, value_unit or measure_of(record.value_label), quantity)


def return_levels(
    fit: TailFit | Loads,
    *,
    longest: float | None = None,
    value_unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The level against its return period, up to `longest`: the 90% band, the predictive level, and the
    record.

    With a trend, all are as of the end of the record.
    """
    if not isinstance(fit, TailFit | Loads):
        raise InputError(
            f"fit must be loads, or a fit of peaks or annual maxima; got a {type(fit).__name__}."
        )
    loads, record = (fit, None) if isinstance(fit, Loads) else (fit.loads, fit.data)
    if loads._axes.units is not None:
        raise InputError("These loads differ by unit. Plot one unit's.")
    shortest = 1.05 / float(
        np.median(loads._per_period(loads._exceedance_rate(-np.inf, 0.0, *loads._places())))
    )
    longest = 100 * (100.0 if record is None else usual_period(record)) if longest is None else longest
    longest = max(as_number("longest", longest, "positive"), 10 * shortest)
    periods = shortest * (0.95 + np.geomspace(0.05, longest / shortest - 0.95, 50))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # The figures warn; a curve's far end need not.
        table, measures = loads.return_levels(periods), load_measures(record, value_unit)

    figure, axes = single(ax, 3.4)
    if loads._axes.draws:
        axes.fill_between(
            periods, table["q05"], table["q95"], color=BLUE, alpha=0.16, linewidth=0, label="90% interval"
        )
        axes.plot(periods, table["predictive"], color=RED, label="predictive")
    axes.plot(periods, table["q50"], color=BLUE, label="median" if loads._axes.draws else "return level")
    highest = -np.inf
    if isinstance(fit, TailFit) and record is not None:
        _likeliest(axes, fit, periods)
        seen, levels = _observed(fit)
        highest = levels.max(initial=highest)
        axes.plot(seen, levels, "o", color=INK, markersize=3, label="record")
    low, high = table["q05"].min(), table["predictive"].max()
    top = min(axes.get_ylim()[1], max(low + 1.5 * (high - low), highest))
    axes.set(
        xscale="log", xlabel=plain(f"return period ({measures.times})"), ylabel=plain(measures.value_axis)
    )
    axes.set_ylim(low - 0.04 * (top - low), top + 0.02 * (top - low))
    axes.set_xlim(0.9 * shortest, longest)
    axes.xaxis.set_major_formatter(NUMBERS)
    axes.yaxis.set_major_formatter(NUMBERS)
    axes.legend(frameon=False, fontsize=9, loc="upper left")
    return figure


def threshold_diagnostics(table: pd.DataFrame, threshold: float | None = None) -> Figure:
    """What `bayesrel.threshold_diagnostics` returns, with 90% bands and a line at the chosen threshold."""
    if not isinstance(table, pd.DataFrame) or "modified_scale" not in table:
        raise InputError(f"table must be what threshold_diagnostics returns; got a {type(table).__name__}.")
    period = f", period {number(table.attrs['return_period'])}" if "return_period" in table.attrs else ""
    figure, grid = panels(4, columns=2, height=2.0)
    for axes, name in zip(grid, ("mean_excess", "tail", "modified_scale", "return_level"), strict=True):
        axes.fill_between(
            table.index, table[f"{name}_q05"], table[f"{name}_q95"], color=BLUE, alpha=0.16, linewidth=0
        )
        axes.plot(table.index, table[name], "o-", color=BLUE, markersize=3)
        axes.set_title(name.replace("_", " ") + period * (name == "return_level"), fontsize=10)
        if threshold is not None:
            axes.axvline(as_number("threshold", threshold), color=RED, linestyle="--", linewidth=1.1)
        axes.xaxis.set_major_formatter(NUMBERS)
        axes.yaxis.set_major_formatter(NUMBERS)
    peaks = table["peaks"]
    figure.supxlabel(f"threshold, from {peaks.iloc[0]:,} peaks down to {peaks.iloc[-1]:,}", fontsize=10)
    return figure


def probability_paper(fit: PeaksFit | StormGapFit) -> Figure:
    """The gaps between storms on four kinds of paper. On that of their own family they lie on the line."""
    if not isinstance(fit, PeaksFit | StormGapFit):
        raise InputError(f"fit must be a fit of peaks or of storm gaps; got a {type(fit).__name__}.")
    record = fit._record("Probability paper")
    gaps = gaps_for_paper(
        StormGapModel(threshold=fit.model.threshold, separation=fit.model.separation), record
    )
    figure, grid = panels(4, columns=2, height=2.1)
    for axes, family in zip(grid, FAMILIES, strict=True):
        paper = on_paper(family, gaps.whole, gaps.cut)
        shown = _thinned(len(paper.gaps))
        axes.plot(paper.quantiles[shown], paper.line[shown], color=BLUE)
        axes.plot(paper.quantiles[shown], paper.gaps[shown], "o", color=INK, markersize=2.5)
        axes.set_title(f"{family.capitalize()}, R² = {paper.r_squared:.3f}", fontsize=10)
        axes.set_yscale("log" if paper.logarithmic else "linear")
        axes.yaxis.set_major_formatter(NUMBERS)
        axes.minorticks_off()
    figure.supxlabel("quantile of the family", fontsize=10)
    figure.supylabel(plain(f"gap ({load_measures(record).times})"), fontsize=10)
    return figure


def load_record(fit: TailFit, *, value_unit: str | None = None, ax: Axes | None = None) -> Figure:
    """The record, its gaps, and the peaks or annual maxima that were fitted."""
    if not isinstance(fit, PeaksFit | MaximaFit):
        raise InputError(f"fit must be a fit of peaks or annual maxima; got a {type(fit).__name__}.")
    record = fit._record("A plot of the record")
    place = as_dates if record.dated else np.asarray
    fitted, label = (fit.peaks, "peaks") if isinstance(fit, PeaksFit) else (fit.maxima, "annual maxima")
    figure, axes = single(ax, 2.6)
    if not (record.peaks_alone or record._yearly):
        edges = np.linspace(
            record._spans[0, 0], record._spans[-1, 1], min(_STRETCHES, len(record) // 2 + 1) + 1
        )
        stretch = np.searchsorted(edges, record._times, side="right") - 1
        ranges = pd.Series(record._values).groupby(stretch).agg(["min", "max"]).reindex(range(len(edges)))
        axes.fill_between(
            place(edges),
            ranges["min"],
            ranges["max"],
            step="post",
            color=GREY,
            alpha=0.45,
            linewidth=0,
            snap=False,
        )
    gaps = np.column_stack([record._spans[:-1, 1], record._spans[1:, 0]])
    for count, (start, end) in enumerate(place(gaps[np.diff(gaps)[:, 0] > np.ptp(record._spans) / 300])):
        axes.axvspan(
            start, end, color=AMBER, alpha=0.15, linewidth=0, label=None if count else "not observed"
        )
    fitted = fitted.reset_index().sort_values("value").iloc[_thinned(len(fitted))]
    axes.plot(
        fitted["time" if record._timed else "index"],
        fitted["value"],
        "o",
        color=BLUE,
        markersize=3,
        label=label,
    )
    if isinstance(fit, PeaksFit):
        axes.axhline(fit.model.threshold, color=RED, linestyle="--", linewidth=1.1, label="threshold")
    if record.dated:
        axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator(), show_offset=False))
    xlabel = "" if record.dated else record.time_label or "place in the list"
    axes.set(xlabel=plain(xlabel), ylabel=plain(load_measures(record, value_unit).value_axis))
    axes.yaxis.set_major_formatter(NUMBERS)
    axes.margins(x=0.01)
    axes.legend(frameon=False, fontsize=9, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def _likeliest(axes: Axes, fit: TailFit, periods: Floats) -> None:
    try:
        levels = fit.maximum_likelihood.return_level(periods[2:])
    except InputError:  # There is no maximum; the band and the record say enough.
        return
    axes.plot(
        periods[2:], levels.values, color=GREY, linestyle="--", linewidth=1.2, label="maximum likelihood"
    )


def _observed(fit: TailFit) -> tuple[Floats, Floats]:
    """Each load's return period by its rank, and its level, moved along any trend to the end of the
    record."""
    target, medians = fit._target(), {name: np.median(fit._posterior[name]) for name in fit.model._names}
    levels = np.sort(target.levelled(medians) - medians.get("level_trend", 0.0) * target.centre)
    periods = (len(levels) + 1) / np.arange(len(levels), 0, -1)
    if isinstance(fit, PeaksFit):
        seen = len(levels) / target.record.length
        periods = periods / (float(np.median(fit.loads.frequency)) if "frequency_trend" in medians else seen)
        # Lower than this, part of the record could not have shown a peak.
        whole = levels >= np.max(-medians.get("level_trend", 0.0) * (target.times + target.centre))
        periods, levels = periods[whole], levels[whole] + fit.model.threshold
    shown = _thinned(len(levels))
    return periods[shown], levels[shown]


def _thinned(count: int) -> Floats:
    """Places in a rising list that keep all of its top."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    return np.unique(count - np.geomspace(1, count, _MOST_POINTS).astype(int))
