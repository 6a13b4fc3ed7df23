"""What a policy saves by going by each unit's age and level, on two published cases."""

import sys
from functools import cache
from pathlib import Path

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from presenting import Published, present

# The references are coarse solutions, given to three figures.
PUBLISHED = {
    "adaptive_cost_rate": Published(None, 187, 5e-3),
    "simulated_adaptive_cost_rate": Published(None, 187, 5e-3),
    "periodic_cost_rate": Published(None, 212, 5e-3),
    "comparison_adaptive_cost_rate": Published(None, 0.409, 2e-3),
    "comparison_simulated_adaptive_cost_rate": Published(None, 0.409, 2e-3),
    "comparison_periodic_cost_rate": Published(None, 0.439, 2e-3),
}

CASES = {
    # The chapter's inverted-gamma prior, of shape 12.2, has a coefficient of variation of 1 / √10.2.
    "rock_dumping": (
        br.GammaProcess(mean_rate=0.7, shape_rate=0.2, rate_cv=10.2**-0.5),
        70,
        br.Costs(inspection=1000, preventive=10_000, failure=120_000),
    ),
    "comparison": (
        br.GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100),
        100,
        br.Costs(inspection=1, preventive=10, failure=50),
    ),
}


@cache
def policies(case):
    return {
        "adaptive": br.optimize_adaptive_policy(*CASES[case], after_renewal="new_rate"),
        "periodic": br.optimize_inspection(*CASES[case], after_renewal="new_rate"),
    }


def figures(case):
    adaptive, periodic = policies(case).values()
    played = br.simulate_policies(
        *CASES[case], policies(case), after_renewal="new_rate", paths=60_000, seed=1
    )
    saving = played.saving("adaptive", over="periodic")
    return {
        "adaptive_cost_rate": adaptive.cost_rate,
        "periodic_cost_rate": periodic.cost_rate,
        "periodic_interval": periodic.interval,
        "periodic_level": periodic.preventive_level,
        "simulated_adaptive_cost_rate": played.summary.loc["adaptive", "cost_rate"],
        "simulated_adaptive_error": played.summary.loc["adaptive", "standard_error"],
        "simulated_periodic_cost_rate": played.summary.loc["periodic", "cost_rate"],
        "simulated_periodic_error": played.summary.loc["periodic", "standard_error"],
        "computed_saving": periodic.cost_rate - adaptive.cost_rate,
        "simulated_saving": saving.value,
        "standard_error": saving.standard_error,
    }


def compute():
    return figures("rock_dumping") | {
        f"comparison_{name}": one for name, one in figures("comparison").items()
    }


def draw():
    return {case: br.plots.policy_chart(policies(case)["adaptive"], time_unit="years") for case in CASES}


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
