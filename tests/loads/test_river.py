import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, linalg, sparse, stats

import bayesrel as br
from bayesrel.inference.target import NUMPY
from bayesrel.loads.river import balance

CLOSED = runpy.run_path(str(Path(__file__).parents[2] / "case_studies/river_levels/closed_forms.py"))
SWITCHING = {"inflows": [10, 0], "rates": [[-0.5, 0.5], [0.2, -0.2]]}
RESULTS = ("share_above", "flood_duration", "return_period")


def stepwise(up, down):
    moves = np.diag(up, 1) + np.diag(down, -1)
    return moves - np.diag(moves.sum(axis=1))


def results(river, levels):
    return np.array([getattr(river, name)(levels) for name in RESULTS])


def five(**reach):
    return br.River(inflows=range(1, 6), rates=stepwise([0.3] * 4, [0.7] * 4), **{"coefficient": 0.5} | reach)


@pytest.mark.parametrize("seed", range(6))
def test_two_states_give_the_closed_forms(seed):
    rng = np.random.default_rng(seed)
    low, high, ends, starts, coefficient = np.exp(rng.normal([0, 3, 0, -1, -1], 0.7))
    high += low
    flows = {"inflows": [high, low], "rates": [[-ends, ends], [starts, -starts]]}
    places = stats.beta(starts / coefficient, ends / coefficient).isf([0.9, 0.1, 1e-4]).clip(0.01, 0.99)
    levels = (low + (high - low) * places) / coefficient
    exact = CLOSED["linear_discharge"](levels, high, low, ends, starts, coefficient)
    np.testing.assert_allclose(results(br.River(**flows, coefficient=coefficient), levels), exact, rtol=3e-6)

    discharge = low + (high - low) * (starts / (starts + ends)) ** 0.7
    levels = (high - discharge) / ends * np.array([0.01, 1, 10])
    exact = CLOSED["constant_discharge"](levels, high, low, ends, starts, discharge)
    found = results(br.River(**flows, coefficient=discharge, exponent=0), levels)
    np.testing.assert_allclose(found, np.broadcast_arrays(*exact), rtol=3e-6)


def test_return_periods_of_a_million_years_keep_their_digits():
    for reach, form, level in (((0.02, 1), "linear_discharge", 410), ((5, 0), "constant_discharge", 300)):
        exact = CLOSED[form](level, 10, 0, 0.5, 0.2, reach[0])
        assert exact[2] > 365e6
        found = results(br.River(**SWITCHING, coefficient=reach[0], exponent=reach[1]), level)
        np.testing.assert_allclose(found, exact, rtol=3e-6)


@pytest.mark.parametrize("exponent", [0.5, 1.5])
def test_a_simulation_agrees_also_at_a_singular_level(exponent):
    river = five(exponent=exponent)
    levels = (np.array([1.5, 2, 3]) / 0.5) ** (1 / exponent)
    # Water that nears a level for ever never crosses it, but a simulation's rounding would.
    simulated = river.simulate(levels * (1 + 1e-9), duration=1.5e5, seed=1)
    for name, solved in zip(RESULTS, results(river, levels * (1 + 1e-9)), strict=True):
        assert np.abs((simulated[name] - solved) / simulated[f"{name}_standard_error"]).max() < 3.5


def test_what_flows_in_flows_out():
    river = five(exponent=1.5)
    discharges = np.linspace(1, 5, 401)
    middles = (discharges[1:] + discharges[:-1]) / 2
    above = river.share_above((middles / 0.5) ** (1 / 1.5))
    shares = (3 / 7) ** np.arange(5)
    assert 1 + 0.01 * float(above.sum()) == pytest.approx(shares @ np.arange(1, 6) / shares.sum(), rel=2e-4)


@pytest.mark.parametrize(("coefficient", "exponent"), [(0.05, 1.5), (2.0, 0)])
def test_like_tributaries_equal_their_count_by_either_sweep(coefficient, exponent, monkeypatch):
    reach = {"coefficient": coefficient, "exponent": exponent}
    counted = {"inflows": range(6), "rates": stepwise(np.arange(5, 0, -1), 3.0 * np.arange(1, 6))}
    exact = results(br.River(**counted, **reach), [5, 10])
    apart = br.River.from_tributaries([([0, 1], sparse.csr_array([[-1.0, 1], [3, -3]]))] * 5, **reach)
    monkeypatch.setattr(balance, "_FEW_STATES", 0)
    monkeypatch.delattr(balance.Balance, "by_elimination")
    for river in (apart, br.River(**counted, **reach)):
        np.testing.assert_allclose(results(river, [5, 10]), exact, rtol=3e-6)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_nothing(factor):
    plain = five(exponent=1.5)
    scaled = br.River(
        inflows=plain.inflows,
        rates=plain.rates / factor,
        coefficient=0.5 / factor**1.5,
        exponent=1.5,
        storage=1.0,
        bed_level=-2 * factor,
    )
    expected = results(plain, 3.5) * [1, factor, factor]
    np.testing.assert_allclose(results(scaled, 1.5 * factor), expected, rtol=3e-6)


def test_draws_average_the_rate_of_floods():
    rates = xr.DataArray([SWITCHING["rates"], [[-1, 1], [0.1, -0.1]]], dims=["draw", "from", "to"])
    river = br.River(inflows=[10, 0], rates=rates, coefficient=1, time_unit="days")
    each = [CLOSED["linear_discharge"](5, 10, 0, *one, 1)[2] for one in ((0.5, 0.2), (1, 0.1))]
    np.testing.assert_allclose(river.return_period(5, by_draw=True), each, rtol=3e-6)
    assert float(river.return_period(5)) == pytest.approx(stats.hmean(each), rel=3e-6)
    np.testing.assert_allclose(river.loads.exceedance_rate(5, by_draw=True) * each, 365.25, rtol=1e-3)
    with pytest.raises(br.InputError, match="Give draw, from 0 to 1"):
        river.sample([1, 2])


def test_floods_load_a_sinking_dike():
    loads = br.River(**SWITCHING, coefficient=5, exponent=0, bed_level=2, time_unit="days").loads

    def rate(level):
        return 365.25 / CLOSED["constant_discharge"](level - 2, 10, 0, 0.5, 0.2, 5)[2]

    assert rate(float(loads.return_level(10_000))) == pytest.approx(1e-4, rel=1e-3)
    life = br.Lifetime.under_loads(200, loads, decay=lambda t: 1 - t / 500)
    expected = -np.expm1(-integrate.quad(lambda t: rate(200 - 0.4 * t), 0, 50)[0])
    assert float(life.failure_probability(50)) == pytest.approx(expected, rel=1e-3)
    sizes = loads._sample_loads(0.0, np.zeros(5000, int), np.array(0), np.random.default_rng(1))
    assert stats.kstest(sizes, stats.expon(2, 1 / 0.06).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rates": [[-0.5, 0.2], [0.5, -0.2]]}, "transpose it"),
        ({"rates": [[0.5, 0.5], [0.2, 0.8]]}, "probabilities per step"),
        ({"rates": [[-1, 0.5], [0.2, -0.2]]}, "row 0 sums to -0.5"),
        ({"rates": [[0.5, -0.5], [0.2, -0.2]]}, "only the diagonal may be negative"),
        ({"rates": [[0, 0], [0.2, -0.2]]}, "nothing leads from state 0 to state 1"),
        ({"rates": [[0.0]]}, "square matrix"),
        ({"coefficient": 0}, "cannot drain"),
        ({"exponent": -1}, "cannot drain"),
        ({"coefficient": 2.8, "exponent": 0}, "cannot drain: 2.85714 flows in"),
        ({"exponent": 1e-4}, "cannot drain"),
        ({"inflows": np.arange(5000)}, "over the limit"),
        ({"time_unit": "fortnights"}, "time_unit must be one of"),
    ],
)
def test_a_river_that_is_none_says_why(change, message):
    with pytest.raises(br.InputError, match=message):
        br.River(**SWITCHING | {"coefficient": 1} | change)


def test_levels_out_of_reach_are_named():
    river = br.River(**SWITCHING, coefficient=1)
    with pytest.warns(br.BayesrelWarning, match="cannot rise to 11"):
        assert list(river.share_above([-1, 11])) == [1, 0]
    with pytest.raises(br.InputError, match="never falls below 0"):
        river.return_period(0)
    with pytest.warns(br.AccuracyWarning, match="under 1e-14 of the time"):
        br.River(**SWITCHING, coefficient=5, exponent=0).return_period(700)
    with pytest.warns(br.AccuracyWarning, match="beyond 0.1 for under"):
        br.River(**SWITCHING, coefficient=1, exponent=6).return_period(0.1)
    with pytest.raises(br.InputError, match="Give time_unit"):
        _ = river.loads


@pytest.fixture(scope="module")
def gauged():
    """Ten simulated years of daily flows, with a gap."""
    days = five().sample(np.arange(3653), seed=1).drop(range(100, 200))
    return days.assign(time=pd.Timestamp("2000-01-01") + pd.to_timedelta(days["time"], "D"))


def test_the_likelihood_is_that_of_the_matrix_exponential():
    times = np.random.default_rng(1).choice([0.5, 1, 2], 300).cumsum()
    flows = five().sample(times, seed=3)
    record = br.LoadRecord.from_frame(flows, value="inflow", calm=True)
    target = br.RiverModel(inflows=range(1, 6), moves="tributaries")._target(record)
    rates, states = (
        stepwise(0.1 * np.arange(4, 0, -1), 0.4 * np.arange(1, 5)),
        flows["inflow"].astype(int) - 1,
    )
    expected = sum(
        np.log(linalg.expm(rates * step)[start, end])
        for step, start, end in zip(np.diff(times), states[:-1], states[1:], strict=True)
    )
    assert target.log_likelihood({"rate_up": 0.1, "rate_down": 0.4}, NUMPY) == pytest.approx(
        expected, rel=1e-8
    )


def test_a_fit_finds_the_rates_and_the_return_period(gauged, tmp_path):
    fit = br.RiverModel(inflows=range(1, 6)).fit(br.LoadRecord.from_frame(gauged, value="inflow"), seed=1)
    summary = fit.summary()
    assert np.abs((summary["mean"] - 365.25 * np.tile([0.3, 0.7], 4)) / summary["sd"]).max() < 3
    fit.save(tmp_path / "fit.nc")
    river = br.load(tmp_path / "fit.nc").river(coefficient=0.5, exponent=1.5, time_unit="days", draws=40)
    periods = river.return_period(3.5, by_draw=True)
    assert periods.min() < 47.592 < periods.max()
    with pytest.raises(br.InputError, match="unit of time in storage"):
        fit.river(coefficient=0.5)


def test_direct_draws_agree_with_nuts(gauged):
    model, record = (
        br.RiverModel(inflows=range(1, 6), moves="steps"),
        br.LoadRecord.from_frame(gauged, value="inflow"),
    )
    direct, nuts = (model.fit(record, seed=1, method=method) for method in ("direct", "nuts"))
    assert (direct.method, nuts.method) == ("direct", "nuts")
    apart = (direct.summary() - nuts.summary())[["q05", "q50", "q95"]].div(nuts.summary()["sd"], axis=0)
    assert apart.abs().max(axis=None) < 0.25


def test_a_fit_says_where_the_record_fails_the_model(gauged):
    record = br.LoadRecord.from_frame(gauged, value="inflow")
    with pytest.raises(br.InputError, match="never shows the inflow of 6"):
        br.RiverModel(inflows=range(1, 7)).fit(record)
    with pytest.warns(br.BayesrelWarning, match="reaches 5, well above"):
        br.RiverModel(inflows=[1, 2, 3], moves="steps").fit(record, seed=1, draws=200)
    seasonal = gauged.assign(inflow=1 + (gauged["inflow"] > 1) + 2 * (gauged["time"].dt.month > 6))
    with pytest.warns(br.BayesrelWarning, match="floods are too short"):
        br.RiverModel(inflows=[1, 2, 3, 4], moves="steps").fit(
            br.LoadRecord.from_frame(seasonal, value="inflow"), seed=1, draws=200
        )
