import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.inference.checking import comparison

MODEL = br.GammaProcessModel(exponent=1)


@pytest.mark.parametrize(
    ("truth", "model", "beaten"),
    [
        ("gamma", MODEL, {"inverse Gaussian", "Wiener", "random rate"}),
        ("inverse Gaussian", MODEL, {"gamma", "Wiener", "random rate"}),
        ("Wiener", br.GammaProcessModel(exponent=1, noise=0.3, outliers=False), {"random rate"}),
        ("random rate", br.GammaProcessModel(exponent=1, noise=0.3), set()),
    ],
)
def test_the_true_model_wins_or_ties(readings_of, truth, model, beaten):
    exact = model is MODEL
    data = readings_of(
        truth, 1, units=60 if exact else 12, shape=1.0 if exact else 2.0, noise=0 if exact else 0.3
    )
    result = br.compare_models(model, data, "units" if exact else "later", folds=2, hide=0.6, seed=1)
    assert truth in result.best
    assert not beaten & set(result.best)
    assert ("inverse Gaussian model forecasts these readings better" in result.verdict) == ("gamma" in beaten)


def test_the_score_is_the_predictive_density_and_the_error_is_by_unit(readings_of):
    data = readings_of("gamma", 2, units=6, readings=4)
    model = br.GammaProcessModel(mean_rate=1, shape_rate=2, exponent=1, rate_cv=0.5)
    result = br.compare_models(model, data, seed=1)
    ages, levels = data.ages.reshape(6, 4), data.values.reshape(6, 4)
    step = stats.betaprime(2 * (ages[:, 3] - ages[:, 2]), 6 + 2 * ages[:, 2], scale=2.5 + levels[:, 2])
    assert result.by_unit["gamma"].to_numpy() == pytest.approx(step.logpdf(levels[:, 3] - levels[:, 2]))
    first, last = result.table.index[[0, -1]]
    gaps = result.by_unit[first] - result.by_unit[last]
    assert result.table.iloc[-1][["behind", "standard_error"]].tolist() == pytest.approx(
        [gaps.sum(), 6 * gaps.sem()]
    )


def test_differences_do_not_depend_on_units_of_measure_or_direction(fleet):
    other = fleet.assign(time=fleet["time"] * 8766, value=9 - fleet["value"] / 1000)
    one, two = (
        br.compare_models(br.GammaProcessModel(), br.Inspections.from_frame(f), seed=1)
        for f in (fleet, other)
    )
    three = ["gamma", "inverse Gaussian", "Wiener"]
    shift = (two.by_unit - one.by_unit)[three].sum()
    assert shift.to_numpy() == pytest.approx(one.readings * np.log(1000), abs=0.3)


def test_covariates_help_every_model_to_forecast_new_units(readings_of):
    frame = readings_of("gamma", 3, units=16, readings=5, shape=20, rate_cv=0.1).to_frame()
    frame["heat"] = frame["unit"].str[1:].astype(int) % 4 * 1.0
    data = br.Inspections.from_frame(frame.assign(value=frame["value"] * np.exp(0.3 * frame["heat"])))
    plain, heated = (
        br.compare_models(br.GammaProcessModel(exponent=1, covariates=names), data, "units", folds=2, seed=1)
        for names in ([], ["heat"])
    )
    assert ((heated.by_unit - plain.by_unit).sum() > 5).all()


def test_normal_effects_give_nearly_the_same_scores(readings_of, monkeypatch):
    frame = readings_of("gamma", 4, units=9, readings=6).to_frame()
    data = br.Inspections.from_frame(frame.assign(site=np.repeat(["a", "b", "c"], 18)))
    model = br.GammaProcessModel(exponent=1, shape_rate=2, rate_cv=0.25, covariates=["site"])
    weighted = br.compare_models(model, data, seed=1)
    monkeypatch.setattr("bayesrel.inference.checking.rivals._MOST_DIVERGENCE", -np.inf)
    normal = br.compare_models(model, data, seed=1)
    assert "taken as normal" in normal.notes[0]
    pd.testing.assert_series_equal(normal.by_unit.sum(), weighted.by_unit.sum(), atol=0.5, rtol=0)


def test_field_data_are_put_on_one_footing(simulate):
    frame = simulate(units=5, readings=7, uneven=False).assign(
        value=lambda f: f["value"].round().astype(object), event=""
    )
    frame.loc[0, "value"] = "<1"
    extra = pd.DataFrame({"unit": ["U1", "U9"], "time": [5.5, None], "event": ["repair", ""]})
    data = br.Inspections.from_frame(pd.concat([frame, extra]))
    result = br.compare_models(br.GammaProcessModel(exponent=1, units="pooled", resolution=1), data, seed=1)
    assert (result.readings, len(result.table)) == (9, 4)
    for words in ("its own rate", "1 reading beyond", "Rounding to 1", "1 hidden reading after a repair"):
        assert words in " ".join(result.notes)


def test_a_large_fleet_is_sampled(simulate, monkeypatch):
    monkeypatch.setattr("bayesrel.inference.checking.footing._MOST_READINGS", 100)
    result = br.compare_models(MODEL, br.Inspections.from_frame(simulate(units=50)), seed=1)
    assert len(result.by_unit) == 30
    assert "30 of the units" in result.notes[0]


def test_a_rough_filter_warns(readings_of, monkeypatch):
    monkeypatch.setattr(comparison, "_FILTER_TOLERANCE", 1e-9)
    model = br.GammaProcessModel(exponent=1, shape_rate=2, rate_cv=0.25, noise=0.5)
    with pytest.warns(br.AccuracyWarning, match="inverse Gaussian model's filter"):
        br.compare_models(model, readings_of("gamma", 1, units=3, readings=5, noise=0.5), seed=1)


def test_bad_input(simulate, fleet_fit):
    data = fleet_fit.data
    for arguments, options, words in (
        ((fleet_fit, data), {}, "fit.model"),
        ((MODEL, data.to_frame()), {}, "must be Inspections"),
        ((MODEL, data, "some"), {}, "leave_out"),
        ((MODEL, data, "units"), {"folds": 1}, "folds"),
        ((MODEL, br.Inspections.from_frame(simulate(units=2))), {}, "at least 3 units"),
    ):
        with pytest.raises(br.InputError, match=words):
            br.compare_models(*arguments, **options)
