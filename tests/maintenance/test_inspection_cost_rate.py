import numpy as np
import pytest
import xarray as xr
from scipy import integrate, special, stats

from bayesrel.deterioration.dynamics import UnitHistory
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.inspection import inspection_cost_rate, optimize_inspection

COSTS = Costs(inspection=1, preventive=10, failure=50)
CYCLES = 100_000


def assert_is_ratio(value, totals, lengths):
    """Within four standard errors of the mean, over the groups, of each group's total over its length."""
    totals, lengths = np.atleast_2d(totals, lengths)
    ratios = totals.sum(axis=1, keepdims=True) / lengths.sum(axis=1, keepdims=True)
    error = np.std((totals - ratios * lengths) / lengths.mean(axis=1, keepdims=True)) / np.sqrt(totals.size)
    assert error < 0.03 * value
    assert value == pytest.approx(ratios.mean(), abs=4 * error)


@pytest.mark.parametrize("interval", [3, 7, 20])
def test_matches_the_corrected_equations_of_pandey_and_yuan(interval):
    process = GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
    shapes, scale = process.shape_rate * interval * np.arange(1, 120), process.scale

    def from_every_inspection(function):
        def integrand(x):
            return stats.gamma.pdf(x, shapes, scale=scale).sum() * function(100 - x)

        return function(100) + integrate.quad(integrand, 0, 80)[0]

    def survives(margin, time=interval):
        return special.gammainc(process.shape_rate * time, margin / scale)

    stretches = 1 + special.gammainc(shapes, 80 / scale).sum()
    cost = 10 + 40 * stretches - 39 * from_every_inspection(survives)
    length = from_every_inspection(
        lambda margin: integrate.quad(lambda t: survives(margin, t), 0, interval)[0]
    )
    found = inspection_cost_rate(process, 100, COSTS, interval=interval, preventive_level=80)
    assert float(found) == pytest.approx(cost / length, rel=1e-5)


@pytest.mark.parametrize(
    ("exponent", "shape_rate", "interval", "discount_rate", "step"),
    [
        (1, 1, 3, 0, None),
        (0.5, 1, 20, 0, None),
        (2, 1, 0.6, 0, None),
        (1, 0.1, 0.2, 0, None),
        (1, 100, 3.4, 0, None),
        (1.4, 1, 1.5, 0.1, None),
        (0.7, 1, 8, 0, 2),
        (1.4, 1, 2, 0.1, 1),
    ],
)
def test_matches_simulation(simulate_policy, exponent, shape_rate, interval, discount_rate, step):
    process = GammaProcess(
        mean_rate=1, shape_rate=shape_rate, exponent=exponent, initial_level=12, direction="falling"
    )
    costs = Costs(inspection=1, preventive=10, failure=50, discount_rate=discount_rate)
    plan = optimize_inspection(process, 2, costs, interval=interval, preventive_level=5, time_step=step)
    scale = np.full(CYCLES, 1 / shape_rate)
    spent, failures = simulate_policy(
        lambda t: shape_rate * t**exponent, scale, 10, 7, interval, discount_rate=discount_rate, step=step
    )
    assert_is_ratio(plan.cost_rate, *spent)
    assert_is_ratio(-np.log1p(-plan.failure_probability), *failures)
    assert sum(plan.cost_split.values()) == pytest.approx(plan.cost_rate)


def test_a_shape_function_matches_simulation(simulate_policy):
    def shape(age):
        return np.expm1(age / 4)

    process = GammaProcess.from_shape_function(shape, scale=1)
    found = inspection_cost_rate(process, 10, COSTS, interval=2, preventive_level=6)
    assert_is_ratio(float(found), *simulate_policy(shape, np.ones(CYCLES), 10, 6, 2)[0])


@pytest.mark.parametrize("after_renewal", ["same_rate", "new_rate"])
@pytest.mark.parametrize("damage", [None, 9.0])
def test_varying_rates_match_simulation(simulate_policy, after_renewal, damage):
    history = damage and UnitHistory(0.0, 4.0, damage)
    process = GammaProcess(mean_rate=1, shape_rate=1, exponent=1.2, rate_cv=0.5, _history=history)
    found = inspection_cost_rate(
        process, 10, COSTS, interval=2, preventive_level=6, after_renewal=after_renewal
    )
    own = damage and after_renewal == "same_rate"
    law = stats.invgamma(6 + 4**1.2, scale=5 + damage) if own else stats.invgamma(6, scale=5)
    scale = law.ppf((np.arange(400) + 0.5) / 400).repeat(500)
    spent, _ = simulate_policy(lambda t: t**1.2, scale, 10, 6, 2)
    groups = 400 if after_renewal == "same_rate" else 1
    assert_is_ratio(float(found), *(part.reshape(groups, -1) for part in spent))


def test_each_unit_s_history_gives_its_own_cost(simulate_policy):
    damage = xr.DataArray([2.0, 12.0], dims="unit", coords={"unit": ["slow", "fast"]})
    shape_rate = xr.DataArray(np.ones(3), dims="draw")
    process = GammaProcess(
        mean_rate=1, shape_rate=shape_rate, rate_cv=0.5, _history=UnitHistory(1.0, 5.0, damage)
    )
    policy = {"interval": 2, "preventive_level": 6}
    by_unit = inspection_cost_rate(process, 10, COSTS, by_unit=True, **policy)
    for unit in ("slow", "fast"):
        scale = stats.invgamma(11, scale=5 + float(damage.sel(unit=unit))).ppf((np.arange(200) + 0.5) / 200)
        spent, _ = simulate_policy(lambda t: t, scale.repeat(300), 10, 6, 2)
        assert_is_ratio(float(by_unit.sel(unit=unit)), *(part.reshape(200, -1) for part in spent))
    by_draw = inspection_cost_rate(process, 10, COSTS, by_draw=True, **policy)
    assert by_draw.sizes == {"draw": 3}
    assert float(by_draw.mean()) == pytest.approx(float(by_unit.mean()), rel=1e-3)


@pytest.mark.parametrize("after_renewal", ["same_rate", "new_rate"])
def test_the_cost_is_the_mean_of_each_draw_s_own(after_renewal):
    def cost(mean_rate):
        process = GammaProcess(mean_rate=mean_rate, shape_rate=1, rate_cv=0.3)
        return float(
            inspection_cost_rate(
                process, 10, COSTS, interval=2, preventive_level=6, after_renewal=after_renewal
            )
        )

    assert cost(xr.DataArray([0.3, 3], dims="draw")) == pytest.approx((cost(0.3) + cost(3)) / 2, rel=1e-4)


@pytest.mark.parametrize(
    ("after_renewal", "draws", "width"),
    [("same_rate", 2000, 1), ("same_rate", 2000, 4), ("new_rate", 200, 2)],
)
def test_interpolation_matches_every_scenario_in_full(posterior, after_renewal, draws, width):
    process = posterior(3, draws, width)
    policy = {"interval": 5, "preventive_level": 6, "after_renewal": after_renewal}
    full = inspection_cost_rate(process, 10, COSTS, by_draw=True, **policy)
    assert float(inspection_cost_rate(process, 10, COSTS, **policy)) == pytest.approx(
        float(full.mean()), rel=1e-3
    )


def test_limiting_policies_have_closed_forms():
    process = GammaProcess(mean_rate=1, shape_rate=0.7, exponent=1.3)
    life = process.lifetime(10)
    never = inspection_cost_rate(process, 10, COSTS, interval=np.inf, preventive_level=5)
    assert float(never) == pytest.approx(50 / float(life.mean()), rel=1e-5)
    failed, length = float(life.failure_probability(4)), integrate.quad(life.survival_probability, 0, 4)[0]
    by_age = inspection_cost_rate(process, 10, COSTS, interval=4, preventive_level=0)
    assert float(by_age) == pytest.approx((50 * failed + 11 * (1 - failed)) / length, rel=1e-5)
