import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br


@pytest.mark.parametrize(
    ("cv", "shape", "scale"), [(0.3, 13.1111, 0.1651), (0.6, 4.7778, 0.5294), (0.9, 3.2346, 0.8950)]
)
def test_table_2_of_pandey_and_yuan(cv, shape, scale):
    process = br.RandomRateProcess.from_lifetime(mean=50, cv=cv, limit=100)
    assert (process.shape, process.scale) == pytest.approx((shape, scale), abs=5e-5)
    times, truth = np.array([0, 5, 50, 500]), stats.invgamma(process.shape, scale=100 / process.scale)
    np.testing.assert_allclose(process.lifetime(100).failure_probability(times), truth.cdf(times), 1e-10)
    np.testing.assert_allclose(process.lifetime(100).density(times), truth.pdf(times), 1e-10)


@pytest.mark.parametrize("exponent", [0.4, 1, 2.5])
@pytest.mark.parametrize("cv", [0.01, 0.3, 2])
def test_calibration_gives_the_lifetime_asked_for(cv, exponent):
    levels = {"limit": 4, "initial_level": 9, "direction": "falling"}
    life = br.RandomRateProcess.from_lifetime(mean=4e5, cv=cv, exponent=exponent, **levels).lifetime(4)
    assert (float(life.mean()), float(life.std())) == pytest.approx((4e5, cv * 4e5), rel=1e-5)


def test_paths_agree_with_the_moments_and_the_lifetime():
    rate = xr.DataArray([[1.0, 2.0], [1.5, 4.0]], dims=("draw", "unit"))
    process = br.RandomRateProcess(mean_rate=rate, rate_cv=0.3, exponent=0.5, initial_level=3)
    paths = process.sample([4, 25], 100_000, seed=1)
    xr.testing.assert_allclose(paths.mean("path"), process.mean([4, 25]), rtol=0.01)
    xr.testing.assert_allclose(paths.std("path"), process.std([4, 25]), rtol=0.01)
    failed = process.lifetime(10).failure_probability([4, 25])
    xr.testing.assert_allclose((paths >= 10).mean("path"), failed, atol=0.006)
    np.testing.assert_allclose((paths[..., 1] - 3) / (paths[..., 0] - 3), 2.5)


def test_moments_that_do_not_exist_are_infinite():
    life = br.RandomRateProcess(mean_rate=2, rate_cv=[0.5, 0.9, 1.5]).lifetime(100)
    assert life.mean().values == pytest.approx([50 / 0.75, 50 / 0.19, np.inf])
    assert np.isinf(life.std()).values.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("name", "value"), [("mean_rate", 0), ("rate_cv", 1e-5), ("exponent", -1), ("direction", "up")]
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(br.InputError, match=f"^{name} must"):
        br.RandomRateProcess(**{"mean_rate": 2, "rate_cv": 0.3, name: value})


@pytest.mark.parametrize(("name", "value"), [("mean", -1), ("cv", 1e-5), ("cv", 1e5), ("limit", -5)])
def test_impossible_lifetimes_are_named(name, value):
    with pytest.raises(br.InputError, match=f"^{name} "):
        br.RandomRateProcess.from_lifetime(**{"mean": 50, "cv": 0.3, "limit": 100, name: value})
