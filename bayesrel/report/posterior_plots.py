"""Plots of what any fit has learned."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from bayesrel.errors import InputError
from bayesrel.inference.fit import Fit
from bayesrel.numerics.arrays import Floats
from bayesrel.report.canvas import BLUE, GREY, NUMBERS, panels, plain

_MOST_PANELS = 12


def prior_and_posterior(fit: Fit) -> Figure:
    """A panel for each estimated parameter: its density before and after the data."""
    posterior = fit._posterior
    if not (names := list(posterior.convergence)[:_MOST_PANELS]):
        raise InputError("Every parameter of this fit is known, so there is no prior or posterior to plot.")
    figure, grid = panels(len(names), columns=4 if len(names) != 5 else 3, height=1.8)
    for name, axes in zip(names, grid, strict=True):
        before, after = posterior.prior[name].values.ravel(), posterior[name]
        low, high = np.quantile(after, [0.002, 0.998])
        if wide := low > 0 and high > 60 * low:
            before, after, low, high = (np.log(np.maximum(x, 1e-300)) for x in (before, after, low, high))
        margin = (high - low) * (0.15 if fit.data is None else 0.5)
        x = np.linspace(
            low - margin if wide or before.min() < 0 else max(low - margin, 0), high + margin, 200
        )
        shown = np.exp(x) if wide else x
        axes.plot(shown, _density(before, x), color=GREY, linestyle="--", linewidth=1.3, label="prior")
        if fit.data is not None:
            axes.fill_between(
                shown, _density(after, x), color=BLUE, alpha=0.35, linewidth=0, label="posterior"
            )
        axes.set_title(plain(name, 26), fontsize=10)
        axes.set(yticks=[], xscale="log" if wide else "linear", xlim=shown[[0, -1]])
        axes.set_ylim(bottom=0)
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_formatter(NUMBERS)
        axes.xaxis.get_major_locator().set_params(**({"numticks": 4} if wide else {"nbins": 3}))
        axes.minorticks_off()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def _density(draws: Floats, x: Floats) -> Floats:
    """A histogram over `x`, smoothed by Silverman's rule and reflected at the ends."""
    step = x[1] - x[0]
    counts, _ = np.histogram(draws, np.append(x, x[-1] + step) - step / 2)
    inside = draws[(draws >= x[0]) & (draws <= x[-1])]
    width = (
        0.8 * np.subtract(*np.quantile(inside, [0.75, 0.25])) * inside.size**-0.2 if inside.size > 1 else 0
    )
    return ndimage.gaussian_filter1d(counts / (draws.size * step), max(width / step, 1.0))
