"""A report as plain values, and as one self-contained HTML page. All text is escaped."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import jinja2
from matplotlib.figure import Figure

from bayesrel.report.canvas import render


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    words: Sequence[int] = (0,)
    """The columns of words; the others hold numbers."""
    marks: Sequence[str] = ()
    """For each row: "alarm", "caution" or ""."""


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str

    @property
    def address(self) -> str:
        # As an image, an SVG can run no script, and its ids cannot clash with another's.
        return "data:image/svg+xml;base64," + base64.b64encode(render(self.figure, "svg")).decode()


@dataclass(frozen=True)
class Bullets:
    points: Sequence[str]


@dataclass(frozen=True)
class Listing:
    text: str


Block: TypeAlias = str | Table | Picture | Bullets | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Advice:
    """One point of the answer: what to do, and why."""

    action: str
    reason: str = ""
    urgent: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    answer: Sequence[Advice]
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = field(default_factory=list)

    def to_html(self) -> str:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("bayesrel.report", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return templates.get_template("page.html").render(page=self, kind=lambda block: type(block).__name__)
