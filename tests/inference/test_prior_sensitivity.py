import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.inference.distributions import InverseGamma, LogNormal


@pytest.fixture(scope="module")
def data(simulate):
    """The true mean rate is 2, and the readings tell it to about 8%."""
    return br.Inspections.from_frame(simulate(uneven=False))


def sensitivity(data, prior, **more):
    model = br.GammaProcessModel(
        mean_rate=prior, **{"shape_rate": 3, "exponent": 1, "units": "pooled"} | more
    )
    return model.fit(data, seed=1).prior_sensitivity()


@pytest.mark.parametrize(("shape", "mean"), [(30, 2.6), (150, 2.2), (400, 4.0)])
def test_shifts_against_the_conjugate_posterior(data, shape, mean):
    def log_moments(power):
        certainty = power * shape + 3 * 48
        scale = power * shape * mean + 3 * data.values[data._last].sum()
        return np.log(scale) - special.digamma(certainty), np.sqrt(special.polygamma(1, certainty))

    (centre, sd), found = log_moments(1), sensitivity(data, InverseGamma(shape, shape * mean))
    assert found.table["extrapolated"].any() == (mean == 4)
    for row in found.table.itertuples():
        moved, width = log_moments(row.power)
        if row.extrapolated:
            assert 0.5 < row.shift / ((moved - centre) / sd) < 2
        else:
            assert (row.shift, row.width) == pytest.approx(((moved - centre) / sd, width / sd), abs=0.03)


@pytest.mark.parametrize("sigma", [0.002, 0.05, 0.3])
@pytest.mark.parametrize("apart", [-4, 1, 4])
def test_conflict_is_found_however_tight_the_prior(data, sigma, apart):
    spread = np.hypot(sigma, 1 / 12)
    median = (
        data.values[data._last].mean() / 6 * np.exp(-apart * spread * (1 + 3 * (sigma < 0.01 and apart != 1)))
    )
    found = sensitivity(data, LogNormal(median, sigma))
    assert bool(found.problems) == (apart != 1)
    if apart != 1:
        assert ("higher" if apart > 0 else "lower") in found.problems[0]
    elif sigma > 0.01:
        assert found.priors["agreement"].item() == pytest.approx(2 * stats.norm.sf(1), abs=0.07)
    else:
        assert "rests in part on its stated prior" in found.verdict


@pytest.mark.parametrize(
    ("lower", "upper", "conflict"), [(0, 500, False), (1.9, 3, False), (0.5, 1.4, True), (3, 5, True)]
)
def test_a_uniform_prior_conflicts_only_if_the_data_point_outside(data, lower, upper, conflict):
    assert bool(sensitivity(data, br.priors.uniform(lower=lower, upper=upper)).problems) == conflict


def test_defaults_are_outweighed_in_any_units(simulate):
    frame = simulate(units=30, rate_cv=0.3).assign(heat=lambda f: f["unit"].str[1:].astype(float))
    one, two = (
        br.GammaProcessModel(covariates=["heat"])
        .fit(br.Inspections.from_frame(f), seed=1)
        .prior_sensitivity()
        for f in (frame, frame.assign(value=frame["value"] * 1000, heat=frame["heat"] / 50))
    )
    assert set(one.priors.index) == {"mean_rate", "shape_rate", "exponent", "rate_cv", "effect[heat]"}
    assert "data outweigh the priors" in one.verdict
    pd.testing.assert_frame_equal(one.table, two.table, atol=0.03)


def test_no_data_and_no_priors(data):
    model = br.GammaProcessModel(mean_rate=2, shape_rate=3, exponent=1, units="pooled")
    assert model.fit(data).prior_sensitivity().verdict == "There is no prior to vary."
    found = br.GammaProcessModel(mean_rate=LogNormal(2, 0.5), shape_rate=3).fit(seed=1).prior_sensitivity()
    assert "priors alone" in found.verdict
    assert found.table["width"].to_numpy() == pytest.approx([2**0.5, 2**-0.5], rel=0.03)


@pytest.mark.filterwarnings("ignore:The data pull")
def test_a_fit_of_loads():
    peaks = 2 + np.random.default_rng(0).exponential(0.3, 60)
    record = br.LoadRecord.from_peaks(peaks, length=30)
    stated = {"frequency": br.priors.gamma(q05=5, q95=8), "scale": br.priors.lognormal(q05=0.2, q95=0.5)}
    found = br.PeaksOverThresholdModel(threshold=2, **stated).fit(record, seed=1).prior_sensitivity()
    (problem,) = found.problems
    assert "frequency: they point to a lower" in problem
    assert "tail" in found.priors.index


@pytest.mark.filterwarnings("ignore::bayesrel.errors.BayesrelWarning")
def test_a_fit_of_defects():
    findings = br.Findings.from_frame(pd.DataFrame({"age": [10, 20, 30], "defects": 0}))
    model = br.DefectModel(mean_gap=InverseGamma(20, 20), mean_rate=2, shape_rate=1, detection_level=0)
    (problem,) = model.fit(findings, seed=1).prior_sensitivity().problems
    assert "mean_gap: they point to a higher" in problem


def test_a_conflict_heads_the_report(data):
    fit = br.GammaProcessModel(mean_rate=br.priors.lognormal(q05=4, q95=5), exponent=1).fit(data, seed=1)
    with pytest.warns(br.BayesrelWarning):
        page = br.assess(fit).to_html()
    assert (
        page.index("conflict with the prior stated for mean_rate")
        < page.index("Readings and forecasts")
        < page.index("Agreement with")
    )
