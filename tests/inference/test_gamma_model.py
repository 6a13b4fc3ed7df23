import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.deterioration.gauge import Gauge
from bayesrel.inference import backend
from bayesrel.inference.gamma.likelihood import ExactLikelihood
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.target import NUMPY

read = br.Inspections.from_frame
pm = backend.pm


def steps_of(frame):
    before = frame.groupby("unit")[["time", "value"]].shift()
    return frame.assign(start=before["time"], damage=frame["value"] - before["value"]).dropna()


def assert_same_posterior(first, second, names, tolerance):
    for name in names:
        assert stats.ks_2samp(np.ravel(first[name]), np.ravel(second[name])).statistic < tolerance, name


def test_the_conjugate_formula(simulate):
    frame, prior = simulate(), br.priors.inverse_gamma(q05=1, q95=5)
    fit = br.GammaProcessModel(mean_rate=prior, shape_rate=3, exponent=1, units="pooled").fit(
        read(frame), seed=1
    )
    last = frame.groupby("unit").last().sum()
    exact = stats.invgamma(prior.shape + 3 * last["time"], scale=prior.scale + 3 * last["value"])
    assert stats.kstest(fit.process.mean_rate, exact.cdf).statistic < 0.003


@pytest.mark.parametrize("uneven", [True, False])
@pytest.mark.parametrize("exponent", [1.0, 0.6])
def test_the_collapsed_likelihood_is_the_integral_over_each_rate(simulate, exponent, uneven):
    frame = simulate(units=3, rate_cv=0.4, uneven=uneven).drop([0, 9, 20])
    values = {"mean_rate": 2.3, "shape_rate": 2.5, "exponent": exponent, "rate_cv": 0.5}
    fleet, varying, pooled = stats.invgamma(6, scale=2.3 * 5), 0, 0
    for _, unit in steps_of(frame).groupby("unit"):
        shapes = 2.5 * (unit["time"] ** exponent - unit["start"] ** exponent).to_numpy()

        def given(rate, shapes=shapes, damage=unit["damage"].to_numpy()):  # noqa: B008
            return stats.gamma.pdf(damage, shapes, scale=rate / 2.5).prod()

        varying += np.log(integrate.quad(lambda rate: given(rate) * fleet.pdf(rate), 0.1, 40, epsabs=0)[0])
        pooled += np.log(given(2.3))
    paths = Paths.of(read(frame), Gauge(), None)
    for by_life in (False, True):
        collapsed, shared = (
            ExactLikelihood(paths, vary, exponent == 1, by_life, 0) for vary in (True, False)
        )
        assert collapsed(values, 2.3, NUMPY) == pytest.approx(varying, abs=1e-7)
        assert shared(values, 2.3, NUMPY) == pytest.approx(pooled, abs=1e-9)


def test_both_samplers_and_the_policy_match_the_textbook_pymc_model(fleet, textbook):
    priors = {
        "mean_rate": br.priors.inverse_gamma(shape=3, scale=4),
        "shape_rate": br.priors.lognormal(median=2, sigma=1),
        "exponent": br.priors.uniform(lower=0.5, upper=2),
        "rate_cv": br.priors.lognormal(median=0.3, sigma=0.5),
    }
    idata = textbook("hierarchical_gamma", fleet)
    expected = idata.posterior

    for method in ("direct", "nuts"):
        fit = br.GammaProcessModel(**priors).fit(read(fleet), seed=1, method=method)
        assert fit.method == method
        assert_same_posterior(fit.idata.posterior, expected, priors, 0.04)
        assert_same_posterior(
            fit.idata.posterior.isel(unit=2),
            {"unit_rate": expected["unit_rate"][..., 2]},
            ["unit_rate"],
            0.04,
        )
    assert int(fit.idata.sample_stats["diverging"].sum()) == fit.diagnostics["divergences"] == 0

    own = br.GammaProcess.from_draws(idata, mean_rate="unit_rate", rate_cv=0)
    policy = {
        "limit": 40,
        "costs": br.Costs(inspection=1, preventive=10, failure=50),
        "preventive_level": 30,
        "interval": 2,
    }
    assert float(br.inspection_cost_rate(own, **policy)) == pytest.approx(
        float(br.inspection_cost_rate(fit.process, **policy)), rel=0.01
    )


def test_the_textbook_rock_displacement_gives_the_librarys_policy(textbook):
    own = br.GammaProcess.from_draws(textbook("rock_displacement", [10, 10], [9, 13]), shape_rate=0.2)
    model = br.GammaProcessModel(
        mean_rate=br.priors.inverse_gamma(shape=12.2, scale=39.2 / 5), shape_rate=0.2, exponent=1
    )
    fit = model.fit(read(pd.DataFrame({"time": [0, 10, 20], "value": [0, 9, 22]})), seed=1)
    costs = br.Costs(inspection=1000, preventive=10_000, failure=120_000)
    theirs, ours = (
        br.optimize_inspection(one, 70, costs, preventive_level=50, time_step=5) for one in (own, fit.process)
    )
    assert (theirs.interval, theirs.cost_rate) == pytest.approx((ours.interval, ours.cost_rate), rel=0.015)


def test_the_pymc_model_has_only_the_shared_parameters(fleet):
    model = br.GammaProcessModel(exponent=1).to_pymc(read(fleet))
    assert isinstance(model, pm.Model)
    assert {variable.name for variable in model.free_RVs} == {"mean_rate", "shape_rate", "rate_cv"}


def test_a_large_fleet_gives_back_its_parameters(simulate):
    truth = {"mean_rate": 2.0, "shape_rate": 3.0, "exponent": 0.7, "rate_cv": 0.35}
    summary = br.GammaProcessModel().fit(read(simulate(units=600, **truth)), seed=1).summary()
    assert (abs(summary["mean"] - pd.Series(truth)) < 3 * summary["sd"]).all()
    assert (summary["sd"] < 0.1 * summary["mean"]).all()


@pytest.mark.parametrize(("time", "value"), [(1 / 8766, 1000), (1e7, -1e-6)])
def test_units_of_measure_and_direction_do_not_matter(fleet, fleet_fit, time, value):
    other = fleet.assign(time=fleet["time"] * time, value=(fleet["value"] + 5) * value)
    fit = br.GammaProcessModel().fit(read(other), seed=1)
    assert fit.direction == ("rising" if value > 0 else "falling")
    expected = fleet_fit.lifetime(30).failure_probability([2, 5]).values
    assert fit.lifetime(35 * value).failure_probability([2 * time, 5 * time]).values == pytest.approx(
        expected, abs=3e-3
    )


def test_without_data_the_answer_is_the_priors():
    prior = br.priors.inverse_gamma(q05=7, q95=13)
    fit = br.GammaProcessModel(mean_rate=prior, shape_rate=20).fit(seed=1)
    # X / (X + 20·scale of the prior) is a beta variable.
    exact = stats.betaprime(20 * 1.2, prior.shape, scale=prior.scale / 20).sf(15)
    assert float(fit.lifetime(15).failure_probability(1.2)) == pytest.approx(exact, rel=1e-3)
    assert fit.forecast(pd.DataFrame({"time": [2]}))["mean"].item() == pytest.approx(
        2 * prior.mean(), rel=1e-3
    )
    with pytest.raises(br.InputError, match="shape_rate and mean_rate must be given"):
        br.GammaProcessModel().fit()


def test_the_level_at_age_zero_is_implied_unless_given(simulate):
    frame = simulate(units=60, shape_rate=30).query("time > 2").eval("value = value + 7")
    free = br.GammaProcessModel(exponent=1).fit(read(frame), seed=1)
    given = br.GammaProcessModel(exponent=1, initial_level=3).fit(read(frame), seed=1)
    assert free.initial_level == pytest.approx(7, abs=0.25)
    assert free.summary().loc["mean_rate", "mean"] == pytest.approx(2, rel=0.03)
    last = frame.groupby("unit").last()
    assert given.summary().loc["mean_rate", "mean"] == pytest.approx(
        (last["value"] - 3).sum() / last["time"].sum(), rel=0.02
    )
    assert "imply" in free.process._notes[0]
    assert "given" in given.process._notes[0]


def test_dates_without_installation_fix_the_exponent(fleet):
    dated = read(fleet.assign(time=pd.Timestamp("2001-01-01") + fleet["time"] * pd.Timedelta(days=365.25)))
    with pytest.warns(br.BayesrelWarning, match="exponent is taken as 1"):
        fit = br.GammaProcessModel().fit(dated, seed=1)
    by_age = br.GammaProcessModel(exponent=1).fit(read(fleet), seed=1)
    assert fit.summary()["mean"].to_numpy() == pytest.approx(by_age.summary()["mean"], rel=0.01)
    with pytest.raises(br.InputError, match="installed"):
        br.GammaProcessModel(exponent=2).fit(dated)


def test_a_model_prints_its_priors_in_full():
    text = repr(br.GammaProcessModel(mean_rate=br.priors.inverse_gamma(q05=7, q95=13), exponent=1))
    for part in (
        "shape=28.6665",
        "90% from 7 to 13",
        "exponent = 1",
        "shape_rate ~ default",
        "rate_cv ~ default",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mean_rate": -1}, "mean_rate must be"),
        ({"exponent": "two"}, "exponent must be a number, a prior"),
        ({"shape_rate": br.priors.normal(mean=1, sd=1)}, "shape_rate cannot be negative"),
        ({"units": "shared"}, "'varying', 'pooled'"),
        ({"units": "pooled", "rate_cv": 0.2}, "rate_cv"),
        ({"direction": "up"}, "'rising', 'falling'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(br.InputError, match=message):
        br.GammaProcessModel(**arguments)


def test_readings_without_scatter_are_refused():
    with pytest.raises(br.InputError, match="exactly on a smooth trend"):
        br.GammaProcessModel().fit(read(pd.DataFrame({"time": range(8), "value": np.arange(8) / 10})))


def test_the_lasers(reference_data):
    data = br.read_inspections(reference_data / "gaas_laser/data.csv")
    assert br.fit_maximum_likelihood(data).shape_rate == pytest.approx(0.0287836, abs=1e-7)
    assert br.fit_moments(data).shape_rate == pytest.approx(0.0258054, abs=1e-7)
    differ, pace = br.GammaProcessModel().fit(data, seed=1).conclusions
    assert differ.startswith("The units differ")
    assert "no clear change" in pace


def test_the_cracks_accelerate():
    assert "accelerates" in br.GammaProcessModel().fit(br.examples.cracks(), seed=1).conclusions[1]


def test_point_estimates_by_unit_are_those_of_each_unit_alone(fleet):
    together = br.fit_maximum_likelihood(read(fleet), exponent=1.2, by_unit=True)
    alone = br.fit_maximum_likelihood(read(fleet.query("unit == 'U3'")), exponent=1.2)
    assert float(together.shape_rate.sel(unit="U3")) == pytest.approx(alone.shape_rate)
    with pytest.raises(br.InputError, match=r"Unit 'U0'.*three readings"):
        br.fit_moments(read(fleet.iloc[5:]), by_unit=True)
