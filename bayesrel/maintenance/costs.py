"""What maintenance costs, and how later costs are discounted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Axes, Floats, Parameter, as_number, as_parameter, describe

KINDS = ("inspection", "preventive", "failure")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Costs:
    """The cost of one inspection, one preventive renewal and one failure, in any one currency.

    `failure` is the whole cost, renewal included. A cost at time t counts for
    (1 + `discount_rate`)^−t, with t in the data's unit of time. Costs may be arrays by unit.

    >>> Costs(inspection=1, preventive=10, failure=50)
    Costs(inspection=1, preventive=10, failure=50, discount_rate=0)
    """

    inspection: Parameter = 0.0
    preventive: Parameter
    failure: Parameter
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        for kind in KINDS:
            cost = as_parameter(kind, getattr(self, kind), "non-negative")
            if isinstance(cost, xr.DataArray) and "draw" in cost.dims:
                raise InputError(f"{kind} varies over draws: give its mean, since only expected costs count.")
            object.__setattr__(self, kind, cost)
        object.__setattr__(
            self, "discount_rate", as_number("discount_rate", self.discount_rate, "non-negative")
        )
        self._widen(Axes())

    def __repr__(self) -> str:
        return f"Costs({', '.join(f'{name}={describe(value)}' for name, value in vars(self).items())})"

    def _widen(self, axes: Axes) -> Axes:
        return axes.including(**{kind: getattr(self, kind) for kind in KINDS})

    def _table(self, axes: Axes) -> Floats:
        """(unit, kind)."""
        return np.stack(
            [np.broadcast_to(axes.grid(getattr(self, kind))[0], axes.shape[1]) for kind in KINDS], 1
        )


def require_costs(costs: object) -> None:
    if not isinstance(costs, Costs):
        raise InputError(f"costs must be Costs(inspection=, preventive=, failure=); got {costs!r}.")


@dataclass(frozen=True)
class Timing:
    """How time is counted: discounted or not, continuously or in whole steps."""

    discount_rate: float = 0.0
    step: float | None = None

    def __post_init__(self) -> None:
        if self.step and self.step > self.horizon:
            raise InputError(
                f"discount_rate {self.discount_rate:g} leaves nothing of a cost after one time_step of "
                f"{self.step:g}. Both are in the data's unit of time: check them."
            )

    @property
    def force(self) -> float:
        """δ in the discount factor exp(−δt)."""
        return float(np.log1p(self.discount_rate))

    @property
    def annuity_rate(self) -> float:
        """The steady cost per unit of time that has a present value of 1."""
        return self.force * float(special.exprel(-self.force * (self.step or 0.0)))

    @property
    def horizon(self) -> float:
        """Beyond this time nothing counts, to a part in 1e13."""
        return 30 / self.force if self.force else np.inf

    def factor(self, time: Floats) -> Floats:
        return np.exp(-self.force * time)

    def span(self, start: Floats | float, end: Floats) -> Floats:
        """The discounted length of a stretch of time."""
        if not self.force:
            return end - start
        return -np.exp(-self.force * start) * np.expm1(-self.force * (end - start)) / self.annuity_rate
