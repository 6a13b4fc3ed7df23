"""Which readings a check hides from the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.inspections import Inspections
from bayesrel.data.record import count_of
from bayesrel.errors import InputError
from bayesrel.inference.gamma.model import GammaProcessModel
from bayesrel.numerics.arrays import Indices, as_number

Mask = NDArray[np.bool_]

FEWEST_SEEN = 3


@dataclass(frozen=True, eq=False)
class Holdout:
    """Each array is by reading."""

    seen: Mask
    ahead: Mask
    """Hidden, with no repair since the unit's last reading that is seen."""
    spell: Indices
    anchor: Indices
    """The place of the unit's last reading that is seen."""

    @classmethod
    def later(cls, data: Inspections, hide: float = 1 / 3, repaired: Sequence[int] = ()) -> Holdout:
        """`repaired` are the readings that follow a repair that nobody recorded."""
        hide, places = as_number("hide", hide, "inner probability"), np.arange(len(data))
        hidden = np.clip(
            (data._counts * hide + 1e-9).astype(int), 0, np.maximum(data._counts - FEWEST_SEEN, 0)
        )
        anchor = (data._last - hidden)[data._unit_index]
        spell = data._spell_index + np.cumsum(np.isin(places, repaired))
        unbroken = spell == spell[anchor]
        # To repeat a reading of the same moment is no forecast.
        seen = (places <= anchor) | (unbroken & (data.ages == data.ages[anchor]))
        holdout = cls(seen, ~seen & unbroken, spell, anchor)
        if not (holdout.ahead & (data._bounds == 0)).any():
            raise InputError(" ".join(["There is no later reading to forecast.", *holdout._lack(data, hide)]))
        return holdout

    def unscored(self, data: Inspections) -> list[str]:
        """In words."""
        whole = np.sum(np.bincount(data._unit_index, ~self.seen, len(data.units)) == 0)
        across, notes = int(np.sum(~self.seen & ~self.ahead)), []
        if whole:
            notes.append(f"Not scored: {count_of(whole, 'unit')} with too few readings to hide any.")
        if across:
            notes.append(f"Not scored: {count_of(across, 'hidden reading')} after a repair or replacement.")
        return notes

    def _lack(self, data: Inspections, hide: float) -> list[str]:
        if not self.seen.all():
            return [
                "Every hidden one follows a repair, or is beyond a detection limit. Change hide (--hide)."
            ]
        needed = max(FEWEST_SEEN + 1, int(np.ceil(1 / hide - 1e-9)))
        return [
            f"With hide={hide:.3g} a unit needs {needed} readings at different times, and the most that "
            f"one has is {data._counts.max()}."
        ]


def require_model(model: object) -> None:
    if not isinstance(model, GammaProcessModel):
        raise InputError(
            f"model must be a GammaProcessModel; got a {type(model).__name__}. "
            "If you have a fit, pass fit.model and fit.data."
        )
