"""Readings beyond a detection limit, such as <0.5."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.tables.cells import as_text, is_figure, is_missing
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.options import ask
from bayesrel.data.tables.values import MissingCodes, as_codes

SIGNS = {"<": -1, "<=": -1, "≤": -1, ">": 1, ">=": 1, "≥": 1}

_BOUND = re.compile(r"([<>]=?|[≤≥]) ?(.*)")
_NOT_DETECTED = frozenset(
    {"nd", "n.d.", "n.d", "n/d", "bdl", "bld", "lod", "loq", "not detected", "non-detect", "trace"}
    | {"below detection limit", "niet aangetoond", "niet gedetecteerd"}
)


def split_bounds(
    column: Column, signs: Column | None, missing: MissingCodes | None
) -> tuple[Column, NDArray[np.int8]]:
    """The cells without their signs, and −1 for each below its limit, +1 for each above it, else 0."""
    codes, cells = as_codes(missing), column.distinct.copy()
    sides, unlimited = np.zeros(len(cells), np.int8), np.zeros(len(cells), bool)
    for place in np.flatnonzero(column.wordy):
        text = cells[place]
        if text.lower() in codes or is_missing(text):
            continue
        if match := _BOUND.fullmatch(text):
            sides[place], cells[place] = SIGNS[match[1]], match[2]
        unlimited[place] = not is_figure(match[2]) if match else text.lower() in _NOT_DETECTED
    if (bad := unlimited[column.codes]).any():
        column.refuse(
            bad,
            "does not say what the detection limit is. Write the limit, like <0.5: leaving such readings "
            "out would bias the fit. If it means that nothing was measured, pass "
            f"{ask('missing', column.distinct[column.codes[bad.argmax()]])}.",
        )
    bounds = sides[column.codes]
    if signs is not None:
        beside = np.array([SIGNS.get(as_text(cell), 0) for cell in signs.distinct], np.int8)[signs.codes]
        signs.refuse(beside * bounds < 0, f"is not the sign in {column.name!r}. Correct one of them.")
        signs.refuse((beside != 0) & column.missing, f"has no limit in {column.name!r}. Enter the limit.")
        bounds = np.where(beside != 0, beside, bounds)
    return (replace(column, distinct=cells) if sides.any() else column), bounds
