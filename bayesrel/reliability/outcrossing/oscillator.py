"""Structures that vibrate."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from bayesrel.errors import InputError, some_of
from bayesrel.numerics.arrays import Floats
from bayesrel.reliability.outcrossing.forces import SPRING, System
from bayesrel.reliability.outcrossing.own_force import compile_force
from bayesrel.reliability.outcrossing.properties import Properties, Ranges

MOST_MASSES = 50
_RANGES: Ranges = {
    "mass": "positive",
    "frequency": "positive",
    "stiffness": "positive",
    "damping_ratio": "non-negative",
    "damping": "non-negative",
    "hardening": "finite",
    "stiffness_ratio": "probability",
    "yield_displacement": "positive",
    "sharpness": "positive",
    "unloading": "inner probability",
}


class Oscillator:
    """A mass on a spring, or a chain of them from the ground up, like the storeys of a building.

    A spring that is stretched by d pulls with `stiffness` · d·(1 + `hardening`·d²) + `damping` · d′: linear,
    or Duffing's. With a `yield_displacement` y it is Bouc and Wen's: that elastic force counts for
    `stiffness_ratio`, and stiffness · z for the rest, where
    z′ = d′ − |z/y|^`sharpness` · (`unloading`·|d′|·sign z + (1 − `unloading`)·d′).

    Give the `stiffness` or the `frequency` √(stiffness / mass), in radians per unit of time; and the
    `damping` or the `damping_ratio`. Each property is a number, a SciPy distribution or a DataArray of draws;
    or a list of those, one for each mass and the spring under it.

    >>> Oscillator(frequency=20, damping_ratio=0.1, hardening=0.8)
    Oscillator(mass=1, frequency=20, damping_ratio=0.1, hardening=0.8)
    """

    _force: Any = None

    def __init__(
        self,
        *,
        mass: Any = 1.0,
        frequency: Any = None,
        stiffness: Any = None,
        damping_ratio: Any = None,
        damping: Any = None,
        hardening: Any = None,
        yield_displacement: Any = None,
        stiffness_ratio: Any = None,
        sharpness: Any = None,
        unloading: Any = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in _RANGES and value is not None}
        for pair in (("frequency", "stiffness"), ("damping_ratio", "damping")):
            if sum(name in given for name in pair) != 1:
                raise InputError(f"Give exactly one of {pair[0]} and {pair[1]}.")
        if given.keys() & SPRING[3:] and not given.keys() >= {"yield_displacement", "stiffness_ratio"}:
            raise InputError("A spring that yields needs both yield_displacement and stiffness_ratio.")
        self._properties = Properties(given, _RANGES)
        self._masses = _few(self._properties.count)

    @classmethod
    def from_force(cls, force: Callable[..., Any], *, mass: Any = 1.0, **parameters: Any) -> Self:
        """With your own restoring force, damping included: mass · u″ + `force`(u, u′, *parameters) = load.

        With a list of masses, u and u′ are arrays, and the force returns one. It is compiled by Numba. Its
        parameters are given here by name, and may be uncertain.
        """
        try:
            names = list(inspect.signature(force).parameters.values())[2:]
        except (TypeError, ValueError):
            raise InputError(f"force must be a Python function; got {force!r:.80}.") from None
        values = {one.name: one.default for one in names if one.default is not one.empty} | parameters
        if unmatched := values.keys() ^ {one.name for one in names}:
            raise InputError(
                "The parameters of force after u and u′ must match those given; "
                f"{some_of(sorted(unmatched))} does not."
            )
        self = object.__new__(cls)
        self._masses = _few(Properties({"mass": mass}, _RANGES).count)
        ordered = {"mass": mass} | {one.name: values[one.name] for one in names}
        self._properties = Properties(ordered, {"mass": "positive"}, single=list(values))
        _require_shape(force, self._masses, len(names))
        self._force = compile_force(force, self._masses, len(names))
        return self

    def __repr__(self) -> str:
        return f"Oscillator{'.from_force' * (self._force is not None)}({self._properties})"

    @property
    def _yields(self) -> bool:
        return self._force is None and "yield_displacement" in self._properties.given

    def _system(self, reach: float) -> System:
        address = 0 if self._force is None else self._force.address
        return System(self._masses, self._masses * (2 + self._yields), address, reach)

    def _table(self, values: Mapping[str, Floats]) -> Floats:
        """The integrator's properties by (point, property), from ours by (point, mass)."""
        if self._force is not None:
            return np.hstack([one if name == "mass" else one[:, :1] for name, one in values.items()])
        mass = values["mass"]
        stiffness = values["stiffness"] if "stiffness" in values else mass * values["frequency"] ** 2
        defaults = {"stiffness": stiffness, "hardening": 0.0, "unloading": 0.5}
        if "damping_ratio" in values:
            defaults["damping"] = 2 * values["damping_ratio"] * np.sqrt(stiffness * mass)
        return np.hstack(
            np.broadcast_arrays(mass, *(values.get(one, defaults.get(one, 1.0)) for one in SPRING))
        )


def _few(masses: int) -> int:
    if masses > MOST_MASSES:
        raise InputError(f"{masses:,} masses are over the limit of {MOST_MASSES}. Lump them.")
    return masses


def _require_shape(force: Callable[..., Any], masses: int, count: int) -> None:
    """Compiled code would read past the end of a result that is too short."""
    rest = np.zeros(masses) if masses > 1 else np.float64(0)
    try:
        with np.errstate(all="ignore"):
            shape = np.shape(force(rest, rest.copy(), *np.ones(count)))
    except (TypeError, IndexError) as error:
        raise InputError(f"force fails for {masses} mass{'es' * (masses > 1)}: {error}.") from error
    if shape != rest.shape:
        raise InputError(f"force must return one number for each of the {masses} masses; got shape {shape}.")
