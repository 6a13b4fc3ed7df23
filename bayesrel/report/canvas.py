"""Figures in one style, made without pyplot's global state."""

from __future__ import annotations

import io
import re
import warnings

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bayesrel.report.wording import number

INK, GREY, BLUE, RED, AMBER, GREEN = "#1c2733", "#6b7785", "#1f6fb2", "#c0392b", "#c77c02", "#2e7d4f"
LINES = (BLUE, AMBER, GREEN, "#8e5ea2", "#00929e", "#a0522d", "#d45d9b", INK)
NUMBERS = FuncFormatter(lambda value, _: number(value, 6))
WIDTH = 8.2
DRAWS = 200
"""More would not move a curve by the width of its line."""


class Plot(Figure):
    """A Matplotlib figure that shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def panels(
    count: int, columns: int = 3, height: float = 2.1, shared: bool = False
) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Plot(figsize=(WIDTH, rows * height + 0.6), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, sharex=shared, sharey=shared).flat)
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    return figure, [_styled(axes) for axes in grid[:count]]


def single(axes: Axes | None, height: float = 3.0) -> tuple[Figure, Axes]:
    """The user's axes, or a new figure's."""
    if axes is None:
        figure, (axes,) = panels(1, height=height)
        return figure, axes
    owner = axes.get_figure(root=True)
    assert owner is not None
    return owner, axes


def plain(text: object, longest: int = 60) -> str:
    """A user's text, safe from Matplotlib's mathematics and from XML."""
    shown = re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", str(text))
    return (shown if len(shown) <= longest else shown[: longest - 1] + "…").replace("$", r"\$")


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    # In an SVG the browser draws the letters, so it has the glyphs that Matplotlib's font lacks.
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "bayesrel"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=100, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def _styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(colors=GREY, labelcolor=INK, labelsize=8.5)
    axes.grid(color="#e6eaee", linewidth=0.7)
    axes.set_axisbelow(True)
    return axes
