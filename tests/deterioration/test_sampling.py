import numpy as np
import pytest
import xarray as xr
from scipy import stats

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError

AGES = np.array([0.5, 1.0, 2.5, 4.0, 9.0])
SHAPES = 0.8 * AGES**1.3
PATHS = 20_000
METHODS = pytest.mark.parametrize("method", ["increments", "bridge"])


def process(**others):
    return GammaProcess.from_scale(shape_rate=0.8, scale=2, exponent=1.3, **others)


def follows(values, law):
    return stats.kstest(values, law.cdf).pvalue > 1e-3


@METHODS
def test_increments_are_independent_gammas(method):
    steps = np.diff(process().sample(AGES, PATHS, method=method, seed=1), prepend=0)
    for step, shape in zip(steps.T, np.diff(SHAPES, prepend=0), strict=True):
        assert follows(step, stats.gamma(shape, scale=2))
    assert np.abs(stats.spearmanr(steps).statistic - np.eye(5)).max() < 4 / np.sqrt(PATHS)


@METHODS
def test_a_path_keeps_its_own_rate(method):
    levels = process(rate_cv=0.5).sample(AGES, PATHS, method=method, seed=2).values
    assert follows(levels[:, -1], stats.betaprime(SHAPES[-1], 6, scale=10))
    assert follows(levels[:, 2] / levels[:, -1], stats.beta(SHAPES[2], SHAPES[-1] - SHAPES[2]))


def test_a_fixed_end_gives_beta_bridges():
    levels = process(initial_level=10, direction="falling").sample(AGES, PATHS, end_level=4, seed=3).values
    assert np.all(levels[:, -1] == 4)
    assert np.all(np.diff(levels) <= 0)
    for level, shape in zip(levels.T[:-1], SHAPES, strict=False):
        assert follows((10 - level) / 6, stats.beta(shape, SHAPES[-1] - shape))


def test_a_fixed_end_favours_the_draws_that_make_it_likely():
    shape_rates, exponents = np.array([1.0, 6.0]), np.array([0.5, 2.0])
    by_draw = {"shape_rate": shape_rates, "exponent": exponents}
    mixed = GammaProcess.from_scale(
        scale=1, **{name: xr.DataArray(x, dims="draw") for name, x in by_draw.items()}
    )
    middle = mixed.sample([0.5, 1], PATHS, end_level=2, seed=4).values[:, 0]
    likelihood = stats.gamma(shape_rates).pdf(2)
    expected = likelihood @ (2 * 0.5**exponents) / likelihood.sum()
    assert middle.mean() == pytest.approx(expected, abs=4 * stats.sem(middle))


@METHODS
def test_zero_and_repeated_ages_add_nothing(method):
    levels = process().sample([0, 0, 1e-9, 2, 2], 500, method=method, seed=5).values
    assert np.all(levels[:, :2] == 0)
    assert np.all(np.diff(levels) >= 0)
    np.testing.assert_allclose(levels[:, 3], levels[:, 4], rtol=1e-15)


def test_paths_are_labelled_and_seeded():
    fleet = GammaProcess(mean_rate={"a": 1, "b": 100}, shape_rate=50)
    levels = fleet.sample([1, 2], 30, seed=6)
    assert levels.dims == ("path", "unit", "time")
    assert levels.sel(time=2).mean("path").values == pytest.approx([2, 200], rel=0.1)
    xr.testing.assert_identical(levels, fleet.sample([1, 2], 30, seed=6))


@pytest.mark.parametrize(
    ("name", "value"), [("time", [2, 1]), ("paths", 0), ("method", "x"), ("end_level", -1)]
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(InputError, match=name):
        process().sample(**{"time": [1, 2], name: value})
