"""The draws of a model's shared parameters, how they were made, and whether to trust them."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from bayesrel.errors import InputError, require_choice, some_of
from bayesrel.inference.direct import sample_directly, stratified
from bayesrel.inference.distributions import Prior
from bayesrel.inference.target import Target, impossible_data
from bayesrel.numerics.arrays import Floats, Indices, Seed, as_count
from bayesrel.numerics.balancing import balanced_first

Method: TypeAlias = Literal["auto", "direct", "nuts"]

CHAINS = 4
_HIGHEST_R_HAT = 1.01
_FEWEST_EFFECTIVE = 400
_MOST_DRAWS = 250_000
_HOPELESS = -1e15
"""A log density so low that it has no digits left for its differences."""


@dataclass(frozen=True)
class Sampling:
    """What a fit was asked for, so that an update can ask the same."""

    method: Method
    draws: int
    """For each of the four chains."""
    seed: int

    @classmethod
    def of(cls, method: Method, draws: int, seed: Seed) -> Sampling:
        require_choice("method", method, ("auto", "direct", "nuts"))
        if as_count("draws", draws, 10) > _MOST_DRAWS:
            raise InputError(f"draws must be at most {_MOST_DRAWS:,} for each chain; got {draws:,}.")
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**31))
        return cls(
            method, int(draws), secrets.randbelow(2**31) if seed is None else as_count("seed", seed, 0)
        )

    def rng(self, *purpose: int) -> np.random.Generator:
        """A stream of its own for each purpose."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=purpose))


@dataclass(frozen=True, eq=False)
class Posterior:
    draws: xr.Dataset
    """(chain, draw)."""
    prior: xr.Dataset
    known: dict[str, float]
    convergence: dict[str, tuple[float, float]]
    """R-hat and the effective sample size, by parameter."""
    sampler: str
    """The one that made the draws: "direct" or "nuts"."""
    statistics: xr.Dataset = field(default_factory=xr.Dataset)

    @property
    def size(self) -> int:
        return self.draws.sizes["chain"] * self.draws.sizes["draw"]

    def __contains__(self, name: str) -> bool:
        return name in self.known or name in self.draws

    def __getitem__(self, name: str) -> Floats:
        """A parameter for every draw, also if it is known."""
        return np.full(self.size, self.known[name]) if name in self.known else self.draws[name].values.ravel()

    def parameter(self, name: str) -> float | xr.DataArray:
        return self.known[name] if name in self.known else xr.DataArray(self[name], dims="draw")

    def thinned(self, most: int) -> Posterior:
        """Fewer draws, for a picture."""
        return replace(self, draws=self.draws.isel(draw=slice(max(most // CHAINS, 1))))

    def central(self, name: str, most: int) -> Posterior:
        """Fewer draws, in which this parameter is near its median."""
        return self._first(np.abs(self[name] - np.median(self[name])).argsort(kind="stable"), most)

    def balanced(self, most: int) -> Posterior:
        """Fewer draws with nearly the means and covariances of all, so that averages over them are too."""
        if self.size <= most or not self.convergence:
            return self.thinned(most)
        columns = [np.log(one) if one.min() > 0 else one for one in map(self.__getitem__, self.convergence)]
        points = np.column_stack([(one - one.mean()) / (one.std() or 1) for one in columns])
        return self._first(balanced_first(points, most), most)

    def _first(self, order: Indices, most: int) -> Posterior:
        return self.taking(order.reshape(-1, CHAINS).T.ravel()).thinned(most)

    def taking(self, places: Floats) -> Posterior:
        """These draws in place of each."""
        shuffled = {
            name: one.values.reshape(self.size, -1)[places].reshape(one.shape)
            for name, one in self.draws.items()
        }
        return replace(self, draws=self.draws.copy(data=shuffled))

    def summary(self) -> pd.DataFrame:
        rows = {
            name: [self[name].mean(), self[name].std(), *np.quantile(self[name], [0.05, 0.5, 0.95]), *checks]
            for name, checks in self.convergence.items()
        }
        columns = ["mean", "sd", "q05", "q50", "q95", "r_hat", "ess"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float).rename_axis(
            "parameter"
        )

    def diagnostics(self) -> dict[str, float]:
        r_hats, sizes = (
            zip(*self.convergence.values(), strict=True) if self.convergence else ([1.0], [self.size])
        )
        divergences = int(self.statistics["diverging"].sum()) if "diverging" in self.statistics else 0
        return {"r_hat_max": max(r_hats), "ess_min": float(min(sizes)), "divergences": divergences}

    def conflicts(self, beliefs: Mapping[str, object]) -> Iterator[str]:
        """Of the stated priors that all but rule out their parameter's median."""
        for name, prior in beliefs.items():
            middle = np.median(self[name])
            if isinstance(prior, Prior) and not 0.001 < prior.distribution.cdf(middle) < 0.999:
                yield (
                    f"The data pull {name} to {middle:.3g}, which its prior all but rules out ({prior}). "
                    "The prior still holds it back: check the units of measure, or widen the prior."
                )

    def doubts(self) -> list[str]:
        """What is wrong with the draws, and what to do."""
        figures, doubts = self.diagnostics(), []
        narrow = "Give a narrower prior, or a known value, to what the data say little about"
        if apart := [name for name, (r_hat, _) in self.convergence.items() if r_hat > _HIGHEST_R_HAT]:
            doubts.append(
                f"The chains disagree on {some_of(apart)} (R-hat {figures['r_hat_max']:.3f}, above "
                f"{_HIGHEST_R_HAT}): do not rely on this fit. {narrow}, or raise draws (--draws)."
            )
        if few := [name for name, (_, size) in self.convergence.items() if size < _FEWEST_EFFECTIVE]:
            doubts.append(
                f"The draws of {some_of(few)} are worth only {figures['ess_min']:.0f} independent ones (ESS "
                f"under {_FEWEST_EFFECTIVE}), so percentiles are rough. Raise draws (--draws)."
            )
        if figures["divergences"]:
            doubts.append(
                f"{figures['divergences']} of {self.size:,} draws diverged, so part of the posterior may be "
                f"missed. {narrow}, or try method='direct' (--method direct)."
            )
        return doubts


def sample(target: Target, sampling: Sampling) -> Posterior:
    """Without data the priors are drawn exactly. Otherwise NUTS runs if asked for, or if direct draws
    fail."""
    size, known = CHAINS * sampling.draws, dict(target.known)
    prior = _by_chain(
        target.from_prior(stratified(size, len(target.unknowns) + target.effect_count, sampling.rng(0))),
        sampling.draws,
    )
    if not (target.unknowns or target.effect_count) or (sampling.method != "nuts" and not target.work):
        return Posterior(prior, prior, known, _agreement(prior, size), "direct")
    if target.log_density(target.starts()).max() < _HOPELESS:
        raise impossible_data()
    if (
        sampling.method != "nuts"
        and target.unknowns
        and (direct := sample_directly(target, CHAINS, sampling.draws, sampling.rng(1)))
    ):
        draws = _by_chain(target.reported(np.concatenate(direct.points)), sampling.draws)
        return Posterior(draws, prior, known, _agreement(draws, direct.effective), "direct")

    from bayesrel.inference import backend

    draws, statistics = backend.sample_nuts(
        target, CHAINS, sampling.draws, int(sampling.rng(2).integers(2**31))
    )
    # Chains that never move have no R-hat; that is as bad as it gets.
    convergence = {
        name: (float(np.nan_to_num(r_hat, nan=99, posinf=99)), float(np.nan_to_num(size)))
        for name, (r_hat, size) in backend.convergence(draws).items()
    }
    return Posterior(draws, prior, known, convergence, "nuts", statistics)


def _by_chain(values: dict[str, Floats], draws: int) -> xr.Dataset:
    variables = {name: (("chain", "draw"), value.reshape(CHAINS, draws)) for name, value in values.items()}
    return xr.Dataset(variables, {"chain": np.arange(CHAINS), "draw": np.arange(draws)})


def _agreement(draws: xr.Dataset, effective: float) -> dict[str, tuple[float, float]]:
    """R-hat of independent runs: the spread of all ranks over that within runs."""
    ranks = {str(name): stats.rankdata(one.values).reshape(one.shape) for name, one in draws.items()}
    return {
        name: (float(np.sqrt((one.var() + 1e-9) / (one.var(axis=1).mean() + 1e-9))), float(effective))
        for name, one in ranks.items()
    }
