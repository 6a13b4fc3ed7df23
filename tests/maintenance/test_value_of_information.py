from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesrel as br

PROCESS = br.GammaProcess(mean_rate=0.7, shape_rate=0.2, rate_cv=0.3)
COSTS = br.Costs(inspection=1, preventive=10, failure=120)
STATE = {"age": 20, "level": 15}
CREDIT = 0.3


def nested(time, noise, discount_rate):
    """What an inspection, the rate, and both are worth. The outer simulation is of what is learned; for each
    outcome, an inner one of the lives that it leaves possible."""
    rng, size, dates = np.random.default_rng(1), 250_000, np.arange(0, 240, 3.0)
    certainty = 2 + 0.3**-2
    scale = (3.5 * (certainty - 1) + 15) / rng.gamma(certainty + 4, size=size)
    levels = 15 + scale[:, None] * np.cumsum(rng.gamma(0.6, size=(size, dates.size - 1)), axis=1)
    levels = np.column_stack([np.full(size, 15), levels])
    standing, factor = levels < 70, (1 + discount_rate) ** -dates
    flows = 120 * (standing[:, :-1] > standing[:, 1:]) - 1.5 * CREDIT * (
        1.0 * standing[:, :-1] + standing[:, 1:]
    )
    losses = 10 * standing * factor
    losses[:, 1:] += np.cumsum(flows * np.sqrt(factor[1:] * factor[:-1]), axis=1)
    now = int(time / 3)
    blind, alive = losses.mean(axis=0).min(), standing[:, now]
    gone, later = losses[~alive, now].sum() / size, losses[alive, now:]

    def worth(*signals):
        groups = pd.DataFrame(later).groupby(
            [pd.qcut(one[alive], 80 // len(signals) ** 2) for one in signals], observed=True
        )
        return max(blind - gone - groups.sum().min(axis=1).sum() / size, 0)

    return (
        worth(levels[:, now] + noise * rng.standard_normal(size)),
        worth(scale),
        worth(scale, levels[:, now]),
    )


@pytest.mark.parametrize(("time", "noise", "discount_rate"), [(24, 0, 0), (15, 6, 0.02)])
def test_it_matches_a_nested_simulation(time, noise, discount_rate):
    costs = replace(COSTS, discount_rate=discount_rate)
    found = br.value_of_information(
        PROCESS, 70, costs, **STATE, time=time, noise=noise, cost_rate=CREDIT
    ).table
    expected = nested(time, noise, discount_rate)
    assert found[["inspection", "rate", "rate_and_level"]].iloc[0].tolist() == pytest.approx(
        expected, rel=0.06
    )
    standing = 1 - float(PROCESS.lifetime(70, **STATE).failure_probability(time))
    assert found["cost"].item() == pytest.approx(standing / (1 + discount_rate) ** time, rel=2e-3)


@pytest.mark.filterwarnings("ignore::bayesrel.AccuracyWarning")
@pytest.mark.parametrize("seed", range(8))
def test_it_is_never_negative_nor_above_knowing_rate_and_level(seed):
    rng = np.random.default_rng(seed)
    process = br.GammaProcess(
        mean_rate=1,
        shape_rate=10 ** rng.uniform(-1.5, 1.5),
        exponent=rng.uniform(0.6, 1.6),
        rate_cv=0.4 * (seed % 2),
    )
    costs = br.Costs(
        inspection=1, preventive=10, failure=10 ** rng.uniform(1, 4), discount_rate=0.03 * (seed % 3)
    )
    table = br.value_of_information(
        process, 20, costs, age=5, level=[2, 12, 21], time=[0, 1, 4, 500], noise=seed % 4, cost_rate=1.5
    ).table
    for column in "inspection", "rate":
        assert table[column].between(0, table["rate_and_level"]).all()
    assert not table.loc[2].to_numpy().any()


def test_knowledge_is_worth_nothing_if_it_is_had_or_changes_nothing():
    known = br.value_of_information(replace(PROCESS, rate_cv=0), 70, COSTS, **STATE, time=[0, 20]).table
    assert not known["rate"].any()
    assert known["inspection"].iloc[0] == 0 < known["inspection"].iloc[1]
    assert known["inspection"].iloc[1] == pytest.approx(known["rate_and_level"].iloc[1], rel=0.02)
    harmless = br.value_of_information(PROCESS, 70, replace(COSTS, failure=10), **STATE)
    assert not harmless.table["rate_and_level"].any()
    assert harmless.renew_in.item() == np.inf


def test_without_knowledge_a_new_unit_is_renewed_at_the_best_replacement_age():
    best = br.optimize_replacement_age(PROCESS.lifetime(70), COSTS, after_renewal="new_rate").age
    assert br.value_of_information(PROCESS, 70, COSTS, time=0).renew_in.item() == pytest.approx(
        best, rel=0.06
    )


def test_noise_lowers_it_and_units_of_measure_do_not_matter():
    def value(noise, per=1):
        process = replace(PROCESS, mean_rate=0.7 / per**2, shape_rate=0.2 / per)
        options = {"age": 20 * per, "level": 15 / per, "time": 20 * per, "noise": noise / per}
        return br.value_of_information(process, 70 / per, COSTS, **options).table["inspection"].item()

    assert value(0) > value(5) > value(20) > value(1e4) * 100
    assert value(5, 1000) == pytest.approx(value(5), rel=1e-3)


@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_fit_gives_it_by_unit_and_date(simulate_dated, noise):
    fit = simulate_dated(noise)
    found = br.value_of_information(
        fit, 30, COSTS, time=["2012-01-01", "2014-07-01"], start="2011-01-01", cost_rate=2
    )
    assert found.table.loc["U0", "date"].tolist() == list(pd.to_datetime(["2012-01-01", "2014-07-01"]))
    assert set(found.best.index) == set(fit.data.units)
    assert found.best["pays"].any()
    assert len(br.plots.value_of_information(found, ["U1", "U2"]).axes) == 2
    with pytest.raises(br.InputError, match="before now"):
        br.value_of_information(fit, 30, COSTS, time="2001-01-01", cost_rate=2)
    with pytest.raises(br.InputError, match="Pass the fit itself"):
        br.value_of_information(simulate_dated(0).process, 30, COSTS, cost_rate=2)


def test_too_many_pairs_and_dates_without_a_calendar_are_refused():
    with pytest.raises(br.InputError, match="over the limit"):
        br.value_of_information(PROCESS, 70, COSTS, age=5, level=np.ones(30_000), time=[1, 2], cost_rate=1)
    with pytest.raises(br.InputError, match="dates only if"):
        br.value_of_information(PROCESS, 70, COSTS, time="2030-01-01", cost_rate=1)
