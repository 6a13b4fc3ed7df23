"""What FORM found, and a check of it by importance sampling."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.numerics.arrays import Floats, Seed, as_count
from bayesrel.numerics.estimate import Estimate
from bayesrel.reliability.form.design_points import Solution
from bayesrel.reliability.form.limit_state import LimitState
from bayesrel.reliability.form.search import FOUND, OUT_OF_REACH

_MOST_SAMPLES = 100_000_000


class FormResult:
    """Figures are numbers and Series by variable; with units, DataArrays by unit and frames.

    Over draws the probability is their mean, and the design point and the factors are means in which each
    draw counts by its probability of failure. `by_draw` has each draw's own.
    """

    def __init__(self, states: Sequence[LimitState], solution: Solution, unused: Sequence[str]) -> None:
        self._states, self._solution, self._unused = states, solution, list(unused)
        self._space = space = states[0].space
        self._converged = np.isin(solution.status, (FOUND, OUT_OF_REACH)).reshape(space.axes.shape)
        self._index = np.where(self._converged, solution.beta.reshape(space.axes.shape), np.nan)
        cases = np.arange(space.cases)
        self._scores = space.scores(solution.point[:, None], cases)[:, 0]
        self._values = space.values(self._scores[:, None], cases)[:, 0]
        # By the correlated scores, so that neither the variables' order nor an idle one matters.
        alpha = space.push_forward(solution.direction, cases)
        self._alpha = alpha / np.maximum(np.linalg.norm(alpha, axis=1, keepdims=True), 1e-300)

    @property
    def converged(self) -> bool:
        """Whether every search did. One that did not has NaN for its figures, and is left out of means."""
        return bool(self._converged.all())

    @property
    def failure_probability(self) -> Any:
        """Φ(−β)."""
        return self._by_unit(self._mean_tail(-self._index), "failure_probability")

    @property
    def reliability_index(self) -> Any:
        """The reliability index β. Negative if failure is likelier than not."""
        if len(self._index) == 1:
            return self._by_unit(self._index[0], "reliability_index")
        failed, safe = self._mean_tail(-self._index), self._mean_tail(self._index)
        return self._by_unit(
            np.where(failed < 0.5, -special.ndtri(failed), special.ndtri(safe)), "reliability_index"
        )

    @property
    def design_point(self) -> Any:
        """The values of the random variables at the likeliest failure."""
        return self._by_variable(self._values, "design_point")

    @property
    def alpha(self) -> Any:
        """The sensitivities: positive for a load, negative for a resistance."""
        return self._by_variable(self._alpha, "alpha", self._unused)

    @property
    def importance(self) -> Any:
        """α², each variable's share in the uncertainty of the margin. They sum to 1."""
        return self._by_variable(self._alpha**2, "importance", self._unused)

    @property
    def by_draw(self) -> xr.Dataset:
        """The figures of every search, over `draw`, `unit` and `variable`."""
        axes, names = self._space.axes, np.array(self._space.names)
        figures = {"index": self._index, "failure_probability": special.ndtr(-self._index)}
        labelled = {name: axes.label(value, by_draw=True, name=name) for name, value in figures.items()}
        tables = {"design_point": self._values, "alpha": self._alpha, "importance": self._alpha**2}
        for name, table in tables.items():
            table = np.where(self._converged[..., None], table.reshape(*axes.shape, -1), np.nan)
            labelled[name] = axes.label(table, by_draw=True, name=name, variable=names)
        return xr.Dataset(labelled)

    def summary(self) -> pd.DataFrame:
        """The design point, α and importance of each random variable."""
        parts = {"design_point": self.design_point, "alpha": self.alpha, "importance": self.importance}
        if self._space.axes.units is not None:
            parts = {name: part.stack() for name, part in parts.items()}
        return pd.DataFrame(parts).loc[parts["design_point"].index]

    def __repr__(self) -> str:
        head = "FORM" if self.converged else "FORM, NOT CONVERGED"
        if self._space.axes.units is not None:
            return f"{head}\n{xr.merge([self.reliability_index, self.failure_probability]).to_pandas()}"
        table = self.summary().to_string(float_format="{:.4g}".format, max_rows=30)
        figures = f"index {self.reliability_index:.4f}, failure probability {self.failure_probability:.4g}"
        return f"{head}: {figures}\n{table}"

    def importance_sampling(self, samples: int = 10_000, *, seed: Seed = 0) -> Estimate:
        """The failure probability without linearisation, from normal samples around the design point.

        `samples` are for each unit. Warns if the standard error is over a tenth of the result.
        """
        if as_count("samples", samples, 100) * self._index.shape[1] > _MOST_SAMPLES:
            raise InputError(f"samples are limited to {_MOST_SAMPLES:,} over all units.")
        if not self.converged:
            raise InputError("There is no design point to sample around: the search did not converge.")
        rng = np.random.default_rng(seed)
        mean, error = np.array([self._sample(unit, samples, rng) for unit in range(self._index.shape[1])]).T
        if ((error > 0.1 * mean) | ((mean == 0) & (self._mean_tail(-self._index) > 0))).any():
            warn("Importance sampling's standard error is over 10%: take more samples.", AccuracyWarning)
        return Estimate(self._by_unit(mean, "failure_probability"), self._by_unit(error, "standard_error"))

    def _sample(self, unit: int, samples: int, rng: np.random.Generator) -> tuple[float, float]:
        (draws, units), size = self._index.shape, len(self._space.names)
        chances, block = 0.9 * self._weights[:, unit] + 0.1 / draws, max(1, 1_000_000 // size)
        terms = []
        for done in range(0, samples, block):
            draw = rng.choice(draws, min(block, samples - done), p=chances)
            cases, index = draw * units + unit, self._index[draw, unit]
            centre = self._solution.point[cases] * ((index > 0) & np.isfinite(index))[:, None]
            points = centre + rng.standard_normal(centre.shape)
            margin = np.max([state.margin(points[:, None], cases)[:, 0] for state in self._states], axis=0)
            if np.isnan(margin).any():
                raise InputError(
                    f"The limit state is not a number at {np.isnan(margin).mean():.2%} of samples."
                )
            ratio = np.exp(((centre / 2 - points) * centre).sum(axis=1)) / (draws * chances[draw])
            terms.append(ratio * (margin <= 0))
        weighted = np.concatenate(terms)
        return weighted.mean(), weighted.std(ddof=1) / np.sqrt(samples)

    @cached_property
    def _weights(self) -> Floats:
        """(draw, unit): each draw's share in the failures."""
        logs = np.where(self._converged, np.maximum(special.log_ndtr(-self._index), -1e6), -1e7)
        return special.softmax(logs, axis=0)

    def _mean_tail(self, index: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.nansum(special.ndtr(index), axis=0) / self._converged.sum(axis=0)

    def _by_unit(self, values: Floats, name: str) -> Any:
        axes = self._space.axes
        return float(values[0]) if axes.units is None else axes.label(values[None], by_draw=False, name=name)

    def _by_variable(self, table: Floats, name: str, idle: Sequence[str] = ()) -> Any:
        weights, units = self._weights[..., None], self._space.axes.units
        means = (weights * np.where(weights > 0, table.reshape(*self._index.shape, -1), 0.0)).sum(axis=0)
        means = np.pad(means, ((0, 0), (0, len(idle))))
        means[~self._converged.any(axis=0)] = np.nan
        variables = pd.Index([*self._space.names, *idle], name="variable")
        if units is None:
            return pd.Series(means[0], variables, name=name)
        return pd.DataFrame(means, units.rename("unit"), variables)
