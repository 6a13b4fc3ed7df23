import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br

LIFE, COSTS = stats.weibull_min(2, scale=12), br.Costs(preventive=10, failure=40, discount_rate=0.04)


@pytest.mark.parametrize("charge", ["once", "until_repair"])
def test_the_cost_is_that_of_simulated_lives(charge):
    rng, paid, failures = np.random.default_rng(1), np.zeros(100_000), 0
    for start in range(0, 20, 7):
        fails_in = start + np.ceil(LIFE.rvs(paid.size, random_state=rng) * 2) / 2
        for time in np.arange(start + 0.5, min(start + 7, 20) + 0.1, 0.5):
            paid += 40 * 1.04**-time * ((fails_in == time) if charge == "once" else 0.5 * (fails_in <= time))
            failures += np.mean(fails_in == time)
        paid += (10 + 3 * 7) * 1.04**-start * (start > 0)
    plan = br.optimize_periodic_repair(
        LIFE, COSTS, horizon=20, wear_cost=3, failure_charge=charge, interval=7, time_step=0.5
    )
    assert plan.discounted_cost == pytest.approx(paid.mean(), abs=3 * stats.sem(paid))
    assert plan.failure_probability == pytest.approx(-np.expm1(-failures / 20), rel=0.01)
    assert plan.cost_rate == pytest.approx(sum(plan.cost_split.values()))


@pytest.mark.parametrize("interval", [5, 6])
def test_the_published_charge_is_the_published_sum(interval):
    def failures(start, length):
        return sum(
            40
            * (LIFE.cdf(n) - LIFE.cdf(n - 1))
            * 1.04 ** -(start + n)
            * sum(1.04**-i for i in range(n, length + 1))
            for n in range(1, length + 1)
        )

    repairs, rest = divmod(20, interval)
    expected = failures(20 - rest, rest) + sum(
        (10 + 3 * interval) * 1.04 ** -((j + 1) * interval) + failures(j * interval, interval)
        for j in range(repairs)
    )
    plan = br.optimize_periodic_repair(
        LIFE, COSTS, horizon=20, wear_cost=3, failure_charge="as_published", interval=interval
    )
    assert plan.discounted_cost == pytest.approx(expected)


def test_units_get_their_own_interval_and_draws_average():
    life = br.Lifetime.from_scipy(
        stats.weibull_min, c={"wears": 4, "lasts": 0.5}, scale=xr.DataArray([10, 14], dims="draw")
    )
    plan = br.optimize_periodic_repair(life, COSTS, horizon=40, failure_charge="until_repair", by_unit=True)
    each = [
        br.optimize_periodic_repair(
            stats.weibull_min(4, scale=scale), COSTS, horizon=40, failure_charge="until_repair"
        )
        for scale in (10, 14)
    ]
    mean = sum(one.curve["cost_rate"] for one in each) / 2
    assert plan.interval.sel(unit="wears") == mean.idxmin() != plan.interval.sel(unit="lasts")
    assert float(plan.cost_rate.sel(unit="wears")) == pytest.approx(float(mean.min()))


def test_repairs_that_do_not_pay_are_not_made():
    plan = br.optimize_periodic_repair(stats.expon(scale=12), br.Costs(preventive=10, failure=40), horizon=30)
    assert plan.interval == np.inf and "do not pay" in plan.notes[0]
    assert plan.discounted_cost == pytest.approx(40 * stats.expon.cdf(2.5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 20.5}, "whole number of steps"),
        ({"interval": 0}, "whole number of steps"),
        ({"horizon": 1e6}, "longer time_step"),
        ({"failure_charge": "twice"}, "must be one of"),
        ({"wear_cost": -1}, "wear_cost must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(br.InputError, match=message):
        br.optimize_periodic_repair(LIFE, COSTS, **{"horizon": 20} | change)
