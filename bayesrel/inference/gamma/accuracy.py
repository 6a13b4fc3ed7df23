"""How far a fit to imperfect readings can be trusted."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.errors import InputError
from bayesrel.inference.gamma.target import GammaTarget
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.target import NUMPY

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel

TOLERANCE = 0.2
"""In standard deviations of the posterior: no mean can shift by more than the log likelihood's error
varies."""

_DRAWS, _FEW_DRAWS, _MUCH_WORK = 24, 10, 1e7


def require_possible(target: GammaTarget) -> None:
    if target.work and not np.isfinite(target.log_density(target.starts())).any():
        raise InputError(
            "Some readings are all but impossible under this model: they lie tens of standard deviations "
            "from any path that it allows. Check noise and the parameters that were given, or set "
            "outliers=True (--outliers)."
        )


def lattice_error(target: GammaTarget, posterior: Posterior) -> float:
    """How much the log likelihood's error varies over the posterior, judged by a lattice twice as fine."""
    if target.likelihood is None:
        return 0.0
    few = posterior.thinned(_DRAWS if target.work < _MUCH_WORK else _FEW_DRAWS)
    values: dict[str, Any] = {name: few[name][:, None] for name in [*few.known, *few.convergence]}
    if target.design is not None:
        reported = np.hstack([values[name] for name in target.design.names])
        values["effects"] = reported @ np.linalg.pinv(target.design.to_reported)
    with np.errstate(all="ignore"):
        rough, fine = (
            target.likelihood(values, target.mean_rates(values, NUMPY), NUMPY, finer) for finer in (1, 2)
        )
        return float(np.nan_to_num(np.std(fine - rough), nan=np.inf))


def lattice_warning(error: float) -> list[str]:
    if error <= TOLERANCE:
        return []
    return [
        "The true levels could not be integrated out accurately: estimates may be off by "
        f"{min(error, 9):.1f} standard deviations. Either some readings lie far outside the noise: look for "
        "them, or set outliers=True (--outliers). Or the noise is under a hundredth of a detection limit: "
        "give that much."
    ]


def confounding(model: GammaProcessModel, posterior: Posterior) -> list[str]:
    """A warning if the readings cannot tell noise from uneven damage."""
    if (
        "noise" not in posterior.draws
        or "shape_rate" not in posterior.draws
        or model.noise not in (None, "estimate")
    ):
        return []
    # The unevenness is mean_rate / shape_rate, which does not depend on the unit of time.
    low, high = np.quantile(np.sqrt(posterior["mean_rate"] / posterior["shape_rate"]), [0.05, 0.95])
    least, most = np.quantile(posterior["noise"], [0.05, 0.95])
    if high < 3 * low or most < 1.5 * least:
        return []
    return [
        "These readings cannot tell measurement error from unevenness in the damage itself: the noise may be "
        f"anything from {least:.2g} to {most:.2g}, and that split rests on the priors. Give the instrument's "
        "standard deviation as noise (--noise)."
    ]
