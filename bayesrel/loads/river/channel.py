"""How a river's depth and its discharge go together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, as_number
from bayesrel.numerics.compiling import compiled

_STEP_ERROR = 1e-7


class Channel(NamedTuple):
    """The discharge is `coefficient` · depth^`exponent`, and the depth rises at (inflow − discharge) /
    `storage`."""

    coefficient: float
    exponent: float
    storage: float

    @classmethod
    def of(cls, coefficient: object, exponent: object, storage: object) -> Channel:
        factor, power = as_number("coefficient", coefficient), as_number("exponent", exponent)
        if factor <= 0:
            raise InputError(
                f"The river cannot drain: with a coefficient of {factor:g} nothing flows out. It must be "
                "above 0."
            )
        if power < 0:
            raise InputError(
                f"The river cannot drain: with an exponent of {power:g} the discharge falls as the water "
                "rises. It must be 0 or more."
            )
        return cls(factor, power, as_number("storage", storage, "positive"))

    def require_draining(self, inflows: Floats, means: Floats) -> None:
        """`means` are the long-run inflows, by draw."""
        if not self.exponent and means.max() >= self.coefficient:
            some = "" if means.size == 1 else f" in {np.sum(means >= self.coefficient):,} of the draws"
            raise InputError(
                f"The river cannot drain{some}: {means.max():.6g} flows in on average, and with an exponent "
                f"of 0 at most {self.coefficient:g} flows out. The water would rise for ever."
            )
        if not self.exponent and inflows.max() <= self.coefficient:
            raise InputError(
                f"The river never fills: no inflow exceeds its constant discharge of {self.coefficient:g}."
            )
        if not 1e-100 < self.depth(means.max()) + (not self.exponent) < 1e100:
            raise InputError(
                f"The river cannot drain its mean inflow, {means.max():.6g}, at any sensible depth. Check "
                "the coefficient and the exponent."
            )

    def discharge(self, depth: Floats) -> Floats:
        return self.coefficient * depth**self.exponent

    def depth(self, discharge: Floats | float) -> Floats:
        """Where a steady inflow of this much settles: under a constant discharge, at 0 or nowhere."""
        if not self.exponent:
            return np.where(discharge > self.coefficient, np.inf, 0.0)
        with np.errstate(over="ignore"):
            return np.asarray(discharge / np.float64(self.coefficient)) ** (1 / self.exponent)


@compiled
def advance(channel: Channel, depth: float, inflow: float, time: float) -> float:
    """The depth after so much time of steady inflow. Exact for exponents 0 and 1, else to about 1e-7."""
    coefficient, exponent, storage = channel
    left = time / storage
    if exponent == 0:
        return max(depth + (inflow - coefficient) * left, 0.0)
    settled = (inflow / coefficient) ** (1 / exponent)
    if inflow == 0 and exponent != 1:
        rest = depth ** (1 - exponent) + (exponent - 1) * coefficient * left
        return max(rest, 0.0) ** (1 / (1 - exponent))
    step = left
    while left > 0:
        step = min(step, left)
        whole = _linearised(channel, depth, inflow, settled, step)
        half = _linearised(channel, depth, inflow, settled, step / 2)
        halves = _linearised(channel, half, inflow, settled, step / 2)
        error = abs(halves - whole) / (max(depth, halves) + 1e-3 * min(settled, inflow * left) + 1e-300)
        if error <= 10 * _STEP_ERROR or step <= 1e-12 * left:
            better = halves + (halves - whole) / 3
            depth, left = min(max(better, min(depth, settled)), max(depth, settled)), left - step
        step *= min(max(0.9 * (10 * _STEP_ERROR / (error + 1e-300)) ** (1 / 3), 0.1), 5.0)
    return depth


@compiled
def _linearised(channel: Channel, depth: float, inflow: float, settled: float, step: float) -> float:
    """One step, exact for the tangent to the discharge, and never past the depth at which it settles."""
    outflow = channel.coefficient * depth**channel.exponent
    slope = channel.exponent * outflow / depth if depth > 0 else channel.coefficient * (channel.exponent == 1)
    moved = depth + (inflow - outflow) * (-np.expm1(-slope * step) / slope if slope > 0 else step)
    return min(max(moved, min(depth, settled)), max(depth, settled))
