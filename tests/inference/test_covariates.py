"""Covariates and groups on the rate, and transforms of the reading."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br

GROUPS = {"clay": -0.5, "peat/veen": 0.6, "sand": 0.0}


def fit(frame, method="auto", draws=1000, **model):
    return br.GammaProcessModel(**model).fit(
        br.Inspections.from_frame(frame), seed=1, method=method, draws=draws
    )


@pytest.fixture(scope="module")
def sites(simulate):
    frame, rng = simulate(units=24, readings=5, rate_cv=0.2), np.random.default_rng(1)
    frame["load"] = rng.uniform(100, 300, 24).repeat(5)
    frame["soil"] = np.repeat(list(GROUPS) * 8, 5)
    frame["value"] *= np.exp(0.006 * (frame["load"] - 200) + frame["soil"].map(GROUPS))
    return frame


@pytest.fixture(scope="module")
def sites_fit(sites):
    return fit(sites, exponent=1, covariates=["load", "soil"])


def test_effects_are_recovered_and_put_in_words(sites_fit):
    summary = sites_fit.summary()
    truths = {
        "effect[load]": 0.006,
        "effect[soil=clay]": -0.53,
        "effect[soil=peat_veen]": 0.57,
        "rate_cv": 0.2,
    }
    for name, truth in truths.items():
        assert abs(summary["mean"][name] - truth) < 3 * summary["sd"][name], name
    words = " ".join(sites_fit.conclusions)
    assert "rises with load" in words
    assert "in peat/veen it is" in words
    assert sites_fit.method == "direct"
    assert not sites_fit.check().problems


def test_direct_draws_match_nuts(sites, sites_fit):
    nuts = fit(sites, "nuts", exponent=1, covariates=["load", "soil"])
    for name in nuts.summary().index:
        assert stats.ks_2samp(nuts._posterior[name], sites_fit._posterior[name]).statistic < 0.07, name


@pytest.mark.parametrize("noise", [None, 0.001])
def test_a_slope_against_a_grid(sites, noise):
    sites, prior = sites.head(30), br.priors.lognormal(median=2, sigma=0.5)
    model = {"shape_rate": 3, "exponent": 1, "units": "pooled", "mean_rate": prior, "noise": noise}
    found = fit(sites, covariates="load", **model)._posterior["effect[load]"]
    last = sites.groupby("unit").last()
    centred = (last["load"] - last["load"].mean()).to_numpy()
    slopes, rates = np.linspace(-0.01, 0.02, 301), np.geomspace(0.5, 8, 201)
    scales = rates[:, None, None] * np.exp(slopes[:, None] * centred) / 3
    logs = stats.gamma.logpdf(last["value"], 3 * last["time"], scale=scales).sum(axis=-1)
    logs += np.log(prior.density(rates) * rates)[:, None] + stats.norm.logpdf(slopes * centred.std())
    weights = special.softmax(logs).sum(axis=0)
    mean = weights @ slopes
    sd = np.sqrt(weights @ (slopes - mean) ** 2)
    assert found.mean() == pytest.approx(mean, abs=0.06 * sd)
    assert found.std() == pytest.approx(sd, rel=0.05)


def test_covariates_reach_lifetimes_policies_new_units_and_files(sites, sites_fit, tmp_path):
    last = sites.groupby("unit").last().loc[sites_fit.data.units]
    fresh = sites_fit.process.new_unit.mean(1).values
    np.testing.assert_allclose(
        fresh, 2 * np.exp(0.006 * (last["load"] - 200) + last["soil"].map(GROUPS)), rtol=0.3
    )
    new = last.head(1).assign(unit="new", time=1.0).reset_index(drop=True)
    with pytest.warns(br.BayesrelWarning, match="new unit"):
        known, unknown = sites_fit.forecast(pd.concat([new, new.assign(soil="rock")])).to_dict("records")
    assert known["mean"] == pytest.approx(fresh[0], rel=0.03)
    assert unknown["q95"] / unknown["q05"] > known["q95"] / known["q05"]
    with pytest.warns(br.BayesrelWarning), pytest.raises(br.InputError, match="a number in a column 'load'"):
        sites_fit.forecast(new.drop(columns="load"))
    sites_fit.save(tmp_path / "fit.nc")
    np.testing.assert_array_equal(br.load(tmp_path / "fit.nc").process.new_unit.mean(1), fresh)


def test_a_covariate_must_differ(sites):
    with pytest.raises(br.InputError, match="same for every unit"):
        fit(sites.assign(load=1.0), covariates=["load"])


@pytest.mark.parametrize(
    ("transform", "back"), [("log", np.exp), (0.5, np.square), (-2, lambda x: (900 - x) ** -0.5)]
)
def test_a_transform_is_the_same_as_transforming_the_readings(simulate, transform, back):
    frame = simulate(mean_rate=0.1, rate_cv=0.2)
    frame["value"] += 1
    plain, curved = fit(frame), fit(frame.assign(value=back(frame["value"])), transform=transform)
    np.testing.assert_allclose(curved.summary()["q50"], plain.summary()["q50"], rtol=0.01)
    assert curved.initial_level == pytest.approx(back(1.0))
    chances = curved.lifetime(back(2.2)).failure_probability(4), plain.lifetime(2.2).failure_probability(4)
    np.testing.assert_allclose(*chances, atol=0.003)
    asked, bands = pd.DataFrame({"unit": "U1", "time": [2.5, 9.0]}), ["q05", "q50", "q95"]
    np.testing.assert_allclose(curved.forecast(asked)[bands], back(plain.forecast(asked)[bands]), rtol=0.005)


def test_the_mean_under_a_log_transform():
    found = br.GammaProcessModel(mean_rate=0.2, shape_rate=2, transform="log", initial_level=3).fit(seed=1)
    assert found.forecast(pd.DataFrame({"time": [4]}))["mean"].item() == pytest.approx(3 * 0.9**-8, rel=1e-3)
    with pytest.raises(br.InputError, match="may be infinite"):
        found.process.mean(4)


def test_noise_is_on_the_readings_own_scale(simulate):
    frame = simulate(units=12, mean_rate=0.2, shape_rate=30)
    frame["value"] = 50 * np.exp(frame["value"]) + np.random.default_rng(1).normal(0, 5, len(frame))
    prior = br.priors.lognormal(median=2, sigma=2)
    summary = fit(
        frame, draws=250, transform="log", noise=prior, shape_rate=30, exponent=1, units="pooled"
    ).summary()
    assert summary["q05"]["noise"] < 5 < summary["q95"]["noise"] < 7


def test_a_transform_refuses_levels_that_it_cannot_take(simulate):
    with pytest.raises(br.InputError, match=r"row 0.*needs readings above 0"):
        fit(simulate(), transform="log")
