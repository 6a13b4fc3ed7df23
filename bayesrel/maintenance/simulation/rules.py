"""Every policy as one kind of table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayesrel.deterioration.gauge import Gauge
from bayesrel.errors import InputError
from bayesrel.maintenance.adaptive.policy import AdaptivePlan
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.maintenance.replacement import ReplacementPlan
from bayesrel.numerics.arrays import Axes, Floats, Parameter, as_parameter
from bayesrel.reliability.condition import by_unit

_FORMS: tuple[set[str], ...] = set(), {"age"}, {"interval", "preventive_level"}


class Rule(NamedTuple):
    """The first axis of the last four is the unit, or has length 1."""

    ages: Floats
    """Where one row ends and the next begins."""
    edges: Floats
    """The same for the readings, times the gauge's sign."""
    intervals: Floats
    """(unit, age, reading): until the next inspection; 0 to repair."""
    shortest: Floats
    """The interval after a repair that leaves the unit due for another."""
    replacement_age: Floats

    @classmethod
    def of(cls, policy: AdaptivePlan | dict[str, Parameter], axes: Axes, gauge: Gauge) -> Rule:
        if isinstance(policy, AdaptivePlan):
            if policy._levels.gauge.direction != gauge.direction:
                raise InputError(f"The adaptive policy is not for {gauge.direction} levels, as these are.")
            ages, never = policy._ages, np.full(1, np.inf)
            return cls(
                (ages[1:] + ages[:-1]) / 2,
                policy._levels.edges[None],
                policy._intervals[None],
                ages[1:2],
                never,
            )
        interval, age = (
            by_unit(name, policy.get(name, np.inf), axes, "duration") for name in ("interval", "age")
        )
        if not (interval.all() and age.all()):
            raise InputError("A policy's interval or age must be above 0.")
        edges = np.full(interval.size, np.inf)
        if "preventive_level" in policy:
            edges = gauge.sign * by_unit("preventive_level", policy["preventive_level"], axes)
        intervals = np.column_stack([interval, np.zeros(interval.size)])[:, None]
        return cls(np.zeros(0), edges[:, None], intervals, interval.copy(), age.copy())


def decisions_of(name: object, policy: Any) -> AdaptivePlan | dict[str, Parameter]:
    if isinstance(policy, AdaptivePlan):
        return policy
    if isinstance(policy, InspectionPlan | ReplacementPlan):
        policy = {decision: getattr(policy, decision) for decision in policy.decisions}
    policy = {} if policy is None else policy
    if not isinstance(policy, Mapping) or set(policy) not in _FORMS:
        raise InputError(
            f"The policy {name!r} must be a plan of inspection, replacement or the adaptive policy; a dict "
            f"of interval and preventive_level, or of age; or None, to run to failure. Got {policy!r:.80}."
        )
    return {
        key: as_parameter(key, value, "finite" if key == "preventive_level" else "duration")
        for key, value in policy.items()
    }
