"""Plots of defects: how many, and how deep."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.errors import InputError
from bayesrel.inference.defects.fit import DefectFit
from bayesrel.maintenance.defect_inspection import margin_of
from bayesrel.numerics.arrays import Floats, Indices, as_number
from bayesrel.report.canvas import BLUE, GREY, INK, NUMBERS, RED, panels, plain
from bayesrel.report.wording import Measures

_PATHS = 4000
_BAND = [0.05, 0.5, 0.95]


def findings(
    fit: DefectFit,
    limit: float | None = None,
    *,
    horizon: float | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
) -> Figure:
    """The defects found and those to come in the time `horizon`, and the growth of one, with 90% bands."""
    if not isinstance(fit, DefectFit):
        raise InputError(f"fit must be what DefectModel.fit returns; got a {type(fit).__name__}.")
    process, rng = fit.process, fit._sampling.rng(6)
    dated = fit.data is not None and fit.data.dated
    measures = Measures("years" if dated else time_unit or "", value_unit or "", "depth")
    draw = (np.arange(_PATHS) * process._axes.shape[0] // _PATHS)[:, None]
    if horizon is None:
        horizon = process.age / 3 or float(np.median(process._duration(np.array(3.0), draw)))
    figure, (counts, depths) = panels(2, height=2.7)
    _counts(counts, fit, as_number("horizon", horizon, "positive"), draw, rng)
    counts.set(xlabel=plain(f"age of the structure ({measures.times})"), ylabel="defects")
    _depths(depths, process, limit, draw, rng)
    depths.set(xlabel=plain(f"age of the defect ({measures.times})"), ylabel=plain(measures.value_axis))
    for axes in (counts, depths):
        axes.xaxis.set_major_formatter(NUMBERS)
        axes.yaxis.set_major_formatter(NUMBERS)
        axes.margins(x=0)
        axes.legend(frameon=False, fontsize=9, loc="upper left")
    return figure


def _counts(axes: Axes, fit: DefectFit, horizon: float, draw: Indices, rng: np.random.Generator) -> None:
    process, so_far = fit.process, 0
    if (record := fit._target().record) is not None:
        ages, so_far = np.linspace(record.edges[0], record.edges[-1], 100), record.defects
        fitted = replace(process, age=ages[0]).expected_count(ages - ages[0])
        axes.plot(ages, fitted, color=GREY, linestyle="--", linewidth=1.2, label="model's mean")
        times = np.append(record.edges, record.occurrences)
        found = np.concatenate([[0], record.counts, np.ones(record.occurrences.size)])[times.argsort()]
        marker = "o" if times.size < 60 else ""
        axes.plot(np.sort(times), found.cumsum(), color=INK, marker=marker, markersize=3.5, label="found")
    waits = np.linspace(0, horizon, 80)
    expected = np.diff(process._count(waits, draw) * np.ones(draw.shape), prepend=0)
    paths = so_far + rng.poisson(np.clip(expected, 0, 1e15)).cumsum(axis=1)
    top = _band(axes, process.age + waits, paths, "to come")
    axes.set_ylim(-0.03 * max(top, 1), 1.05 * max(top, 1))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _depths(
    axes: Axes, process: DefectProcess, limit: float | None, draw: Indices, rng: np.random.Generator
) -> None:
    dynamics, unit = Dynamics(process.growth, process._axes), np.zeros((), int)
    level = float(process.growth.initial_level)
    reach = 1.2 * margin_of(process, limit) if limit is not None else 5 * (level or 1)
    oldest = np.median(dynamics.clock(draw, unit).age_at(reach / np.median(process.growth.mean_rate)))
    ages = np.linspace(0, oldest, 60)
    growth = dynamics.growth(0.0, ages, draw, unit)
    steps = np.diff(growth.shape * np.ones(draw.shape), prepend=0)
    _band(axes, ages, level + rng.gamma(np.maximum(steps, 0), growth.scale).cumsum(axis=1), "depth")
    if limit is not None:
        axes.axhline(limit, color=RED, linestyle="--", linewidth=1.1, label="limit")
    axes.set_ylim(0, level + 1.7 * reach)


def _band(axes: Axes, x: Floats, paths: Floats, label: str) -> float:
    """Returns the top of the band."""
    low, middle, high = np.quantile(paths, _BAND, axis=0)
    axes.fill_between(x, low, high, color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(x, middle, color=BLUE, label=label)
    return float(high.max())
