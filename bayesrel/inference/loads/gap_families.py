"""The distributions that gaps between storms may have, on a scale of 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from bayesrel.inference.target import NUMPY

_STEP = 0.05
_STEPS = np.arange(-3.4, 4.3, _STEP)
_BEYOND = np.exp(_STEPS - np.exp(-_STEPS))
_LOG_WEIGHTS = np.log(_STEP * _BEYOND * (1 + np.exp(-_STEPS)))


@dataclass(frozen=True)
class Family:
    scipy: Any
    shape_name: str | None
    """SciPy's name for the shape."""
    log_density: Callable[[Any, Any, Any], Any]
    log_survival: Callable[[Any, Any, Any], Any]
    """Both of (gap, shape, xp)."""

    def arguments(self, scale: Any, shape: Any = None) -> dict[str, Any]:
        return {"scale": scale} | ({self.shape_name: shape} if self.shape_name else {})


def _lognormal_log_survival(gap: Any, shape: Any, xp: Any) -> Any:
    score = xp.log(gap) / shape
    return special.log_ndtr(-score) if xp is NUMPY else xp.log(xp.erfc(score / np.sqrt(2))) - np.log(2)


def _gamma_log_survival(gap: Any, shape: Any, xp: Any) -> Any:
    """PyTensor's incomplete gamma fails far out, so for NUTS this is a double-exponential quadrature.

    It is good to 1e-6 for shapes from 0.1 to 100.
    """
    if xp is NUMPY:
        return np.log(special.gammaincc(shape, gap))
    reach = 1 + shape
    beyond = xp.as_tensor(gap)[:, None] + reach * _BEYOND
    terms = (shape - 1) * xp.log(beyond) - beyond + _LOG_WEIGHTS
    return xp.logsumexp(terms, axis=-1) + xp.log(reach) - xp.gammaln(shape)


FAMILIES = {
    "exponential": Family(stats.expon, None, lambda gap, shape, xp: -gap, lambda gap, shape, xp: -gap),
    "weibull": Family(
        stats.weibull_min,
        "c",
        lambda gap, shape, xp: xp.log(shape) + (shape - 1) * xp.log(gap) - gap**shape,
        lambda gap, shape, xp: -(gap**shape),
    ),
    "lognormal": Family(
        stats.lognorm,
        "s",
        lambda gap, shape, xp: -((xp.log(gap) / shape) ** 2) / 2 - xp.log(gap * shape * np.sqrt(2 * np.pi)),
        _lognormal_log_survival,
    ),
    "gamma": Family(
        stats.gamma,
        "a",
        lambda gap, shape, xp: (shape - 1) * xp.log(gap) - gap - xp.gammaln(shape),
        _gamma_log_survival,
    ),
}
