from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br

MODEL = br.GammaProcessModel(exponent=1)


def backtest(frame, model=MODEL, **options):
    return br.backtest(model, br.Inspections.from_frame(frame), seed=1, draws=250, **options)


@pytest.fixture(scope="module")
def result(simulate):
    return backtest(simulate(units=30, readings=9, rate_cv=0.3))


def test_it_is_a_fit_to_the_earlier_readings_and_its_forecast(simulate, result):
    frame = simulate(units=30, readings=9, rate_cv=0.3)
    seen, hidden = frame[frame.index % 9 < 6], frame[frame.index % 9 >= 6]
    fit = MODEL.fit(br.Inspections.from_frame(seen), seed=1, draws=250)
    low, middle, high = fit.forecast(hidden)[["q05", "q50", "q95"]].to_numpy().T
    values = hidden["value"].to_numpy()
    assert result.table["q50"].to_numpy() == pytest.approx(middle)
    assert (result.below, result.above) == (np.mean(values < low), np.mean(values > high))
    interval_score = high - low + 20 * np.maximum(low - values, 0) + 20 * np.maximum(values - high, 0)
    assert result.loss == pytest.approx(np.mean(0.05 * interval_score + np.abs(values - middle) / 2) / 3)
    assert result.passed


def test_the_rivals(simulate, result):
    frame = simulate(units=30, readings=9, rate_cv=0.3)
    age, value = (frame[name].to_numpy().reshape(30, 9) for name in ("time", "value"))
    line, unscaled = np.polyfit(age[0, :6], value[0, :6], 1, cov="unscaled")
    variance, at = np.sum((value[0, :6] - np.polyval(line, age[0, :6])) ** 2) / 4, np.array([age[0, 6], 1])
    high = stats.t.ppf(0.95, 4, line @ at, np.sqrt(variance * (1 + at @ unscaled @ at)))
    assert result._rivals["straight lines"]["q95"][0] == pytest.approx(high)

    gaps, rises = np.diff(age[:, :6]).ravel(), np.diff(value[:, :6]).ravel()
    (drift,), (squares,), *_ = np.linalg.lstsq(np.sqrt(gaps)[:, None], rises / np.sqrt(gaps))
    ahead = age[0, 6] - age[0, 5]
    high = stats.norm.ppf(0.95, value[0, 5] + drift * ahead, np.sqrt(squares / gaps.size * ahead))
    assert result._rivals["pooled Wiener"]["q95"][0] == pytest.approx(high)


@pytest.mark.parametrize(
    ("exponent", "sign", "side", "words"),
    [(1.8, 1, "above", "faster"), (1.8, -1, "below", "faster"), (0.5, 1, "below", "more slowly")],
)
def test_it_says_which_way_the_model_errs(simulate, exponent, sign, side, words):
    frame = simulate(units=15, readings=9, exponent=exponent, shape_rate=40)
    found = backtest(frame.assign(value=sign * frame["value"]), replace(MODEL, shape_rate=40))
    assert getattr(found, side) > 0.5
    assert f"Damage grew {words}" in found.verdict
    assert "leaving the exponent to be estimated" in found.verdict


@pytest.mark.parametrize(("shape_rate", "words"), [(100, "too narrow"), (0.1, "wider than they need be")])
def test_ranges_of_the_wrong_width(simulate, shape_rate, words):
    frame = simulate(units=60, readings=6, shape_rate=8)
    model = br.GammaProcessModel(exponent=1, units="pooled", shape_rate=shape_rate)
    assert words in backtest(frame, model).verdict


def test_misses_count_by_unit(result):
    def with_misses(units, missed):
        table = result.table.head(3 * units).assign(outcome="inside")
        table.loc[: 3 * missed - 1, "outcome"] = "above"
        return replace(result, table=table, _rivals={})

    # As independent readings, 12 of 90 would have a chance of 0.2%; as units, 4 of 30 have 6%.
    assert with_misses(30, 4).passed
    assert "Chance can explain" in with_misses(30, 4).verdict
    assert with_misses(30, 6).problems
    assert not with_misses(2, 1).passed
    assert "in doubt" in with_misses(2, 1).verdict


def test_what_is_not_scored(simulate):
    frame = simulate(units=6, readings=9, uneven=False).astype({"value": object}).assign(event="")
    frame.loc[8, "value"] = ">900"
    frame.loc[[16, 17], "value"] = 0.1, 2.0
    frame.loc[[23, 24, 25, 26], "value"] = 0.2, 2.0, 4.1, 6.0
    events = pd.DataFrame({"unit": ["U1", "U2"], "time": [6.5, 4.5], "event": ["repair", "replaced"]})
    frame = pd.concat([frame.drop(index=range(48, 54)), events])
    frame["time"] = pd.Timestamp("2000-01-01") + pd.to_timedelta(365 * frame["time"], "D")
    found = backtest(frame.assign(installed=pd.Timestamp("2000-01-01")))
    assert found.table["unit"].value_counts().to_dict() == {"U0": 2, "U1": 1, "U2": 3, "U3": 3, "U4": 3}
    assert found.table.query("unit == 'U2'")["q50"].to_numpy() == pytest.approx([2.2, 4.2, 6.2], rel=0.3)
    notes = " ".join(found.notes)
    for words in (
        "1 unit with",
        "2 hidden readings after a repair",
        "of which 1 certainly",
        "3 readings there",
    ):
        assert words in notes
    assert np.isfinite(found.scores).all(axis=None)
    assert len(br.plots.backtest(found).axes) == 5


def test_a_lasting_drop_is_a_repair_and_a_repeat_is_no_forecast(simulate):
    frame = simulate(units=4, readings=12, shape_rate=30, uneven=False)
    frame.loc[9:11, "value"] -= 15
    frame.loc[20, ["time", "value"]] = frame.loc[19, ["time", "value"]]
    found = backtest(frame)
    assert found.table["unit"].value_counts().to_dict() == {"U0": 1, "U1": 3, "U2": 4, "U3": 4}
    assert "1 lasting drop" in found.notes[-1]


def test_a_level_that_may_run_away():
    frame = pd.DataFrame({"unit": "A", "time": [0, 1, 2, 9], "value": [1, 1.1, 1.3, 6]})
    found = backtest(frame, replace(MODEL, transform=-1))
    assert found.loss == np.inf
    assert "loss is infinite" in found.notes[0]
    assert np.isfinite(br.plots.backtest(found).axes[0].get_ylim()).all()


def test_bad_input(simulate):
    with pytest.raises(br.InputError, match="needs 4 readings"):
        backtest(simulate(readings=3))
    with pytest.raises(br.InputError, match="hide"):
        backtest(simulate(), hide=1)
    with pytest.raises(br.InputError, match=r"bayesrel\.backtest"):
        br.plots.backtest(MODEL)
