"""Plots of lifetimes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import as_number
from bayesrel.numerics.naming import places_of
from bayesrel.reliability.blend import Blend
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.piecewise import Piecewise
from bayesrel.reliability.selection import Selection
from bayesrel.report.canvas import DRAWS, LINES, NUMBERS, RED, plain, single
from bayesrel.report.wording import Measures, percent

MOST_CURVES = len(LINES)


def failure_probability(
    lifetime: Lifetime,
    *,
    horizon: float | None = None,
    units: Sequence[object] | None = None,
    risk: float | None = None,
    log: bool = False,
    time_unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The probability of failure over time, a curve for each unit.

    Args:
        horizon: By default, until most of the units shown have probably failed.
        units: By default the eight that will fail first, of those that have not failed yet.
        risk: Draws a line at this probability.
        log: A logarithmic scale, for small probabilities.
    """
    if not isinstance(lifetime, Lifetime):
        raise InputError(
            f"lifetime must be a Lifetime, such as fit.lifetime(limit); got {type(lifetime).__name__}."
        )
    names, places = lifetime._axes.units, np.zeros(1, int)
    if names is not None and units is not None:
        places = places_of(units, names)
    elif names is not None:
        early = lifetime.quantile(0.05).values
        places = np.argsort(np.where(early > 0, early, np.inf), kind="stable")[:MOST_CURVES]
    # A blend's draws differ much more, since each has its own level and rate.
    uneven = isinstance(lifetime, Blend | Piecewise)
    lifetime = Selection(lifetime, places, DRAWS * (20 if log else 5 if uneven else 1))
    if horizon is None:
        late = np.atleast_1d(lifetime.quantile(0.9).values)
        late = late[np.isfinite(late) & (late > 0)]
        horizon = 1.1 * float(np.quantile(late, 0.8)) if late.size else 1.0
    times = as_number("horizon", horizon, "positive") * np.linspace(0, 1, 61) ** 1.3
    curves = np.atleast_2d(lifetime.failure_probability(times).values)

    figure, axes = single(ax)
    lines = [
        axes.plot(times, curve, color=LINES[i % len(LINES)], linewidth=1.6)[0]
        for i, curve in enumerate(curves)
    ]
    labels = [plain(name, 24) for name in (() if names is None else names[places])]
    lines = lines[: len(labels)]
    if risk is not None:
        lines.append(
            axes.axhline(as_number("risk", risk, "inner probability"), color=RED, linewidth=1, linestyle="--")
        )
        labels.append(f"risk {percent(risk)}")
    if lines:
        axes.legend(lines, labels, frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set(
        xlim=(0, horizon),
        xlabel=plain(f"time ({Measures(time_unit or '').times})"),
        ylabel="probability of failure",
    )
    axes.set(**({"yscale": "log", "ylim": ((risk or 1e-4) / 100, 1.2)} if log else {"ylim": (0, 1.02)}))
    axes.xaxis.set_major_formatter(NUMBERS)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.6g}%"))
    return figure
