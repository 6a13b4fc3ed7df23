import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.inference import backend
from bayesrel.inference.elicitation import from_dict

FAMILIES = [br.priors.inverse_gamma, br.priors.gamma, br.priors.lognormal, br.priors.normal]
EXAMPLES = [family(q05=2, q95=9) for family in FAMILIES] + [br.priors.uniform(lower=1, upper=3)]


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(-12, 12), st.floats(1.001, 1000))
def test_percentiles_come_back(family, power, ratio):
    low = 10**power
    assert family(q10=low, q975=low * ratio).quantile([0.1, 0.975]) == pytest.approx(
        [low, low * ratio], rel=1e-8, abs=0
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_mean_and_spread_come_back(family):
    for prior in (family(mean=5, sd=2), family(mean=5, cv=0.4)):
        assert (prior.mean(), prior.std()) == pytest.approx((5, 2))


def test_the_eastern_scheldt_percentiles():
    erosion, gap = br.priors.inverse_gamma(q05=0.35, q95=0.65), br.priors.inverse_gamma(q05=1, q95=10)
    assert (erosion.shape, erosion.scale) == pytest.approx((28.6665, 13.3014), rel=1e-4)
    assert (gap.shape, gap.scale) == pytest.approx((2.437, 5.438), abs=1e-3)


@pytest.mark.parametrize("prior", EXAMPLES, ids=repr)
def test_pymc_samples_and_files_agree_with_scipy(prior):
    x = prior.quantile([0.1, 0.5, 0.9])
    with backend.pm.Model():
        log_density = backend.pm.logp(prior.to_pymc("x"), x).eval(mode="FAST_COMPILE")
    assert np.exp(log_density) == pytest.approx(prior.density(x))
    assert stats.kstest(prior.sample(2000, seed=1), prior.distribution.cdf).pvalue > 0.01
    assert from_dict(prior._to_dict()) == prior
    assert prior._times(3).quantile(0.3) == pytest.approx(3 * prior.quantile(0.3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"q05": 13, "q95": 7}, "q05 must be below q95"),
        ({"q05": -1, "q95": 7}, "q05 must be"),
        ({"q05": 1}, "two percentiles"),
        ({"q5": 1, "q95": 2}, "two percentiles"),
        ({"q05": 1, "q100": 2}, "two percentiles"),
        ({"q05": 1, "mean": 2}, "two percentiles"),
        ({"mean": 1, "sd": 0}, "sd must be"),
        ({"q05": 1, "q95": 1 + 1e-12}, "too close"),
        ({"q05": "1", "q95": 2}, "q05 must be"),
    ],
)
def test_impossible_statements_are_named(arguments, message):
    with pytest.raises(br.InputError, match=message):
        br.priors.inverse_gamma(**arguments)


def test_the_unit_time_gives_the_stated_evenness():
    process = br.GammaProcess.from_unit_time(unit_time=br.priors.unit_time(period=40, share=0.7), scale=3)
    half, whole = process.sample([20, 40], 40_000, seed=1).values.T
    assert np.mean(abs(half / whole - 0.5) < 0.2) == pytest.approx(0.9, abs=0.005)
    with pytest.raises(br.InputError, match="share is that of the larger half"):
        br.priors.unit_time(period=40, share=0.3)
