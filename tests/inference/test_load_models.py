import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.inference.loads.gap_families import FAMILIES
from bayesrel.inference.target import NUMPY

PEAKS = br.PeaksOverThresholdModel(threshold=2)
DAYS = pd.date_range("1980-01-01", "2019-12-31")


def daily(tail=-0.1, seed=1):
    """Simulated: three storms a year above 2."""
    rng = np.random.default_rng(seed)
    storms = stats.genpareto(tail, 2, 0.3).rvs(len(DAYS), random_state=rng)
    return pd.Series(np.where(rng.random(len(DAYS)) < 3 / 365.25, storms, 1.0), DAYS)


def peaks_at(times, values=None, end=None):
    values = 2 + np.random.default_rng(1).exponential(0.3, len(times)) if values is None else values
    frame = pd.DataFrame({"years": times, "value": values})
    return br.LoadRecord.from_frame(frame, start=0, end=end or np.ceil(times[-1]))


def yearly(values):
    return br.LoadRecord.from_frame(pd.DataFrame({"year": 1900 + np.arange(len(values)), "value": values}))


def uncompiled():
    from pytensor.compile.mode import Mode

    return Mode(linker="py", optimizer="fast_compile")


def assert_same(fit, other, within):
    ours, theirs = (one.summary()[["q05", "q50", "q95"]] for one in (fit, other))
    assert ((ours - theirs).abs().div(fit.summary()["sd"], axis=0) < within).all(axis=None)


@pytest.fixture(scope="module")
def record():
    return br.LoadRecord.from_frame(daily())


@pytest.fixture(scope="module")
def fit(record):
    return PEAKS.fit(record, seed=1)


def test_published_fits(reference_data):
    def read(name):
        return br.read_loads(reference_data / name / "data.csv")

    rain = br.PeaksOverThresholdModel(threshold=30).fit(read("coles_rain"), seed=1)
    best = rain.maximum_likelihood
    assert (len(rain.peaks), round(best.scale, 2), round(best.tail, 3)) == (152, 7.44, 0.184)
    assert round(float(best.return_level(36500))) == 106
    best = br.AnnualMaximumModel().fit(read("port_pirie"), seed=1).maximum_likelihood
    assert (round(best.location, 2), round(best.scale, 3), round(best.tail, 3)) == (3.87, 0.198, -0.05)
    sea = br.PeaksOverThresholdModel(threshold=200, separation="4D").fit(read("hoek_van_holland"), seed=1)
    best = sea.maximum_likelihood
    assert (len(sea.peaks), round(best.scale, 2), round(best.tail, 3)) == (59, 29.95, -0.173)


@pytest.mark.parametrize(
    ("tail", "prior"),
    [
        (-0.5, br.priors.lognormal(q05=0.1, q95=0.35)),
        (0.0, br.priors.gamma(q05=0.1, q95=0.35)),
        (0.3, br.priors.inverse_gamma(q05=0.1, q95=0.35)),
        (-0.3, br.priors.uniform(lower=0.1, upper=0.35)),
    ],
)
def test_posteriors_match_a_grid_of_scipys_densities(tail, prior):
    def compare(fit, log_likelihood, **grid):
        log_prior = prior.distribution.logpdf(grid["scale"]) + stats.norm(0, 0.3).logpdf(grid["tail"])
        weights = special.softmax(log_likelihood + log_prior)
        for name, values in grid.items():
            mean = np.sum(weights * values)
            sd = np.sqrt(np.sum(weights * (values - mean) ** 2))
            np.testing.assert_allclose(fit.summary().loc[name, ["mean", "sd"]], [mean, sd], atol=0.04 * sd)

    scale, shape = (np.arange(40) + 0.5) / 80 + 0.1, np.linspace(-1.3, 1.1, 40)[:, None]
    peaks = stats.genpareto(tail, 2, 0.3).rvs(25, random_state=1)
    fit = br.PeaksOverThresholdModel(threshold=2, scale=prior).fit(
        br.LoadRecord.from_peaks(peaks, length=9), seed=1
    )
    compare(fit, sum(stats.genpareto.logpdf(x, shape, 2, scale) for x in peaks), scale=scale, tail=shape)

    maxima, location = (
        stats.genextreme(-tail, 2, 0.3).rvs(25, random_state=1),
        np.linspace(1.6, 2.4, 24)[:, None, None],
    )
    model = br.AnnualMaximumModel(location=br.priors.normal(q05=1, q95=2.5), scale=prior)
    heights = sum(stats.genextreme.logpdf(x, -shape, location, scale) for x in maxima)
    fit = model.fit(br.LoadRecord.from_peaks(maxima, length=25), seed=1)
    compare(
        fit,
        heights + model.location.distribution.logpdf(location),
        location=location,
        scale=scale,
        tail=shape,
    )


def test_nuts_agrees_without_divergences_on_a_bounded_tail():
    record = br.LoadRecord.from_frame(daily(tail=-0.45))
    nuts = PEAKS.fit(record, seed=1, method="nuts")
    assert nuts.diagnostics["divergences"] == 0
    assert_same(PEAKS.fit(record, seed=1), nuts, 0.25)


@pytest.mark.parametrize(
    "model", [br.AnnualMaximumModel(), br.StormGapModel(threshold=2)], ids=lambda model: type(model).__name__
)
def test_direct_draws_agree_with_nuts(model, record):
    direct, nuts = (model.fit(record, seed=1, method=method) for method in ("direct", "nuts"))
    assert (direct.method, nuts.method) == ("direct", "nuts")
    assert_same(direct, nuts, 0.25)


def test_a_known_tail_goes_with_a_trend_in_pymc(record):
    model = br.PeaksOverThresholdModel(threshold=2, tail=0.1, trend="level").to_pymc(record)
    assert np.isfinite(model.compile_logp(mode=uncompiled())(model.initial_point()))


def test_the_textbook_model_has_the_same_posterior(fit, record):
    script = runpy.run_path(str(Path(__file__).parents[2] / "models" / "peaks_over_threshold.py"))
    model = script["build_model"](fit.peaks["value"].to_numpy() - 2, record.length)
    textbook, target = model.compile_logp(jacobian=False, mode=uncompiled()), fit._target()
    apart = []
    for frequency, scale, tail in (3, 0.3, -0.1), (2, 0.4, 1e-5), (4, 0.2, 0.3):
        values = {"frequency": frequency, "scale": scale, "tail": tail}
        prior = sum(target.beliefs[name].distribution.logpdf(value) for name, value in values.items())
        point = {"frequency_log__": np.log(frequency), "scale_log__": np.log(scale), "tail": tail}
        apart.append(textbook(point) - prior - target.record_likelihood(values, NUMPY))
    assert np.ptp(apart) < 1e-7


@pytest.mark.parametrize(
    "model",
    [
        br.PeaksOverThresholdModel(threshold=2, trend="level", frequency_trend=0.01),
        br.AnnualMaximumModel(trend="level"),
        br.StormGapModel(threshold=2, family="gamma"),
        br.StormGapModel(threshold=2, family="lognormal"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_pymc_has_the_likelihood_of_the_direct_sampler(model):
    from bayesrel.inference.backend import pt

    record = br.LoadRecord.from_frame(daily().drop(DAYS[::200]))
    target = model._target(record)
    starts = {one.name: 1.1 * one.start + 1e-4 for one in target.unknowns} | target.known
    symbols = {name: pt.constant(np.float64(value)) for name, value in starts.items()}
    graph = target.log_likelihood(symbols | target.derive(symbols, pt), pt)
    expected = target.log_likelihood(starts | target.derive(starts, NUMPY), NUMPY)
    assert graph.eval(mode=uncompiled()) == pytest.approx(float(expected), rel=1e-9)
    assert set(target.parameters) <= set(model.to_pymc(record).named_vars)


def test_the_gamma_survival_for_nuts_holds_far_out():
    from bayesrel.inference.backend import pt

    gaps, shape = np.geomspace(1e-4, 500, 40), pt.dscalar()
    graph = FAMILIES["gamma"].log_survival(gaps, shape, pt)
    for value in (0.1, 1.0, 7.0, 100.0):
        found = graph.eval({shape: value}, mode=uncompiled())
        np.testing.assert_allclose(found, stats.gamma(value).logsf(gaps), atol=1e-6)


def test_cutting_years_out_leaves_the_frequency_unbiased():
    series, rates = daily(), []
    for part in range(4):
        kept = series[DAYS.year % 4 != part] if part % 2 else series.where(DAYS.year % 4 != part)
        cut = PEAKS.fit(br.LoadRecord.from_frame(kept), seed=1)
        rates.append(cut.summary().loc["frequency", "mean"])
    assert np.mean(rates) == pytest.approx(np.sum(series > 2) / 40, rel=0.003)


def test_the_units_of_measure_do_not_matter():
    times = np.sort(np.random.default_rng(1).uniform(0, 40, 90))
    metres = peaks_at(times, end=40)
    frame = pd.DataFrame({"t": times * 8766, "value": 1000 * metres.to_frame()["value"] - 5e4})
    hours = br.LoadRecord.from_frame(frame, start=0, end=40 * 8766)
    first = br.PeaksOverThresholdModel(threshold=2, trend="level").fit(metres, seed=1)
    second = br.PeaksOverThresholdModel(threshold=-48_000, trend="level").fit(hours, seed=1)
    converted = (second.loads.return_levels(876_600, time=87_660).values + 5e4) / 1000
    np.testing.assert_allclose(converted, first.loads.return_levels(100, time=10), rtol=0.01)


def test_the_likelihood_with_trends_is_that_of_the_point_process():
    record = br.LoadRecord.from_frame(daily()[(DAYS.year < 1990) | (DAYS.year > 2001)])
    target = br.PeaksOverThresholdModel(threshold=2, trend="level", frequency_trend=0.02)._target(record)
    values = {"frequency": 3, "scale": 0.3, "tail": -0.1, "level_trend": 0.004, "frequency_trend": 0.02}
    # The same process from a threshold so low that it stays under the record's.
    law = stats.genpareto(-0.1, -1, 0.4)

    def rate(time):
        return 3 * np.exp(0.02 * time) / law.sf(0)

    expected = np.sum(np.log(rate(target.times) * law.pdf(target.loads - 0.004 * target.times)))
    for span in record._from_now(record._spans) - target.centre:
        expected -= integrate.quad(lambda time: rate(time) * law.sf(-0.004 * time), *span)[0]
    assert target.record_likelihood(values, NUMPY) == pytest.approx(expected, rel=1e-8)


def test_a_rise_is_found_and_carried_to_the_end_of_the_record():
    rng = np.random.default_rng(1)
    times = np.sort(rng.uniform(0, 100, 3000))
    values = stats.genpareto(-0.1, 1.5 + 0.004 * times, 0.3).rvs(random_state=rng)
    rising = peaks_at(times[values > 2], values[values > 2], end=100)
    maxima = yearly(pd.Series(values).groupby(times // 1).max().to_numpy())
    truth = stats.genpareto(-0.1, 1.9, 0.3).isf(1 / 300)
    for model, record in (
        (br.PeaksOverThresholdModel(threshold=2, trend="level"), rising),
        (br.AnnualMaximumModel(trend="level"), maxima),
    ):
        loads = model.fit(record, seed=1).loads
        assert abs(loads.level_trend.mean() - 0.004) < 2.5 * loads.level_trend.std()
        assert float(loads.return_level(10)) == pytest.approx(truth, abs=0.12)
    growing = br.PeaksOverThresholdModel(threshold=2, trend="frequency").fit(rising, seed=1)
    assert float(growing.loads.frequency.mean()) == pytest.approx(
        30 * stats.genpareto(-0.1, 1.9, 0.3).sf(2), rel=0.15
    )
    with pytest.warns(br.BayesrelWarning, match="more often of late"):
        PEAKS.fit(rising, seed=1)
    with pytest.warns(br.BayesrelWarning, match="have risen"):
        br.AnnualMaximumModel().fit(maxima, seed=1)


def test_gumbel_by_maximum_likelihood_is_scipys(record):
    fit = br.AnnualMaximumModel(tail=0).fit(
        br.LoadRecord.from_frame(daily() + np.arange(len(DAYS)) % 7 / 7), seed=1
    )
    best = fit.maximum_likelihood
    np.testing.assert_allclose(
        [best.location, best.scale], stats.gumbel_r.fit(fit.maxima["value"]), rtol=1e-5
    )


@pytest.mark.parametrize(
    "model",
    [PEAKS, br.AnnualMaximumModel(tail=0, first_month=1), br.StormGapModel(threshold=2, separation="36h")],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.filterwarnings("ignore:The fitted distribution misses")
def test_a_saved_fit_updates_to_the_fit_of_the_whole(model, record, tmp_path):
    first, second = (br.LoadRecord.from_frame(part) for part in (daily()[:"2004"], daily()["2005":]))
    model.fit(first, seed=1).save(tmp_path / "fit.nc")
    updated = br.load(tmp_path / "fit.nc").update(second)
    pd.testing.assert_frame_equal(updated.summary(), model.fit(record, seed=1).summary())


def test_priors_alone_give_loads(tmp_path):
    model = br.PeaksOverThresholdModel(
        threshold=2, frequency=3, scale=br.priors.gamma(q05=0.2, q95=0.4), tail=0
    )
    model.fit(seed=1).save(tmp_path / "fit.nc")
    levels = br.load(tmp_path / "fit.nc").loads.return_levels(100)
    np.testing.assert_allclose(levels[["q05", "q95"]], [2 + np.log(300) * np.array([0.2, 0.4])], rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_gaps_cut_short_are_censored_as_scipy_does(family):
    fit = br.StormGapModel(threshold=2, family=family).fit(
        br.LoadRecord.from_frame(daily().drop(DAYS[::500])), seed=1
    )
    gaps, best = fit._target(), fit.maximum_likelihood
    assert len(gaps.cut) > 15
    *shape, _, scale = fit.family.fit(stats.CensoredData(gaps.whole, right=gaps.cut), floc=0)
    assert best.ppf([0.1, 0.9]) == pytest.approx(fit.family(*shape, scale=scale).ppf([0.1, 0.9]), rel=1e-3)
    life = br.Lifetime.from_scipy(fit.family, **fit.parameters)
    assert float(life.failure_probability(best.median())) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("family", "shape"), [("weibull", 0.6), ("lognormal", 1.5), ("gamma", 0.4)])
def test_the_family_of_the_gaps_is_found(family, shape):
    gaps = FAMILIES[family].scipy(shape, scale=2).ppf(np.arange(1, 301) / 301)
    times = np.append(0, np.random.default_rng(1).permutation(gaps).cumsum())
    fit = br.StormGapModel(threshold=2).fit(peaks_at(times, end=times[-1]), seed=1)
    best = fit.compare().iloc[0]
    assert best.name == family
    np.testing.assert_allclose(best[["paper_scale", "paper_shape", "r_squared"]], [2, shape, 1], rtol=1e-4)
    assert not fit.check_poisson().passed


def test_the_poisson_check_tells_seasons_from_bunches_and_regularity():
    from bayesrel.inference.loads.poisson import check_poisson

    def check(times, separation=None):
        record = peaks_at(np.sort(times))
        storms = br.PeaksOverThresholdModel(threshold=2, separation=separation)._target(record).storms
        return check_poisson(record, storms, separation, rng)

    rng = np.random.default_rng(1)
    assert sum(check(rng.uniform(0, 20, 200), "10D").passed for _ in range(20)) >= 16
    assert "season" in check(rng.integers(0, 50, 250) + rng.uniform(0, 0.25, 250)).verdict
    assert "bunches" in check(rng.uniform(0, 50, 40).repeat(4) + rng.uniform(0, 0.05, 160)).verdict
    assert "regularly" in check(rng.gamma(6, 0.1, 100).cumsum()).verdict


def test_threshold_diagnostics_are_level_on_a_pareto_tail():
    peaks = stats.genpareto(-0.2, 2, 0.3).ppf((np.arange(1000) + 0.5) / 1000)
    with pytest.warns(br.BayesrelWarning, match="fewer than 5 peaks: 9"):
        table = br.threshold_diagnostics(
            br.LoadRecord.from_peaks(peaks, length=100), [2, 2.2, 2.4, 9], seed=1
        )
    np.testing.assert_allclose(table["mean_excess"], (0.3 - 0.2 * (table.index - 2)) / 1.2, rtol=0.01)
    np.testing.assert_allclose(table["tail"], -0.2, atol=0.02)
    np.testing.assert_allclose(table["modified_scale"], 0.7, atol=0.05)
    np.testing.assert_allclose(table["return_level"], stats.genpareto(-0.2, 2, 0.3).isf(0.001), rtol=0.01)


def test_a_start_is_found_inside_a_bounded_tail():
    record = br.LoadRecord.from_peaks(stats.genpareto(-0.1, 2, 0.3).ppf(np.arange(1, 100) / 100), length=30)
    tail = br.priors.uniform(lower=-0.9, upper=0)
    fit = br.PeaksOverThresholdModel(threshold=2, scale=0.3, tail=tail).fit(record, seed=1)
    assert fit.method == "direct"
    assert float(fit.loads.tail.median()) == pytest.approx(-0.1, abs=0.03)


def test_refusals(record):
    third = np.sort(record.to_frame()["value"])[-4]
    untimed = br.LoadRecord.from_peaks(np.linspace(2.01, 3, 30), length=10)
    for model, data, message in [
        (br.PeaksOverThresholdModel(threshold=200), record, "above all the data"),
        (br.PeaksOverThresholdModel(threshold=third), record, "only 3 peaks: too few"),
        (br.PeaksOverThresholdModel(threshold=0, separation="4D"), record, "storms run together"),
        (br.PeaksOverThresholdModel(threshold=2, trend="level"), untimed, "needs to know when"),
        (br.AnnualMaximumModel(), untimed, "year without one"),
        (br.AnnualMaximumModel(), yearly([1, 2, 3]), "too few"),
        (br.AnnualMaximumModel(), yearly([1] * 9), "no two differ"),
        (br.PeaksOverThresholdModel(threshold=2, scale=0.1, tail=-0.5), record, "end the tail short"),
        (br.AnnualMaximumModel(location=2, scale=0.1, tail=-0.5), record, "end the tail short"),
        (PEAKS, None, "frequency must be given"),
        (PEAKS, daily(), "Expected a LoadRecord"),
    ]:
        with pytest.raises(br.InputError, match=message):
            model.fit(data)
    with pytest.raises(br.InputError, match="no maximum"):
        _ = PEAKS.fit(untimed, seed=1).maximum_likelihood


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
def test_doubtful_records_are_warned_of():
    series = daily()
    for data, message in [
        (series.rolling(3, min_periods=1).max(), "one storm counts many times"),
        (series[series > 2], "if the rows are peaks alone"),
        (series[:"1983"], "so few peaks"),
        (series.where((series > 2) | (DAYS.day < 5)), "If the rest was calm"),
        (series.resample("YS").max(), "one value a year"),
        (series.where(series < 2.3, series + 1), "misses the loads"),
    ]:
        assert message in " ".join(PEAKS.fit(br.LoadRecord.from_frame(data), seed=1, draws=200).warnings)
    listed = br.LoadRecord.from_peaks(series[series > 2.2], length=40)
    assert "not to be listed" in PEAKS.fit(listed, seed=1).warnings[0]
