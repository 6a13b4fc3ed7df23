"""Each likelihood against another way of computing it."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.inference.checking.rivals import Likelihoods
from bayesrel.inference.gamma.treatment import Treatment

AGES = np.array([1.0, 2.0, 3.5, 4.0, 6.0, 7.0])
LEVELS = np.array([5.0, 6.9, 10.6, 4.0, 9.1, 12.5])
STEPS = np.array([1, 2, 4, 5])
"""A repair lies between the third reading and the fourth."""
MEAN, SHAPE, EXPONENT, CV = 1.5, 3.0, 1.2, 0.4
EXPOSURES, RISES = np.diff(AGES**EXPONENT)[STEPS - 1], np.diff(LEVELS)[STEPS - 1]
DIFFERENCES = np.diff(np.eye(6), axis=0)[STEPS - 1]
DELTA = stats.truncnorm(-1 / CV, np.inf, 1 / MEAN, CV / MEAN)


def likelihood(model, noise, particles=1, initial_level=None, transform=None):
    frame = pd.DataFrame({"age": [*AGES, 3.7], "wear": [*LEVELS, None], "event": [""] * 6 + ["repair"]})
    treatment, settings = (
        Treatment(filtered=noise > 0),
        {"initial_level": initial_level, "transform": transform},
    )
    paths = treatment.paths(br.GammaProcessModel(**settings), br.Inspections.from_frame(frame))
    values = {"shape_rate": SHAPE, "exponent": EXPONENT, "rate_cv": CV, "noise": noise}
    return Likelihoods(paths, treatment)(model, values, np.array([[MEAN]]), particles).item()


def density(model, rises, rate):
    if model == "gamma":
        return stats.gamma.logpdf(rises, SHAPE * EXPOSURES, scale=rate / SHAPE).sum(axis=-1)
    shape = MEAN * SHAPE * EXPOSURES**2
    return stats.invgauss.logpdf(rises, rate * EXPOSURES / shape, scale=shape).sum(axis=-1)


RATES = stats.invgamma(2 + CV**-2, scale=MEAN * (1 + CV**-2))


@pytest.mark.parametrize(("model", "noise"), [("Wiener", 0.0), ("Wiener", 0.6), ("random rate", 0.6)])
def test_the_normal_models_are_one_multivariate_normal(model, noise):
    covariance = (CV * MEAN) ** 2 * np.outer(EXPOSURES, EXPOSURES) + noise**2 * DIFFERENCES @ DIFFERENCES.T
    covariance += np.diag(MEAN**2 * EXPOSURES / SHAPE) * (model == "Wiener")
    expected = stats.multivariate_normal.logpdf(RISES, MEAN * EXPOSURES, covariance)
    assert likelihood(model, noise) == pytest.approx(expected, abs=1e-10)


def test_a_known_start_has_no_error_and_a_transform_scales_the_others():
    differences = np.vstack([np.eye(6)[0], DIFFERENCES])
    rises, exposures = differences @ np.log(LEVELS / 4), differences @ AGES**EXPONENT
    covariance = (CV * MEAN) ** 2 * np.outer(exposures, exposures)
    covariance += differences * (0.6 / LEVELS) ** 2 @ differences.T
    expected = stats.multivariate_normal.logpdf(rises, MEAN * exposures, covariance)
    assert likelihood("random rate", 0.6, initial_level=4, transform="log") == pytest.approx(expected)


def test_exact_readings_against_quadrature_over_the_rate():
    gamma = integrate.quad(lambda r: np.exp(density("gamma", RISES, r)) * RATES.pdf(r), 0, 30)[0]
    inverse = integrate.quad(lambda d: np.exp(density("inverse", RISES, 1 / d)) * DELTA.pdf(d), 0, 4)[0]
    assert likelihood("gamma", 0.0) == pytest.approx(np.log(gamma), abs=1e-6)
    assert likelihood("inverse Gaussian", 0.0) == pytest.approx(np.log(inverse), abs=1e-6)
    assert likelihood("inverse Gaussian", 1e-6) == pytest.approx(np.log(inverse), abs=1e-4)


@pytest.mark.parametrize("noise", [0.3, 1.5])
def test_noisy_readings_against_simulated_errors(noise):
    """The gamma filter's constant matters here, as it does not in a fit."""
    points = stats.qmc.Sobol(7, rng=1).random(2**16)
    rises = RISES - noise * special.ndtri(points[:, :6]) @ DIFFERENCES.T
    gamma, inverse = (
        special.logsumexp(density(model, rises, rates)) - np.log(len(points))
        for model, rates in (("gamma", RATES.ppf(points[:, 6:])), ("inverse", 1 / DELTA.ppf(points[:, 6:])))
    )
    assert likelihood("gamma", noise) == pytest.approx(gamma, abs=0.03)
    assert likelihood("inverse Gaussian", noise) == pytest.approx(inverse, abs=0.05)
    assert likelihood("inverse Gaussian", noise, particles=20_000) == pytest.approx(inverse, abs=0.01)


def test_the_quick_filter_is_as_accurate_as_stated(benchmark_script):
    assert abs(benchmark_script["filter_error"](2, 0.5)) < 0.01
