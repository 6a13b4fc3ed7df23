"""What a fit to findings should warn about, and what it shows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.inference.defects.target import DefectTarget
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.target import NUMPY
from bayesrel.numerics.interpolation import scattered

if TYPE_CHECKING:
    from bayesrel.inference.defects.model import DefectModel

_CLEAR_TREND = 2.58
"""A constant rate gets this far one time in a hundred."""
_LOG_LIKELIHOOD_ACCURACY = 0.02


def cautions(model: DefectModel, target: DefectTarget, posterior: Posterior) -> Iterator[str]:
    if (record := target.record) is None:
        return
    if model.arrivals == "constant" and abs(trend := record.trend()) > _CLEAR_TREND:
        pace, risk = ("faster", "understates") if trend > 0 else ("more slowly", "overstates")
        yield (
            f"Defects have been appearing {pace} of late than chance explains, so a constant rate {risk} "
            "the risk. Set arrivals to 'change_point' or 'power_law' (--arrivals)."
        )
    if model.mean_gap is None and record.defects < 3:
        yield (
            "With fewer than three defects found, mean_gap rests on its default prior. Give one of your own."
        )
    yield from posterior.conflicts({name: getattr(model, name) for name in target.parameters})
    if record.growths.size and target.unknowns:
        some = scattered(posterior.size, 16)
        values = posterior.known | {name: posterior[name][some, None] for name in target.parameters}
        finer = DefectTarget(model, record, refinement=2)
        miss = np.std(finer.log_likelihood(values, NUMPY) - target.log_likelihood(values, NUMPY))
        if not miss <= _LOG_LIKELIHOOD_ACCURACY:
            yield (
                f"The defects' unknown ages were integrated out only to {miss:.2g} in log likelihood, "
                "as they grow very evenly, so the posterior is rough. Give a lower shape_rate, or times of "
                "occurrence."
            )


def conclusions(model: DefectModel, posterior: Posterior) -> tuple[str, ...]:
    if model.arrivals == "power_law":
        chance = float(np.mean(posterior["arrival_exponent"] > 1))
        return (f"The chance that defects come ever faster is {_percent(chance)}.",)
    if model.arrivals == "change_point":
        rise = posterior["mean_gap"] / posterior["mean_gap_after"]
        low, middle, high = np.quantile(posterior["change_time"], [0.05, 0.5, 0.95])
        return (
            f"If the rate changes once, it does so near age {middle:.3g} (90%: {low:.3g} to "
            f"{high:.3g}), by a factor of about {np.median(rise):.3g}. The chance that it is a rise is "
            f"{_percent(float(np.mean(rise > 1)))}.",
        )
    return ()


def _percent(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
