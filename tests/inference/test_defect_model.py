from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.inference.target import NUMPY

GAP, RATE = br.priors.inverse_gamma(shape=2.46, scale=5.46), br.priors.inverse_gamma(shape=28.7, scale=266)
MODEL = br.DefectModel(mean_gap=GAP, detection_level=2, mean_rate=RATE, shape_rate=20)
NAN = np.nan
# Made up, with every sort of row.
MIXED = pd.DataFrame(
    [
        (2, 0, NAN, NAN),
        (3, 1, 5.0, NAN),
        (4, 1, NAN, 3.3),
        (4, 1, 6.5, 3.6),
        (4, 1, NAN, NAN),
        (5, 1, 2.4, NAN),
        (5, 1, 11.0, NAN),
        (5, 2, NAN, NAN),
    ],
    columns=["age", "count", "depth", "occurred"],
)
# MIXED has a trend, of which a constant rate rightly warns.
with_trend = pytest.mark.filterwarnings("ignore:Defects have been appearing")
FORMS = ("constant", "power_law", "change_point")


def findings(start=None, **columns):
    return br.Findings.from_frame(pd.DataFrame(columns), start=start)


def log_likelihood(rate, mean_rate, exponent=1.0, change=None):
    """Of MIXED from age 1, by quadrature."""

    def over(function, low, high):
        return integrate.quad(function, low, high, points=[change] if change else None, limit=200)[0]

    def growth(depth, age):
        return stats.gamma.pdf(depth - 2, 20 * age**exponent, scale=mean_rate / 20)

    total = -over(rate, 1, 5)
    for age, count, depth, occurred in MIXED[1:].itertuples(index=False):
        if occurred > 0:
            total += np.log(rate(occurred) * (growth(depth, age - occurred) if depth > 0 else 1))
        elif depth > 0:
            total += np.log(over(lambda t, a=age, d=depth: rate(t) * growth(d, a - t), age - 1, age))
        else:
            total += count * np.log(over(rate, age - 1, age))
    return total


@pytest.mark.parametrize(
    "data",
    [
        {"age": [12], "count": [3]},
        {"age": [4, 8, 12], "count": [1, 0, 2]},
        {"age": [12, 12, 12], "occurred": [1, 6, 11.5]},
        {"occurred": [1, 6, 12]},
    ],
)
def test_counts_and_times_give_the_conjugate_posterior(data):
    summary = MODEL.fit(findings(**data), seed=1).summary()[["q05", "q50", "q95"]]
    exact = stats.invgamma.ppf([0.05, 0.5, 0.95], 2.46 + 3, scale=5.46 + 12)
    assert summary.loc["mean_gap"].values == pytest.approx(exact, rel=1e-3)
    assert summary.loc["mean_rate"].values == pytest.approx(RATE.quantile([0.05, 0.5, 0.95]), rel=1e-3)


def test_depths_of_known_age_give_the_conjugate_posterior():
    fit = MODEL.fit(findings(age=[3, 6], occurred=[2.5, 5], depth=[8, 15]), seed=1)
    assert fit.summary().loc["mean_rate", "mean"] == pytest.approx((266 + 20 * 19) / (27.7 + 30), rel=1e-4)


@pytest.mark.parametrize("arrivals", FORMS)
def test_the_likelihood_is_that_of_the_definition(arrivals):
    change = {"change_time": 4.6} if arrivals == "change_point" else {}
    model = replace(MODEL, arrivals=arrivals, exponent=0.8, **change)
    target = model.fit(br.Findings.from_frame(MIXED, start=1), seed=1, draws=200)._target()
    differences = []
    for gap, other, mean_rate in [(1.0, 0.5, 9.0), (3.0, 2.5, 12.0), (0.5, 0.1, 7.0)]:
        rate = {
            "constant": lambda t, gap=gap: 1 / gap,
            "power_law": lambda t, gap=gap, power=other: power / gap * (t / gap) ** (power - 1),
            "change_point": lambda t, gap=gap, after=other: 1 / (gap if t < 4.6 else after),
        }[arrivals]
        drawn = {"mean_gap": gap, "arrival_exponent": other, "mean_gap_after": other, "mean_rate": mean_rate}
        values = target.known | {name: np.array([[value]]) for name, value in drawn.items()}
        exact = log_likelihood(rate, mean_rate, 0.8, change.get("change_time"))
        differences.append(target.log_likelihood(values, NUMPY).item() - exact)
    assert np.ptp(differences) < (0.02 if change else 1e-5)


def test_an_unknown_change_time_matches_a_closed_form():
    times = np.array([3.0, 8.2, 8.5, 9.1, 9.3, 9.9])
    model = replace(MODEL, arrivals="change_point", mean_gap_after=br.priors.inverse_gamma(shape=2, scale=1))
    summary = model.fit(findings(age=10, occurred=times), seed=1).summary()
    change = np.linspace(0, 10, 20_000)
    before = np.searchsorted(times, change)
    weights = (
        stats.nbinom.pmf(before, 2.46, 5.46 / (5.46 + change + 1e-9))
        / stats.poisson.pmf(before, change + 1e-9)
        * np.exp(-change)
    )
    rest = 10 - change + 1e-9
    weights *= (
        stats.nbinom.pmf(6 - before, 2, 1 / (1 + rest)) / stats.poisson.pmf(6 - before, rest) * np.exp(-rest)
    )
    assert summary.loc["change_time", "mean"] == pytest.approx(np.average(change, weights=weights), abs=0.06)
    after = np.average((1 + rest) / (1 + 6 - before), weights=weights)
    assert summary.loc["mean_gap_after", "mean"] == pytest.approx(after, rel=0.02)


def test_direct_draws_agree_with_nuts():
    model, data = replace(MODEL, arrivals="change_point"), findings(age=[10, 11, 12], count=[0, 5, 7])
    direct, nuts = (model.fit(data, seed=1, method=method) for method in ("direct", "nuts"))
    assert (direct.method, nuts.method) == ("direct", "nuts")
    for name in direct.summary().index:
        assert stats.ks_2samp(direct._posterior[name], nuts._posterior[name]).statistic < 0.05, name


@with_trend
@pytest.mark.parametrize("arrivals", FORMS)
def test_the_pymc_model_has_the_same_density(arrivals):
    model, data = replace(MODEL, arrivals=arrivals), br.Findings.from_frame(MIXED)
    target, built = model.fit(data, seed=1, draws=200)._target(), model.to_pymc(data)
    logp, points = built.compile_logp(mode="FAST_COMPILE"), target.starts()
    theirs = [logp(dict(zip((one.name for one in built.value_vars), row, strict=True))) for row in points]
    assert theirs == pytest.approx(target.log_density(points))


@pytest.mark.parametrize("arrivals", FORMS)
@with_trend
def test_a_saved_fit_updates_to_the_fit_of_all_findings(arrivals, tmp_path):
    model, day = replace(MODEL, arrivals=arrivals), pd.Timestamp("2000-01-01")
    dated = MIXED.assign(
        **{name: day + pd.to_timedelta(365 * MIXED[name], "D") for name in ("age", "occurred")}
    )
    dated = dated.rename(columns={"age": "date"}).assign(installed=day)
    early, late, whole = map(br.Findings.from_frame, (dated[:2], dated[2:].drop(columns="installed"), dated))
    model.fit(early, seed=3, draws=200).save(tmp_path / "fit.nc")
    updated = br.load(tmp_path / "fit.nc").update(late)
    pd.testing.assert_frame_equal(updated.summary(), model.fit(whole, seed=3, draws=200).summary())
    assert updated.process.age == pytest.approx(5 * 365 / 365.25)


@pytest.mark.parametrize("arrivals", FORMS)
@with_trend
def test_default_priors_follow_the_units(arrivals):
    def expected(time, depth):
        table = MIXED * [time, 1, depth, time]
        model = br.DefectModel(
            arrivals=arrivals, detection_level=2 * depth, mean_rate=10 * depth / time, shape_rate=20 / time
        )
        return float(model.fit(br.Findings.from_frame(table), seed=1).process.expected_count(time))

    assert expected(8766, 1000) == pytest.approx(expected(1, 1), rel=5e-3)


def test_shortles_scenario_is_no_constant_rate():
    data = findings(age=[10, 11, 12], count=[0, 5, 7])
    with pytest.warns(br.BayesrelWarning, match="understates"):
        constant = MODEL.fit(data, seed=1)
    assert "bunches" in constant.check().verdict
    changed = replace(MODEL, arrivals="change_point").fit(data, seed=1)
    assert not changed.check().problems
    assert changed.summary().loc["change_time", "q50"] == pytest.approx(10.2, abs=0.2)
    assert float(constant.process.expected_count(1)) < 1 < 5 < float(changed.process.expected_count(1))


def test_the_check_notices_depths_that_the_model_cannot_give():
    known = replace(MODEL, mean_rate=3)
    assert "deeper" in known.fit(findings(age=[1, 2, 3], depth=[9, 11, 8]), seed=1).check().verdict
    assert not known.fit(findings(age=[1, 2, 3], depth=[2.5, 4.5, 3]), seed=1).check().problems


def test_defects_from_before_a_dated_record_are_not_dropped_in_silence():
    with pytest.warns(br.BayesrelWarning, match="4 of the defects"):
        MODEL.fit(findings(date=["2020-01-15", "2021-01-15"], count=[4, 1]), seed=1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: replace(MODEL, arrivals="linear"), "arrivals"),
        (lambda: replace(MODEL, change_time=3), "change_point"),
        (lambda: replace(MODEL, detection_level=-1), "detection_level"),
        (lambda: replace(MODEL, mean_gap=None).fit(), "mean_gap must be given"),
        (lambda: MODEL.fit(findings(age=[1], depth=[1.5])), "under detection_level"),
        (lambda: MODEL.fit(MIXED), "must be Findings"),
        (lambda: MODEL.fit().check(), "no findings"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(br.InputError, match=message):
        attempt()
