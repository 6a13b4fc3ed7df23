"""Plots of units against an annual norm."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, as_number
from bayesrel.numerics.averaging import average
from bayesrel.numerics.naming import places_of
from bayesrel.reliability.annual import among_survivors
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.report.canvas import AMBER, BLUE, GREY, INK, LINES, RED, plain, single
from bayesrel.report.wording import number


def annual_by_unit(lifetime: Lifetime, times: Floats, places: Floats | None = None) -> Floats:
    """The annual failure probability at (unit, time) times: each unit has its own."""
    units = np.arange(len(times)) if places is None else places
    at = times.ravel(), units.repeat(times.shape[1]), np.arange(lifetime._axes.shape[0])
    parts = (average(lifetime._weighted(part), *at) for part in lifetime._in_period(1.0))
    return among_survivors(*parts).reshape(times.shape)


def annual_failure_probability(
    lifetime: Lifetime,
    norm: float,
    *,
    horizon: float | None = None,
    units: Sequence[object] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Each unit's probability of failure in a year against the norm. Times must be in years.

    Args:
        horizon: By default, until a little after most of the units shown cross the norm.
        units: By default the eight that cross it first.
    """
    if not isinstance(lifetime, Lifetime):
        raise InputError(
            f"lifetime must be a Lifetime, such as fit.lifetime gives; got {type(lifetime).__name__}."
        )
    names, waits = lifetime._axes.units, np.atleast_1d(lifetime.time_to_norm(norm).values)
    places = np.argsort(waits, kind="stable")[: len(LINES)]
    if names is not None and units is not None:
        places = places_of(units, names)
    horizon = span_of(waits[places], 10.0) if horizon is None else as_number("horizon", horizon, "positive")
    return norm_curves(lifetime, norm, places, waits[places], np.zeros(places.size), horizon, None, ax)


def span_of(waits: Floats, least: float) -> float:
    return max(1.15 * float(np.max(waits, where=np.isfinite(waits), initial=0.0)), least)


def norm_curves(
    lifetime: Lifetime,
    norm: float,
    places: Floats,
    waits: Floats,
    since_read: Floats,
    horizon: float,
    year: float | None,
    ax: Axes | None = None,
) -> Figure:
    """From now, which is `since_read` into each unit's lifetime and, if given, is this calendar `year`."""
    times, start, names = np.linspace(0, horizon, 41), year or 0.0, lifetime._axes.units
    curves = annual_by_unit(lifetime, since_read[:, None] + times, places)
    figure, axes = single(ax, 3.4)
    lines, labels = [], []
    for place, (curve, wait) in enumerate(zip(curves, waits - since_read, strict=True)):
        colour = LINES[place % len(LINES)]
        lines += axes.plot(start + times, np.maximum(curve, 1e-300), color=colour, linewidth=1.6)
        labels.append("the unit" if names is None else plain(names[places[place]], 24))
        if 0 < wait <= horizon:
            axes.plot(start + wait, norm, "o", color=colour, markersize=5, zorder=3)
    lines.append(axes.axhline(norm, color=RED, linewidth=1.1, linestyle="--"))
    axes.legend(
        lines, [*labels, "norm"], frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5)
    )
    axes.set_ylim(
        np.clip(curves.min() / 1.3, norm / 1000, norm / 4), min(max(1.3 * curves.max(), 3 * norm), 1)
    )
    axes.set(yscale="log", xlim=(start, start + horizon), ylabel="probability of failure in a year")
    axes.set_xlabel("years from the last reading" if year is None else "year")
    low, high = axes.get_ylim()
    ticks = 1 / np.outer(10.0 ** np.arange(13), [1, 3] if high / low < 1e4 else [1]).ravel()
    axes.set_yticks(ticks[(ticks >= low) & (ticks <= high)])
    axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"1 in {number(1 / value)}"))
    return figure


def add_resistances(figure: Figure, resistances: Mapping[object, float], period: float) -> Figure:
    """On a plot of return levels: a line for each unit, and one at the norm's return period."""
    axes = figure.axes[0]
    (low, high), levels = axes.get_ylim(), list(resistances.values())
    room = 0.05 * (max(high, *levels) - min(low, *levels))
    axes.set_ylim(min(low, min(levels) - room), max(high, max(levels) + room))
    lines = [
        axes.axhline(level, color=LINES[place % len(LINES)], linewidth=1, linestyle=(0, (5, 2)))
        for place, level in enumerate(levels)
    ]
    lines.append(axes.axvline(period, color=GREY, linewidth=1.1, linestyle=":"))
    keys, labels = axes.get_legend_handles_labels()
    labels += [*(f"resistance, {plain(name, 16)}" for name in resistances), "the norm's period"]
    axes.legend(
        [*keys, *lines], labels, frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5)
    )
    return figure


def uncertainty_shares(units: pd.DataFrame) -> Figure:
    """A bar for each row, split into its `share_loads` and `share_deterioration`."""
    figure, axes = single(None, 0.4 + 0.26 * len(units))
    places, loads = np.arange(len(units)), units["share_loads"]
    axes.barh(places, loads, 0.7, color=BLUE, label="loads")
    axes.barh(places, units["share_deterioration"], 0.7, left=loads, color=AMBER, label="deterioration")
    axes.set_yticks(places, [plain(name, 24) for name in units.index], color=INK)
    axes.set(xlim=(0, 1), ylim=(len(units) - 0.4, -0.6), xlabel="share of the variance of the margin")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="y")
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
