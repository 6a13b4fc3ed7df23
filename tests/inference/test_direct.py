import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.inference import posterior
from bayesrel.inference.posterior import Sampling, sample
from bayesrel.inference.target import Target, Unknown

WIDE = br.priors.normal(mean=0, sd=1000)


class Known(Target):
    """A likelihood whose posterior can be written down."""

    def __init__(self, log_likelihood, **priors):
        self.unknowns = [Unknown(name, prior, 0.5) for name, prior in priors.items()]
        self.known, self.parameters, self.work, self.function = {}, list(priors), 1, log_likelihood

    def log_likelihood(self, values, xp):
        return self.function(**values)[:, 0]


def draw(target):
    result = sample(target, Sampling.of("direct", 1000, 1))
    assert result.sampler == "direct"
    assert not result.doubts()
    return result


def test_a_skewed_posterior_is_matched_better_than_by_chance():
    result = draw(Known(lambda x: 0.5 * np.log(x) - x, x=br.priors.gamma(shape=0.7, scale=1)))
    assert stats.kstest(result["x"], stats.gamma(1.2, scale=0.5).cdf).statistic < 0.005


def test_a_curved_ridge():
    result = draw(Known(lambda x, y: -(x**2) / 2 - (y - x**2) ** 2 / 0.5, x=WIDE, y=WIDE))
    assert stats.kstest(result["x"], "norm").statistic < 0.02
    assert stats.kstest(2 * (result["y"] - result["x"] ** 2), "norm").statistic < 0.025


def test_a_funnel():
    result = draw(Known(lambda v, x: -(v**2) / 2 - v - (x / np.exp(v)) ** 2 / 2, v=WIDE, x=WIDE))
    assert stats.kstest(result["v"], "norm").statistic < 0.02


def test_a_bounded_prior():
    result = draw(Known(lambda x: 3 * np.log(x), x=br.priors.uniform(lower=0, upper=2)))
    assert stats.kstest(result["x"] / 2, stats.beta(4, 1).cdf).statistic < 0.005


def test_it_falls_back_on_nuts(monkeypatch, simulate):
    model, data = br.GammaProcessModel(units="pooled"), br.Inspections.from_frame(simulate())
    direct = model.fit(data, seed=1)
    # No weights are as even as this.
    monkeypatch.setattr("bayesrel.inference.direct._HEAVIEST_WEIGHT", 1e-9)
    fit = model.fit(data, seed=1, method="direct")
    assert (direct.method, fit.method) == ("direct", "nuts")
    for name in fit.summary().index:
        assert stats.ks_2samp(direct._posterior[name], fit._posterior[name]).statistic < 0.05, name


def test_poor_draws_warn_with_a_remedy(fleet, fleet_fit):
    with pytest.warns(br.ConvergenceWarning) as caught:
        fit = br.GammaProcessModel().fit(fleet_fit.data, seed=1, draws=20)
    assert any("ESS" in text and "Raise draws" in text for text in fit.warnings)
    assert [str(one.message) for one in caught] == list(fit.warnings)
    bad = posterior.replace(
        fleet_fit._posterior,
        convergence={"exponent": (1.2, 1000.0)},
        statistics=posterior.xr.Dataset({"diverging": ("draw", [True, False, True])}),
    )
    assert "disagree on exponent" in bad.doubts()[0]
    assert bad.doubts()[1].startswith("2 of 4,000 draws diverged")


@pytest.mark.parametrize("rough", [False, True])
def test_a_costly_posterior_is_emulated_only_if_it_is_smooth(rough):
    counted = []

    def log_likelihood(x, y):
        counted.append(len(x))
        return 20 * np.log(x) - x - (y - x / 10) ** 2 / 2 + 0.6 * np.sin(200 * y) * rough

    target = Known(log_likelihood, x=br.priors.gamma(shape=1, scale=1e6), y=WIDE)
    target.work, target.step = 50_000, 1e-2
    result = draw(target)
    assert (result.diagnostics()["ess_min"] > 3000) != rough
    assert rough or sum(counted) < 2000
    assert stats.kstest(result["x"], stats.gamma(21).cdf).statistic < (0.05 if rough else 0.015)
    assert np.std(result["y"] - result["x"] / 10) == pytest.approx(1, abs=0.05)
