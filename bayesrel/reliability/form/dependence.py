"""Correlations between variables, as correlations between their normal scores (Nataf's model)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.polynomial import hermite_e, polynomial
from scipy import special
from scipy.optimize import elementwise

from bayesrel.errors import InputError, some_of
from bayesrel.numerics.arrays import Floats, as_floats, as_number

Kind: TypeAlias = Literal["pearson", "spearman", "normal"]
Pairs: TypeAlias = dict[tuple[str, str], float]

_TERMS = 40


def as_pairs(correlation: Any, names: Sequence[str]) -> Pairs:
    """The correlations that are not 0, from a dict by pair, a labelled frame, or a matrix over `names`."""
    if correlation is None:
        return {}
    if not isinstance(correlation, Mapping):
        correlation = _from_matrix(correlation, names)
    pairs: Pairs = {}
    for pair, given in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1] or set(pair) - set(names):
            raise InputError(f"correlation must name two of the variables {some_of(names)}; got {pair!r}.")
        value = as_number(f"The correlation of {pair[0]} and {pair[1]}", given)
        if not -1 < value < 1:
            raise InputError(f"The correlation of {pair[0]} and {pair[1]} must lie between -1 and 1.")
        if pairs.setdefault((min(pair), max(pair)), value) != value:
            raise InputError(f"The correlation of {pair[0]} and {pair[1]} is given twice, differently.")
    return {pair: value for pair, value in pairs.items() if value}


def _from_matrix(correlation: Any, names: Sequence[str]) -> Pairs:
    if isinstance(correlation, pd.DataFrame):
        names = list(correlation.columns)
        correlation = correlation.reindex(names)
    matrix = as_floats("correlation", correlation)
    if matrix.shape != (len(names),) * 2:
        raise InputError(f"correlation needs a row and a column for each of {some_of(names)}.")
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("A correlation matrix must be symmetric, with ones on its diagonal.")
    return {(names[i], names[j]): matrix[i, j] for i, j in combinations(range(len(names)), 2) if matrix[i, j]}


def hermite_terms(name: str, variable: Callable[[Floats], Floats]) -> Floats:
    """(term, case): the standardised variable in orthonormal Hermite polynomials of its score."""
    spreads = []
    for nodes in (48, 80):
        scores, weights = special.roots_hermitenorm(nodes)
        weights, values = weights / weights.sum(), variable(scores)
        values = values - (values @ weights)[:, None]
        spreads.append(np.sqrt(values**2 @ weights))
    if not (np.abs(spreads[0] - spreads[1]) < 0.01 * spreads[1]).all():
        raise InputError(
            f"{name}'s tail is too heavy for Pearson's correlation: use correlation_kind='spearman'."
        )
    basis = hermite_e.hermevander(scores, _TERMS) / np.sqrt(special.factorial(np.arange(_TERMS + 1)))
    return ((values * weights) @ basis).T / spreads[1]


def from_pearson(pair: tuple[str, str], wanted: float, series: Floats) -> Floats:
    """The scores' correlation r for each case, where the variables' is Σ `series`ₖ rᵏ (Mehler's formula)."""
    lowest, highest = polynomial.polyval(-1.0, series).max(), polynomial.polyval(1.0, series).min()
    if not lowest < wanted < highest:
        raise InputError(
            f"With these distributions the correlation of {pair[0]} and {pair[1]} can only lie between "
            f"{lowest:.3f} and {highest:.3f}; got {wanted:g}."
        )
    return elementwise.find_root(
        lambda r, case: polynomial.polyval(r, series[:, case.astype(int)], tensor=False) - wanted,
        (-1.0, 1.0),
        args=(np.arange(series.shape[1]),),
    ).x


def is_curved(scores: Floats) -> bool:
    """Whether products of the other columns explain much of some column, which a normal copula forbids."""
    count, size = scores.shape
    for column in range(size if size > 1 else 0):
        others = np.delete(scores, column, axis=1).T
        products = [a * b for a, b in combinations_with_replacement(others, 2)] if size < 12 else others**2
        straight, curved = (
            np.var(scores[:, column] - terms @ np.linalg.lstsq(terms, scores[:, column])[0])
            for terms in (others.T, np.column_stack([np.ones(count), *others, *products]))
        )
        if straight - curved > straight * (0.1 + 3 * len(products) / count) + 1e-6:
            return True
    return False
