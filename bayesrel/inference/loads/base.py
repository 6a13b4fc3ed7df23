"""What the models of a load record share: how they are fitted, shown and saved."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

from bayesrel.data.loads.axis import TimeAxis, split_duration
from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError
from bayesrel.inference import storage
from bayesrel.inference.distributions import Prior
from bayesrel.inference.elicitation import as_belief
from bayesrel.inference.fit import Fit
from bayesrel.inference.posterior import Method, Sampling, sample
from bayesrel.inference.target import NUMPY, Target, Unknown, Values
from bayesrel.numerics.arrays import Floats, Range, Seed, as_number

FEWEST = 5
"""Peaks, years or gaps that default priors need."""
_FEW = 20


@dataclass(frozen=True)
class Guess:
    """What the record suggests for a parameter."""

    start: float
    prior: Prior
    """The default: weak, and on the record's own scale."""
    step: float | None = None
    """A change that matters; `None` for a positive parameter, which moves by factors."""


class RecordTarget(Target):
    record: LoadRecord | None
    beliefs: dict[str, Any]
    """Each parameter's prior, or its known value."""
    guesses: Mapping[str, Guess]

    def __init__(self, model: RecordModel, record: LoadRecord | None, guesses: Mapping[str, Guess]) -> None:
        self.record, self.guesses, self.beliefs = record, guesses, {}
        for name in model._names:
            given = getattr(model, name)
            if given is None and name not in guesses:
                raise InputError(
                    f"With no record to learn it from, {name} must be given, as a number or a prior."
                )
            self.beliefs[name] = guesses[name].prior if given is None else given
        self.known = {name: one for name, one in self.beliefs.items() if not isinstance(one, Prior)}
        self.parameters = [name for name in self.beliefs if name not in self.known]
        self.unknowns = [
            Unknown(name, self.beliefs[name], guesses[name].start if name in guesses else None)
            for name in self.parameters
        ]

    @abstractmethod
    def record_likelihood(self, values: Values, xp: Any) -> Any:
        """The log likelihood of the reported parameters; −inf where the record is impossible."""

    def log_likelihood(self, values: Values, xp: Any) -> Any:
        return self.record_likelihood(values, xp)

    def likeliest(self) -> tuple[dict[str, float], float]:
        """The parameters of maximum likelihood, with the known ones held, and the log likelihood there."""
        guesses = [self.guesses[name] for name in self.parameters]

        def values_at(point: Floats) -> dict[str, float]:
            moved = (
                one.start * np.exp(x) if one.step is None else one.start + one.step * x
                for one, x in zip(guesses, point, strict=True)
            )
            return {**self.known, **dict(zip(self.parameters, map(float, moved), strict=True))}

        def misfit(point: Floats) -> float:
            values = values_at(point)
            # Below a tail of −1 the likelihood has no bound.
            height = self.record_likelihood(values, NUMPY) if values.get("tail", 0) > -1 else -np.inf
            return -float(height) if np.isfinite(height) else 1e300

        point = np.zeros(len(guesses))
        with np.errstate(all="ignore"):
            wider = np.array([name == "scale" for name in self.parameters])
            point = next((k * wider for k in range(20) if misfit(k * wider) < 1e300), point).astype(float)
            # A simplex can stall against the end of the support; a fresh one gets on.
            for size in (0.3, 0.05) if guesses else ():
                simplex = point + size * np.eye(len(point) + 1, len(point), -1)
                options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-7, "maxfev": 5000}
                result = optimize.minimize(misfit, point, method="Nelder-Mead", options=options)
                point = result.x
            values, least = values_at(point), misfit(point)
        if (
            least >= 1e300
            or (guesses and not result.success)
            or values.get("tail", 0) < -0.99
            or np.any(abs(point) > 30)
        ):
            raise InputError(
                "The likelihood of this record has no maximum, as happens when its few highest values lie "
                "close together. The posterior is not affected: use that."
            )
        return values, -least


def total(terms: Any) -> Any:
    """The sum over the last axis, also of a single number."""
    return (terms * np.ones(1)).sum(axis=-1)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RecordFit(Fit):
    data: LoadRecord | None

    @classmethod
    @abstractmethod
    def _model_class(cls) -> type[RecordModel]: ...

    @cached_property
    def _built(self) -> Any:
        return self.model._target(self.data)

    def _target(self) -> Any:
        return self._built

    @cached_property
    def _likeliest(self) -> dict[str, float]:
        self._record("A maximum-likelihood fit")
        return self._built.likeliest()[0]

    def _record(self, purpose: str) -> LoadRecord:
        if self.data is None:
            raise InputError(f"{purpose} needs a record, and this fit has only priors.")
        return self.data

    def _own_parts(self) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
        settings: dict[str, Any] = {"model": self.model._to_dict()}
        if (data := self.data) is None:
            return {}, settings
        tables = {"loads": data._table, "observed": pd.DataFrame(data._spans, columns=["start", "end"])}
        plain = ("_observed", "peaks_alone", "time_label", "value_label", "notes")
        settings["record"] = {name: getattr(data, name) for name in plain} | {"_axis": asdict(data._axis)}
        return {name: storage.table_to_dataset(table) for name, table in tables.items()}, settings

    @classmethod
    def _from_own_parts(cls, groups: dict[str, xr.Dataset], settings: dict[str, Any]) -> dict[str, Any]:
        data = None
        if described := settings.get("record"):
            data = LoadRecord(
                **described | {"_axis": TimeAxis(**described["_axis"]), "notes": tuple(described["notes"])},
                _table=storage.dataset_to_table(groups["loads"]),
                _spans=storage.dataset_to_table(groups["observed"])[["start", "end"]].to_numpy(),
            )
        return {"model": cls._model_class()(**settings["model"]), "data": data}


AnyFit = TypeVar("AnyFit", bound=RecordFit)


@dataclass(frozen=True, kw_only=True, repr=False)
class RecordModel(ABC, Generic[AnyFit]):
    _PARAMETERS: ClassVar[dict[str, tuple[Range, str]]]
    """Each parameter's range, and its default prior in words."""

    def __post_init__(self) -> None:
        for name, (allowed, _) in self._PARAMETERS.items():
            object.__setattr__(self, name, as_belief(name, getattr(self, name), allowed))

    def fit(
        self, data: LoadRecord | None = None, *, seed: Seed = None, method: Method = "auto", draws: int = 1000
    ) -> AnyFit:
        """The posterior, or without a record the prior. The arguments are those of
        `GammaProcessModel.fit`."""
        sampling, target = Sampling.of(method, draws, seed), self._target(data)
        posterior = sample(target, sampling)
        notes, cautions = ((), ()) if data is None else self._remarks(target, posterior, sampling)
        return self._fit_class()(
            model=self,
            data=data,
            priors={
                name: str(belief) if isinstance(belief, Prior) else f"{belief:.6g} (known)"
                for name, belief in target.beliefs.items()
            },
            notes=() if data is None else (*data.notes, *notes),
            _cautions=() if data is None else (*cautions, *self._conflicts(posterior)),
            _posterior=posterior,
            _sampling=sampling,
        )._announce()

    def to_pymc(self, data: LoadRecord | None = None) -> Any:
        """The `pm.Model`. Its likelihood is a potential, so for prior draws leave the record out."""
        target = self._target(data)

        from bayesrel.inference import backend

        return backend.build_model(target)

    def __repr__(self) -> str:
        lines = [f"{type(self).__name__} {self._described()}"]
        for name in self._names:
            belief, default = getattr(self, name), self._PARAMETERS[name][1]
            known = isinstance(belief, float)
            lines.append(f"{name} = {belief:.6g}" if known else f"{name} ~ {belief or f'default: {default}'}")
        return "\n  ".join(lines)

    @property
    def _names(self) -> list[str]:
        """The parameters in use."""
        return list(self._PARAMETERS)

    @abstractmethod
    def _described(self) -> str: ...

    @abstractmethod
    def _fit_class(self) -> type[AnyFit]: ...

    @abstractmethod
    def _target_for(self, record: LoadRecord | None) -> RecordTarget: ...

    @abstractmethod
    def _remarks(
        self, target: Any, posterior: Any, sampling: Sampling
    ) -> tuple[Iterable[str], Iterable[str]]:
        """The notes and the cautions on a fit to a record."""

    def _target(self, data: LoadRecord | None) -> Any:
        if data is not None and not isinstance(data, LoadRecord):
            raise InputError(
                f"Expected a LoadRecord, and got a {type(data).__name__}. Use read_loads, "
                "LoadRecord.from_frame or LoadRecord.from_peaks first."
            )
        return self._target_for(data)

    def _set_storms(self, threshold: object, separation: object) -> None:
        """Check what makes a storm, and keep it in a form that can be saved."""
        object.__setattr__(self, "threshold", as_number("threshold", threshold))
        if separation is not None:
            amount, unit = split_duration("separation", separation)
            written = amount if unit is None else f"{np.format_float_positional(amount, trim='-')} {unit}"
            object.__setattr__(self, "separation", written)

    def _require_enough(self, count: int, found: str, remedy: str) -> None:
        if count < FEWEST and (
            defaults := [name for name in self._names if name != "frequency" and getattr(self, name) is None]
        ):
            raise InputError(
                f"{found}: too few to fit, as that takes at least {FEWEST}. {remedy}, or give priors of your "
                f"own for {' and '.join(defaults)}."
            )

    def _conflicts(self, posterior: Any) -> Iterable[str]:
        return posterior.conflicts({name: getattr(self, name) for name in self._names})

    def _to_dict(self) -> dict[str, Any]:
        return {name: one._to_dict() if isinstance(one, Prior) else one for name, one in vars(self).items()}


def few(count: int, what: str, remedy: str) -> Iterable[str]:
    if count < _FEW:
        yield f"With so few {what} ({count}), the results lean on the priors. {remedy}."
