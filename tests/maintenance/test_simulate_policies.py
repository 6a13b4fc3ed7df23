from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.maintenance.simulation import paths

PROCESS = br.GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
COSTS = br.Costs(inspection=1, preventive=10, failure=50)
PERIODIC = {"interval": 10, "preventive_level": 60}


def simulate(policy=PERIODIC, process=PROCESS, costs=COSTS, **options):
    return br.simulate_policies(process, 100, costs, {"it": policy}, **options)


def assert_costs(found, expected):
    cost, error = found.summary.iloc[0, :2]
    assert abs(cost - expected) < 3.5 * error < 0.1 * expected


@pytest.mark.parametrize("block", [1.0, 40.0])
def test_a_path_has_independent_gamma_steps_and_one_passage(block):
    keys = np.random.default_rng(1).integers(2**64, size=10_000, dtype=np.uint64)
    shapes = np.array([0.02, 0.7, 2.3, 55])
    damage = np.array([[paths.damage_at(key, block, shape) for shape in shapes] for key in keys])
    steps = np.diff(damage, prepend=0)
    for step, shape in zip(steps.T[1:], np.diff(shapes), strict=True):
        assert stats.kstest(step, stats.gamma(shape).cdf).pvalue > 0.003
    assert np.mean(steps[:, 0] > 0.01) == pytest.approx(stats.gamma.sf(0.01, 0.02), abs=0.012)
    assert np.abs(np.corrcoef(steps.T) - np.eye(4)).max() < 0.06
    passages = np.array([paths.passage(key, block, 2.0) for key in keys])
    assert np.array_equal(passages <= 2.3, damage[:, 2] >= 2)


@pytest.mark.parametrize("after_renewal", ["same_rate", "new_rate"])
@pytest.mark.parametrize("discount_rate", [0, 0.03])
def test_the_long_run_agrees_with_each_optimiser(after_renewal, discount_rate):
    process, costs = replace(PROCESS, rate_cv=0.4), replace(COSTS, discount_rate=discount_rate)
    life, options = process.lifetime(100), {"after_renewal": after_renewal}
    periodic = br.optimize_inspection(process, 100, costs, **PERIODIC, **options)
    for plan in periodic, br.optimize_replacement_age(life, costs, **options):
        assert_costs(simulate(plan, process, costs, **options), plan.cost_rate)
    assert_costs(simulate(None, process, costs, **options), periodic.run_to_failure_cost_rate)


def test_common_paths_sharpen_a_comparison_and_a_seed_repeats_it():
    policies = {"a": PERIODIC, "same": dict(PERIODIC), "b": PERIODIC | {"preventive_level": 62}}
    found = br.simulate_policies(PROCESS, 100, COSTS, policies, noise=5, paths=500, seed=3)
    assert found.saving("a", over="same") == (0, 0)
    assert found.saving("a", over="b").standard_error < 0.6 * found.summary.loc["a", "standard_error"]
    assert simulate(noise=5, paths=500, seed=3).costs["it"].tolist() == found.costs["a"].tolist()
    with pytest.raises(br.InputError, match="No policy is named 'c'"):
        found.saving("c", over="a")


def stepwise(noise=0, miss=0, delay=0, repair_effect=1, size=20_000, step=0.25, horizon=80):
    """The periodic policy on a fine clock, from an age of 4 and a level of 50, discounted at 3%."""
    rng = np.random.default_rng(2)
    level, reading, cost = np.full(size, 50.0), np.full(size, 50.0), np.zeros(size)
    inspection, repair = np.full(size, 10.0), np.full(size, np.inf)
    for time in np.arange(step, horizon, step):
        level += rng.gamma(PROCESS.shape_rate * step, PROCESS.scale, size)
        failed = level >= 100
        inspected = ~failed & (inspection == time)
        seen = inspected & (rng.random(size) >= miss)
        reading[seen] = level[seen] + noise * rng.standard_normal(seen.sum())
        inspection[inspected] += 10
        due = inspected & (reading >= 60)
        inspection[due], repair[due] = np.inf, time + delay
        repaired = ~failed & (repair == time)
        cost += (50 * 1.03 ** (step / 2) * failed + 10 * repaired + inspected) / 1.03**time
        level[failed], level[repaired] = 0, (1 - repair_effect) * level[repaired]
        anew = failed | repaired
        reading[anew], inspection[anew], repair[anew] = level[anew], time + 10, np.inf
    return cost


@pytest.mark.parametrize("flaws", [{"noise": 15, "miss": 0.3}, {"delay": 4, "repair_effect": 0.6}])
def test_flawed_inspections_and_repairs_cost_what_a_stepwise_simulation_finds(flaws):
    costs, state = replace(COSTS, discount_rate=0.03), {"age": 4, "level": 50, "horizon": 80}
    found, expected = simulate(costs=costs, paths=20_000, **state, **flaws), stepwise(**flaws)
    cost, error, _, median, high = found.summary.iloc[0, :5]
    assert abs(cost - expected.mean()) < 3.5 * np.sqrt(2) * error
    assert [median, high] == pytest.approx(np.quantile(expected, [0.5, 0.95]), rel=0.06)
    assert cost > 1.2 * simulate(costs=costs, **state).summary.iloc[0, 0]


def test_a_horizon_counts_each_year():
    steady = br.GammaProcess(mean_rate=1, shape_rate=1e4)
    costs = br.Costs(inspection=1, preventive={"A": 10, "B": 30}, failure=0, discount_rate=0.1)
    state = {"age": {"A": 1, "B": 70}, "level": {"A": 45, "B": 70}}
    found = simulate(process=steady, costs=costs, horizon=25, **state, paths=10)
    spending = found.years.loc["it", "spending"]
    assert spending[spending > 0].to_dict() == {1: 30, 11: 2, 21: 12}
    assert found.summary.loc["it", "cost"] == pytest.approx(30 + 2 / 1.1**10 + 12 / 1.1**20)
    assert len(br.plots.life_cycle_cost(found).axes) == 3


@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_fit_starts_from_its_units_states_on_one_date(simulate_dated, noise):
    fit = simulate_dated(noise)
    found = br.simulate_policies(fit, 22, COSTS, {"none": None}, horizon=3, start="2011-01-01")
    since = (pd.Timestamp("2011-01-01") - fit.data.latest["last_time"]).dt.days / 365.25
    life = fit.lifetime(22)
    for year, failures in found.years.loc["none", "failures"].cumsum().items():
        expected = sum(life.failure_probability(year + one).sel(unit=name) for name, one in since.items())
        assert failures == pytest.approx(float(expected), abs=0.06)


def test_failures_too_rare_to_be_seen_are_warned_of():
    with pytest.warns(br.AccuracyWarning, match="too few to cost"):
        simulate({"age": 1}, costs=replace(COSTS, failure=1e9), paths=20)


@pytest.mark.parametrize(
    ("message", "changes"),
    [
        ("must be a plan", {"policy": {"interval": 5}}),
        ("must be a plan", {"policy": "periodic"}),
        ("above 0", {"policy": {"age": 0}}),
        ("need a horizon", {"repair_effect": 0.5}),
        ("miss", {"miss": 2}),
        ("paths", {"paths": 1}),
        ("period", {"horizon": 1e5}),
        ("over the limit", {"policy": {"interval": 1e-6, "preventive_level": 60}}),
        ("start needs", {"horizon": 5, "start": "2030-01-01"}),
    ],
)
def test_bad_arguments_are_named(message, changes):
    with pytest.raises(br.InputError, match=message):
        simulate(**changes)
