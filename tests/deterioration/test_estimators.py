import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from bayesrel.deterioration.estimators import by_maximum_likelihood, by_moments
from bayesrel.errors import InputError


def increments(shape_rate, size, seed):
    rng = np.random.default_rng(seed)
    exposure = rng.uniform(0.2, 3, size)
    return exposure, rng.gamma(shape_rate * exposure, 2 / shape_rate)


@pytest.mark.parametrize("shape_rate", [0.1, 3, 500])
def test_maximum_likelihood_matches_a_general_optimiser(shape_rate):
    exposure, damage = increments(shape_rate, 40, seed=1)

    def misfit(logs):
        mean_rate, shape_rate = np.exp(logs)
        return -stats.gamma.logpdf(damage, shape_rate * exposure, scale=mean_rate / shape_rate).sum()

    best = optimize.minimize(misfit, [0.5, 0.5], method="Nelder-Mead", options={"xatol": 1e-8})
    assert by_maximum_likelihood(exposure, damage) == pytest.approx(np.exp(best.x), rel=1e-6)


def test_moments_give_an_unbiased_variance_from_few_uneven_increments():
    estimates = np.array([by_moments(*increments(3, 4, seed)) for seed in range(4000)])
    variances = estimates[:, 0] ** 2 / estimates[:, 1]
    assert variances.mean() == pytest.approx(4 / 3, abs=4 * stats.sem(variances))


def test_lasers(reference_data):
    steps = pd.read_csv(reference_data / "gaas_laser" / "data.csv").groupby("unit").diff().dropna()
    exposure, damage = steps["time"].to_numpy(), steps["value"].to_numpy()
    assert by_maximum_likelihood(exposure, damage)[1] == pytest.approx(0.0287836, abs=5e-8)
    assert by_moments(exposure, damage)[1] == pytest.approx(0.0258054, abs=5e-8)


@pytest.mark.parametrize(
    ("exposure", "damage", "message"),
    [
        ([1], [1], "two increments"),
        ([1, 2], [2, 4], "no scatter"),
        ([1, 0, 1], [1, 2, 3], "exposure"),
        ([1, 1, 1], [1, np.nan, 3], "finite"),
        ([1, 1], [1, -2], "no damage"),
        ([1, 1, 1], [1, 0, 3], "above 0 in every increment"),
    ],
)
def test_increments_without_an_estimate_are_refused(exposure, damage, message):
    with pytest.raises(InputError, match=message):
        by_maximum_likelihood(np.array(exposure, dtype=float), np.array(damage, dtype=float))
