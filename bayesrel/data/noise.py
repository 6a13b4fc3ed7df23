"""Each reading's own measurement error, as a standard deviation."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.headers import measure_of
from bayesrel.data.layout import Layout
from bayesrel.data.settings import Settings
from bayesrel.data.tables.column import name_rows
from bayesrel.data.tables.measures import MEASURES
from bayesrel.data.tables.values import read_values
from bayesrel.errors import InputError

_WITHOUT = "if the column is about something else, pass noise=False (--noise-column none)"


def read_noise(
    layout: Layout, settings: Settings, separator: str | None, notes: list[str]
) -> NDArray[np.float64] | None:
    column = layout.noise
    if column is None:
        return None
    own, of_values = measure_of(column.name), measure_of(layout.value_label)
    # A percentage beside values in anything else is a share of the value.
    if own in MEASURES and own != of_values and (of_values or own == "%"):
        raise InputError(
            f"{column.source}, column {column.name!r} is in {own}, but {layout.value_label!r} is "
            f"{f'in {of_values}' if of_values else 'not'}. Give standard deviations on the readings' own "
            f"scale or, {_WITHOUT}."
        )
    noise = read_values(
        column,
        notes,
        missing=settings.missing,
        decimal=settings.decimal,
        separator=separator,
        beside=[layout.value],
    )
    column.refuse(noise < 0, f"is negative. Give each reading's standard deviation or, {_WITHOUT}.")
    empty = np.isnan(noise)
    if empty.all():
        if settings.noise:
            column.fail(0, "gives no noise, nor does that of any other reading. Enter standard deviations.")
        return None
    if not settings.noise:
        notes.append(f"{column.source}: took {column.name!r} as each reading's noise, a standard deviation.")
    if empty.any():
        noise[empty] = np.median(noise[~empty])
        notes.append(
            f"{column.source}: filled the empty cells of {column.name!r} with its median, "
            f"{noise[empty][0]:.6g}: {name_rows(column.rows[empty])}."
        )
    return noise + 0.0  # turns -0.0 into 0.0
