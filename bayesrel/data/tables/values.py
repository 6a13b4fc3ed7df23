"""A column of measured values, without the codes that stand for a missing one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.tables.cells import as_cell, as_text
from bayesrel.data.tables.column import Column, Mask, name_rows
from bayesrel.data.tables.numbers import parse_numbers
from bayesrel.data.tables.options import ask

MissingCodes = str | float | Sequence[str | float]

_NUMERIC_CODES = [-99, -99.9, -99.99, -999.9, -999.25, -999.99, -9999.9, -9999.99] + [
    sign * (10**digits - 1) for digits in range(3, 13) for sign in (-1, 1)
]


def read_values(
    column: Column,
    notes: list[str],
    *,
    missing: MissingCodes | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    beside: Sequence[Column] = (),
) -> NDArray[np.float64]:
    """Finite numbers, with NaN for a missing value.

    Args:
        missing: Codes besides the usual ones. With "" among them, numbers such as -999 are not looked for.
        decimal, separator, beside: As for `parse_numbers`.
    """
    codes = as_codes(missing)
    if codes - {""}:
        coded = column.test(lambda cell: as_text(cell).lower() in codes)
        column = replace(column, distinct=np.where(coded, "", column.distinct))
    values = parse_numbers(column, notes, decimal=decimal, separator=separator, beside=beside)
    numeric = [float(code.replace(",", ".")) for code in codes if re.fullmatch(r"-?\d+([.,]\d+)?", code)]
    values[np.isin(values, numeric)] = np.nan
    if "" not in codes:
        values[_find_numeric_codes(column, values, notes)] = np.nan
    return values


def as_codes(missing: MissingCodes | None) -> set[str]:
    if missing is None:
        return set()
    codes = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    return {as_text(as_cell(code)).lower() for code in codes}


def _find_numeric_codes(column: Column, numbers: NDArray[np.float64], notes: list[str]) -> Mask:
    """Where numbers such as -999 stand for a missing value: only where they stand out from the rest."""
    suspect = np.isin(numbers, _NUMERIC_CODES)
    if not suspect.any():
        return suspect
    others = numbers[~suspect & ~np.isnan(numbers)]
    far = suspect & (np.abs(numbers) / 3 > np.abs(others).max(initial=0))
    if (doubtful := far & (numbers > 0)).any():
        code = f"{numbers[doubtful][0]:.15g}"
        column.refuse(
            doubtful,
            f"may be a code for a missing value. If so, pass {ask('missing', code)}. "
            f"If it is real, pass {ask('missing', '')}.",
        )
    codes = suspect & (numbers < 0) & (far | bool((others >= 0).all()))
    if (kept := suspect & ~codes & (numbers <= -999)).any():
        notes.append(
            f"{column.source}: kept {numbers[kept][0]:g} as a real value in {name_rows(column.rows[kept])}. "
            f"If it means missing, pass {ask('missing', f'{numbers[kept][0]:.15g}')}."
        )
    return codes
