"""The lattice filter against integrals that know no lattice."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.inference.filtering.steps import SCRATCH, gamma_weights
from bayesrel.inference.gamma.filtered import FilteredLikelihood
from bayesrel.inference.gamma.likelihood import ExactLikelihood
from bayesrel.inference.gamma.treatment import Treatment
from bayesrel.inference.target import NUMPY

PATHS = 1_000_000


def likelihood(frame, values, initial_level=None, **treatment):
    treatment = Treatment(filtered=True, **treatment)
    paths = treatment.paths(
        br.GammaProcessModel(initial_level=initial_level), br.Inspections.from_frame(frame)
    )
    return float(FilteredLikelihood(paths, treatment)(values, values["mean_rate"], NUMPY)[0])


def true_paths(values, ages, rng):
    """(path, age) from 0 at the first age."""
    scale = np.full((PATHS, 1), values["mean_rate"] / values["shape_rate"])
    if cv := values.get("rate_cv"):
        scale *= (1 + cv**-2) / rng.gamma(2 + cv**-2, size=(PATHS, 1))
    shapes = values["shape_rate"] * np.diff(
        np.array(ages, float) ** values["exponent"], prepend=ages[0] ** values["exponent"]
    )
    return np.cumsum(scale * rng.gamma(shapes, size=(PATHS, len(ages))), axis=1)


def assert_is_mean(log_found, chances, slack=0.01):
    error = chances.std() / chances.mean() / np.sqrt(chances.size)
    assert error < 0.01
    assert log_found == pytest.approx(np.log(chances.mean()), abs=slack + 3 * error)


@pytest.mark.parametrize("shape", [0.02, 0.5, 1.0, 2.7, 30.0, 5000.0])
@pytest.mark.parametrize("mean", [0.05, 0.8, 3.3, 40.0])
def test_lattice_weights_integrate_a_smooth_function(shape, mean):
    weights, scale = np.zeros(400), mean / shape
    log_factor, *_ = gamma_weights(shape, special.gammaln(shape), scale, -3, 400, weights, np.zeros(SCRATCH))
    found = np.exp(log_factor) * weights @ np.exp(-0.1 * np.arange(-3, 397))
    assert found == pytest.approx((1 + 0.1 * scale) ** -shape, rel=1e-4)


@pytest.mark.parametrize("rate_cv", [0, 0.5])
@pytest.mark.parametrize(("shape_rate", "noise"), [(0.05, 0.3), (0.7, 0.5), (4, 0.6), (50, 2.0), (3000, 1.0)])
def test_the_likelihood_is_the_mean_over_true_paths(shape_rate, noise, rate_cv):
    rng, ages = np.random.default_rng(1), [1, 2, 2, 2.6, 4]
    values = {"mean_rate": 1.0, "shape_rate": shape_rate, "exponent": 1.2, "noise": noise}
    values |= {"rate_cv": rate_cv} if rate_cv else {}
    paths = true_paths(values, ages, rng)
    read = paths[np.argsort(paths[:100, -1])[60]] + noise * np.array([0.5, -1, 0.3, 1.2, -0.8])
    # With a flat prior on the first level, only the errors' departures from their mean count.
    off = read - paths
    chances = np.exp(-5 * off.var(axis=1) / (2 * noise**2)) / (2 * np.pi * noise**2) ** 2 / np.sqrt(5)
    assert_is_mean(likelihood(pd.DataFrame({"time": ages, "value": read}), values), chances)


def test_rounding_limits_and_a_noise_column():
    values = {"mean_rate": 0.6, "shape_rate": 1.5, "exponent": 1.0, "rate_cv": 0.3}
    paths = true_paths(values, [0, 1, 2, 3, 4, 6], np.random.default_rng(2))[:, 1:]
    own = np.array([0.1, 0.2, 0.1, 0.3, 0.1])
    frame = pd.DataFrame({"time": [1, 2, 3, 4, 6], "value": ["<1", "<1", "2", "2", "3"], "noise": own})
    low, high = np.array([[-np.inf, -np.inf, 1.5, 1.5, 2.5], [1, 1, 2.5, 2.5, 3.5]])
    sd = np.hypot(own, 1 / 12)
    chances = np.prod(special.ndtr((high - paths) / sd) - special.ndtr((low - paths) / sd), axis=1)
    assert_is_mean(likelihood(frame, values, 0.0, resolution=1.0), chances)


@pytest.mark.parametrize("wild", [0, 1, 3])
def test_a_wild_reading_is_a_mixture(wild):
    values = {"mean_rate": 1.0, "shape_rate": 3.0, "exponent": 1.0, "noise": 0.4, "outlier_share": 0.05}
    read = np.array([1.1, 1.9, 3.2, 3.9])
    read[wild] += 5
    frame, treatment = (
        pd.DataFrame({"time": [1, 2, 3, 4], "value": read}),
        Treatment(filtered=True, outliers=True),
    )
    model, data = br.GammaProcessModel(initial_level=0), br.Inspections.from_frame(frame)
    anything = np.exp(FilteredLikelihood(treatment.paths(model, data), treatment).series.points[1:, 6])
    paths = true_paths(values, [0, 1, 2, 3, 4], np.random.default_rng(3))[:, 1:]
    chances = np.prod(0.95 * stats.norm.pdf(read, paths, 0.4) + 0.05 * anything, axis=1)
    assert_is_mean(likelihood(frame, values, 0.0, outliers=True), chances)


@pytest.mark.parametrize("rate_cv", [0, 0.4])
def test_without_noise_it_is_the_exact_likelihood_also_across_repairs(simulate, rate_cv):
    frame = simulate(rate_cv=0.4)
    frame["repairs"] = (frame["time"] > 3.2).astype(int)
    frame["value"] -= 4 * frame["repairs"]
    values = {"mean_rate": 2.2, "shape_rate": 2.5, "exponent": 0.9, "noise": 1e-5}
    values |= {"rate_cv": rate_cv} if rate_cv else {}
    paths = Treatment().paths(br.GammaProcessModel(), br.Inspections.from_frame(frame))
    assert paths.opens.size == 16
    exact = ExactLikelihood(paths, bool(rate_cv), False, False, 0)(values, 2.2, NUMPY)
    assert likelihood(frame, values) == pytest.approx(exact, abs=2e-3)


def test_readings_far_apart_in_the_wrong_order_stay_possible():
    values = {"mean_rate": 1.0, "shape_rate": 2.0, "exponent": 1.0, "noise": 0.1}
    for drop in (0.3, 1.0, 2.5):
        steps = np.linspace(1e-9, 0.5, 200_001)
        logs = stats.gamma.logpdf(steps, 2, scale=0.5) + stats.norm.logpdf(-drop, steps, 0.1 * np.sqrt(2))
        found = likelihood(pd.DataFrame({"time": [1, 2], "value": [5, 5 - drop]}), values)
        assert found == pytest.approx(special.logsumexp(logs) + np.log(2.5e-6), abs=0.1)
