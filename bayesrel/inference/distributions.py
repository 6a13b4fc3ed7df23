"""The distributions that a prior can have. `bayesrel.priors` makes them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bayesrel.numerics.arrays import Floats, Seed, as_count, as_floats


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """What is believed about one parameter before the data."""

    family: ClassVar[str]
    _with_units: ClassVar[tuple[str, ...]]
    """The fields that change with the parameter's unit of measure."""

    @cached_property
    def distribution(self) -> Any:
        """The same distribution in SciPy."""
        return self._to_scipy()

    def mean(self) -> float:
        """The prior mean."""
        return float(self.distribution.mean())

    def std(self) -> float:
        """The prior standard deviation."""
        return float(self.distribution.std())

    def quantile(self, probability: ArrayLike) -> Floats:
        """The values that the parameter stays under with these probabilities."""
        return self.distribution.ppf(as_floats("probability", probability, "probability"))

    def density(self, value: ArrayLike) -> Floats:
        """The probability density at these values."""
        return self.distribution.pdf(as_floats("value", value))

    def sample(self, size: int, *, seed: Seed = None) -> Floats:
        """So many random draws."""
        return self.distribution.rvs(as_count("size", size), random_state=np.random.default_rng(seed))

    def to_pymc(self, name: str, **options: Any) -> Any:
        """This prior as a variable of the PyMC model in context."""
        import pymc as pm

        kind, parameters = self._pymc_form()
        return getattr(pm, kind)(name, **parameters, **options)

    def __repr__(self) -> str:
        return f"{self.family}({', '.join(f'{name}={value:.6g}' for name, value in asdict(self).items())})"

    def __str__(self) -> str:
        low, high = self.quantile([0.05, 0.95])
        return f"{self!r}: 90% from {low:.3g} to {high:.3g}"

    def _times(self, factor: Any) -> Self:
        """The prior of the parameter times a positive factor, which may be a PyTensor variable."""
        return replace(self, **{name: getattr(self, name) * factor for name in self._with_units})

    def _widened(self, factor: float) -> Prior:
        """With its 5% and 95% points this many times as far apart; for a positive parameter, in
        logarithms."""
        from bayesrel.inference.elicitation import from_dict  # which builds on this module

        low, high = self.distribution.support()
        names, ends = (
            (("q05", "q95"), self.quantile([0.05, 0.95]))
            if np.isinf(high)
            else (("lower", "upper"), np.array([low, high]))
        )
        if low >= 0 and ends[0] > 0:
            ends = ends * (ends / ends[::-1]) ** ((factor - 1) / 2)
        else:
            ends = factor * ends + (1 - factor) * (0 if low == 0 else ends.mean())
        return from_dict({"family": self.family, **dict(zip(names, ends, strict=True))})

    def _to_dict(self) -> dict[str, Any]:
        return {"family": self.family, **asdict(self)}

    @abstractmethod
    def _to_scipy(self) -> Any: ...

    @abstractmethod
    def _pymc_form(self) -> tuple[str, dict[str, Any]]: ...


@dataclass(frozen=True, repr=False)
class InverseGamma(Prior):
    family = "inverse_gamma"
    _with_units = ("scale",)
    shape: float
    scale: float

    def _to_scipy(self) -> Any:
        return stats.invgamma(self.shape, scale=self.scale)

    def _pymc_form(self) -> tuple[str, dict[str, Any]]:
        return "InverseGamma", {"alpha": self.shape, "beta": self.scale}


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    family = "gamma"
    _with_units = ("scale",)
    shape: float
    scale: float

    def _to_scipy(self) -> Any:
        return stats.gamma(self.shape, scale=self.scale)

    def _pymc_form(self) -> tuple[str, dict[str, Any]]:
        return "Gamma", {"alpha": self.shape, "beta": 1 / self.scale}


@dataclass(frozen=True, repr=False)
class LogNormal(Prior):
    family = "lognormal"
    _with_units = ("median",)
    median: float
    sigma: float

    def _to_scipy(self) -> Any:
        return stats.lognorm(self.sigma, scale=self.median)

    def _pymc_form(self) -> tuple[str, dict[str, Any]]:
        return "LogNormal", {"mu": np.log(self.median), "sigma": self.sigma}


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    family = "normal"
    _with_units = ("median", "sd")
    median: float
    sd: float

    def _to_scipy(self) -> Any:
        return stats.norm(self.median, self.sd)

    def _pymc_form(self) -> tuple[str, dict[str, Any]]:
        return "Normal", {"mu": self.median, "sigma": self.sd}


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    family = "uniform"
    _with_units = ("lower", "upper")
    lower: float
    upper: float

    def _to_scipy(self) -> Any:
        return stats.uniform(self.lower, self.upper - self.lower)

    def _pymc_form(self) -> tuple[str, dict[str, Any]]:
        return "Uniform", {"lower": self.lower, "upper": self.upper}
