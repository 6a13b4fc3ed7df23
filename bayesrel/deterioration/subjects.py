"""Which policies apply to what, for telling a user who has mixed them up."""

from __future__ import annotations

from typing import Any, TypeVar

from bayesrel.errors import InputError

_OF_LIFETIME = "optimize_replacement_age or optimize_periodic_repair"
# By name, as most of these build on this package.
_USES = {
    "GammaProcess": f"optimize_inspection, or {_OF_LIFETIME} on its lifetime(limit)",
    "GammaProcessFit": f"optimize_inspection, or {_OF_LIFETIME} on fit.process.lifetime(limit)",
    "ExtendedGammaProcess": f"{_OF_LIFETIME} on its lifetime(limit)",
    "RandomRateProcess": f"optimize_single_inspection, or {_OF_LIFETIME} on its lifetime(limit)",
    "DefectProcess": "optimize_defect_inspection",
    "DefectFit": "optimize_defect_inspection",
    "Lifetime": _OF_LIFETIME,
    "GammaProcessModel": "its fit()",
    "DefectModel": "its fit()",
    **dict.fromkeys(
        ("Loads", "RenewalLoads", "CombinedLoads", "River", "TailFit"),
        "it as loads=, with a process and its resistance=",
    ),
}

Process = TypeVar("Process")


def as_process(kind: type[Process], given: Any) -> Process:
    """A process of this kind, or that of a fit."""
    process = given.process if hasattr(type(given), "process") else given
    if not isinstance(process, kind):
        raise wrong_subject("process", f"a {kind.__name__}", given)
    return process


def wrong_subject(name: str, wanted: str, given: object) -> InputError:
    """The error for something that a policy does not apply to, naming the policies that do."""
    uses = [f" Use {_USES[kind.__name__]}." for kind in type(given).__mro__ if kind.__name__ in _USES]
    return InputError(f"{name} must be {wanted}; got {type(given).__name__}.{''.join(uses[:1])}")


def require_limit(process: object, limit: object, resistance: object, loads: object) -> None:
    """For a process that fails only at a limit."""
    if limit is None or resistance is not None or loads is not None:
        raise InputError(
            f"A {type(process).__name__} fails at a limit: give limit, and no resistance or loads. Under "
            "loads, use a GammaProcess, or Lifetime.under_loads with a known decay."
        )
