"""Whether storms came as a steady Poisson process."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bayesrel.data.loads import coverage
from bayesrel.data.loads.axis import Duration
from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError
from bayesrel.inference.loads.base import FEWEST
from bayesrel.numerics.arrays import Floats

_SIGNIFICANT = 0.01
_SIMULATED = 2000
_MOST_SIMULATED_GAPS = 1000
_STORMS_A_PERIOD = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class PoissonCheck:
    """Three tests, of which a Poisson process fails each one time in a hundred."""

    passed: bool
    """Whether Poisson will do."""
    verdict: str
    table: pd.DataFrame
    """For the `trend`, the `counts` and the `gaps`: the figure `found`, that of `poisson`, and a
    `p_value`."""

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.table.to_string(float_format=lambda x: f'{x:.3g}')}"


def check_poisson(
    record: LoadRecord, storms: pd.DataFrame, separation: Duration | None, rng: np.random.Generator
) -> PoissonCheck:
    """All on a clock that runs only while the record was observing."""
    record._require_placed("A check of the storms")
    if len(storms) < FEWEST:
        raise InputError(
            f"{len(storms)} storms are too few to check: that takes {FEWEST}. Lower the threshold."
        )
    times = storms["time"].to_numpy()
    tests = {
        "trend": _trend(record, times),
        "counts": _counts(record, times),
        "gaps": _gaps(
            record, storms, 0.0 if separation is None else record._axis.length("separation", separation), rng
        ),
    }
    table = pd.DataFrame.from_dict(tests, orient="index", columns=["found", "poisson", "p_value"])
    failed, higher = table["p_value"] < _SIGNIFICANT, table["found"] > table["poisson"]
    if failed["trend"]:
        pace, risk = ("more", "understates") if higher["trend"] else ("less", "overstates")
        verdict = (
            f"Storms have come {pace} often of late than chance explains, so a steady rate {risk} the risk. "
            "Set trend to 'level' or 'frequency' (--trend)."
        )
    elif failed["counts"] or (failed["gaps"] and not _seasonal(record, times)):
        verdict = (
            "Storms come in bunches, more than a Poisson process allows. It then overstates the chance of at "
            "least one, and its intervals are too narrow. Lengthen the separation, or model the gaps."
            if higher["counts" if failed["counts"] else "gaps"]
            else "Storms come more regularly than in a Poisson process, which then understates the chance "
            "of at least one small storm. Raise the threshold, or model the gaps."
        )
    elif failed["gaps"]:
        verdict = "Poisson will do for a year or more: storms keep to a season, but whole years fit."
        return PoissonCheck(True, verdict, table)
    else:
        return PoissonCheck(True, "Poisson will do: the record does not contradict it.", table)
    return PoissonCheck(False, verdict, table)


def _trend(record: LoadRecord, times: Floats) -> tuple[float, float, float]:
    """Laplace's test: the storms' mean place in the record."""
    place = float(np.mean(coverage.observed_by(record._spans, times)) / record._observed)
    return place, 0.5, 2 * stats.norm.sf(abs(place - 0.5) * np.sqrt(12 * len(times)))


def _counts(record: LoadRecord, times: Floats) -> tuple[float, float, float]:
    """The variance over the mean of the number of storms in a period: whole years, to be rid of the
    seasons."""
    start, end = record._spans[0, 0], record._spans[-1, 1]
    period, year = (
        min(_STORMS_A_PERIOD * record._observed / len(times), (end - start) / 2),
        record._axis.per_unit,
    )
    if record._in_years and end - start >= 4 * year:
        period = max(np.round(period / year), 1) * year
    edges = (
        np.linspace(start, end, 2)
        if period >= end - start
        else np.append(np.arange(start, end - period / 2, period), end)
    )
    expected = len(times) * np.diff(coverage.observed_by(record._spans, edges)) / record._observed
    found, used = np.histogram(times, edges)[0], expected >= 0.5
    freedom, squares = max(used.sum() - 1, 1), np.sum((found - expected)[used] ** 2 / expected[used])
    lower = stats.chi2.cdf(squares, freedom)
    # A few whole numbers can match their expectation exactly, which says nothing.
    return squares / freedom, 1.0, min(2 * min(lower if freedom >= 8 else 1, 1 - lower), 1)


def _gaps(
    record: LoadRecord, storms: pd.DataFrame, separation: float, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The coefficient of variation of the waits, from when a new storm could have begun."""
    begins = storms["first"].to_numpy()[1:]
    free = np.minimum(storms["last"].to_numpy()[:-1] + separation, begins)
    waits = coverage.observed_by(record._spans, begins) - coverage.observed_by(record._spans, free)
    found, count = float(waits.std() / max(waits.mean(), 1e-300)), min(len(waits), _MOST_SIMULATED_GAPS)
    simulated = rng.standard_exponential((_SIMULATED, count))
    variations = 1 + (simulated.std(axis=1) / simulated.mean(axis=1) - 1) * np.sqrt(count / len(waits))
    beyond = min(np.sum(variations <= found), np.sum(variations >= found))
    return found, 1.0, min(2 * (beyond + 1) / (_SIMULATED + 1), 1)


def _seasonal(record: LoadRecord, times: Floats) -> bool:
    """Rayleigh's test, for one stormy season in the year or two."""
    turns = 2j * np.pi * times / record._axis.per_unit
    strength = max(abs(np.exp(harmonic * turns).mean()) for harmonic in (1, 2))
    return record._in_years and record.length >= 4 and len(times) * strength**2 > -np.log(_SIGNIFICANT / 2)
