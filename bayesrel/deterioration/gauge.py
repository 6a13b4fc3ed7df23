"""Between levels on the readings' own scale, and damage, which only grows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from bayesrel.errors import InputError, require_choice

Direction: TypeAlias = Literal["rising", "falling"]


@dataclass(frozen=True)
class Gauge:
    direction: Direction = "rising"

    def __post_init__(self) -> None:
        require_choice("direction", self.direction, ("rising", "falling"))

    @property
    def sign(self) -> int:
        return 1 if self.direction == "rising" else -1

    def damage(self, start: Any, end: Any) -> Any:
        """The damage that takes a unit from one level to another."""
        return self.sign * (end - start)

    def level(self, start: Any, damage: Any) -> Any:
        """The level after so much damage."""
        return start + self.sign * damage

    def require_ahead(self, name: str, level: Any, start: Any) -> None:
        """Refuse a level that deterioration moves away from."""
        level, start = np.broadcast_arrays(level, start)
        if (behind := self.damage(start, level) <= 0).any():
            side, moves = ("above", "rise") if self.sign > 0 else ("below", "fall")
            raise InputError(
                f"{name} is {level[behind].flat[0]:g}, but levels {moves} from {start[behind].flat[0]:g}: "
                f"it must be {side} that, on the readings' own scale."
            )
