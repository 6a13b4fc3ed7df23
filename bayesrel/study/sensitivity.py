"""How a plan moves when each of its inputs is changed in turn."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel.errors import BayesrelWarning, InputError
from bayesrel.inference.distributions import Prior
from bayesrel.inference.fit import Fit
from bayesrel.inference.variation import with_known, with_prior
from bayesrel.maintenance.costs import KINDS, Costs
from bayesrel.maintenance.sensitivity import Sensitivity
from bayesrel.numerics.arrays import as_points

Variation = tuple[str, Callable[[float], Any]]
"""A name, and what an input becomes when that is multiplied by a factor."""

_LEVELS = ("limit", "preventive_level", "resistance")
# Settings, decisions and origins. An exponent is left too: changing it alone would depend on the unit of
# time.
_LEFT_ALONE = ("seed", "time_step", "interval", "age", "level", "initial_level", "threshold")


def sensitivity(
    policy: Callable[..., Any], /, *arguments: Any, changes: Sequence[float] = (-0.2, 0.2), **inputs: Any
) -> Sensitivity:
    """Optimise again with each prior, cost, limit and parameter changed in turn.

    Args:
        policy: Any function that returns a plan; it is called with the other arguments. Pass a fit in
            place of its process to have its priors changed.
        changes: Relative. A limit changes by this share of its distance from the initial level.

    >>> import bayesrel as br
    >>> process = br.GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
    >>> costs = br.Costs(inspection=1, preventive=10, failure=50)
    >>> result = sensitivity(br.optimize_inspection, process, 100, costs, preventive_level=80)
    >>> result.table["input"].iloc[0]
    'limit'
    """
    if not callable(policy):
        raise InputError("policy must be a function such as optimize_inspection, followed by its arguments.")
    steps = as_points("changes", changes, "finite").reshape(-1)
    if np.any(steps <= -1):
        raise InputError(f"changes must be above -1, as in (-0.2, 0.2); got {steps.min():g}.")
    inputs = dict(zip(inspect.signature(policy).parameters, arguments, strict=False)) | inputs

    def solve(**changed: Any) -> Any:
        given = {name: _for_policy(value) for name, value in (inputs | changed).items()}
        return policy(**given)

    with _caught() as caught:
        base = solve()
    _pass_on(caught)
    told = {_gist(warning) for warning in caught}
    if np.ndim(base.cost_rate):
        raise InputError("sensitivity needs one plan, not a plan by unit: take the units one at a time.")
    figures, rows = (*base.decisions, "cost_rate", "failure_probability"), []
    for name, value in inputs.items():
        for label, vary in _variations(name, value, inputs):
            for step in steps:
                try:
                    with _caught() as caught:
                        plan = solve(**{name: vary(1 + step)})
                    found = {figure: float(getattr(plan, figure)) for figure in figures} | {
                        "note": _note([warning for warning in caught if _gist(warning) not in told])
                    }
                except InputError as error:
                    found = dict.fromkeys(figures, np.nan) | {"note": str(error)}
                rows.append({"input": label, "change": step, **found})
    return Sensitivity._of(base, pd.DataFrame(rows, columns=["input", "change", *figures, "note"]))


def _caught() -> warnings.catch_warnings[list[warnings.WarningMessage]]:
    return warnings.catch_warnings(record=True, action="always", category=BayesrelWarning)


def _pass_on(caught: Iterable[warnings.WarningMessage]) -> None:
    for warning in caught:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def _gist(warning: warnings.WarningMessage) -> str:
    return re.sub(r"\d[\d.e+-]*", "", str(warning.message))


def _note(caught: Sequence[warnings.WarningMessage]) -> str:
    """A warning about a changed input goes in its row, lest it be taken for one about the plan itself."""
    ours = [warning for warning in caught if issubclass(warning.category, BayesrelWarning)]
    _pass_on(warning for warning in caught if warning not in ours)
    return " ".join(dict.fromkeys(str(warning.message) for warning in ours))


def _for_policy(value: Any) -> Any:
    if not isinstance(value, Fit):
        return value
    return value.process if hasattr(value, "process") else value.loads  # type: ignore[attr-defined]


def _variations(name: str, value: Any, inputs: dict[str, Any]) -> Iterator[Variation]:
    if name in _LEFT_ALONE or name.endswith("exponent") or name.startswith("_") or isinstance(value, bool):
        return
    if isinstance(value, Fit):
        yield from _of_fit(value)
    elif is_dataclass(value) and not isinstance(value, type):
        for field in fields(value):
            own = f"{field.name} cost" if isinstance(value, Costs) and field.name in KINDS else field.name
            for label, vary in _variations(own, getattr(value, field.name), {}):
                yield label, partial(_with_field, value, field.name, vary)
    elif isinstance(value, int | float | np.number | xr.DataArray):
        origin = _origin(inputs) if name in _LEVELS else 0.0
        if np.any(value != origin) and np.all(np.isfinite(value)):
            yield name, lambda factor: origin + (value - origin) * factor
    elif callable(value) and name.endswith("cost"):
        yield name.replace("_", " "), lambda factor: lambda *given: factor * value(*given)


def _with_field(owner: Any, name: str, vary: Callable[[float], Any], factor: float) -> Any:
    return replace(owner, **{name: vary(factor)})


def _of_fit(fit: Fit) -> Iterator[Variation]:
    def changed(name: str, change: Callable[[Prior, float], Prior], factor: float) -> Fit:
        if name in sampled:
            return with_prior(fit, name, lambda prior: change(prior, factor))
        # Such as the time of a change, which is summed out of the likelihood.
        model = replace(fit.model, **{name: change(getattr(fit.model, name), factor)})
        return model.fit(fit.data, **vars(fit._sampling))

    def known(name: str, factor: float) -> Fit:
        return with_known(fit, name, fit._posterior.known[name] * factor)

    sampled = [unknown.parameter for unknown in fit._target().unknowns]
    stated = [name for name, value in vars(fit.model).items() if isinstance(value, Prior)]
    for name in dict.fromkeys([*sampled, *stated]):
        yield f"prior of {name}", partial(changed, name, Prior._times)
        if name in stated:
            yield f"spread of the prior of {name}", partial(changed, name, Prior._widened)
    for name, value in fit._posterior.known.items():
        if value and not name.endswith("exponent"):
            yield name, partial(known, name)


def _origin(inputs: dict[str, Any]) -> Any:
    """The level from which a limit is reached."""
    for value in map(_for_policy, inputs.values()):
        if (level := getattr(getattr(value, "growth", value), "initial_level", None)) is not None:
            return level
    return 0.0
