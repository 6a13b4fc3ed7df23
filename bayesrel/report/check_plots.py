"""A plot of forecasts beside the readings that were hidden from them."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from bayesrel.errors import InputError
from bayesrel.inference.checking.backtesting import Backtest
from bayesrel.report.canvas import BLUE, GREY, INK, NUMBERS, RED, panels, plain
from bayesrel.report.wording import Measures

MOST_PANELS = 9


def backtest(result: Backtest, *, time_unit: str | None = None, value_unit: str | None = None) -> Figure:
    """A panel for each of nine units, from the worst forecast to the best in even steps: the readings seen,
    and the hidden ones with their 90% ranges.

    `result` is what `bayesrel.backtest` returns.
    """
    if not isinstance(result, Backtest):
        raise InputError(f"result must be what bayesrel.backtest returns; got a {type(result).__name__}.")
    data, table = result.fit.data, result.table
    assert data is not None
    measures = Measures.of(data, time_unit, value_unit)
    ranked = (
        table.groupby("unit", sort=False)["loss"].mean().sort_values(ascending=False, kind="stable").index
    )
    names = ranked[np.unique(np.linspace(0, ranked.size - 1, MOST_PANELS).round().astype(int))]
    figure, grid = panels(names.size, height=1.9 if names.size > 2 else 2.8)
    for name, axes in zip(names, grid, strict=True):
        seen = data._unit_index == data.units.get_loc(name)
        axes.plot(data.times[seen], data.values[seen], "o", color=GREY, markersize=2.8, label="seen")
        _draw_hidden(axes, table[table["unit"] == name], data.values[seen])
        axes.set_title(plain(name, 28), fontsize=10)
        if data.dated:
            axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=5))
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        else:
            axes.xaxis.set_major_formatter(NUMBERS)
            axes.locator_params(axis="x", nbins=4)
    if not data.dated:
        figure.supxlabel(plain(f"age ({measures.times})"), fontsize=10)
    figure.supylabel(plain(measures.value_axis), fontsize=10)
    keys = {label: key for axes in grid for key, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=5, frameon=False, fontsize=9)
    return figure


def _draw_hidden(axes: Axes, rows: pd.DataFrame, seen: np.ndarray) -> None:
    essential = np.append(seen, rows["value"])
    reach = np.ptp(essential) or abs(essential[0]) or 1.0
    # A transform can send a range to infinity.
    low, middle, high = (
        rows[["q05", "q50", "q95"]].clip(essential.min() - reach, essential.max() + reach).T.to_numpy()
    )
    axes.vlines(rows["time"], low, high, color=BLUE, alpha=0.3, linewidth=5, label="90% range")
    axes.plot(rows["time"], middle, "_", color=BLUE, markersize=5, label="forecast")
    inside = rows["outcome"] == "inside"
    for these, marker, colour, label in (
        (inside, "o", INK, "hidden, inside"),
        (~inside, "x", RED, "hidden, outside"),
    ):
        if these.any():
            size = 2.8 if marker == "o" else 4.5
            axes.plot(
                rows["time"][these], rows["value"][these], marker, color=colour, markersize=size, label=label
            )
