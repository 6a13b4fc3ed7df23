"""All that is asked of PyMC and ArviZ, and all that differs between PyMC 5 and 6.

Importing this module takes seconds, so the others import it only where they need it.
"""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from bayesrel.inference.target import Target, impossible_data

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph import Apply, Op

_TUNING = 1000
_COSTLY_TUNING = 300
_TARGET_ACCEPT = 0.9
_CAUTIOUS_ACCEPT = 0.99
"""Effects narrow as their spread widens, which needs shorter steps."""


def build_model(target: Target) -> pm.Model:
    # A comparison of plain floats gives a bool, which PyTensor refuses.
    values: dict[str, Any] = {name: np.float64(value) for name, value in target.known.items()}
    with pm.Model() as model:
        for unknown in target.unknowns:
            prior = (
                unknown.prior
                if unknown.stretch is None
                else unknown.prior._times(unknown.stretch(values, pt))
            )
            values[unknown.name] = prior.to_pymc(unknown.name)
        if target.effect_count:
            scores = pm.Normal("effect_score", shape=target.effect_count)
            values["effects"] = scores * target.effect_sds(values, pt)
        for name, value in target.derive(values, pt).items():
            values[name] = pm.Deterministic(name, value)
        if target.work:
            pm.Potential("likelihood", pt.as_tensor(target.log_likelihood(values, pt)))
    return model


class Numerical(Op):
    """A number that NumPy code computes from vectors, with its gradients, as a node of a PyTensor graph."""

    def __init__(self, value_and_gradients: Callable[..., Sequence[Any]]) -> None:
        self._function = value_and_gradients

    def make_node(self, *vectors: Any) -> Apply:
        inputs = [pt.as_tensor(vector).astype("float64") for vector in vectors]
        return Apply(self, inputs, [pt.dscalar(), *(one.type() for one in inputs)])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        for output, result in zip(outputs, self._function(*inputs), strict=True):
            output[0] = np.asarray(result, float)

    def grad(self, inputs: Sequence[Any], output_gradients: Sequence[Any]) -> list[Any]:
        return [output_gradients[0] * gradient for gradient in self(*inputs)[1:]]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        """What PyMC 6 calls in place of `grad`."""
        return self.grad(inputs, cotangents)


def sample_nuts(target: Target, chains: int, draws: int, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
    """The draws and the sampler's statistics."""
    model = build_model(target)
    start = {
        unknown.name: value for unknown, value in zip(target.unknowns, target.start_values(), strict=True)
    }
    with _quiet(), _explaining_no_start():
        compiled = nutpie.compile_pymc_model(model, initial_points=start)
        trace = nutpie.sample(
            compiled,
            draws=draws,
            tune=_TUNING if target.step < 1e-3 else _COSTLY_TUNING,
            chains=chains,
            seed=seed,
            target_accept=_CAUTIOUS_ACCEPT if target.effect_count else _TARGET_ACCEPT,
            save_warmup=False,
            progress_bar=False,
        )
    posterior, statistics = _group(trace, "posterior"), _group(trace, "sample_stats")
    if posterior.sizes.get("draw", 0) < draws or posterior.sizes["chain"] < chains:
        raise KeyboardInterrupt  # nutpie answers Ctrl-C by returning what it has.
    numeric = [
        name for name, one in statistics.items() if one.dims == ("chain", "draw") and one.dtype.kind in "biuf"
    ]
    return posterior[list(target.parameters)].drop_attrs(), statistics[numeric].drop_attrs()


def convergence(draws: xr.Dataset) -> dict[str, tuple[float, float]]:
    """Rank-normalised split R-hat, and the lesser of the bulk and tail effective sample sizes."""
    with _quiet(), np.errstate(all="ignore"):
        r_hat, bulk = az.rhat(draws), az.ess(draws, method="bulk")
        tail = az.ess(draws, method="tail", prob=(0.05, 0.95))
    return {str(name): (float(r_hat[name]), min(float(bulk[name]), float(tail[name]))) for name in draws}


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """What `pm.sample` would return: InferenceData under PyMC 5, a DataTree under PyMC 6."""
    if int(az.__version__.split(".")[0]) < 1:
        return az.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def _group(trace: Any, name: str) -> xr.Dataset:
    group = trace[name]
    return group.to_dataset() if isinstance(group, xr.DataTree) else group


@contextmanager
def _explaining_no_start() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if "initialization" not in str(error):
            raise
        raise impossible_data() from error


@contextmanager
def _quiet() -> Iterator[None]:
    """A fit gives its own warnings, with remedies."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
