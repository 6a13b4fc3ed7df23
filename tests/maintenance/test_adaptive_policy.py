from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br
from bayesrel.maintenance.adaptive.steps import Tails, _interpolate

KNOWN = br.GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
VARYING = br.GammaProcess(mean_rate=2, shape_rate=0.2, rate_cv=0.3)
COSTS = br.Costs(inspection=1, preventive=10, failure=50)


@pytest.fixture(scope="module")
def plan():
    return br.optimize_adaptive_policy(KNOWN, 100, COSTS)


@pytest.fixture(scope="module")
def learning():
    return br.optimize_adaptive_policy(VARYING, 100, COSTS, after_renewal="new_rate")


def in_steps(step, cells=400):
    """Relative value iteration on the level alone, which is all that a known, steady process needs."""
    edges = np.linspace(0, 100, cells + 1)
    levels, gaps = np.append(0, (edges[1:] + edges[:-1]) / 2), step * np.arange(1, 9)[:, None, None]
    below = stats.gamma.cdf(edges - levels[:, None], KNOWN.shape_rate * gaps, scale=KNOWN.scale)
    moves, standing = np.diff(below), below[..., -1]
    serving = step * np.cumsum(np.vstack([np.ones(cells + 1), standing[:-1]]), axis=0)
    low, high = 0.0, 1.0
    for _ in range(16):
        rate, values = (low + high) / 2, np.full(cells, 10.0)
        for _ in range(15):
            onward = (50 * (1 - standing) + standing - rate * serving + moves @ values).min(axis=0)
            values = np.minimum(onward[1:], 10)
        low, high = (rate, high) if onward[0] > 0 else (low, rate)
    return rate


def test_it_is_as_cheap_as_value_iteration_finds():
    found = br.optimize_adaptive_policy(KNOWN, 100, COSTS, time_step=4)
    assert found.cost_rate == pytest.approx(in_steps(4), rel=5e-4)
    assert not np.any(found.chart.sel(age=slice(80)) % 4)


def test_its_cost_is_that_of_a_plain_simulation_of_its_chart(learning):
    rng, size = np.random.default_rng(1), 200_000
    scale = 10 * (1 + 0.3**-2) / rng.gamma(2 + 0.3**-2, size=size)
    age, level, cost, running = np.zeros(size), np.zeros(size), np.zeros(size), np.arange(size)
    while running.size:
        at = {"age": xr.DataArray(age[running]), "level": xr.DataArray(level[running])}
        wait = learning.chart.sel(at, method="nearest").values
        cost[running[wait == 0]] += 10
        running, wait = running[wait > 0], wait[wait > 0]
        for _ in range(20):
            alive = level[running] < 100
            level[running] += alive * scale[running] * rng.gamma(0.2 * wait / 20)
            age[running] += alive * wait / 20 * np.where(level[running] < 100, 1, 0.5)
        cost[running] += np.where(level[running] < 100, 1, 50)
        running = running[level[running] < 100]
    assert learning.cost_rate == pytest.approx(cost.sum() / age.sum(), rel=0.005)
    assert sum(learning.cost_split.values()) == pytest.approx(learning.cost_rate)


def test_age_matters_only_where_the_rate_is_learned(plan, learning):
    assert np.ptp(plan.preventive_level.sel(age=slice(5, 50)).values) <= 1
    assert np.all(np.diff(learning.preventive_level.sel(age=[10, 30, 60], method="nearest")) > 3)
    young, old = learning.advise(age=[10, 40], level=35)["next_inspection_in"]
    assert young < old


@pytest.mark.parametrize(
    ("process", "options"),
    [
        (KNOWN, {"noise": 10}),
        (VARYING, {"after_renewal": "new_rate", "time_step": 5}),
        (replace(VARYING, exponent=1.3, mean_rate=0.6, shape_rate=0.06), {}),
        (br.GammaProcess.from_shape_function(lambda t: np.expm1(t / 20), scale=10), {}),
        (br.GammaProcess(mean_rate=0.1, shape_rate=0.3, initial_level=1, transform="log"), {"noise": 3}),
    ],
)
@pytest.mark.parametrize("discount_rate", [0, 0.04])
def test_it_costs_what_the_simulator_finds_and_beats_the_periodic_policy(process, options, discount_rate):
    costs = replace(COSTS, discount_rate=discount_rate)
    timing = {name: value for name, value in options.items() if name != "noise"}
    policies = {
        "adaptive": br.optimize_adaptive_policy(process, 100, costs, **options),
        "periodic": br.optimize_inspection(process, 100, costs, **timing),
    }
    found = br.simulate_policies(process, 100, costs, policies, paths=1500, **options)
    simulated = found.summary.loc["adaptive"]
    assert abs(simulated["cost_rate"] - policies["adaptive"].cost_rate) < 3.5 * simulated["standard_error"]
    assert simulated["failures"] == pytest.approx(policies["adaptive"].failure_probability, rel=0.15)
    saving = found.saving("adaptive", over="periodic")
    assert saving.value > 2 * saving.standard_error


def test_noise_costs_money_and_less_if_the_chart_allows_for_it(plan):
    aware = br.optimize_adaptive_policy(KNOWN, 100, COSTS, noise=15)
    assert aware.cost_rate > 1.02 * plan.cost_rate
    saving = br.simulate_policies(KNOWN, 100, COSTS, {0: aware, 1: plan}, noise=15).saving(0, over=1)
    assert saving.value > 3 * saving.standard_error


def test_the_risk_until_each_next_inspection_keeps_to_its_cap():
    chart = br.optimize_adaptive_policy(VARYING, 100, COSTS, risk=0.004).chart.sel(age=slice(1, 70))
    cells = chart[::5, 2::4].to_series()
    age, level = (cells[cells > 0].index.get_level_values(name).to_numpy() for name in ("age", "level"))
    # Given age and level, the coming damage is beta prime. A reading may be half a cell over its node.
    certainty, scale = 2 + 0.3**-2 + 0.2 * age, 10 * (1 + 0.3**-2) + level
    risks = stats.betaprime.sf((99.5 - level) / scale, 0.2 * cells[cells > 0], certainty)
    assert 0.0038 < risks.max() < 0.004 * 1.01


def test_a_long_run_norm_is_met_closely_and_more_cheaply_than_periodically(plan):
    capped = br.optimize_adaptive_policy(KNOWN, 100, COSTS, failure_norm=5e-4)
    assert 4.5e-4 < capped.failure_probability <= 5e-4
    periodic = br.optimize_inspection(KNOWN, 100, COSTS, failure_norm=5e-4)
    assert plan.cost_rate < capped.cost_rate < periodic.cost_rate


def test_units_and_direction_change_nothing(plan):
    falling = br.GammaProcess(
        mean_rate=KNOWN.mean_rate / 1e6,
        shape_rate=KNOWN.shape_rate / 1000,
        initial_level=0.5,
        direction="falling",
    )
    other = br.optimize_adaptive_policy(falling, 0.4, COSTS)
    assert 1000 * other.cost_rate == pytest.approx(plan.cost_rate, rel=1e-6)
    assert other.advise(age=2e4, level=0.46).iloc[0, -1] == 1000 * plan.advise(age=20, level=40).iloc[0, -1]


def test_inspection_that_does_not_pay_is_dropped():
    found = br.optimize_adaptive_policy(KNOWN, 100, replace(COSTS, preventive=50))
    assert (found.first_interval, found.cost_rate) == (np.inf, pytest.approx(1, rel=1e-3))
    assert found.advise(age=10, level=50)["action"].tolist() == ["leave"]
    assert "No inspection pays" in br.plots.policy_chart(found).axes[0].get_title("left")


def test_a_fit_is_costed_over_its_posterior_and_its_units_are_advised(simulate):
    frame = simulate(units=12, shape_rate=1, rate_cv=0.25)
    fit = br.GammaProcessModel(exponent=1, rate_cv=0.25).fit(
        br.Inspections.from_frame(frame), seed=1, draws=100
    )
    found = br.optimize_adaptive_policy(fit, 25, COSTS)
    simulated = br.simulate_policies(fit, 25, COSTS, {"a": found}).summary.loc["a"]
    assert abs(simulated["cost_rate"] - found.cost_rate) < 3 * simulated["standard_error"]
    latest = fit.data.latest
    by_hand = found.advise(age=latest["last_time"], level=latest["last_value"])
    assert found.advise(fit).equals(by_hand)
    assert len(br.plots.policy_chart(found, fit).axes[0].texts) == 12


@pytest.mark.parametrize("margin", [0.01, 1, 30, 1000])
def test_the_tables_hold_the_gamma_tail(margin):
    tails, out = Tails.of(margin, 200), np.empty(201)
    for shape in np.geomspace(1e-4, margin + 3 * margin**0.5, 40):
        _interpolate(tails.above, tails.spacing, shape, out)
        exact = stats.gamma.sf(np.linspace(0, margin, 201), shape)
        np.testing.assert_allclose(out, exact, rtol=0.02, atol=1e-5 if margin < 100 else 1e-3)


@pytest.mark.parametrize(
    ("message", "changes"),
    [
        ("GammaProcess", {"process": 3}),
        ("costs", {"costs": (1, 10, 50)}),
        ("limit", {"limit": -1}),
        ("one limit", {"limit": [90, 100]}),
        ("noise", {"noise": -1}),
        ("risk", {"risk": 1}),
        ("No policy meets risk", {"risk": 1e-12}),
        ("No policy meets failure_norm", {"failure_norm": 1e-9, "time_step": 5}),
        ("after_renewal", {"after_renewal": "new"}),
        ("levels off", {"process": br.GammaProcess.from_shape_function(np.tanh, scale=50)}),
    ],
)
def test_bad_arguments_are_named(message, changes):
    with pytest.raises(br.InputError, match=message):
        br.optimize_adaptive_policy(**{"process": KNOWN, "limit": 100, "costs": COSTS} | changes)


def test_advice_beyond_the_chart_is_refused(plan):
    with pytest.raises(br.InputError, match="chart ends"):
        plan.advise(age=1000, level=5)
    with pytest.raises(br.InputError, match="both age and level"):
        plan.advise(age=10)
