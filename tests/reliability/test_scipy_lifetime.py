import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br

SHAPES, TIMES = np.array([0.8, 3.0]), np.array([1e-3, 20, 50, 150])
NEWER = stats.make_distribution(stats.weibull_min)


@pytest.mark.parametrize(
    "make",
    [
        lambda: br.Lifetime.from_scipy(stats.weibull_min(SHAPES, 0, 50)),
        lambda: br.Lifetime.from_scipy(stats.weibull_min, c=SHAPES, scale=50),
        lambda: br.Lifetime.from_scipy(50 * NEWER(c=SHAPES)),
        lambda: br.Lifetime.from_scipy(lambda shape: 50 * NEWER(c=shape), shape=SHAPES),
    ],
    ids=["frozen", "family", "variable", "function"],
)
def test_every_form_gives_scipy_s_figures(make):
    life, truth = make(), stats.weibull_min(SHAPES[:, None], scale=50)
    np.testing.assert_allclose(life.failure_probability(TIMES), truth.cdf(TIMES), rtol=1e-9)
    np.testing.assert_allclose(life.survival_probability(TIMES), truth.sf(TIMES), rtol=1e-9)
    np.testing.assert_allclose(life.hazard(TIMES), truth.pdf(TIMES) / truth.sf(TIMES), rtol=1e-9)
    np.testing.assert_allclose(life.quantile([0.01, 0.9]), truth.ppf([0.01, 0.9]), rtol=1e-6)
    np.testing.assert_allclose([life.mean(), life.std()], np.hstack([truth.mean(), truth.std()]).T, rtol=1e-9)


@pytest.mark.parametrize(
    "truth",
    [
        stats.lognorm(0.5, 3, 20),
        stats.gamma(2, scale=9),
        stats.triang(0.3, 5, 60),
        stats.truncnorm(-2, np.inf, 40, 20),
    ],
)
def test_inside_and_outside_the_support(truth):
    for times in ([10, 30, 50], [0, 4, 30, 500, np.inf]):
        np.testing.assert_allclose(br.Lifetime.from_scipy(truth).failure_probability(times), truth.cdf(times))


def test_draws_make_a_mixture():
    life = br.Lifetime.from_scipy(stats.expon, scale=xr.DataArray([[10.0, 30.0]], dims=("chain", "draw")))
    assert float(life.survival_probability(30)) == pytest.approx((np.exp(-3) + np.exp(-1)) / 2)
    assert float(life.std()) == pytest.approx(np.sqrt(500 + 100))


@pytest.mark.parametrize(
    ("message", "distribution", "parameters"),
    [
        ("discrete", stats.poisson(3), {}),
        ("distribution must be", "weibull", {}),
        ("negative lifetime with probability 0.16", stats.norm(1, 1), {}),
        ("outside their range for unit 1", stats.weibull_min([3, -1]), {}),
        ("it takes c, loc and scale", stats.weibull_min, {"shape": 3}),
        ("has its parameters already", stats.weibull_min(3), {"scale": 3}),
    ],
)
def test_what_is_no_lifetime_is_refused(message, distribution, parameters):
    with pytest.raises(br.InputError, match=message):
        br.Lifetime.from_scipy(distribution, **parameters)
