"""Forecasts by simulation, where no closed form serves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.deterioration.clock import PowerClock
from bayesrel.errors import InputError
from bayesrel.inference.direct import stratified
from bayesrel.inference.gamma.lives import Lives
from bayesrel.numerics.arrays import Floats

_STATES = 2000
_FUTURES = 8
"""For each state."""
_TRIMMED = 0.002


def on_spell(lives: Lives, spell: int, ages: Floats, error: float, rng: np.random.Generator) -> Floats:
    """(age, sample) readings in a spell. Between two points the share of their difference is a beta."""
    paths = lives.paths
    scales = lives.scales(paths.life[paths.opens[[spell]]], _scores(lives, rng))
    positions, _ = lives.positions(np.array([spell]), scales, rng)
    known = paths.age[paths.opens[spell] : paths.closes[spell] + 1]
    result = []
    for age in ages:
        left = max(int(np.searchsorted(known, age, side="right")) - 1, 0)
        log_step = _log_growth(lives, min(known[left], age), max(known[left], age), scales, rng)
        if known[left] < age < known[-1]:
            share = special.expit(log_step - _log_growth(lives, age, known[left + 1], scales, rng))
            step = share * (positions[..., left + 1] - positions[..., left])
        else:
            step = np.sign(age - known[left]) * np.exp(log_step)
        result.append(_read(lives, positions[..., left] + step, error, rng))
    return np.array(result)


def of_new_unit(
    lives: Lives, start: float, row: Mapping[str, object], age: float, error: float, rng: np.random.Generator
) -> Floats:
    """Readings of a unit that the fit has not seen, with the covariates in `row`."""
    mean_rates, scores = lives.values["mean_rate"], _scores(lives, rng)
    if (design := lives.design) is not None:
        values = {name: _covariate(name, column, row) for name, column in design.columns.items()}
        mean_rates = lives.rates_at(design.encode(values)) * np.ones_like(scores)
        for name, spread in design.spreads.items():
            if not values[name].isin(design.columns[name]).all():
                mean_rates *= np.exp(lives.values[spread] * rng.standard_normal(scores.shape))
    scales = mean_rates / lives.values["shape_rate"] * np.ones_like(scores)
    if lives.vary:
        certainty, scale = lives.prior(mean_rates)
        scales = scale / special.gammaincinv(certainty, special.ndtr(scores))
    growth = np.exp(_log_growth(lives, 0.0, age, scales, rng))
    return _read(lives, lives.paths.gauge.position(start) + growth, error, rng)


def figures(samples: Floats, probabilities: Floats, transformed: bool) -> Floats:
    """The mean and quantiles over the last axis. A transform may leave no mean, so its tails are pulled
    in."""
    ordered = np.sort(samples, axis=-1)
    at = ordered[..., (np.append(probabilities, [_TRIMMED, 1 - _TRIMMED]) * samples.shape[-1]).astype(int)]
    mean = (np.clip(samples, at[..., -2:-1], at[..., -1:]) if transformed else samples).mean(
        axis=-1, keepdims=True
    )
    return np.concatenate([mean, at[..., :-2]], axis=-1)


def _scores(lives: Lives, rng: np.random.Generator) -> Floats:
    """(repeat, draw, 1) normal scores."""
    draws = lives.posterior.size
    return special.ndtri(stratified(-(-_STATES // draws) * draws, 1, rng)).reshape(-1, draws, 1)


def _log_growth(lives: Lives, start: float, end: float, scales: Floats, rng: np.random.Generator) -> Floats:
    """(future, repeat, draw). A logarithm, because with a small shape the growth itself underflows."""
    shape = lives.values["shape_rate"] * PowerClock(lives.values["exponent"]).elapsed(
        start, np.array(end - start)
    )
    size, shape = (_FUTURES, *scales.shape[:2]), np.maximum(shape[:, 0], 1e-200)
    return (
        np.log(scales[..., 0] * rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape
    )


def _read(lives: Lives, positions: Floats, error: float, rng: np.random.Generator) -> Floats:
    noise = np.hypot(lives.values["noise"][:, 0] if "noise" in lives.values else 0.0, error)
    return (lives.paths.gauge.level_at(positions) + noise * rng.standard_normal(positions.shape)).ravel()


def _covariate(name: str, column: pd.Series, row: Mapping[str, object]) -> pd.Series:
    value = pd.Series([row.get(name)])
    if column.dtype.kind == "f":
        value = pd.to_numeric(value, errors="coerce").astype(float).replace([np.inf, -np.inf], np.nan)
    if value.isna().any():
        kind = "a number" if column.dtype.kind == "f" else "its group"
        raise InputError(f"To forecast a new unit, the frame needs {kind} in a column {name!r}.")
    if column.dtype.kind == "f":
        return value
    known = {str(level).casefold(): level for level in column.unique()}
    return value.astype(str).str.strip().map(lambda text: known.get(text.casefold(), text))
