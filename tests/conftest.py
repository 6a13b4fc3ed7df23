import functools
import gc
import os
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel import cli

# PyMC and Numba leave millions of objects, which the collector would walk far too often.
gc.set_threshold(100_000, 20, 100)


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published data sets, which are not ours to ship."""
    folder = os.environ.get("BAYESREL_REFERENCE_DATA")
    if not folder:
        pytest.skip("Set BAYESREL_REFERENCE_DATA to the folder of reference data sets.")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def simulate():
    """Simulated readings, made with NumPy alone so that they check the package."""

    def simulate(
        units=8, readings=7, mean_rate=2.0, shape_rate=3.0, exponent=1.0, rate_cv=0.0, uneven=True, seed=0
    ):
        rng = np.random.default_rng(seed)
        gaps = rng.uniform(0.5, 1.5, (units, readings - 1)) if uneven else np.ones((units, readings - 1))
        ages = np.hstack([np.zeros((units, 1)), gaps.cumsum(axis=1)])
        rates = np.full((units, 1), mean_rate)
        if rate_cv:
            rates *= (1 + rate_cv**-2) / rng.gamma(2 + rate_cv**-2, size=(units, 1))
        steps = rng.gamma(shape_rate * np.diff(ages**exponent), rates / shape_rate)
        values = np.hstack([np.zeros((units, 1)), steps.cumsum(axis=1)])
        names = np.repeat([f"U{i}" for i in range(units)], readings)
        return pd.DataFrame({"unit": names, "time": ages.ravel(), "value": values.ravel()})

    return simulate


@pytest.fixture(scope="session")
def fleet(simulate):
    return simulate(exponent=1.2, rate_cv=0.3)


@pytest.fixture(scope="session")
def fleet_fit(fleet):
    return br.GammaProcessModel().fit(br.Inspections.from_frame(fleet), seed=1)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `bayesrel ...` in a scratch folder: (exit status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr("sys.argv", ["bayesrel", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.fixture(scope="session")
def textbook():
    """Draws of a stand-alone model in models/."""

    def textbook(name, *data, **more):
        from bayesrel.inference.backend import nutpie

        model = runpy.run_path(str(Path(__file__).parents[1] / "models" / f"{name}.py"))["build_model"](
            *data, **more
        )
        return nutpie.sample(
            nutpie.compile_pymc_model(model), draws=4000, chains=4, seed=1, progress_bar=False
        )

    return textbook


@pytest.fixture(scope="session")
def simulate_dated(simulate):
    """The fit of six units that were last read on different dates, with so much noise."""

    @functools.cache
    def simulate_dated(noise):
        frame = simulate(units=6, shape_rate=1.5, rate_cv=0.25, seed=4)
        frame["time"] = pd.Timestamp("2003-01-01") + pd.to_timedelta((365.25 * frame["time"]).round(), "D")
        frame["value"] += noise * np.random.default_rng(1).standard_normal(len(frame))
        model = br.GammaProcessModel(exponent=1, noise=noise, initial_level=0)
        return model.fit(br.Inspections.from_frame(frame.assign(installed="2003-01-01")), seed=1, draws=250)

    return simulate_dated
