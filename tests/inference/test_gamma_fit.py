import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.inference import backend

read = br.Inspections.from_frame


@pytest.fixture(scope="module")
def futures(fleet, fleet_fit):
    """Simulated levels of unit U2 three time units after its last reading, and that reading."""
    last, rng = fleet.query("unit == 'U2'").iloc[-1], np.random.default_rng(0)
    shape_rate, exponent = fleet_fit.process.shape_rate.values, fleet_fit.process.exponent.values
    shapes = shape_rate * ((last["time"] + 3) ** exponent - last["time"] ** exponent)
    scales = fleet_fit.unit_rates(["U2"]).values[:, 0] / shape_rate
    return last["value"] + rng.gamma(shapes, scales, (50, 4000)).ravel(), last


def test_the_lifetime_counts_from_the_last_reading(fleet_fit, futures):
    levels, _ = futures
    limit = np.quantile(levels, 0.7)
    assert float(fleet_fit.lifetime(limit).failure_probability(3).sel(unit="U2")) == pytest.approx(
        0.3, abs=0.015
    )


def test_a_forecast_matches_simulation_and_keeps_the_order(fleet_fit, futures):
    levels, last = futures
    frame = pd.DataFrame(
        {"unit": ["U5", "U2", "U2"], "time": [20, last["time"] + 3, last["time"]]}, index=[9, 3, 3]
    )
    result = fleet_fit.forecast(frame)
    assert result.index.tolist() == [9, 3, 3]
    assert result.iloc[1].tolist() == pytest.approx(
        [levels.mean(), *np.quantile(levels, [0.05, 0.5, 0.95])], rel=0.01
    )
    assert result.iloc[2].tolist() == [last["value"]] * 4
    assert fleet_fit.forecast(frame.iloc[:0]).columns.tolist() == ["mean", "q05", "q50", "q95"]


def test_a_forecast_between_and_before_falling_readings():
    model = br.GammaProcessModel(mean_rate=1, shape_rate=2, exponent=1, units="pooled")
    fit = model.fit(read(pd.DataFrame({"time": [2, 6], "value": [10, 5]})), seed=1)
    between, before = fit.forecast(pd.DataFrame({"time": [3, 0.5]})).to_numpy()
    assert between == pytest.approx(10 - 5 * np.array([0.25, *stats.beta(2, 6).isf([0.05, 0.5, 0.95])]))
    assert before == pytest.approx(10 + np.array([1.5, *stats.gamma(3, scale=0.5).ppf([0.05, 0.5, 0.95])]))


def test_an_unknown_unit_is_forecast_from_the_fleet_with_a_warning(fleet_fit):
    with pytest.warns(br.BayesrelWarning, match="no unit 'X'"):
        result = fleet_fit.forecast(pd.DataFrame({"unit": ["X"], "time": [4]}))
    assert result["mean"].item() == pytest.approx(float(fleet_fit.process.new_unit.mean(4)))


def test_two_batches_equal_one_fit(fleet, fleet_fit):
    early = fleet["time"].lt(3) & fleet["unit"].ne("U7")
    updated = br.GammaProcessModel().fit(read(fleet[early]), seed=1).update(read(fleet[~early]))
    pd.testing.assert_frame_equal(updated.summary(), fleet_fit.summary(), check_exact=True)


def test_a_fit_without_a_seed_can_be_repeated(fleet_fit):
    fit = br.GammaProcessModel(exponent=1).fit(fleet_fit.data)
    assert fit.summary().equals(fit.model.fit(fit.data, seed=fit.seed).summary())


def test_a_limit_on_the_wrong_side_is_refused(fleet_fit):
    with pytest.raises(br.InputError, match="must be above"):
        fleet_fit.lifetime(-1)


def test_limits_by_unit(fleet_fit):
    limits = {f"U{i}": 40.0 + i for i in reversed(range(8))}
    by_unit, one = (fleet_fit.lifetime(limit).failure_probability(6).sel(unit="U3") for limit in (limits, 43))
    assert float(by_unit) == float(one)


def test_arviz_reads_the_draws(fleet_fit):
    table = backend.az.summary(fleet_fit.idata, var_names=["exponent"])
    assert float(table["mean"].item()) == pytest.approx(fleet_fit.summary().loc["exponent", "mean"], abs=0.01)
    assert (
        fleet_fit.idata.posterior["unit_rate"].sel(unit="U4").values.ravel().tolist()
        == fleet_fit.unit_rates("U4").values.ravel().tolist()
    )


def test_the_check_passes_the_right_model_and_names_a_wrong_one(simulate):
    data = read(simulate(units=25, exponent=1.5, rate_cv=0.5, shape_rate=10))
    assert not br.GammaProcessModel().fit(data, seed=1).check().problems
    assert "speeds up" in br.GammaProcessModel(exponent=1).fit(data, seed=1).check().verdict
    assert "units differ more" in br.GammaProcessModel(units="pooled").fit(data, seed=1).check().verdict


def test_the_check_seldom_cries_wolf(simulate):
    fits = (
        br.GammaProcessModel(exponent=1).fit(read(simulate(rate_cv=0.3, seed=seed)), seed=1, draws=200)
        for seed in range(20)
    )
    assert sum(bool(fit.check().problems) for fit in fits) <= 2
