from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayesrel as br

PROCESS = br.RandomRateProcess.from_lifetime(mean=50, cv=0.3, limit=100)
COSTS = br.Costs(inspection=1, preventive=10, failure=50)
DISCOUNTED = replace(COSTS, discount_rate=0.04)


def plan(process=PROCESS, limit=100, costs=COSTS, preventive_level=80, **options):
    return br.optimize_single_inspection(process, limit, costs, preventive_level=preventive_level, **options)


@pytest.mark.parametrize("costs", [COSTS, DISCOUNTED])
@pytest.mark.parametrize(("exponent", "interval"), [(1, 10), (1, 38), (0.5, 30), (2, 45)])
def test_matches_simulation(exponent, interval, costs):
    process = br.RandomRateProcess.from_lifetime(mean=50, cv=0.3, limit=100, exponent=exponent)
    rate = np.random.default_rng(1).gamma(process.shape, process.scale, 400_000)
    fails, due = (100 / rate) ** (1 / exponent), (80 / rate) ** (1 / exponent)
    failed, growth = fails < interval, 1 + costs.discount_rate
    end = np.where(failed, fails, np.maximum(due, interval))
    cost = np.where(failed, 50 * growth**-end, growth**-interval + 10 * growth**-end)
    length = (1 - growth**-end) / np.log(growth) if costs.discount_rate else end
    simulated = cost.mean() / length.mean()
    error = (cost - simulated * length).std() / length.mean() / np.sqrt(rate.size)

    computed = plan(process, costs=costs, interval=interval)
    assert computed.cost_rate == pytest.approx(simulated, abs=4 * error)
    assert -np.log1p(-computed.failure_probability) == pytest.approx(
        failed.mean() / end.mean(), rel=0.03, abs=1e-7
    )


def test_an_early_inspection_costs_one_cycle_up_to_the_level():
    assert plan(interval=2).cost_rate == pytest.approx(11 / 40, rel=1e-6)
    assert "Any earlier inspection" in plan().notes[-1]


@pytest.mark.parametrize("costs", [COSTS, DISCOUNTED])
def test_no_interval_on_a_grid_is_cheaper(costs):
    best, grid = plan(costs=costs), np.linspace(5, 60, 1101)
    each = plan(costs=replace(costs, failure=np.full(grid.size, 50)), interval=grid).cost_rate.values
    assert best.cost_rate <= each.min() * (1 + 1e-9)
    assert best.interval == pytest.approx(grid[each.argmin()], rel=0.01)
    assert float(best.curve["cost_rate"].min()) == pytest.approx(best.cost_rate)


def test_a_level_near_new_is_age_replacement():
    by_age = br.optimize_replacement_age(PROCESS.lifetime(100), replace(DISCOUNTED, preventive=11))
    inspected = plan(costs=DISCOUNTED, preventive_level=1e-3)
    assert (inspected.interval, inspected.cost_rate) == pytest.approx(
        (by_age.age, by_age.cost_rate), rel=1e-5
    )


def test_units_and_direction_change_nothing():
    years = plan(costs=DISCOUNTED)
    wall = replace(PROCESS, mean_rate=PROCESS.mean_rate / 8766e3, initial_level=0.3, direction="falling")
    hours = plan(wall, 0.2, replace(COSTS, discount_rate=1.04 ** (1 / 8766) - 1), 0.22)
    assert (hours.interval / 8766, hours.discounted_cost) == pytest.approx(
        (years.interval, years.discounted_cost), rel=1e-5
    )


def test_draws_are_averaged_and_units_kept_apart():
    rates = [1.5, 2.0, 3.0]
    alone = [plan(replace(PROCESS, mean_rate=rate), interval=30).cost_rate for rate in rates]
    over_draws = plan(replace(PROCESS, mean_rate=xr.DataArray(rates, dims="draw")), interval=30)
    assert over_draws.cost_rate == pytest.approx(np.mean(alone))
    np.testing.assert_allclose(plan(replace(PROCESS, mean_rate=rates), interval=30).cost_rate, alone, 1e-6)


def test_a_norm_brings_the_inspection_forward():
    capped = plan(costs=DISCOUNTED, failure_norm=1e-6)
    assert capped.interval < plan(costs=DISCOUNTED).interval
    assert 0.9999e-6 < capped.failure_probability <= 1e-6


def test_a_dear_inspection_is_dropped():
    both = plan(costs=replace(COSTS, inspection=[1, 100]))
    assert np.isinf(both.interval).values.tolist() == [False, True]
    assert both.cost_rate.values == pytest.approx([0.275, 1.0])


def test_sensitivity():
    result = br.sensitivity(
        br.optimize_single_inspection, PROCESS, 100, COSTS, preventive_level=80, changes=[0.2]
    )
    change = result.table.set_index("input")["cost_change"]
    assert change[["mean_rate", "preventive cost", "preventive_level"]].tolist() == pytest.approx(
        [0.2, 2 / 11, -1 / 6], rel=1e-4
    )


@pytest.mark.parametrize(
    ("message", "changes"),
    [
        ("process must be.*optimize_inspection", {"process": br.GammaProcess(mean_rate=1, shape_rate=1)}),
        ("limit is -1", {"limit": -1}),
        ("preventive_level is 0", {"preventive_level": 0}),
        ("preventive_level must not lie beyond", {"preventive_level": 120}),
        ("preventive_level varies over draws", {"preventive_level": xr.DataArray([70, 80], dims="draw")}),
        ("preventive_level differs by unit", {"preventive_level": [70, 80], "by_unit": False}),
        ("limit differs by unit", {"limit": [90, 100], "by_unit": False}),
        ("limit varies over draws", {"limit": xr.DataArray([90, 100], dims="draw")}),
        ("interval must be above 0", {"interval": 0}),
    ],
)
def test_bad_arguments_are_named(message, changes):
    with pytest.raises(br.InputError, match=message):
        plan(**changes)
