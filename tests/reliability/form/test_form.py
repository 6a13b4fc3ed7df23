import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, optimize, special, stats

import bayesrel as br
from bayesrel.numerics.bivariate_normal import both_exceed
from bayesrel.reliability.form.analysis import form

NORMAL = stats.norm()
PLANE = {"x": NORMAL, "y": NORMAL}
PAIR = {"r": stats.lognorm(0.3, scale=10), "s": stats.lognorm(0.5, scale=2)}


def margin(r, s):
    return r - s


def draws(values):
    return xr.DataArray(np.reshape(values, (4, -1)), dims=("chain", "draw"))


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(3, 2),
        stats.lognorm(0.8, 1, 2),
        stats.uniform(2, 3),
        stats.expon(scale=2),
        stats.gumbel_r(1, 2),
        stats.weibull_min(1.5, scale=3),
        stats.gamma(a=2.5),
        stats.invweibull(3.388),
        stats.truncnorm(-1, np.inf),
        stats.Normal(mu=1, sigma=2),
    ],
)
@pytest.mark.parametrize("probability", [1e-7, 0.01, 0.9])
def test_one_variable_is_exact(distribution, probability):
    level = (getattr(distribution, "isf", None) or distribution.iccdf)(probability)
    result = form(lambda x: level - x, {"x": distribution})
    assert result.failure_probability == pytest.approx(probability, rel=1e-4)
    assert result.design_point["x"] == pytest.approx(level, rel=1e-4)
    assert result.alpha["x"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("kind", "normal"),
    [
        ("normal", 0.6),
        ("spearman", 2 * np.sin(np.pi / 10)),
        ("pearson", np.log1p(0.6 * np.sqrt(np.expm1(0.09) * np.expm1(0.25))) / 0.15),
    ],
)
def test_correlated_lognormals(kind, normal):
    frame = pd.DataFrame([[0.6, 1], [1, 0.6]], index=["r", "s"], columns=["s", "r"])
    for correlation in ({("s", "r"): 0.6}, [[1, 0.6], [0.6, 1]], frame):
        result = form(margin, PAIR, correlation=correlation, correlation_kind=kind)
        assert result.reliability_index == pytest.approx(np.log(5) / np.sqrt(0.34 - 0.3 * normal), abs=1e-7)
        assert result.importance["r"] == pytest.approx(0.09 / 0.34, abs=1e-5)


@pytest.mark.parametrize("limit_state", [margin, lambda **v: v["r"] - v["s"]])
def test_idle_variables_change_nothing(limit_state):
    alone = form(margin, PAIR)
    more = {"idle": stats.gumbel_r(), **PAIR, "other": stats.uniform()}
    result = form(limit_state, more, correlation={("idle", "s"): 0.5})
    assert result.reliability_index == pytest.approx(alone.reliability_index, abs=1e-8)
    assert result.importance.to_dict() == pytest.approx({**alone.importance, "idle": 0, "other": 0}, abs=1e-5)


@pytest.mark.parametrize(
    ("limit_state", "index"),
    [
        # Liu and Der Kiureghian's kind of surface, on which the classical iteration oscillates.
        (lambda x, y: (10 + 5 * x) ** 4 + 2 * (10 + 5 * y) ** 4 - 20, 2.36545),
        (lambda x, y: (10 + 5 * x) ** 3 + (9.9 + 5 * y) ** 3 - 18, 2.22599),
        (lambda x, y: 3 - x + 4 * (y - 0.3) ** 2, 3.01436),
        (lambda x, y: 1e-30 * (3 - x), 3),
        (lambda x, y: math.exp(3) - math.exp(x) if y < 50 else 0.0, 3),
        (lambda x, y: 1 - np.maximum(x - 1.5, 0) ** 2, 2.5),
        (lambda x, y: 3 * np.sqrt(2) - np.sum([x, y]), 3),
        (lambda x, y: 3 - x + 0 * y + (x - np.max(x)), 3),
        (lambda x, y: math.sqrt(3.5 - x) - math.sqrt(0.5), 3),
    ],
)
def test_awkward_limit_states(limit_state, index):
    assert form(limit_state, PLANE).reliability_index == pytest.approx(index, abs=2e-5)


@pytest.mark.parametrize("seed", range(8))
def test_random_surfaces_against_slsqp(seed):
    rng = np.random.default_rng(seed)
    slope, bend = rng.normal(size=5), rng.normal(size=(5, 5)) * 0.3

    def surface(u):
        return 4 - slope @ u + np.sum((bend @ u) ** 2, axis=0) * 0.2

    constraint = {"type": "eq", "fun": surface}
    best = optimize.minimize(lambda u: u @ u, slope, constraints=constraint, method="SLSQP", tol=1e-12)
    result = form(lambda **v: surface(np.array(list(v.values()))), dict.fromkeys("abcde", NORMAL))
    assert result.design_point.values == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize(
    ("limit_state", "index"),
    [(lambda x, y: 3 - x - y**2 / 2, 5**0.5), (lambda x, y: 9 - x**2, 3), (lambda x, y: 4 - x * y, 8**0.5)],
)
def test_a_saddle_is_left_and_a_second_design_point_reported(limit_state, index):
    with pytest.warns(br.AccuracyWarning, match="more than one design point"):
        assert form(limit_state, PLANE).reliability_index == pytest.approx(index, abs=1e-6)


@pytest.mark.parametrize("limit_state", [lambda x: 1 + x**2, lambda x: 1.0, lambda x: np.nan * x])
def test_a_search_that_does_not_converge_says_so(limit_state):
    with pytest.warns(br.AccuracyWarning, match="did not converge"):
        result = form(limit_state, PLANE)
    assert not result.converged and np.isnan(result.reliability_index) and "NOT CONVERGED" in repr(result)
    with pytest.raises(br.InputError, match="no design point"):
        result.importance_sampling()


@pytest.mark.parametrize("start", [5.5, 6.8])
def test_a_start_reaches_a_failure_that_the_search_would_miss(start):
    result = form(
        lambda x, y: 1 - 2 * np.exp(-((x - 6) ** 2) - (y - 1) ** 2), PLANE, start={"x": start, "y": 1}
    )
    assert result.reliability_index == pytest.approx(np.sqrt(37) - np.sqrt(np.log(2)), abs=1e-6)


def test_importance_sampling_corrects_a_curved_surface():
    exact = integrate.quad(lambda y: NORMAL.pdf(y) * NORMAL.sf(3 + 0.3 * y**2), -9, 9)[0]
    result = form(lambda x, y: 3 - x + 0.3 * y**2, PLANE)
    value, error = result.importance_sampling(40_000, seed=1)
    assert abs(value - exact) < 3 * error < 0.05 * exact < result.failure_probability - exact


def test_draws_of_parameters_give_the_predictive_probability():
    means = draws(NORMAL.ppf((np.arange(2000) + 0.5) / 2000) * 0.5)
    result = form(margin, {"r": [4.0, 3.0], "s": stats.norm(means, 1)})
    assert result.reliability_index.values == pytest.approx(np.array([4, 3]) / 1.25**0.5, abs=5e-3)
    assert result.by_draw["index"].sel(unit=1).values == pytest.approx(3 - means.values.ravel())
    value, error = result.importance_sampling(seed=1)
    assert (abs(value - result.failure_probability) < 3 * error).all()
    assert result.summary().loc[(0, "s"), "design_point"] == pytest.approx(4)


def test_draws_as_variables_keep_their_correlation():
    a, b = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 20_000).T
    variables = {"a": draws(np.exp(a)), "b": draws(b), "load": stats.norm(0, 2)}
    for each_draw in (False, True):
        result = form(lambda a, b, load: 7 - np.log(a) - b - load, variables, each_draw=each_draw)
        assert result.reliability_index == pytest.approx(7 / 7.4**0.5, abs=0.04)


def test_draws_that_cannot_carry_the_result_warn():
    a, b = np.random.default_rng(1).normal(size=(2, 1000))
    with pytest.warns(br.AccuracyWarning, match="extrapolated tail"):
        form(lambda a: 4 - a, {"a": draws(a)})
    with pytest.warns(br.AccuracyWarning, match="along a curve"):
        form(lambda a, b: 1 - a - 0.1 * b, {"a": draws(a), "b": draws(a**2 + 0.3 * b)})
    with pytest.warns(br.AccuracyWarning, match="of the draws carry"):
        form(lambda a, x: 6 - a - 0.5 * x, {"a": draws(a), "x": NORMAL}, each_draw=True)


@pytest.mark.parametrize(
    ("first", "second", "rho"), [(2, 2.5, 0.3), (3, 1, 0.9), (1, 1, -0.6), (-1, -2, 0.2)]
)
def test_planes_in_parallel_are_exact(first, second, rho):
    result = form(
        lambda x: first - x, PLANE, parallel=lambda y: 50 * (second - y), correlation={("x", "y"): rho}
    )
    exact = stats.multivariate_normal.cdf([-first, -second], cov=[[1, rho], [rho, 1]])
    assert result.failure_probability == pytest.approx(exact, rel=1e-5)


def test_curves_in_parallel_are_linearised_at_their_corner():
    result = form(lambda x, y: 2 - x + 0.1 * y**2, PLANE, parallel=lambda y: 2 - y)
    exact = integrate.quad(lambda y: NORMAL.pdf(y) * NORMAL.sf(2 + 0.1 * y**2), 2, 9)[0]
    assert result.design_point.values == pytest.approx([2.4, 2], abs=0.01)
    assert result.failure_probability == pytest.approx(exact, rel=0.04)
    value, error = result.importance_sampling(seed=1)
    assert abs(value - exact) < 3 * error


def test_the_joint_normal_tail_keeps_its_digits():
    rng = np.random.default_rng(0)
    for a, b, rho in zip(*rng.uniform(-3, 7, (2, 60)), np.tanh(rng.normal(0, 1.5, 60)), strict=True):
        x = a + np.linspace(0, 1, 40_001) ** 2 * 14
        exact = integrate.simpson(NORMAL.pdf(x) * special.ndtr((rho * x - b) / np.sqrt(1 - rho**2)), x=x)
        assert both_exceed(a, b, rho) == pytest.approx(exact, rel=1e-6, abs=1e-100)
    assert both_exceed(3, [3, 2, -4], [1, 1, -1]) == pytest.approx(NORMAL.sf(3) - [0, 0, NORMAL.sf(4)])


@pytest.mark.parametrize(
    ("limit_state", "variables", "options", "message"),
    [
        (margin, {"r": NORMAL}, {}, "takes s"),
        (margin, [NORMAL, NORMAL], {}, "dict by name"),
        (margin, {"r": 1, "s": 2}, {}, "no random variable"),
        (margin, {"r": 1, "s": stats.poisson(2)}, {}, "discrete"),
        (margin, {"r": 1, "s": stats.norm}, {}, "needs its parameters"),
        (margin, {"r": 1, "s": stats.norm(0, -1)}, {}, "s has parameters outside"),
        (margin, {"r": 1, "s": stats.lognorm(-1)}, {}, "s has parameters outside"),
        (margin, {"r": "1", "s": NORMAL}, {}, "r must be a finite number"),
        (margin, {"r": draws(np.arange(8)), "s": NORMAL}, {}, "too few"),
        (lambda r, s: r > s, PAIR, {}, "the margin"),
        (margin, PAIR, {"correlation": {("r", "t"): 0.1}}, "two of the variables"),
        (margin, PAIR, {"correlation": {("r", "s"): -0.95}}, "can only lie between"),
        (margin, PAIR, {"correlation": [[1, 0.2], [0.3, 1]]}, "symmetric"),
        (margin, {"r": NORMAL, "s": stats.cauchy()}, {"correlation": {("r", "s"): 0.1}}, "too heavy"),
        (margin, PAIR, {"start": {"r": -1}}, "outside its distribution"),
        (
            lambda x, y, z: 3 - x,
            {**PLANE, "z": NORMAL},
            {"correlation": {("x", "y"): 0.9, ("y", "z"): 0.9}},
            "contradict",
        ),
    ],
)
def test_bad_input(limit_state, variables, options, message):
    with pytest.raises(br.InputError, match=message):
        form(limit_state, variables, **options)
