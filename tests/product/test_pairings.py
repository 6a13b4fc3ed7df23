"""Every process, load and lifetime with every policy: it works, or is refused with the way to go."""

import functools

import pandas as pd
import pytest
from scipy import stats

import bayesrel as br

COSTS = br.Costs(inspection=1, preventive=10, failure=50)
GAMMA = br.GammaProcess(mean_rate=1, shape_rate=1)
SMOOTH = br.RandomRateProcess(mean_rate=1, rate_cv=0.3)
EXTENDED = br.ExtendedGammaProcess(shape_rate=1, scale_function=lambda age: 1 + age / 20)
SEA = {"threshold": 1, "frequency": 1, "scale": 0.5, "tail": 0}
PEAKS, SIZE = br.PeaksOverThreshold(**SEA), stats.expon(1, 0.5)
SHOCKS = br.ShockLoads(gap=stats.gamma(2), magnitude=SIZE)
PULSES = br.PulseLoads(duration=stats.gamma(2), magnitude=SIZE)


@functools.cache
def fit():
    data = br.Inspections.from_frame(pd.DataFrame({"unit": ["a", "b"], "age": [2, 3], "wear": [2, 3.5]}))
    model = br.GammaProcessModel(mean_rate=1, shape_rate=1, exponent=1, initial_level=0, units="pooled")
    return model.fit(data, draws=100, seed=1)


SUBJECTS = {
    "gamma": lambda: GAMMA,
    "fit": fit,
    "smooth": lambda: SMOOTH,
    "extended": lambda: EXTENDED,
    "defects": lambda: br.DefectProcess(mean_gap=2, growth=GAMMA),
    "defect fit": lambda: br.DefectModel(detection_level=0, mean_rate=1, shape_rate=1, mean_gap=2).fit(
        seed=1
    ),
    "model": lambda: fit().model,
    "loads": lambda: PEAKS,
    "gamma life": lambda: GAMMA.lifetime(10),
    "smooth life": lambda: SMOOTH.lifetime(10),
    "extended life": lambda: EXTENDED.lifetime(10),
    "loaded life": lambda: GAMMA.lifetime(resistance=10, loads=PEAKS),
    "SciPy life": lambda: br.Lifetime.from_scipy(stats.weibull_min(3, scale=10)),
}
WEAR, LIVES = {"gamma", "fit"}, {name for name in SUBJECTS if name.endswith("life")}
POLICIES = {
    "inspection": (WEAR, lambda it: br.optimize_inspection(it, 10, COSTS).cost_rate),
    "cost rate": (WEAR, lambda it: br.inspection_cost_rate(it, 10, COSTS, interval=2, preventive_level=5)),
    "adaptive": (WEAR, lambda it: br.optimize_adaptive_policy(it, 10, COSTS).cost_rate),
    "simulation": (WEAR, lambda it: br.simulate_policies(it, 10, COSTS, {"idle": None}).costs.mean().item()),
    "information": (WEAR, lambda it: len(br.value_of_information(it, 10, COSTS).table)),
    "fleet": (WEAR, lambda it: br.plan_fleet(it, 10, COSTS, years=3).expected_cost),
    "series": (WEAR, lambda it: br.series_failure_probability(it, 3, 10)["failure_probability"].item()),
    "single": (
        {"smooth"},
        lambda it: br.optimize_single_inspection(it, 10, COSTS, preventive_level=8).cost_rate,
    ),
    "defects": ({"defects", "defect fit"}, lambda it: br.optimize_defect_inspection(it, 10, COSTS).cost_rate),
    "age": (LIVES, lambda it: br.optimize_replacement_age(it, COSTS).cost_rate),
    "repair": (LIVES, lambda it: br.optimize_periodic_repair(it, COSTS, horizon=30).cost_rate),
}

LOADS = {
    "peaks": lambda: PEAKS,
    "fit of peaks": lambda: br.PeaksOverThresholdModel(**SEA).fit(seed=1),
    "maxima": lambda: br.AnnualMaximum(location=1, scale=0.5),
    "Poisson": lambda: br.PoissonLoads(frequency=1, magnitude=SIZE),
    "river": lambda: br.River(inflows=[1, 4], rates=[[-1, 1], [5, -5]], coefficient=1, time_unit="years"),
    "rising": lambda: br.PeaksOverThreshold(**SEA, level_trend=0.01),
    "shocks": lambda: SHOCKS,
    "pulses": lambda: PULSES,
    "combined": lambda: br.CombinedLoads(PULSES, SHOCKS),
}
STEADY = {"rising": "change with time"}
POISSON = dict.fromkeys(["shocks", "pulses", "combined"], "poisson_approximation")
UNDER_LOADS = {
    "lifetime": ({}, lambda **load: GAMMA.lifetime(**load).failure_probability(5)),
    "age": (STEADY, lambda **load: br.optimize_replacement_age(GAMMA.lifetime(**load), COSTS).cost_rate),
    "inspection": (
        STEADY | POISSON,
        lambda **load: br.optimize_inspection(GAMMA, costs=COSTS, **load).cost_rate,
    ),
    "series": (POISSON, lambda **load: br.series_failure_probability(fit(), 3, **load)["weakest"].item()),
    "fleet": (
        POISSON,
        lambda **load: br.plan_fleet(fit(), costs=COSTS, years=2, annual_norm=0.1, **load).expected_cost,
    ),
}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_policy_with_everything(policy):
    suited, run = POLICIES[policy]
    for name, subject in SUBJECTS.items():
        if name in suited:
            assert run(subject()) > 0, name
        else:
            with pytest.raises(br.InputError, match=r"must be .*; got \w+\. Use \w"):
                run(subject())


@pytest.mark.filterwarnings("ignore::bayesrel.AccuracyWarning")
@pytest.mark.parametrize("policy", UNDER_LOADS)
def test_a_policy_under_all_loads(policy):
    refused, run = UNDER_LOADS[policy]
    for name, loads in LOADS.items():
        if name in refused:
            with pytest.raises(br.InputError, match=refused[name]):
                run(resistance=10, loads=loads())
        else:
            assert run(resistance=10, loads=loads()) > 0, name


@pytest.mark.parametrize("process", [SMOOTH, EXTENDED])
def test_only_a_gamma_process_wears_under_loads(process):
    with pytest.raises(br.InputError, match="Under loads, use a GammaProcess"):
        process.lifetime(resistance=10, loads=PEAKS)


def test_a_remaining_life_is_no_cycle():
    with pytest.raises(br.InputError, match="counts from new"):
        br.optimize_replacement_age(fit().lifetime(10), COSTS)
