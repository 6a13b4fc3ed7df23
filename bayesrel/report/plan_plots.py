"""Plots of maintenance plans."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesrel.errors import InputError
from bayesrel.maintenance.inspection import InspectionPlan
from bayesrel.report.canvas import AMBER, BLUE, GREEN, GREY, INK, NUMBERS, RED, plain, single
from bayesrel.report.wording import Measures

_PART_COLOURS = {"inspection": GREEN, "preventive": AMBER, "failure": RED}


def cost_curve(plan: InspectionPlan, *, time_unit: str | None = None, ax: Axes | None = None) -> Figure:
    """The cost rate and its parts against the interval, with the best and the nearly optimal marked."""
    if not isinstance(curve := getattr(plan, "curve", None), xr.Dataset):
        raise InputError(
            "cost_curve takes one plan for the whole fleet, as the optimisers return without by_unit."
        )
    figure, axes = single(ax)
    measures, x = Measures(time_unit or ""), curve["interval"].values
    axes.plot(x, curve["cost_rate"], color=INK, linewidth=2, label="total")
    for kind in plan.cost_split:
        axes.plot(x, curve[kind], color=_PART_COLOURS[kind], linewidth=1.1, label=kind)
    axes.axvspan(
        *np.clip(plan.near_optimal, x[0], x[-1]), color=BLUE, alpha=0.12, linewidth=0, label="within 5%"
    )
    if np.isfinite(plan.interval):
        axes.plot(plan.interval, plan.cost_rate, "o", color=BLUE, label="the plan")
    top = min(max(float(curve["cost_rate"].max()), plan.run_to_failure_cost_rate), 3.5 * plan.cost_rate)
    if plan.run_to_failure_cost_rate <= top:
        axes.axhline(plan.run_to_failure_cost_rate, color=GREY, linestyle=":", label="run to failure")
    axes.set(xscale="log", xlim=x[[0, -1]], ylim=(0, 1.08 * top or 1))
    axes.set(xlabel=plain(f"interval ({measures.times})"), ylabel=plain(f"cost per {measures.one_time}"))
    ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(x[0])), np.log10(x[-1])), [1, 2, 5]).ravel()
    axes.set_xticks(ticks[(ticks >= x[0]) & (ticks <= x[-1])])
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(NUMBERS)
    axes.yaxis.set_major_formatter(NUMBERS)
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
