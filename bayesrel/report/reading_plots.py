"""Plots of readings beside the model fitted to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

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
from bayesrel.inference.gamma.paths import Paths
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
    horizon: float | None = None,
    preventive_level: float | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
) -> Figure:
    """A panel for each unit: its readings, the 50% and 90% bands of its forecast, and the limit.

    Args:
        units: By default the nine most worn.
        horizon: How far to forecast; by default half as long as the units have been followed.
    """
    data, measures = fit.data, Measures.of(fit.data, time_unit, value_unit)
    if data is None or fit._paths is None:
        raise InputError("This fit has no readings to plot.")
    latest = data.latest
    if units is None:
        worn = fit._gauge.sign * latest["last_value"].to_numpy()
        places = np.argsort(-worn, kind="stable")[:MOST_FANS]
    else:
        places = places_of(units, data.units)
    if not (places := places[latest["last_time"].notna().to_numpy()[places]]).size:
        raise InputError("These units have no readings and no dates, so there is nothing to plot.")
    followed = fit._paths.followed or float(data.ages.max()) or 1.0
    horizon = followed / 2 if horizon is None else as_number("horizon", horizon, "positive")
    offsets = (
        np.rint(_STEPS * min(horizon, 500) * YEAR.astype(float)).astype("m8[s]")
        if data.dated
        else _STEPS * horizon
    )
    future = latest["last_time"].to_numpy()[places, None] + offsets
    asked = pd.DataFrame({"unit": data.units[places].repeat(_STEPS.size), "time": future.ravel()})
    # Simulated bands cost the same from any number of draws, and are smoother from all.
    forecast = (fit if fit._treatment.filtered else fit._thinned(DRAWS)).forecast(asked, quantiles=_FAN)
    fans = np.clip(forecast.to_numpy()[:, 1:], -1e300, 1e300).reshape(places.size, _STEPS.size, -1)

    figure, grid = panels(places.size, height=1.9 if places.size > 2 else 2.8, shared=True)
    for place, times, fan, axes in zip(places, future, fans, grid, strict=True):
        _draw_readings(axes, fit._paths, place)
        draw_fan(axes, times, fan)
        if limit is not None:
            axes.axhline(as_number("limit", limit), color=RED, linewidth=1.2, label="limit")
        if preventive_level is not None:
            axes.axhline(
                preventive_level, color=AMBER, linewidth=1.1, linestyle="--", label="preventive level"
            )
        axes.set_title(plain(data.units[place], 28), fontsize=10)
    seen = data.values[np.isin(data._unit_index, places)]
    _frame(grid[0], np.append(seen, fans[:, :, 2] if limit is None else limit), fans)
    if data.dated:
        grid[0].xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
        grid[0].xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    else:
        grid[0].xaxis.set_major_formatter(NUMBERS)
        grid[0].locator_params(axis="x", nbins=4)
        figure.supxlabel(plain(f"age ({measures.times})"), fontsize=10)
    figure.supylabel(plain(measures.value_axis), fontsize=10)
    keys = {label: key for axes in grid for key, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(
        keys.values(), keys, loc="outside upper center", ncols=8, frameon=False, fontsize=9, columnspacing=1.2
    )
    return figure


def _draw_readings(axes: Axes, paths: Paths, unit: int) -> None:
    data = paths.data
    own = np.arange(data._first[unit], data._last[unit] + 1)
    for bound, marker, label in ((0, "o", "readings"), (-1, "v", "less than"), (1, "^", "more than")):
        if (these := own[data._bounds[own] == bound]).size:
            fill = "none" if bound else INK
            style: dict[str, Any] = {
                "color": INK,
                "markerfacecolor": fill,
                "markersize": 4 if bound else 2.8,
                "markeredgewidth": 0.7,
            }
            axes.plot(data.times[these], data.values[these], marker, label=label, **style)
    for point in paths.opens[paths.unit[paths.opens] == unit][1:]:
        time = data._spells.time[paths.recorded[point]]
        if pd.isna(time) or paths.recorded[point] == paths.recorded[point - 1]:
            time = data.times[
                paths.reading[paths.closes[paths.spell[point]] if paths.reading[point] < 0 else point]
            ]
        axes.axvline(time, color=GREY, linewidth=0.8, linestyle=":", label="repair")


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
    essential = essential[np.abs(essential) < 1e300]
    low, high = essential.min(), essential.max()
    if (span := high - low) > 0:
        low, high = np.clip([fans.min(), fans.max()], [low - 0.4 * span, high], [low, high + 0.4 * span])
        axes.set_ylim(low - 0.05 * span, high + 0.05 * span)
