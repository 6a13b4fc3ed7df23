"""Named variables as functions of independent standard normal ones."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from bayesrel.errors import AccuracyWarning, InputError, require_choice, some_of, warn
from bayesrel.numerics.arrays import Axes, Floats, Indices
from bayesrel.reliability.form import dependence, marginals
from bayesrel.reliability.form.marginals import Marginal, is_distribution, is_draws


class Space:
    """A case is one draw of one unit. Arrays of points have shape (case, point, variable).

    With `each_draw`, a variable given as draws is a constant in each case. Otherwise it is random.
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        pairs: dependence.Pairs,
        kind: dependence.Kind = "pearson",
        *,
        each_draw: bool | None = None,
    ) -> None:
        require_choice("correlation_kind", kind, ("pearson", "spearman", "normal"))
        random = {n: marginals.from_distribution(n, v) for n, v in variables.items() if is_distribution(v)}
        fixed = {name: marginals.as_uncertain(name, v) for name, v in variables.items() if name not in random}
        self.axes = Axes()
        for name, marginal in random.items():
            for value in marginal.parameters:
                if not isinstance(value, float):
                    self.axes = self.axes.including(**{name: value})
        if each_draw is False and self.axes.draws:
            raise InputError(
                "A distribution here has draws for parameters, so each draw needs its own search."
            )
        drawn = {}
        if not (each_draw or self.axes.draws):
            drawn = {name: fixed.pop(name) for name, value in list(fixed.items()) if is_draws(value)}
        self.axes = self.axes.including(**fixed)
        self.cases = int(np.prod(self.axes.shape))
        self._drawn = self._as_variables(drawn, random, fixed)
        self.names = [name for name in variables if name in random]
        self._columns = {name: column for column, name in enumerate(self.names)}
        self._marginals = [random[name] for name in self.names]
        self.constants = {name: self._by_case([value])[:, 0, 0] for name, value in fixed.items()}
        self._groups = self._grouped()
        self._factor = self._cholesky(pairs, kind)

    def scores(self, points: Floats, cases: Indices) -> Floats:
        """The correlated normal scores at these independent ones."""
        return points if self._factor is None else points @ of_cases(self._factor, cases).swapaxes(1, 2)

    def points(self, scores: Floats, cases: Indices) -> Floats:
        """The inverse of `scores`."""
        if self._factor is None:
            return scores
        return scores @ np.linalg.inv(of_cases(self._factor, cases)).swapaxes(1, 2)

    def pull_back(self, by_score: Floats, cases: Indices) -> Floats:
        """(case, variable): a gradient by the scores, as one by the independent variables."""
        return by_score if self._factor is None else (by_score[:, None] @ of_cases(self._factor, cases))[:, 0]

    def push_forward(self, gradient: Floats, cases: Indices) -> Floats:
        """The inverse of `pull_back`."""
        if self._factor is None:
            return gradient
        return (gradient[:, None] @ np.linalg.inv(of_cases(self._factor, cases)))[:, 0]

    def values(self, scores: Floats, cases: Indices) -> Floats:
        result = np.empty(scores.shape)
        with np.errstate(all="ignore"):
            for quantile, columns, parameters in self._groups:
                *shapes, loc, scale = (of_cases(table, cases) for table in parameters)
                result[..., columns] = loc + scale * quantile(scores[..., columns], *shapes)
        return result

    def warn_beyond_draws(self, scores: Floats) -> None:
        """Warn if a design point, given as (case, variable), lies where there are too few draws."""
        beyond = [
            name
            for name, draws in self._drawn.items()
            if np.abs(scores[:, self._columns[name]]).max() > marginals.covered_score(draws.size)
        ]
        if beyond:
            warn(
                f"The design point lies beyond nearly all draws of {some_of(beyond)}, so the result rests on "
                "an extrapolated tail. Give more draws, or a distribution.",
                AccuracyWarning,
            )

    def _as_variables(
        self, drawn: Mapping[str, Any], random: dict[str, Marginal], fixed: dict[str, Any]
    ) -> dict[str, Floats]:
        """Add each array of draws to `random`, or to `fixed` if it never varies. Returns the former."""
        Axes().including(**drawn)
        scores = {}
        for name, draws in drawn.items():
            if "unit" in draws.dims:
                raise InputError(
                    f"{name} has draws for several units: pick one, or use FORM's each_draw=True."
                )
            if np.ptp(draws.values) == 0:
                fixed[name] = float(draws[0])
            else:
                random[name] = marginals.from_draws(name, draws.values)
                scores[name] = marginals.normal_scores(draws.values)
        if scores and dependence.is_curved(np.column_stack(list(scores.values()))):
            warn(
                f"The draws of {some_of(scores)} depend on each other along a curve, which a correlation "
                "cannot describe. FORM's each_draw=True keeps them as they are.",
                AccuracyWarning,
            )
        return scores

    def _by_case(self, values: list[Any]) -> Floats:
        """(case, 1, value), with one row if all cases agree."""
        if all(isinstance(value, float) for value in values):
            return np.array(values)[None, None]
        grids = [np.broadcast_to(self.axes.grid(value), self.axes.shape).ravel() for value in values]
        return np.stack(grids, axis=-1)[:, None]

    def _grouped(self) -> list[tuple[marginals.Quantile, Indices, list[Floats]]]:
        """Variables of one family are transformed together."""
        members: dict[object, list[int]] = {}
        for column, (quantile, _, family) in enumerate(self._marginals):
            is_scipys = type(family).__module__.startswith("scipy.stats._continuous") and family.shapes
            members.setdefault(type(family) if is_scipys else quantile, []).append(column)
        groups = []
        for columns in members.values():
            quantile, _, family = self._marginals[columns[0]]
            by_parameter = zip(*(self._marginals[column].parameters for column in columns), strict=True)
            *shapes, loc, scale = tables = [self._by_case(list(values)) for values in by_parameter]
            valid = np.isfinite(loc) & np.isfinite(scale) & (scale > 0)
            if shapes:
                valid = valid & ~np.isnan(family.support(*shapes)[0])
            if not valid.all():
                names = [self.names[column] for column in np.array(columns)[~valid.all(axis=(0, 1))]]
                raise InputError(f"The distribution of {some_of(names)} has parameters outside their range.")
            groups.append((quantile, np.array(columns), tables))
        return groups

    def _cholesky(self, pairs: dependence.Pairs, kind: dependence.Kind) -> Floats | None:
        if not pairs and len(self._drawn) < 2:
            return None

        @cache
        def terms(name: str) -> Floats:
            quantile, parameters, _ = self._marginals[self._columns[name]]
            shapes = [self._by_case([value])[:, 0] for value in parameters[:-2]]
            return dependence.hermite_terms(name, lambda scores: quantile(scores[None], *shapes))

        entries: dict[tuple[str, str], Any] = {
            (a, b): np.corrcoef(self._drawn[a], self._drawn[b])[0, 1] * (1 - 1e-9)
            for a in self._drawn
            for b in self._drawn
            if a < b
        }
        for pair, value in pairs.items():
            if pair in entries or not set(pair) <= set(self.names):
                raise InputError(
                    f"{pair[0]} and {pair[1]} take no correlation: their draws or values fix it."
                )
            if kind == "pearson":
                entries[pair] = dependence.from_pearson(pair, value, terms(pair[0]) * terms(pair[1]))
            else:
                entries[pair] = 2 * np.sin(np.pi * value / 6) if kind == "spearman" else value
        matrix = np.tile(np.eye(len(self.names)), (max(map(np.size, entries.values())), 1, 1))
        for pair, entry in entries.items():
            i, j = (self._columns[name] for name in pair)
            matrix[:, i, j] = matrix[:, j, i] = entry
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise InputError(
                "The correlations contradict each other: their matrix is not positive definite."
            ) from None


def of_cases(table: Floats, cases: Indices) -> Floats:
    return table if len(table) == 1 else table[cases]
