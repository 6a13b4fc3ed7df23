"""Plots of maintenance plans."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayesrel.errors import InputError
from bayesrel.maintenance.defect_inspection import DefectPlan
from bayesrel.maintenance.sensitivity import Sensitivity
from bayesrel.numerics.arrays import Floats
from bayesrel.report.canvas import AMBER, BLUE, GREEN, GREY, INK, NUMBERS, RED, panels, plain, single
from bayesrel.report.wording import Measures

_PART_COLOURS = {"inspection": GREEN, "preventive": AMBER, "failure": RED}


def cost_curve(plan: Any, *, time_unit: str | None = None, ax: Axes | None = None) -> Figure:
    """The cost rate and its parts against the interval or age, with the best and the nearly optimal
    marked."""
    if not isinstance(curve := getattr(plan, "curve", None), xr.Dataset):
        raise InputError(
            "cost_curve takes one plan for the whole fleet, as the optimisers return without by_unit."
        )
    figure, axes = single(ax)
    measures, decision = Measures(time_unit or ""), str(curve["cost_rate"].dims[0])
    x, best, idle = (
        curve[decision].values,
        getattr(plan, decision),
        getattr(plan, "run_to_failure_cost_rate", np.inf),
    )
    axes.plot(x, curve["cost_rate"], color=INK, linewidth=2, label="total")
    for kind in (kind for kind in plan.cost_split if curve[kind].any()):
        label = "repairs" if kind == "preventive" and isinstance(plan, DefectPlan) else kind
        axes.plot(x, curve[kind], color=_PART_COLOURS.get(kind, AMBER), linewidth=1.1, label=label)
    axes.axvspan(
        *np.clip(plan.near_optimal, x[0], x[-1]), color=BLUE, alpha=0.12, linewidth=0, label="within 5%"
    )
    _shade_unsafe(axes, plan, x)
    if np.isfinite(best):
        axes.plot(best, plan.cost_rate, "o", color=BLUE, label="the plan")
    top = min(max(float(curve["cost_rate"].max()), np.nan_to_num(idle, posinf=0)), 3.5 * plan.cost_rate)
    if idle <= top:
        axes.axhline(idle, color=GREY, linestyle=":", label="run to failure")
    axes.set(ylim=(0, 1.08 * top or 1), ylabel=plain(f"cost per {measures.one_time}"))
    _finish(axes, x, f"{decision} ({measures.times})")
    return figure


def risk_curve(plan: DefectPlan, *, time_unit: str | None = None, ax: Axes | None = None) -> Figure:
    """The failure probability per unit of time against the interval, with the norm and the plan marked."""
    if not isinstance(plan, DefectPlan):
        raise InputError("plan must be what optimize_defect_inspection returns.")
    figure, axes = single(ax)
    measures, risk = Measures(time_unit or ""), plan.curve["failure_probability"]
    x = risk["interval"].values
    axes.plot(x, risk, color=INK, linewidth=2, label="failure probability")
    if plan.failure_norm:
        axes.axhline(plan.failure_norm, color=RED, linestyle="--", linewidth=1.1, label="norm")
    _shade_unsafe(axes, plan, x)
    axes.plot(plan.interval, plan.failure_probability, "o", color=BLUE, label="the plan")
    marked = np.maximum([plan.failure_probability, plan.failure_norm or plan.failure_probability], 1e-12)
    axes.set_ylim(marked.min() / 300, min(2 * max(float(risk.max()), marked.max()), 1))
    axes.set(yscale="log", ylabel=plain(f"probability per {measures.one_time}"))
    _finish(axes, x, f"interval ({measures.times})")
    return figure


def _shade_unsafe(axes: Axes, plan: Any, x: Floats) -> None:
    if (safe := getattr(plan, "longest_safe_interval", np.inf)) < x[-1]:
        axes.axvspan(max(safe, x[0]), x[-1], color=RED, alpha=0.07, linewidth=0, label="misses the norm")


def _finish(axes: Axes, x: Floats, label: str) -> None:
    axes.set(xscale="log", xlim=x[[0, -1]], xlabel=plain(label))
    ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(x[0])), np.log10(x[-1])), [1, 2, 5]).ravel()
    axes.set_xticks(ticks[(ticks >= x[0]) & (ticks <= x[-1])])
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(NUMBERS)
    axes.yaxis.set_major_formatter(NUMBERS)
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))


def sensitivity(result: Sensitivity) -> Figure:
    """How far each change of input moves the cost rate, and the first decision. `result` is from
    `br.sensitivity`."""
    if not isinstance(result, Sensitivity) or result.table.empty:
        raise InputError("result must be what bayesrel.sensitivity returns, with at least one input changed.")
    table, decision = result.table, result.plan.decisions[0]
    names = list(table["input"].unique())
    figure, (costs, decisions) = panels(2, height=0.9 + 0.24 * len(names))
    if np.isinf(chosen := getattr(result.plan, decision)):
        moved = np.where(np.isinf(table[decision]), 0.0, -1.0)
    else:
        moved = (table[decision] / chosen - 1).clip(upper=3)
    # The widest first, so that narrower changes show on top.
    for change in sorted(table["change"].unique(), key=abs, reverse=True):
        rows = (table["change"] == change).to_numpy()
        y = np.array([names.index(name) for name in table["input"][rows]]) + 0.19 * np.sign(change)
        style = {
            "color": AMBER if change > 0 else BLUE,
            "alpha": 1 - 0.6 * (abs(change) > table["change"].abs().min()),
        }
        costs.barh(y, table["cost_change"][rows], 0.38, label=f"input {change:+.0%}", **style)
        decisions.barh(y, np.asarray(moved)[rows], 0.38, **style)
    for axes, title in ((costs, "lowest cost"), (decisions, f"best {decision.replace('_', ' ')}")):
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.set_title(f"change in the {title}", fontsize=10)
        reach = max(0.02, *np.abs(axes.get_xlim()))
        axes.set(ylim=(len(names) - 0.4, -0.6), xlim=(-reach, reach))
        axes.set_yticks(range(len(names)), [plain(name) if axes is costs else "" for name in names])
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(False, axis="y")
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return figure
