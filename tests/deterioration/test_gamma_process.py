from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, special

from bayesrel.deterioration.dynamics import UnitHistory
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError


def test_mean_and_spread_follow_the_power_law():
    process = GammaProcess(mean_rate=2, shape_rate=0.5, exponent=1.5, initial_level=40, direction="falling")
    assert process.mean([0, 4]).values == pytest.approx([40, 24])
    assert process.std([0, 4]).values == pytest.approx([0, 8])


def test_varying_rates_add_their_own_variance():
    process = GammaProcess(mean_rate=2, shape_rate=0.5, rate_cv=0.3)
    assert float(process.mean(10)) == pytest.approx(20)
    assert float(process.std(10)) ** 2 == pytest.approx(5 * 16 * (1 + 0.09) + (0.3 * 20) ** 2)


def test_draws_add_their_own_variance():
    process = GammaProcess(mean_rate=xr.DataArray([1.0, 3.0], dims="draw"), shape_rate=1)
    assert float(process.std(4)) ** 2 == pytest.approx((4 + 36) / 2 + 16)


def test_a_history_updates_the_rate_as_bayes_rule_does():
    history = UnitHistory(start=1.0, duration=3.0, damage=30.0)
    process = GammaProcess(mean_rate=2, shape_rate=0.5, exponent=1.5, rate_cv=0.5, _history=history)

    def moment(order):
        # An inverted gamma (6, 20) on the scale, times the likelihood of 30 at a shape of 3.5.
        return integrate.quad(lambda s: s ** (order - 7 - 3.5) * np.exp(-50 / s) * 1e10, 0, np.inf)[0]

    assert float(process.mean(1)) == pytest.approx(0.5 * moment(1) / moment(0))
    assert float(process.new_unit.mean(1)) == pytest.approx(2)


@pytest.mark.parametrize(
    "process",
    [
        GammaProcess.from_scale(shape_rate=0.25, scale=8),
        GammaProcess.from_rate(shape_rate=0.25, rate=0.125),
        GammaProcess.from_unit_time(unit_time=4, scale=8),
        GammaProcess.from_cv(mean=32, cv=0.5, age=16),
        GammaProcess.from_cv(mean=32, cv=0.5, age=4, exponent=2),
    ],
)
def test_constructors_agree(process):
    assert (process.mean_rate, process.shape_rate, process.scale) == pytest.approx((2, 0.25, 8))


@pytest.mark.parametrize(
    ("cv", "scale", "tolerance"), [(0.3, 10.00656, 1e-4), (0.6, 64.6308, 1e-4), (0.9, 1446.91, 1e-3)]
)
def test_scales_of_pandey_and_yuan(cv, scale, tolerance):
    assert GammaProcess.from_lifetime(mean=50, cv=cv, limit=100).scale == pytest.approx(scale, rel=tolerance)


def test_shape_rate_of_pandey_and_yuan():
    assert GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100).shape_rate == pytest.approx(
        0.209869, rel=1e-4
    )


@pytest.mark.parametrize(("cv", "exponent"), [(0.02, 1), (0.3, 0.5), (1.2, 0.5), (0.3, 2), (0.95, 1)])
def test_from_lifetime_has_that_lifetime(cv, exponent):
    process = GammaProcess.from_lifetime(
        mean=20, cv=cv, limit=3, exponent=exponent, initial_level=8, direction="falling"
    )

    def moment(order):
        def integrand(t):
            return (
                order
                * t ** (order - 1)
                * special.gammainc(process.shape_rate * t**exponent, 5 / process.scale)
            )

        return integrate.quad(integrand, 0, 2e4, points=(15, 20, 25, 100, 1000), epsrel=1e-12, limit=200)[0]

    assert moment(1) == pytest.approx(20, rel=1e-8)
    assert np.sqrt(moment(2) - moment(1) ** 2) == pytest.approx(20 * cv, rel=1e-8)


def test_from_draws_takes_names_values_and_defaults():
    rates = xr.DataArray(
        np.arange(1.0, 13).reshape(2, 3, 2), dims=("chain", "draw", "site"), coords={"site": ["a", "b"]}
    )
    posterior = xr.Dataset({"wear": rates, "exponent": (("chain", "draw"), np.full((2, 3), 2.0))})
    for source in (
        posterior,
        SimpleNamespace(posterior=posterior),
        xr.DataTree.from_dict({"posterior": posterior}),
    ):
        process = GammaProcess.from_draws(source, mean_rate="wear", shape_rate=1)
        assert process.mean(3).to_series().to_dict() == pytest.approx({"a": 54, "b": 63})
    with pytest.raises(InputError, match=r"mean_rate.*wear"):
        GammaProcess.from_draws(posterior, shape_rate=1)
    with pytest.raises(InputError, match="idata"):
        GammaProcess.from_draws([1, 2])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mean_rate", 0),
        ("shape_rate", np.nan),
        ("exponent", -1),
        ("rate_cv", -0.1),
        ("initial_level", np.inf),
        ("direction", "up"),
        ("shape_function", 3),
        ("shape_function", np.exp),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(InputError, match=name):
        GammaProcess(**{"mean_rate": 1, "shape_rate": 1, name: value})


@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("cv", lambda: GammaProcess.from_lifetime(mean=5, cv=3, limit=1)),
        ("limit", lambda: GammaProcess.from_lifetime(mean=5, cv=0.3, limit=-1)),
        ("exponent", lambda: GammaProcess.from_cv(mean=[1, 2], cv=0.3, exponent=[1, 1, 1])),
        ("scale", lambda: GammaProcess.from_scale(shape_rate={"a": 1, "b": 1}, scale={"b": 1, "c": 1})),
        ("exponent", lambda: GammaProcess.from_shape_function(np.sqrt, scale=1, exponent=2)),
        ("time", lambda: GammaProcess(mean_rate=1, shape_rate=1).mean(-1)),
    ],
)
def test_bad_arguments_are_named(name, build):
    with pytest.raises(InputError, match=name):
        build()
