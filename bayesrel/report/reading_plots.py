"""Plots of readings beside the model fitted to them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from scipy import special

from bayesrel.data.times import YEAR
from bayesrel.errors import InputError
from bayesrel.inference.gamma.checks import PredictiveCheck
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.numerics.arrays import Floats, as_number
from bayesrel.numerics.naming import places_of
from bayesrel.report.canvas import AMBER, BLUE, DRAWS, GREY, INK, NUMBERS, RED, panels, plain, single
from bayesrel.report.wording import Measures

MOST_FANS = 9
_FAN = (0.05, 0.25, 0.5, 0.75, 0.95)
_STEPS = np.linspace(0, 1, 17) ** 1.5


def readings(
    fit: GammaProcessFit,
    limit: float | None = None,
    *,
    units: Sequence[object] | None = None,
    ahead: float | None = None,
    preventive_level: float | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
) -> Figure:
    """A panel for each unit: its readings, the 50% and 90% bands of its forecast, and the limit.

    Args:
        units: By default the nine most worn.
        ahead: How far to forecast; by default half as long as the units have been followed.
    """
    data, measures = fit.data, Measures.of(fit.data, time_unit, value_unit)
    if data is None:
        raise InputError("This fit has no readings to plot.")
    if units is None:
        places = np.argsort(-fit.process._gauge.sign * data.values[data.last], kind="stable")[:MOST_FANS]
    else:
        places = places_of(units, data.units)
    followed = float(np.max(data.ages[data.last] - data.ages[data.first])) or float(data.ages.max()) or 1.0
    ahead = followed / 2 if ahead is None else as_number("ahead", ahead, "positive")
    offsets = (
        np.rint(_STEPS * min(ahead, 500) * YEAR.astype(float)).astype("m8[s]")
        if data.dated
        else _STEPS * ahead
    )
    future = data.times[data.last[places], None] + offsets
    asked = pd.DataFrame({"unit": data.units[places].repeat(_STEPS.size), "time": future.ravel()})
    fans = (
        fit._thinned(DRAWS)
        .forecast(asked, quantiles=_FAN)
        .to_numpy()[:, 1:]
        .reshape(places.size, _STEPS.size, -1)
    )

    figure, grid = panels(places.size, height=1.9 if places.size > 2 else 2.8, shared=True)
    for place, times, fan, axes in zip(places, future, fans, grid, strict=True):
        own = slice(data.first[place], data.last[place] + 1)
        axes.plot(data.times[own], data.values[own], "o", color=INK, markersize=2.8, label="readings")
        draw_fan(axes, times, fan)
        if limit is not None:
            axes.axhline(as_number("limit", limit), color=RED, linewidth=1.2, label="limit")
        if preventive_level is not None:
            axes.axhline(
                preventive_level, color=AMBER, linewidth=1.1, linestyle="--", label="preventive level"
            )
        axes.set_title(plain(data.units[place], 28), fontsize=10)
    seen = data.values[np.isin(data.unit_index, places)]
    _frame(grid[0], np.append(seen, fans[:, :, 2] if limit is None else limit), fans)
    if data.dated:
        grid[0].xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
        grid[0].xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    else:
        grid[0].xaxis.set_major_formatter(NUMBERS)
        grid[0].locator_params(axis="x", nbins=4)
        figure.supxlabel(plain(f"age ({measures.times})"), fontsize=10)
    figure.supylabel(plain(measures.value_axis), fontsize=10)
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False, fontsize=9
    )
    return figure


def draw_fan(axes: Axes, times: Floats, fan: Floats) -> None:
    """`fan` is (time, the 5, 25, 50, 75 and 95% points)."""
    axes.plot(times, fan[:, 2], color=BLUE, linewidth=1.3, label="forecast")
    axes.fill_between(times, fan[:, 1], fan[:, 3], color=BLUE, alpha=0.3, linewidth=0, label="50%")
    axes.fill_between(times, fan[:, 0], fan[:, 4], color=BLUE, alpha=0.15, linewidth=0, label="90%")


def predictive_check(check: PredictiveCheck, *, ax: Axes | None = None) -> Figure:
    """The steps between readings in order of size, and the band in which simulated fleets have them.

    `check` is what `fit.check()` returns.
    """
    if (steps := check.steps).empty:
        raise InputError(check.verdict)
    figure, axes = single(ax, height=2.6)
    scores = special.ndtri((np.arange(len(steps)) + 0.5) / len(steps))
    shown = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], 300)))
    steps, scores = steps.iloc[shown], scores[shown]
    axes.fill_between(
        scores,
        steps["q025"],
        steps["q975"],
        color=BLUE,
        alpha=0.2,
        linewidth=0,
        label="95% of simulated fleets",
    )
    axes.plot(scores, steps["observed"], "o", color=INK, markersize=2.4, label="readings")
    axes.axhline(0, color=GREY, linewidth=0.7)
    ticks = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    axes.set_xticks(special.ndtri(ticks), [f"{tick:.0%}" for tick in ticks])
    axes.set(
        xlabel="steps between readings, from the smallest to the largest", ylabel="departure from trend (sd)"
    )
    axes.legend(frameon=False, fontsize=9)
    return figure


def _frame(axes: Axes, essential: Floats, fans: Floats) -> None:
    """Show the readings and the limit, and as much of the fans as does not dwarf them."""
    low, high = essential.min(), essential.max()
    if (span := high - low) > 0:
        low, high = np.clip([fans.min(), fans.max()], [low - 0.4 * span, high], [low, high + 0.4 * span])
        axes.set_ylim(low - 0.05 * span, high + 0.05 * span)
