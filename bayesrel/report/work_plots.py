"""A fleet's plan as a picture."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bayesrel.errors import InputError
from bayesrel.maintenance.fleet.plan import FleetPlan
from bayesrel.report.canvas import BLUE, GREY, INK, NUMBERS, RED, panels, plain

MOST_UNITS = 30
_OVER = "#f3cfca"


def fleet_plan(plan: FleetPlan) -> Figure:
    """The work by unit and year, and each year's spending against the budget. Of a large fleet it shows the
    units that miss the norm, and then those whose work comes first."""
    if not isinstance(plan, FleetPlan):
        raise InputError("plan must be what plan_fleet returns.")
    rows = min(len(plan.units), MOST_UNITS)
    figure, (work, money) = panels(2, columns=1, height=1.15 + 0.1 * rows)
    work.get_gridspec().set_height_ratios([0.6 + 0.2 * rows, 1.7])  # type: ignore[union-attr]
    _work(work, plan)
    years, labels = plan.years.index, year_names(plan)
    money.bar(years, plan.years["spending"], 0.6, color=BLUE, label="expected")
    money.plot(years, plan.years["worst_case_spending"], "_", color=GREY, markersize=12, label="at most")
    if np.isfinite(budget := plan.years["budget"]).any():
        shown = budget.replace(np.inf, np.nan)
        money.stairs(shown, np.arange(years.size + 1) + 0.5, baseline=None, color=RED, label="budget")
    money.set(ylabel="spending", xlabel="year")
    money.yaxis.set_major_formatter(NUMBERS)
    money.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    for axes in work, money:
        stride = 1 + years.size // 14
        axes.set_xticks(years[::stride], labels[::stride])
        axes.set_xlim(0.5, years.size + 0.5)
        axes.grid(False, axis="x")
    return figure


def year_names(plan: FleetPlan) -> list[str]:
    """The calendar year in which each starts, or else its number."""
    return [
        str(year) for year in (plan.years["starts"].dt.year if "starts" in plan.years else plan.years.index)
    ]


def _work(axes: Axes, plan: FleetPlan) -> None:
    first = plan.schedule.groupby("unit")["year"].min().reindex(plan.units.index).fillna(np.inf)
    names = plan.units.index[np.lexsort([first, ~plan.units.index.isin(plan.short)])][:MOST_UNITS]
    over = plan.failure_probability.loc[names].gt(plan.units.loc[names, "annual_norm"], axis=0)
    edges = np.arange(over.shape[1] + 1) + 0.5, np.arange(len(names) + 1) - 0.5
    axes.pcolormesh(*edges, np.ma.masked_equal(over.to_numpy(int), 0), cmap=ListedColormap([_OVER]))
    visits, keys = plan.schedule[plan.schedule["unit"].isin(names)], []
    for action, style in {
        "inspect": {"marker": "o", "color": BLUE, "fillstyle": "none"},
        "renew": {"marker": "s", "color": INK},
    }.items():
        own = visits[visits["action"] == action]
        keys += axes.plot(own["year"], names.get_indexer(own["unit"]), linestyle="", label=action, **style)  # type: ignore[arg-type]
    axes.set_yticks(range(len(names)), [plain(name, 24) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    marks = [Patch(color=_OVER, label="over the norm")] * bool(over.any(axis=None))
    axes.legend(
        handles=[*keys, *marks], frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5)
    )
