"""A large fleet is worked in parts, here or on a cluster. The thresholds are lowered to keep this quick."""

import socket
import sys
import threading
import time
from functools import partial

import distributed
import numpy as np
import pandas as pd
import psutil
import pytest

import bayesrel as br
from bayesrel.inference.gamma import fit as fits
from bayesrel.inference.gamma import parts, target
from bayesrel.numerics import cluster

COSTS = br.Costs(inspection=1, preventive=20, failure=300)


@pytest.fixture
def in_parts(monkeypatch):
    def in_parts(size=20):
        monkeypatch.setattr(fits, "_MOST_EXACT_UNITS", 10)
        monkeypatch.setattr(fits, "_MOST_NOISY_UNITS", 10)
        monkeypatch.setattr(parts, "_MOST_UNITS", size)

    return in_parts


@pytest.fixture(scope="module")
def readings(simulate):
    frame = simulate(units=60, rate_cv=0.3)
    return frame.assign(soil=np.where(frame["unit"].str[-1] < "5", "clay", "peat"))


@pytest.fixture(scope="module")
def fit(readings):
    return br.GammaProcessModel(exponent=1).fit(br.Inspections.from_frame(readings), seed=1, draws=300)


def test_parts_give_what_the_whole_does(fit, in_parts):
    whole = br.assess(fit, limit=40)
    in_parts(25)
    found = br.assess(fit, limit=40)
    figures = whole.units.select_dtypes(float).columns
    np.testing.assert_allclose(found.units.loc[whole.units.index, figures], whole.units[figures], 0.01, 1e-4)


def test_parts_with_covariates_give_the_lives_and_the_policy_of_the_whole(readings, in_parts):
    model = br.GammaProcessModel(exponent=1, covariates=["soil"])
    fit = model.fit(br.Inspections.from_frame(readings), seed=1, draws=300)
    lives, plan = fit.lifetime(40).quantile([0.05, 0.5]), br.optimize_inspection(fit.process, 40, COSTS)
    in_parts(25)
    np.testing.assert_allclose(fit.lifetime(40).quantile([0.05, 0.5]), lives, rtol=0.01)
    assert br.assess(fit, limit=40, costs=COSTS).plan.cost_rate == pytest.approx(plan.cost_rate, rel=0.01)


def test_noisy_parts_give_what_the_whole_does(simulate, in_parts):
    frame = simulate(units=30, rate_cv=0.3)
    frame["value"] += 0.4 * np.random.default_rng(1).standard_normal(len(frame))
    model = br.GammaProcessModel(exponent=1, noise=0.4, rate_cv=0.3)
    fit = model.fit(br.Inspections.from_frame(frame), seed=1, draws=250)
    chances, levels = fit.lifetime(30).failure_probability([5, 10]), fit.levels()
    in_parts(8)
    np.testing.assert_allclose(fit.lifetime(30).failure_probability([5, 10]), chances, atol=0.02)
    np.testing.assert_allclose(fit.levels(), levels, atol=0.1)


def test_a_posterior_from_a_few_points_is_that_from_many(simulate, monkeypatch):
    data, model = br.Inspections.from_frame(simulate(units=4000, rate_cv=0.3)), br.GammaProcessModel()
    quick = model.fit(data, seed=1).summary()
    monkeypatch.setattr(target.GammaTarget, "pilot", lambda _: None)
    slow = model.fit(data, seed=1).summary()
    assert not quick["mean"].equals(slow["mean"])
    assert ((quick["mean"] - slow["mean"]).abs() < 0.1 * slow["sd"]).all()
    np.testing.assert_allclose(quick["sd"], slow["sd"], rtol=0.05)


def test_a_cluster_that_loses_a_worker_gives_the_same_results(fit, in_parts):
    in_parts(10)
    here, killed = br.assess(fit, limit=40), []
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 60}
    with distributed.LocalCluster(n_workers=2, **options) as local:

        def kill_a_busy_worker():
            deadline = time.monotonic() + 120
            while not killed and time.monotonic() < deadline:
                for nanny in local.workers.values():
                    if not killed and local.scheduler.workers[nanny.worker_address].processing:
                        killed.append(psutil.Process(nanny.pid).kill())
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
        killer.start()
        there = br.assess(fit, limit=40, scheduler=local.scheduler_address)
        assert killed
        with cluster.on_cluster(local.scheduler_address), pytest.warns(br.AccuracyWarning, match="afar"):
            cluster.run_all([partial(br.errors.warn, "from afar", br.AccuracyWarning)])
    pd.testing.assert_frame_equal(there.units, here.units, check_exact=True)


def test_a_scheduler_that_cannot_be_used_is_named(fleet_fit, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours, pytest.raises(br.InputError, match="No Dask scheduler answered"):
        ours.bind(("127.0.0.1", 0))
        br.assess(fleet_fit, limit=40, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    with pytest.raises(br.InputError, match="must be an address"):
        br.assess(fleet_fit, limit=40, scheduler=8786)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(br.InputError, match="not installed"):
        br.assess(fleet_fit, limit=40, scheduler="tcp://127.0.0.1:1")
