"""Stand-alone PyMC models that have no counterpart in the library. They are evaluated without compiling."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

ROOT = Path(__file__).parents[1]


def log_posterior(model):
    from bayesrel.inference.backend import pm

    return pm.compile(model.value_vars, model.logp(), mode="FAST_COMPILE")


@pytest.mark.parametrize(("system", "energy"), [("spring", 2.0), ("pendulum", 15.0), ("pendulum", 23.0)])
def test_an_oscillators_energy_follows_from_where_it_is_seen(system, energy):
    import bayesrel.inference.backend  # noqa: F401 (which imports PyMC quietly)

    script = runpy.run_path(str(ROOT / "models/oscillator_energy.py"))
    pull = {"spring": lambda x: 4 * x, "pendulum": lambda x: 9.81 * np.sin(x)}[system]
    motion = integrate.solve_ivp(
        lambda t, x: (x[1], -pull(x[0])),
        (0, 100),
        [0, np.sqrt(2 * energy)],
        "DOP853",
        dense_output=True,
        rtol=1e-9,
    )
    seen = (motion.sol(np.random.default_rng(1).uniform(0, 100, 5000))[0] + np.pi) % (2 * np.pi) - np.pi

    stored, log_density = script["SYSTEMS"][system]
    reach = {2.0: 1, 15.0: np.arccos(1 - 15 / 9.81), 23.0: np.pi}[energy]
    edges = np.linspace(-np.pi / 2, np.pi / 2, 401)
    middles = (edges[1:] + edges[:-1]) / 2
    density = np.exp(log_density(reach * np.sin(middles), energy).eval(mode="FAST_COMPILE"))
    below = np.append(0, np.cumsum(density * reach * np.cos(middles) * np.pi / 400))
    assert below[-1] == pytest.approx(1, abs=1e-4)
    assert stats.kstest(seen, lambda x: np.interp(x, reach * np.sin(edges), below)).pvalue > 0.01

    height, logs = log_posterior(script["build_model"](seen[:200], system)), np.linspace(-14, 4, 60)
    shares = special.softmax([height(one) for one in logs]).cumsum()
    low, high = stored(seen[:200]).max() + np.exp(np.interp([0.005, 0.995], shares, logs))
    assert low < energy < high < (1.01 if energy < 19 else 1.6) * energy


def test_surveys_of_a_berm_point_to_its_threshold(monkeypatch):
    import bayesrel.inference.backend  # noqa: F401

    monkeypatch.syspath_prepend(ROOT / "case_studies/berm_breakwater")
    surveys = runpy.run_path(str(ROOT / "case_studies/berm_breakwater/surveys.py"))
    model = surveys["build_model"](*surveys["simulated_surveys"](80, 20, np.random.default_rng(1)))
    height, scores = log_posterior(model), np.linspace(-2, 2, 41)
    assert 100 + 20 * scores[np.argmax([height(0, one, 0, 0) for one in scores])] == pytest.approx(80, abs=2)
