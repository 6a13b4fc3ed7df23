"""Hide each unit's later readings, forecast them, and say how well that went."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesrel.data.inspections import Inspections
from bayesrel.data.record import count_of
from bayesrel.errors import InputError
from bayesrel.inference.checking import baselines
from bayesrel.inference.checking.holdout import Holdout, require_model
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.gamma.model import GammaProcessModel
from bayesrel.inference.gamma.treatment import decide
from bayesrel.inference.posterior import Method
from bayesrel.numerics.arrays import Seed

_QUANTILES = ["q05", "q50", "q95"]
_RIVALS = {"straight lines": "A straight line for each unit", "pooled Wiener": "A pooled Wiener process"}
_CHANCE = 0.01
"""A fault is named if a right model would show it less often than this,"""
_MOST_ON_A_SIDE, _COVERAGE, _WORST_RATIO = 0.1, (0.8, 0.97), 1.1
"""and if it is large enough to matter."""
_DOUBTFUL_COVERAGE = 0.7
_FEW_UNITS = 8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns."""

    table: pd.DataFrame
    """A row for each reading scored: `unit`, `time`, how far `ahead` of the last one seen, its `value`, the
    forecast's `q05`, `q50` and `q95`, the `outcome` (below, inside or above) and the pinball `loss`."""
    fit: GammaProcessFit
    """To the readings that were not hidden."""
    notes: tuple[str, ...]
    """What was not scored."""
    _rivals: dict[str, pd.DataFrame]
    """Their tables."""

    @cached_property
    def scores(self) -> pd.DataFrame:
        """For the model and its two rivals: the mean pinball `loss`, `coverage`, `below` and `above`."""
        rows = {
            name: [
                table["loss"].mean(),
                *((table["outcome"] == side).mean() for side in ("inside", "below", "above")),
            ]
            for name, table in {"model": self.table, **self._rivals}.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["loss", "coverage", "below", "above"])

    @property
    def coverage(self) -> float:
        """The share of the readings that lie in their 90% range."""
        return float(self.scores.loc["model", "coverage"])

    @property
    def below(self) -> float:
        """The share of the hidden readings under their 90% interval."""
        return float(self.scores.loc["model", "below"])

    @property
    def above(self) -> float:
        """The share over it."""
        return float(self.scores.loc["model", "above"])

    @property
    def loss(self) -> float:
        """The mean pinball loss at 5, 50 and 95%, in the readings' unit. Lower is better."""
        return float(self.scores.loc["model", "loss"])

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """The faults that chance does not explain, each with what to try."""
        return (*self._misses(), *self._defeats())

    @property
    def passed(self) -> bool:
        """False also if the forecasts were poor, and there are too few units to rule out chance."""
        return not self.problems and self.coverage >= _DOUBTFUL_COVERAGE

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        return " ".join(self._judgement)

    def __repr__(self) -> str:
        table = self.scores.to_string(float_format=lambda x: f"{x:.3g}")
        return "\n".join([self.verdict, table, *(f"Note: {note}" for note in self.notes)])

    @property
    def _judgement(self) -> list[str]:
        """The first sentence stands alone."""
        figures = (
            f"Of {count_of(len(self.table), 'hidden reading')} on "
            f"{count_of(self.table['unit'].nunique(), 'unit')}, {self.coverage:.0%} lay in the 90% range, "
            f"{self.above:.0%} above it and {self.below:.0%} below."
        )
        if self.problems:
            return ["The model fails its backtest.", figures, *self.problems]
        if not self.passed:
            return [
                "The backtest leaves the model in doubt.",
                figures,
                "That is poor, but with so few units it may be chance. Treat the forecasts as too narrow "
                "until more readings bear them out.",
            ]
        words = ["The model passes its backtest.", figures]
        if max(self.above, self.below) > _MOST_ON_A_SIDE or self.coverage > _COVERAGE[1]:
            words.append("Chance can explain that, since a unit's readings tend to miss together.")
        if self._units < _FEW_UNITS:
            words.append("With so few units, only a gross fault would have shown.")
        return words

    @cached_property
    def _units(self) -> float:
        """How many independent readings the table is worth, if each unit's all hit or miss together."""
        counts = self.table["unit"].value_counts().to_numpy(float)
        return float(counts.sum() ** 2 / np.sum(counts**2))

    def _is_rare(self, share: float, expected: float) -> bool:
        """By the binomial chance of at least this share, for a count that need not be whole."""
        count = share * self._units
        return share > expected and special.betainc(count, self._units - count + 1, expected) < _CHANCE

    def _misses(self) -> list[str]:
        faster, slower = (self.above, self.below)[:: 1 if self.fit.direction == "rising" else -1]
        fast, slow = (share > _MOST_ON_A_SIDE and self._is_rare(share, 0.05) for share in (faster, slower))
        narrow = self.coverage < _COVERAGE[0] and self._is_rare(1 - self.coverage, 0.1)
        if (fast or slow or narrow) and min(faster, slower) > max(faster, slower) / 3:
            return [f"The ranges are too narrow, so small risks are understated. {_to_widen(self.fit)}"]
        if (fast or narrow) and faster > slower:
            return [
                "Damage grew faster than forecast, so remaining lives are overstated and risks understated. "
                + _to_bend(self.fit, faster=True)
            ]
        if slow or narrow:
            return [
                "Damage grew more slowly than forecast, so remaining lives are understated and work may be "
                "planned too early. " + _to_bend(self.fit, faster=False)
            ]
        if self.coverage > _COVERAGE[1] and self._is_rare(self.coverage, 0.9):
            return [
                "The ranges are wider than they need be, so inspections may be planned too early. If part of "
                "the scatter is measurement error, give noise (--noise) or resolution (--resolution); if "
                "noise or shape_rate is stated, check it."
            ]
        return []

    def _defeats(self) -> list[str]:
        found = []
        for name, table in self._rivals.items() if np.isfinite(self.loss) else ():
            excess = (self.table["loss"] - table["loss"]).groupby(self.table["unit"]).sum()
            margin = stats.t.isf(_CHANCE, excess.size - 1) * excess.sem()
            if self.loss > _WORST_RATIO * table["loss"].mean() and excess.mean() > margin:
                found.append(
                    f"{_RIVALS[name]} forecasts better, with {1 - table['loss'].mean() / self.loss:.0%} less "
                    "loss."
                )
        return [*found, "See which kind of model does better, with compare_models."] if found else []


def backtest(
    model: GammaProcessModel,
    data: Inspections,
    *,
    hide: float = 1 / 3,
    seed: Seed = None,
    method: Method = "auto",
    draws: int = 1000,
) -> Backtest:
    """Hide each unit's later readings, fit the model to the others, and score its forecasts.

    The score is the pinball loss: the mean of max(p·e, (p − 1)·e) over p = 5, 50 and 95%, where e is the
    reading less the forecast's quantile p. Readings after a repair, or beyond a detection limit, are not
    scored.

    Args:
        hide: The share of each unit's readings, rounded down. At least three are left.
        seed, method, draws: As for `model.fit`.

    >>> from bayesrel import examples
    >>> result = backtest(GammaProcessModel(initial_level=0.9), examples.cracks(), seed=1, draws=250)
    >>> result.passed, round(result.above, 1)
    (False, 0.7)
    """
    require_model(model)
    repaired = decide(model, data)[0].repaired
    holdout = Holdout.later(data, hide, repaired)
    try:
        fit = model.fit(data._select(holdout.seen), seed=seed, method=method, draws=draws)
    except InputError as error:
        raise InputError(f"With the later readings hidden: {error}") from None

    ahead, notes = holdout.ahead, holdout.unscored(data)
    if unrecorded := int(np.sum(~holdout.seen[repaired])):
        notes.append(
            f"Among the hidden readings, {count_of(unrecorded, 'lasting drop')} counted as a repair."
        )
    readings = pd.DataFrame(
        {
            "unit": data.units[data._unit_index[ahead]],
            "time": data.times[ahead],
            "ahead": (data.ages - data.ages[holdout.anchor])[ahead],
            "value": data.values[ahead],
        }
    )
    table = _scored(readings, fit.forecast(readings[["unit", "time"]])[_QUANTILES].to_numpy())
    bounds = data._bounds[ahead]
    if bounds.any():
        missed = np.sum(bounds[bounds != 0] == table["outcome"][bounds != 0].map({"below": -1, "above": 1}))
        notes.append(
            f"Not scored: {count_of(np.abs(bounds).sum(), 'hidden reading')} beyond a detection limit, "
            f"of which {missed:,} certainly lay outside the 90% range."
        )
    table = table[bounds == 0].reset_index(drop=True)
    if endless := np.isinf(table["loss"]).sum():
        notes.append(
            f"The loss is infinite: for {count_of(endless, 'reading')} the transform lets the level run away "
            "within the 90% range."
        )

    scored = ahead & (data._bounds == 0)
    lines, wiener = (
        way(data, holdout, scored) for way in (baselines.straight_lines, baselines.pooled_wiener)
    )
    if (lineless := ~np.isfinite(lines).all(axis=1)).any():
        lines[lineless] = wiener[lineless]
        notes.append(
            f"For {count_of(lineless.sum(), 'reading')} there are too few earlier ones to draw a line "
            "through, so the pooled Wiener process stands in for it."
        )
    rivals = {
        name: _scored(table, quantiles)
        for name, quantiles in zip(_RIVALS, (lines, wiener), strict=True)
        if np.isfinite(quantiles).all()
    }
    return Backtest(table=table, fit=fit, notes=tuple(notes), _rivals=rivals)


def _scored(readings: pd.DataFrame, quantiles: np.ndarray) -> pd.DataFrame:
    values = readings["value"].to_numpy()
    return readings.assign(
        **dict(zip(_QUANTILES, quantiles.T, strict=True)),
        outcome=np.select(
            [values < quantiles[:, 0], values > quantiles[:, 2]], ["below", "above"], "inside"
        ).astype(object),
        loss=baselines.pinball(quantiles, values),
    )


def _to_bend(fit: GammaProcessFit, *, faster: bool) -> str:
    model, data = fit.model, fit.data
    assert data is not None
    tries = []
    if not data._ages_known:
        tries.append("adding when each unit was installed, so that the exponent can be estimated")
    elif model.exponent is not None:
        tries.append("leaving the exponent to be estimated")
    if model.mean_rate is not None:
        tries.append("leaving out mean_rate")
    # A lower power straightens a rising curve that steepens, and a falling one that levels off.
    lower = faster == (fit.direction == "rising")
    if data.values.min() > 0 and model.transform is None:
        kind = "feeds on itself" if faster else "levels off"
        tries.append(
            f"a transform (--transform) such as {'log or -1' if lower else '2'}, for damage that {kind}"
        )
    elif model.transform is not None:
        power = 0.0 if model.transform == "log" else model.transform
        tries.append(f"a transform (--transform) {'below' if lower else 'above'} {power:g}")
    cause = "a change in load or surroundings" if faster else "repairs that were not recorded"
    return (f"Try {', or '.join(tries)}. " if tries else "") + f"Look for {cause}."


def _to_widen(fit: GammaProcessFit) -> str:
    model = fit.model
    tries = {
        "a rate for each unit (--units varying)": model.units == "pooled",
        "leaving out shape_rate": model.shape_rate is not None,
        "estimating the noise (--noise estimate)": "noise" not in fit._posterior.draws,
        "allowing for wild readings (--outliers)": not fit._treatment.outliers,
    }
    wanted = [words for words, applies in tries.items() if applies]
    return (f"Try {', or '.join(wanted)}. " if wanted else "") + "Look for units whose pace has changed."
