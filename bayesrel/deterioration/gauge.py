"""Between levels on the readings' own scale, and damage, which only grows."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from bayesrel.errors import InputError, require_choice

Direction: TypeAlias = Literal["rising", "falling"]
Transform: TypeAlias = Literal["log"] | float | None
"""The logarithm, or a power."""


@dataclass(frozen=True)
class Gauge:
    direction: Direction = "rising"
    transform: Transform = None

    def __post_init__(self) -> None:
        require_choice("direction", self.direction, ("rising", "falling"))
        power = self.transform
        is_power = isinstance(power, Real) and not isinstance(power, bool) and 0.01 <= abs(power) <= 10
        if not (power is None or is_power or (isinstance(power, str) and power == "log")):
            raise InputError(
                f"transform must be 'log', or a power of size 0.01 to 10, such as -0.5; got {power!r}."
            )
        if is_power:
            object.__setattr__(self, "transform", None if power == 1 else float(power))  # type: ignore[arg-type]

    @property
    def sign(self) -> int:
        return 1 if self.direction == "rising" else -1

    def damage(self, start: Any, end: Any) -> Any:
        """The damage that takes a unit from one level to another."""
        return self.position(end) - self.position(start)

    def level(self, start: Any, damage: Any) -> Any:
        """The level after so much damage."""
        return self.level_at(self.position(start) + damage)

    def position(self, level: Any) -> Any:
        """A level on the scale of damage, from an arbitrary origin."""
        if self.transform is None:
            return self.sign * level
        with np.errstate(divide="ignore"):
            if self.transform == "log":
                return self.sign * np.log(level)
            return self.sign * np.sign(self.transform) * np.power(level, self.transform)

    def level_at(self, position: Any) -> Any:
        """Under a power, the level stays at 0 or infinity once it gets there."""
        if self.transform is None:
            return self.sign * position
        with np.errstate(divide="ignore", over="ignore"):
            if self.transform == "log":
                return np.exp(self.sign * position)
            return np.maximum(self.sign * np.sign(self.transform) * position, 0.0) ** (1 / self.transform)

    def gain(self, level: Any) -> Any:
        """The damage for each unit of level, at this level."""
        if self.transform is None:
            return np.ones_like(level)
        with np.errstate(divide="ignore"):
            return (
                1 / level if self.transform == "log" else abs(self.transform) * level ** (self.transform - 1)
            )

    def outside(self, level: Any) -> Any:
        """Where the transform cannot take a level."""
        if self.transform is None:
            return np.zeros(np.shape(level), bool)
        return (
            np.less(level, 0) if self.transform != "log" and self.transform > 0 else np.less_equal(level, 0)
        )

    def require_inside(self, name: str, level: Any) -> None:
        if np.any(self.outside(level)):
            raise InputError(
                f"With transform={self.transform!r}, {name} must be above 0; got {np.min(level):g}."
            )

    def require_ahead(self, name: str, level: Any, start: Any) -> None:
        """Refuse a level that deterioration moves away from."""
        self.require_inside(name, level)
        level, start = np.broadcast_arrays(level, start)
        if (behind := self.damage(start, level) <= 0).any():
            side, moves = ("above", "rise") if self.sign > 0 else ("below", "fall")
            raise InputError(
                f"{name} is {level[behind].flat[0]:g}, but levels {moves} from {start[behind].flat[0]:g}: "
                f"it must be {side} that, on the readings' own scale."
            )
