"""Plots of adaptive policies, simulated costs, and the value of information."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bayesrel.errors import InputError
from bayesrel.maintenance.adaptive.policy import AdaptivePlan
from bayesrel.maintenance.information import InformationValue
from bayesrel.maintenance.simulation.result import Simulation
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.naming import places_of
from bayesrel.report.canvas import AMBER, BLUE, INK, LINES, NUMBERS, RED, panels, plain, single
from bayesrel.report.wording import Measures, number

_RENEW = "#eab8b2"
_NAMED_UNITS = 30
_WORTHS: dict[str, tuple[str, dict[str, Any]]] = {
    "inspection": ("an inspection", {"color": BLUE, "linewidth": 2, "marker": "."}),
    "cost": ("its cost", {"color": RED, "linestyle": "--", "linewidth": 1}),
    "rate": ("knowing the rate", {"color": AMBER, "linewidth": 1}),
    "rate_and_level": ("knowing rate and level", {"color": INK, "linestyle": ":", "linewidth": 1}),
}


def policy_chart(
    plan: AdaptivePlan,
    fit: Any = None,
    *,
    time_unit: str | None = None,
    value_unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """By age and reading: renew now, or inspect again after how long. A fit's units are marked on it."""
    if not isinstance(plan, AdaptivePlan):
        raise InputError("plan must be what optimize_adaptive_policy returns.")
    figure, axes = single(ax, height=4.2)
    measures = Measures.of(getattr(fit, "data", None), time_unit, value_unit)
    units = None if fit is None else plan.advise(fit)
    ages, (slow, usual, fast) = plan.chart["age"].values, plan._usual[:, : plan.chart.shape[0]]
    due = np.abs(slow - plan.initial_level) >= np.abs(plan.preventive_level.values - plan.initial_level)
    late = ages[due.argmax()] if due.any() else ages[-1]
    end = max(
        min(late, 2.5 * ages[np.argmax(usual == usual[-1])]), 0 if units is None else 1.1 * units["age"].max()
    )
    chart = plan.chart.sel(age=slice(1.1 * end))
    shown = chart.values[1:].T

    levels, planned = chart["level"].values[:, None], (shown > 0) & np.isfinite(shown)
    common = planned & ((levels - slow[1 : chart.shape[0]]) * (levels - fast[1 : chart.shape[0]]) <= 0)
    bands = _bands(shown[common if common.any() else planned])
    bands[0] = shown[planned].min(initial=bands[0])
    blues = colormaps["Blues"](np.linspace(0.65, 0.06, bands.size))
    colours = ListedColormap([_RENEW, *blues])
    edges = np.concatenate([[-1, 1e-300], bands[1:] * (1 - 1e-9), [np.finfo(float).max]])
    axes.pcolormesh(
        chart["age"][1:],
        chart["level"],
        np.minimum(shown, 1e300),
        cmap=colours,
        norm=BoundaryNorm(edges, colours.N),
        rasterized=True,
    )
    keys: list[Any] = [Patch(color=_RENEW, label="renew now")]
    words = [f"{number(low)} to {number(high)}" for low, high in pairwise(bands)]
    keys += [
        Patch(color=colour, label=label)
        for colour, label in zip(blues, [*words, f"{number(bands[-1])} or more"], strict=True)
    ]
    keys += axes.plot(ages, usual, color=INK, linewidth=1, label="a usual unit")
    keys += axes.plot(ages, np.column_stack([slow, fast]), ":", color=INK, linewidth=1, label="nine in ten")[
        :1
    ]
    keys.append(axes.axhline(plan.limit, color=RED, linewidth=2.5, label="limit"))
    if units is not None:
        axes.plot(units["age"], units["level"], "o", color=INK, markeredgecolor="white", markersize=5)
        for name, unit in units.iterrows() if len(units) <= _NAMED_UNITS else ():
            axes.annotate(
                plain(name, 12), (unit["age"], unit["level"]), (4, 2), textcoords="offset points", size=7
            )
    first = (
        "No inspection pays."
        if np.isinf(plan.first_interval)
        else f"Inspect a new unit after {measures.duration(plan.first_interval)}."
    )
    axes.set_title(plain(first), fontsize=10, loc="left")
    axes.set(xlim=(0, end), ylim=sorted([plan.initial_level, plan.limit]))
    axes.set(xlabel=plain(f"age when read ({measures.times})"), ylabel=plain(measures.value_axis))
    axes.set_axisbelow(False)
    axes.grid(color="white", alpha=0.5)
    title = plain(f"next inspection in\n({measures.times})").replace(" (", "\n(")
    axes.legend(
        handles=keys, title=title, frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5)
    )
    return figure


def _bands(intervals: Floats) -> Floats:
    """Round lower ends, eight or so, that span these."""
    low, high = np.quantile(intervals, [0.005, 0.97]) if intervals.size else (1.0, 1.0)
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for digits in ([1, 1.5, 2, 3, 4, 5, 7], [1, 2, 3, 5], [1, 2, 5], [1, 3], [1]):
        ends = np.outer(decades, digits).ravel()
        ends = ends[
            np.searchsorted(ends, low * (1 + 1e-9), "right") - 1 : np.searchsorted(
                ends, high * (1 + 1e-9), "right"
            )
        ]
        if ends.size <= 9:
            break
    return np.append(low, ends[1:])


def life_cycle_cost(simulation: Simulation, policies: Sequence[Any] | None = None) -> Figure:
    """For a simulation with a horizon: the distribution of each policy's cost, and its spending and failures
    year by year."""
    if not isinstance(simulation, Simulation) or simulation.years is None:
        raise InputError("simulation must be what simulate_policies returns when it is given a horizon.")
    figure, (costs, spending, failures) = panels(3, height=2.7)
    shares = np.linspace(0.002, 0.998, 250)
    for place, name in enumerate(simulation.costs.columns if policies is None else policies):
        simulation.saving(name, name)
        colour, years = LINES[place % len(LINES)], simulation.years.loc[name]
        costs.plot(simulation.costs[name].quantile(shares), 1 - shares, color=colour, label=plain(name, 30))
        edges = np.arange(len(years) + 1)
        for axes, column in (spending, "spending"), (failures, "failures"):
            axes.plot(edges, np.append(0, years[column].cumsum()), color=colour)
    costs.set(xlabel="present value of all costs", ylabel="chance of costing more", ylim=(0, 1))
    spending.set(xlabel="years from now", ylabel="expected spending so far", ylim=(0, None))
    failures.set(xlabel="years from now", ylabel="expected failures so far", ylim=(0, None))
    costs.locator_params(axis="x", nbins=4)
    for axis in (costs.xaxis, spending.yaxis, failures.yaxis):
        axis.set_major_formatter(NUMBERS)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def value_of_information(
    value: InformationValue, units: Sequence[object] | None = None, *, time_unit: str | None = None
) -> Figure:
    """For each unit, by time: what an inspection is worth beside its cost, and what perfect knowledge is.
    By default, the six units that gain most."""
    if not isinstance(value, InformationValue):
        raise InputError("value must be what value_of_information returns.")
    names = value.best.index
    names = names[:6] if units is None else names[places_of(units, names)]
    figure, grid = panels(len(names), height=2.1 if len(names) > 3 else 2.8, shared=True)
    for axes, name in zip(grid, names, strict=True):
        for column, (label, style) in _WORTHS.items():
            axes.plot(value.table.loc[name, column], label=label if axes is grid[0] else None, **style)
        axes.set_title(plain(name, 30) if len(value.renew_in) > 1 else "", fontsize=10)
        axes.yaxis.set_major_formatter(NUMBERS)
    measures = Measures("years" if "date" in value.table else time_unit or "")
    figure.supxlabel(plain(f"{measures.times} from now"), fontsize=10)
    figure.supylabel("present value", fontsize=10)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    return figure
