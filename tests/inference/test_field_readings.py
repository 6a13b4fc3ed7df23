"""Readings as they come from the field: noisy, rounded, bounded, wild, repaired, or missing."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.inference.gamma.target import GammaTarget

KNOWN = {"mean_rate": 2.0, "shape_rate": 3.0, "exponent": 1.0}


def fit(frame, draws=250, **model):
    return br.GammaProcessModel(**model).fit(br.Inspections.from_frame(frame), seed=1, draws=draws)


def blurred(frame, noise, seed=0):
    return frame.assign(value=frame["value"] + np.random.default_rng(seed).normal(0, noise, len(frame)))


def assert_holds(found, **truths):
    for name, truth in truths.items():
        low, high = np.quantile(found._posterior[name], [0.005, 0.995])
        assert low < truth < high, name


@pytest.fixture(scope="module")
def noisy(simulate):
    return blurred(simulate(rate_cv=0.3), 1.5)


@pytest.fixture(scope="module")
def noisy_fit(noisy):
    with pytest.warns(br.BayesrelWarning) as said:
        found = fit(noisy)
    assert "go the wrong way" in str(said[0].message)
    return found


def test_noise_switches_itself_on(noisy_fit):
    assert_holds(noisy_fit, noise=1.5, mean_rate=2.0)
    assert any("standard deviation" in finding for finding in noisy_fit.conclusions)
    assert not noisy_fit.check().problems


def test_few_readings_cannot_split_noise_from_unevenness(noisy_fit):
    assert any("cannot tell measurement error" in warning for warning in noisy_fit.warnings)


def test_noise_of_zero_is_held_to(noisy):
    with pytest.raises(br.InputError, match=r"cannot go back.*Leave out noise=0"):
        fit(noisy, noise=0)


def test_other_units_of_measure_give_the_same_answer(noisy, noisy_fit):
    with pytest.warns(br.BayesrelWarning):
        other = fit(noisy.assign(time=noisy["time"] * 8766, value=5 - noisy["value"] / 1000))
    assert other.direction == "falling"
    assert other.summary()["q50"]["noise"] * 1000 == pytest.approx(
        noisy_fit.summary()["q50"]["noise"], rel=0.02
    )
    lives = other.lifetime(5 - 0.03).quantile(0.5) / 8766, noisy_fit.lifetime(30).quantile(0.5)
    np.testing.assert_allclose(*lives, rtol=0.03)


def test_a_noisy_fit_is_saved_whole(noisy_fit, tmp_path):
    noisy_fit.save(tmp_path / "fit.nc")
    with pytest.warns(br.BayesrelWarning):
        loaded = br.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.levels(), noisy_fit.levels())


def test_it_matches_the_textbook_model_with_latent_increments(simulate, textbook):
    frame = blurred(simulate(units=5, readings=6, rate_cv=0.3), 1.0)
    draws = textbook("noisy_gamma", frame)["posterior"]
    priors = {
        "mean_rate": br.priors.inverse_gamma(shape=3, scale=4),
        "shape_rate": br.priors.lognormal(median=2, sigma=1),
        "rate_cv": br.priors.lognormal(median=0.3, sigma=0.5),
        "noise": br.priors.lognormal(median=1, sigma=1),
    }
    found = fit(frame, draws=1000, exponent=1, **priors)
    for name in priors:
        assert stats.ks_2samp(found._posterior[name], np.ravel(draws[name])).statistic < 0.06, name
    levels = np.quantile(draws["last_level"], [0.05, 0.5, 0.95], axis=(0, 1)).T
    np.testing.assert_allclose(found.levels(), levels, atol=0.1)
    np.testing.assert_allclose(
        found.unit_rates().mean("draw"), np.mean(draws["rate"].values, (0, 1, 3)), rtol=0.02
    )
    shape_rate = draws["shape_rate"].values[..., None]
    margin = np.maximum(16 - draws["last_level"].values, 0) * shape_rate / draws["rate"].values[..., 0]
    chances = special.gammaincc(2 * shape_rate, margin).mean(axis=(0, 1))
    np.testing.assert_allclose(found.lifetime(16).failure_probability(2), chances, atol=0.015)


def test_life_starts_from_the_true_level_far_into_its_tail():
    frame = pd.DataFrame({"unit": ["A", "A", "B"], "time": [4, 4, 4], "value": [9.0, 11.0, 10.0]})
    life = fit(frame, draws=1000, noise=1.0, units="pooled", **KNOWN).lifetime(14)
    np.testing.assert_allclose(
        life.failure_probability(0), stats.norm.sf([4 * np.sqrt(2), 4]), rtol=0.1, atol=2e-8
    )
    margins = np.linspace(1e-9, 12, 4001)
    later = np.trapezoid(stats.norm.pdf(margins, 4, 1) * special.gammaincc(0.3, margins * 1.5), margins)
    assert float(life.failure_probability(0.1).sel(unit="B")) == pytest.approx(
        later + stats.norm.sf(4), rel=0.02
    )
    assert float(life.quantile(1e-6).sel(unit="B")) == 0
    survived = life.survival_probability([1.0, 1.001]).values
    np.testing.assert_allclose(life.hazard(1.0005), -np.diff(np.log(survived))[:, 0] / 0.001, rtol=1e-3)
    np.testing.assert_allclose(life.mean(), (4 + 1 / 3) / 2, rtol=0.005)


def test_forecasts_are_of_readings_before_between_and_after():
    # So even a process is a straight line through the readings' mean.
    frame = pd.DataFrame({"time": [1, 2, 3, 4], "value": [2.5, 3.0, 7.0, 7.5]})
    found = fit(frame, noise=1.0, **KNOWN | {"shape_rate": 1e5})
    ages = np.array([0.5, 2.0, 2.5, 4.0, 9.0])
    expected = 2 * ages[:, None] + np.sqrt(1.25) * np.array([0, -1.645, 0, 1.645])
    np.testing.assert_allclose(found.forecast(pd.DataFrame({"time": ages})), expected, atol=0.07)


def test_rounded_readings_that_stand_still(simulate):
    frame = simulate(units=25, mean_rate=0.3, rate_cv=0.2)
    offsets = np.random.default_rng(0).random(25).repeat(7)
    found = fit(frame.assign(value=np.round(2 * (frame["value"] + offsets)) / 2), exponent=1)
    assert "rounded to 0.5" in " ".join(found.notes)
    assert "noise" not in found.summary().index
    assert_holds(found, mean_rate=0.3, shape_rate=3.0)


def test_rare_jumps_with_steps_too_small_to_show(simulate):
    frame = simulate(units=60, shape_rate=0.06).round({"value": 5})
    assert (frame.groupby("unit")["value"].diff() == 0).mean() > 0.3
    found = fit(frame, exponent=1, units="pooled")
    assert not found._treatment.filtered
    assert_holds(found, mean_rate=2.0, shape_rate=0.06)


def test_a_copied_reading_does_not_make_damage_jumpy(simulate):
    frame = simulate(shape_rate=8)
    frame.loc[10, "value"] = frame.loc[9, "value"]
    with pytest.warns(br.BayesrelWarning) as said:
        assert_holds(fit(frame, exponent=1), shape_rate=8)
    assert "stand still" in str(said[0].message)


@pytest.mark.parametrize("start", [None, 0.0])
def test_readings_below_a_detection_limit(simulate, start):
    frame = simulate(units=10).query("time > 0")
    hidden = frame.assign(value=np.where(frame["value"] < 5, "<5", frame["value"].astype(str)))
    found, whole = (fit(one, exponent=1, units="pooled", initial_level=start) for one in (hidden, frame))
    assert found.summary()["q50"]["mean_rate"] == pytest.approx(whole.summary()["q50"]["mean_rate"], rel=0.06)
    assert_holds(found, shape_rate=3.0)


def test_a_wild_reading_is_named_and_does_no_harm(simulate):
    clean = blurred(simulate(), 0.2)
    frame = clean.copy()
    frame.loc[17, "value"] *= 1000
    with pytest.warns(br.BayesrelWarning) as said:
        found = fit(frame, noise=0.2, exponent=1, units="pooled")
    assert "Taken as wild, and so of no weight: unit 'U2'" in str(said[-1].message)
    expected = fit(clean, noise=0.2, exponent=1, units="pooled")
    np.testing.assert_allclose(
        found.lifetime(30).quantile(0.5), expected.lifetime(30).quantile(0.5), rtol=0.03
    )


@pytest.fixture(scope="module")
def repaired(simulate):
    frame = simulate(readings=10, rate_cv=0.4, shape_rate=8)
    after = frame["unit"].isin(["U1", "U2"]) & (frame.index % 10 >= 6)
    return frame.assign(value=frame["value"] - 20 * after, repairs=after.astype(int) + 1)


def test_a_repair_starts_the_level_afresh_and_keeps_the_rate(repaired):
    found = fit(repaired, rate_cv=0.5, **KNOWN)
    steps = repaired.groupby(["unit", "repairs"])[["time", "value"]].diff().groupby(repaired["unit"]).sum()
    certainty, scale = 6 + 3 * steps["time"], 2 / 3 * 5 + steps["value"]
    margin = 40 - repaired.groupby("unit")["value"].last()
    expected = stats.betaprime.sf(margin, 3 * 12, certainty, scale=scale)
    np.testing.assert_allclose(found.lifetime(40).failure_probability(12), expected, rtol=1e-9)


def test_an_unrecorded_repair_is_pointed_out_by_unit_and_date(repaired):
    dated = repaired.assign(
        time=pd.Timestamp("2000-01-01") + pd.to_timedelta((repaired["time"] * 365).round(), "D")
    )
    with pytest.warns(br.BayesrelWarning, match=f"no repair recorded.*'U1' on {dated['time'][16]:%Y-%m-%d}"):
        found = fit(dated.drop(columns="repairs"), exponent=1)
    pd.testing.assert_frame_equal(found.summary(), fit(dated, exponent=1).summary())


@pytest.mark.parametrize("noise", [None, 0.01])
def test_replaced_and_unread_units_borrow_from_the_fleet(simulate, noise):
    more = pd.DataFrame(
        {
            "unit": ["U0", "none", "one"],
            "time": [9, 0, 3],
            "value": [None, None, 5],
            "event": ["replaced", "", ""],
        }
    )
    with pytest.warns(br.BayesrelWarning, match="with no reading|not read since"):
        found = fit(pd.concat([simulate(), more]), rate_cv=0.5, initial_level=0, noise=noise, **KNOWN)
    chances = found.lifetime(20).failure_probability(8).to_series()
    new = stats.betaprime.sf(20, 24, 6, scale=10 / 3)
    once = stats.betaprime.sf(15, 24, 6 + 9, scale=10 / 3 + 5)
    np.testing.assert_allclose(chances[["U0", "none", "one"]], [new, new, once], atol=0.005)
    asked = pd.DataFrame({"unit": ["U0", "none", "U0"], "time": [11, 2, 0.0]})
    median = stats.betaprime.median(6, 6, scale=10 / 3)
    np.testing.assert_allclose(found.forecast(asked)["q50"], [median, median, 0], atol=0.07)


def test_intervals_cover_the_truth():
    calibration = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))
    regimes = [(shape, 0) for shape in calibration["SHAPES"]] * 3 + [(0.05, 0.5), (1.5, 2), (50, 0.5)]
    held = pd.DataFrame([calibration["one_fleet"]("stated", *one, seed) for seed, one in enumerate(regimes)])
    assert 0.85 < held.pop("remaining life").mean() < 0.95
    assert 0.8 < held.mean(axis=None) < 0.98


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"noise": -1}, "noise must be"),
        ({"noise": "yes"}, "noise must be a number, a prior or 'estimate'"),
        ({"resolution": -0.1}, "resolution must be"),
        ({"outliers": 0.1}, "outliers must be"),
        ({"covariates": [1]}, "covariates must be"),
        ({"transform": "square"}, "transform must be"),
        ({"transform": 0}, "transform must be"),
        ({"transform": "log", "initial_level": 0}, "initial_level must be above 0"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(br.InputError, match=message):
        br.GammaProcessModel(**arguments)


def test_the_pymc_model_has_the_same_density_and_its_gradient(noisy):
    model = br.GammaProcessModel(noise="estimate")
    data = br.Inspections.from_frame(noisy)
    built = model.to_pymc(data)
    density, slope = (make(mode="FAST_COMPILE") for make in (built.compile_logp, built.compile_dlogp))
    treatment = model._decide(data)[0]
    target = GammaTarget(model, model._paths(data, treatment), treatment)
    start, names = np.log([1.1, 0.25, 1.4, 30, 12]), [variable.name for variable in built.value_vars]
    points = start + np.vstack([np.zeros(5), 0.01 * np.eye(5), -0.01 * np.eye(5)])
    heights = target.log_density(points)
    np.testing.assert_allclose([density(dict(zip(names, point, strict=True))) for point in points], heights)
    expected = (heights[1:6] - heights[6:]) / 0.02
    np.testing.assert_allclose(slope(dict(zip(names, start, strict=True))), expected, rtol=0.01, atol=0.05)


def test_noise_does_not_explain_away_a_wrong_direction(noisy):
    with pytest.raises(br.InputError, match="go the other way"):
        fit(noisy, direction="falling")


def test_a_reading_under_an_earlier_detection_limit_is_no_sign_of_noise():
    frame = pd.DataFrame({"time": [1, 2, 3, 4], "value": ["<5", "4.2", "6.1", "8.3"]})
    assert "noise" not in fit(frame, **KNOWN | {"mean_rate": None}).summary().index


def test_a_noise_column_of_zeros_is_none(noisy):
    assert (
        br.GammaProcessModel()._decide(br.Inspections.from_frame(noisy.assign(noise=0.0)))[0].estimates_noise
    )
