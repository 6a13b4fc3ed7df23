"""What every fitted model offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd
import xarray as xr

from bayesrel.errors import BayesrelWarning, ConvergenceWarning, warn
from bayesrel.files import Origin, write_atomically
from bayesrel.inference import storage
from bayesrel.inference.posterior import Posterior, Sampling
from bayesrel.inference.target import Target
from bayesrel.numerics.arrays import Seed

if TYPE_CHECKING:
    from bayesrel.inference.prior_sensitivity import PriorSensitivity


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(ABC):
    """A model, its data and the posterior draws. Nothing changes it: `update` gives a new fit."""

    _kind: ClassVar[str]

    model: Any
    data: Any
    priors: dict[str, str]
    """Each parameter's prior in words, the defaults worked out for these data."""
    notes: tuple[str, ...]
    """What was assumed."""
    _cautions: tuple[str, ...]
    _posterior: Posterior
    _sampling: Sampling
    _study: dict[str, Any] = field(default_factory=dict)
    """The settings of the study that made it, for `bayesrel update`."""
    _origin: Origin | None = None

    def summary(self) -> pd.DataFrame:
        """A row for each estimated parameter: mean, sd, q05, q50, q95, r_hat, ess."""
        return self._posterior.summary()

    @property
    def diagnostics(self) -> dict[str, float]:
        """`r_hat_max`, `ess_min` and `divergences`."""
        return self._posterior.diagnostics()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What needs care, and what to do about it."""
        return (*self._posterior.doubts(), *self._cautions)

    @property
    def method(self) -> str:
        """The sampler that made the draws: "direct" or "nuts"."""
        return self._posterior.sampler

    @property
    def seed(self) -> int:
        """Repeats this fit, also if none was given."""
        return self._sampling.seed

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ, as `pm.sample` would return them."""
        from bayesrel.inference import backend

        return backend.to_idata({name: group.copy(deep=True) for name, group in self._arviz_groups().items()})

    def prior_sensitivity(self) -> PriorSensitivity:
        """How far each parameter moves when a prior p becomes p^0.5 or p^2, and whether the data conflict
        with a prior.

        >>> import bayesrel as br
        >>> model = br.GammaProcessModel(exponent=br.priors.lognormal(q05=1.2, q95=1.4), initial_level=5)
        >>> model.fit(br.examples.settlement(), seed=1).prior_sensitivity().problems
        ('The data conflict with the prior stated for exponent: they point to a lower value ...',)
        """
        from bayesrel.inference.prior_sensitivity import prior_sensitivity  # which builds on this module

        return prior_sensitivity(self)

    def update(self, new_data: Any, *, seed: Seed = None) -> Self:
        """The fit to the data so far and the new data together, by default with this fit's seed."""
        sampling = self._sampling
        data = new_data if self.data is None else self.data.combine(new_data)
        seed = sampling.seed if seed is None else seed
        fit = self.model.fit(data, seed=seed, method=sampling.method, draws=sampling.draws)
        return replace(fit, _study=dict(self._study), _origin=copy(self._origin))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, data and settings to one netCDF file, which `bayesrel.load` and ArviZ read.

        A fit that was loaded from that file is refused, if someone else has changed the file since.
        """
        self._write({Path(path).expanduser(): self._to_bytes()})

    def __repr__(self) -> str:
        lines = [
            f"Fit of {type(self.model).__name__} to {'no data' if self.data is None else repr(self.data)}"
        ]
        if self._posterior.convergence:
            lines.append(self.summary().to_string(float_format=lambda x: f"{x:.4g}"))
        lines += [f"{name} = {value:.6g} (known)" for name, value in self._posterior.known.items()]
        lines += [f"Warning: {text}" for text in self.warnings] + [f"Note: {text}" for text in self.notes]
        return "\n".join(lines)

    def _write(self, contents: dict[Path, bytes]) -> None:
        (write_atomically if self._origin is None else self._origin.write)(contents)

    def _thinned(self, most: int) -> Self:
        return replace(self, _posterior=self._posterior.thinned(most))

    def _announce(self) -> Self:
        for doubt in self._posterior.doubts():
            warn(doubt, ConvergenceWarning)
        for caution in self._cautions:
            warn(caution, BayesrelWarning)
        return self

    def _groups(self) -> dict[str, xr.Dataset]:
        """ArviZ's groups."""
        groups = {"posterior": self._posterior.draws, "prior": self._posterior.prior}
        return groups | ({"sample_stats": self._posterior.statistics} if self._posterior.statistics else {})

    def _arviz_groups(self) -> dict[str, xr.Dataset]:
        """With what takes too long to work out for every saved file."""
        return self._groups()

    @abstractmethod
    def _target(self) -> Target:
        """The posterior that was sampled, built again."""

    @abstractmethod
    def _own_parts(self) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
        """The groups and settings from which `_from_own_parts` makes this kind's fields."""

    @classmethod
    @abstractmethod
    def _from_own_parts(cls, groups: dict[str, xr.Dataset], settings: dict[str, Any]) -> dict[str, Any]: ...

    def _to_bytes(self) -> bytes:
        groups, own = self._own_parts()
        shared = {
            "kind": self._kind,
            "priors": self.priors,
            "notes": self.notes,
            "cautions": self._cautions,
            "sampling": asdict(self._sampling),
            "known": self._posterior.known,
            "convergence": self._posterior.convergence,
            "sampler": self._posterior.sampler,
            "study": self._study,
        }
        return storage.encode(self._groups() | groups, shared | own)

    @classmethod
    def _from_stored(cls, groups: dict[str, xr.Dataset], settings: dict[str, Any]) -> Self:
        convergence = {name: tuple(checks) for name, checks in settings["convergence"].items()}
        draws = groups["posterior"]
        posterior = Posterior(
            xr.Dataset(
                {name: draws[name] for name in convergence}, {dim: draws[dim] for dim in ("chain", "draw")}
            ),
            groups["prior"],
            settings["known"],
            convergence,
            settings["sampler"],
            groups.get("sample_stats", xr.Dataset()),
        )
        return cls(
            priors=settings["priors"],
            notes=tuple(settings["notes"]),
            _cautions=tuple(settings["cautions"]),
            _posterior=posterior,
            _sampling=Sampling(**settings["sampling"]),
            _study=settings["study"],
            **cls._from_own_parts(groups, settings),
        )
