"""Choosing a threshold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from bayesrel.data.loads import extremes
from bayesrel.data.loads.axis import Duration
from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError, some_of, warn
from bayesrel.inference.loads.base import FEWEST
from bayesrel.inference.loads.tail_models import PeaksOverThresholdModel
from bayesrel.inference.posterior import Sampling, sample
from bayesrel.loads import pareto
from bayesrel.numerics.arrays import Floats, Seed, as_number, as_points

_QUANTILES = {"_q05": 0.05, "": 0.5, "_q95": 0.95}
_COUNT, _MOST_THRESHOLDS = 12, 200
_STORMS_A_YEAR, _FEWEST_SUGGESTED, _FEWEST_TRIED = 3, 30, 10


def threshold_diagnostics(
    record: LoadRecord,
    thresholds: ArrayLike | None = None,
    *,
    separation: Duration | None = None,
    return_period: float | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """A fit at each of a range of thresholds. Choose the lowest above which the figures hold steady.

    The columns are `peaks`, `frequency`, `mean_excess`, `tail`, `modified_scale` (scale − tail·threshold)
    and the `return_level` of `return_period`: by default 100 years. The last four have a 90% interval in
    `..._q05` and `..._q95`. Above a good threshold the mean excess is a straight line, and the last three are
    constant.

    >>> simulated = LoadRecord.from_peaks(np.random.default_rng(1).exponential(0.3, 200), length=100)
    >>> threshold_diagnostics(simulated, [0, 0.2], seed=1)["mean_excess"].round(1).tolist()
    [0.3, 0.3]
    """
    if not isinstance(record, LoadRecord):
        raise InputError(f"record must be a LoadRecord; got a {type(record).__name__}. Use read_loads first.")
    model, sampling = (
        PeaksOverThresholdModel(threshold=0, separation=separation),
        Sampling.of("auto", 250, seed),
    )
    period = (
        usual_period(record)
        if return_period is None
        else as_number("return_period", return_period, "positive")
    )
    levels = (
        _spread(record, separation)
        if thresholds is None
        else np.unique(as_points("thresholds", thresholds, "finite"))
    )
    if len(levels) > _MOST_THRESHOLDS:
        raise InputError(f"Give at most {_MOST_THRESHOLDS} thresholds; got {len(levels):,}.")
    enough = np.array([len(extremes.storms(record, level, separation)) >= FEWEST for level in levels])
    if not enough.any():
        replace(model, threshold=levels[0])._target(record)  # which says what is wrong
    if thresholds is not None and not enough.all():
        warn(
            f"Left out thresholds with fewer than {FEWEST} peaks: "
            f"{some_of([f'{x:g}' for x in levels[~enough]])}."
        )
    rows = {
        level: _figures(replace(model, threshold=level), record, period, sampling) for level in levels[enough]
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("threshold")
    table.attrs["return_period"] = period
    return table


def usual_period(record: LoadRecord) -> float:
    """100 years or, in an unknown unit of time, a round number beyond the record's length."""
    return 100.0 if record._in_years else float(10 ** np.ceil(np.log10(record.length)))


def suggest_threshold(record: LoadRecord, separation: Duration | None) -> float:
    """The highest that leaves about three storms a year, and at least thirty."""
    return _leaving(record, separation, _wanted(record))


def _wanted(record: LoadRecord) -> float:
    usual = _STORMS_A_YEAR * record.length if record._in_years else np.sqrt(len(record))
    return max(usual, _FEWEST_SUGGESTED)


def _leaving(record: LoadRecord, separation: Duration | None, wanted: float) -> float:
    """The highest value that leaves so many storms or, if none does, the most. Low ones merge storms."""
    falling = np.sort(record._values)[::-1]
    lowest = record._table["value"][record._table["below"]].to_numpy().max(initial=-np.inf)
    last = len(falling) - 1 if record.peaks_alone else len(falling) // 2
    ranks = np.geomspace(max(min(wanted, last), 1), max(last, 1), 80).astype(int).clip(max=len(falling) - 1)
    best, most = max(falling[-1], lowest), -1
    for level in pd.unique(np.maximum(falling[ranks], lowest)):
        if (count := len(extremes.storms(record, level, separation))) >= wanted:
            return float(level)
        if count < most / 2:
            break
        best, most = (level, count) if count > most else (best, most)
    return float(best)


def _spread(record: LoadRecord, separation: Duration | None) -> Floats:
    lowest, highest = (_leaving(record, separation, count) for count in (3 * _wanted(record), _FEWEST_TRIED))
    # Thresholds that are values of the record treat rounded loads alike.
    values = np.unique(record._values)
    return np.unique(
        values[np.searchsorted(values, np.linspace(lowest, highest, _COUNT)).clip(max=len(values) - 1)]
    )


def _figures(
    model: PeaksOverThresholdModel, record: LoadRecord, period: float, sampling: Sampling
) -> dict[str, float]:
    target = model._target(record)
    posterior, excess = sample(target, sampling), target.loads
    scale, tail = posterior["scale"], posterior["tail"]
    rarity = np.log(np.maximum(posterior["frequency"] * period, 1))
    draws = {
        "tail": tail,
        "modified_scale": scale - tail * model.threshold,
        "return_level": model.threshold + scale * pareto.excess_at(rarity, tail),
    }
    figures = {"peaks": len(excess), "frequency": len(excess) / record.length}
    for suffix, share in _QUANTILES.items():
        figures[f"mean_excess{suffix}"] = excess.mean() + stats.t.ppf(share, len(excess) - 1) * stats.sem(
            excess
        )
    for name, values in draws.items():
        figures |= {name + suffix: float(np.quantile(values, share)) for suffix, share in _QUANTILES.items()}
    return figures
