"""The short cuts for many units and draws, against the routes that take none."""

import numpy as np
import pytest
import xarray as xr

from bayesrel.deterioration.gamma_process import GammaProcess


@pytest.mark.parametrize("width", [0.1, 1, 6])
def test_many_probabilities(fleet_lifetime, width):
    life, times = fleet_lifetime(110, 700, width), [0, 0.1, 2, 10, np.inf]
    for method in (life.failure_probability, life.survival_probability):
        np.testing.assert_allclose(method(times), method(times, by_draw=True).mean("draw"), rtol=1e-4)


@pytest.mark.parametrize("width", [0.1, 1, 6])
def test_many_quantiles(fleet_lifetime, width):
    life, probabilities = fleet_lifetime(180, 700, width), np.array([0.001, 0.5, 0.95])
    times, already = life.quantile(probabilities).values, life.failure_probability(0).values == 1
    assert already.any()
    assert np.all(times[already] == 0)
    failed = life._failed(times, np.arange(700)[:, None, None], np.arange(180)[:, None]).mean(axis=0)
    assert np.all(
        np.abs(failed - probabilities)[~already] < 1e-4 * np.minimum(probabilities, 1 - probabilities)
    )


@pytest.mark.parametrize(("rate_cv", "age"), [(0, 0), (0.5, 0), (0.1, 4)])
def test_many_moments(rate_cv, age):
    spreads = np.array([[1.5], [1.5], [0.4]])
    values = np.exp(spreads * np.random.default_rng(2).standard_normal((3, 600)))

    def lifetime(draws):
        mean_rate, shape_rate, exponent = (xr.DataArray(x[:draws], dims="draw") for x in values)
        process = GammaProcess(mean_rate=mean_rate, shape_rate=shape_rate, exponent=exponent, rate_cv=rate_cv)
        return process.lifetime(10, age=age, level=age)

    quick, full = lifetime(600), lifetime(100)
    np.testing.assert_allclose(quick.mean(by_draw=True)[:100], full.mean(by_draw=True), rtol=1e-4)
    np.testing.assert_allclose(quick.std(by_draw=True)[:100], full.std(by_draw=True), rtol=1e-4)


def test_a_fleet_s_mean_is_the_area_under_its_survival(fleet_lifetime):
    life, times = fleet_lifetime(4, 300, 1), np.linspace(0, 120, 121)
    area = life.survival_probability(times).integrate("time")
    np.testing.assert_allclose(life.mean(), area, rtol=1e-3)
