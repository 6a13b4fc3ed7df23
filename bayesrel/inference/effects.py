"""Covariates on a rate: a unit's rate is the fleet's times exp(Σ effects).

Given the other parameters the effects are nearly normal, so the direct sampler draws them from Laplace's
approximation, however many there are, and its weights make up the difference.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse, special

from bayesrel.errors import InputError
from bayesrel.inference.distributions import Gamma, Normal
from bayesrel.inference.target import Values
from bayesrel.numerics.arrays import Floats, Indices

SLOPE_PRIOR = Normal(0.0, 1.0)
"""Of a numeric covariate's effect, for each standard deviation of it."""
SPREAD_PRIOR = Gamma(2.0, 0.25)
"""Of the standard deviation of the effects of groups."""

_MOST_EFFECTS = 200
_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class Design:
    """Every column is centred, so the fleet's rate is that of a unit with average effects."""

    columns: Mapping[str, pd.Series]
    """By covariate, its value for each unit: numbers, or text for groups."""
    names: list[str]
    """Of the effects, as they are reported."""
    owners: list[str]
    """By effect, its covariate."""
    cells: Floats
    """(cell, effect): the distinct rows of the design."""
    cell: Indices
    """By unit."""
    to_reported: Floats
    """(effect, effect): to effects for each unit of measure, and to group effects around their mean."""
    basis: Mapping[str, Any]
    """By covariate, the whole fleet's mean or its groups."""

    @classmethod
    def of(cls, columns: Mapping[str, pd.Series]) -> Design:
        names: list[str] = []
        owners: list[str] = []
        codes, blocks = [], []
        for name, column in columns.items():
            code, levels = pd.factorize(column, sort=True)
            if len(levels) < 2:
                raise InputError(f"Covariate {name!r} is the same for every unit, so it explains nothing.")
            numeric = column.dtype.kind == "f"
            names += [f"effect[{name}]"] if numeric else [f"effect[{name}={level}]" for level in levels]
            if len(names) > _MOST_EFFECTS:
                raise InputError(
                    f"With the {len(levels):,} groups of {name!r} there are over {_MOST_EFFECTS} effects. "
                    "Merge groups, or leave it out: each unit has its own rate in any case."
                )
            owners += [name] * (len(names) - len(owners))
            blocks.append(
                np.eye(1) / column.std(ddof=0)
                if numeric
                else np.eye(len(levels)) - np.bincount(code)[:, None] / code.size
            )
            codes.append(code)
        _, some, cell = np.unique(np.array(codes), axis=1, return_index=True, return_inverse=True)
        names = [_safe(name) for name in names]
        if len(set(names)) < len(names):
            raise InputError(
                "Two covariates or groups have names that differ only in '/' or ':'. Rename one."
            )
        to_reported = linalg.block_diag(*blocks)
        basis = {
            name: column.mean() if column.dtype.kind == "f" else np.sort(column.unique())
            for name, column in columns.items()
        }
        plain = _encode(basis, {name: column.iloc[some] for name, column in columns.items()})
        return cls(columns, names, owners, plain @ to_reported.T, cell.reshape(-1), to_reported, basis)

    def part(self, units: Indices) -> Design:
        """Of these units, with the whole fleet's effects."""
        kept, cell = np.unique(self.cell[units], return_inverse=True)
        columns = {name: column.iloc[units] for name, column in self.columns.items()}
        return replace(self, columns=columns, cells=self.cells[kept], cell=cell)

    @property
    def spreads(self) -> dict[str, str]:
        """By covariate of groups, the name of the standard deviation of their effects."""
        return {
            name: _safe(f"spread[{name}]")
            for name, column in self.columns.items()
            if column.dtype.kind != "f"
        }

    def names_of(self, covariate: str) -> list[str]:
        return [name for name, owner in zip(self.names, self.owners, strict=True) if owner == covariate]

    def priors(self) -> dict[str, str]:
        """In words."""
        return {
            f"effect[{name}]": f"for each group, normal with mean 0 and sd {self.spreads[name]}"
            if name in self.spreads
            else str(SLOPE_PRIOR._times(1 / column.std(ddof=0)))
            for name, column in self.columns.items()
        }

    def encode(self, values: Mapping[str, pd.Series]) -> Floats:
        """(row, effect): what multiplies the reported effects. A group that is not known gets none."""
        return _encode(self.basis, values)

    def sds(self, values: Values) -> Any:
        result = SLOPE_PRIOR.sd * ~np.isin(self.owners, list(self.spreads))
        for name, spread in self.spreads.items():
            result = values[spread] * np.isin(self.owners, name).astype(float) + result
        return result

    def reported(self, effects: Any) -> dict[str, Any]:
        """From a PyTensor vector, or from (point, effect) numbers."""
        effects = effects @ self.to_reported
        return {
            name: effects[i] if effects.ndim == 1 else effects[:, i : i + 1]
            for i, name in enumerate(self.names)
        }


@dataclass(frozen=True)
class Evidence:
    """Each life's likelihood for its log multiplier η: −A·η − (α + A)·log(1 + D·exp(−η) / β).

    Arrays broadcast to (point, life).
    """

    shape: Floats
    damage: Floats
    """D / β."""
    certainty: Floats | float

    def slopes(self, log_multiplier: Floats) -> tuple[Floats, Floats]:
        """The first derivative, and minus the second."""
        share = self.damage / (self.damage + np.exp(log_multiplier))
        total = self.certainty + self.shape
        return total * share - self.shape, total * share * (1 - share)


def laplace(
    design: Design, cell: Indices, evidence: Evidence, sds: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The effects' mode and the precision there, by Newton's method: (point, effect) and (point, effect,
    effect). `cell` is by life."""
    gather = sparse.csr_array(
        (np.ones(cell.size), (np.arange(cell.size), cell)), (cell.size, len(design.cells))
    )
    effects, prior = start * np.ones_like(sds), np.clip(np.nan_to_num(sds**-2.0, nan=1.0), 1e-6, 1e12)
    for _ in range(_NEWTON_STEPS):
        slopes = evidence.slopes((effects @ design.cells.T)[:, cell])
        first, second = (np.clip(np.nan_to_num(part), -1e9, 1e9) @ gather for part in slopes)
        precision = (design.cells.T * second[:, None]) @ design.cells + prior[:, None] * np.eye(
            prior.shape[1]
        )
        precision *= 1 + 1e-10 * np.eye(prior.shape[1])
        step = np.linalg.solve(precision, (first @ design.cells - prior * effects)[..., None])[..., 0]
        effects += step / np.maximum(np.abs(step @ design.cells.T).max(axis=1, keepdims=True), 1)
        if np.einsum("pi,pij,pj->p", step, precision, step).max() < 0.01:
            break
    return effects, precision


def draw_near(
    mode: Floats, precision: Floats, sds: Floats, rng: np.random.Generator | None
) -> tuple[Floats, Floats]:
    """Effects from a t distribution, and the log of their prior density over its density."""
    points, count = mode.shape
    factor, freedom = np.linalg.cholesky(precision), 8.0 * count
    log_density = np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1)
    if rng is not None:
        scores = rng.standard_normal(mode.shape) * np.sqrt(freedom / rng.chisquare(freedom, (points, 1)))
        mode = mode + np.linalg.solve(factor.transpose(0, 2, 1), scores[..., None])[..., 0]
        log_density += special.gammaln((freedom + count) / 2) - special.gammaln(freedom / 2)
        log_density -= count / 2 * np.log(freedom / 2)
        log_density -= (freedom + count) / 2 * np.log1p(np.sum(scores**2, axis=1) / freedom)
    return mode, -np.sum((mode / sds) ** 2 / 2 + np.log(sds), axis=1) - log_density


def _encode(basis: Mapping[str, Any], values: Mapping[str, pd.Series]) -> Floats:
    parts = []
    for name, reference in basis.items():
        own = values[name].to_numpy()[:, None]
        parts.append(own == reference if np.ndim(reference) else own - reference)
    return np.hstack(parts, dtype=float)


def _safe(name: str) -> str:
    """netCDF and PyMC give these characters a meaning of their own."""
    return re.sub(r"[/:\x00-\x1f]", "_", name)


def as_names(name: str, value: Sequence[str] | str | None) -> tuple[str, ...]:
    names = (value,) if isinstance(value, str) else () if value is None else value
    if not isinstance(names, list | tuple) or not all(isinstance(one, str) for one in names):
        raise InputError(f"{name} must be a list of column names; got {value!r}.")
    if len(set(names)) < len(names):
        raise InputError(f"{name} names a column twice.")
    return tuple(names)
