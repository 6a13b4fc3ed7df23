import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from bayesrel.numerics.gamma_mixture import GammaMixture


def below(shape, x, certainty):
    """P(X ≤ x) by its power series, in mpmath's precision. The scale is `certainty`, or 1."""
    a, x = mp.mpf(shape), mp.mpf(x)
    if certainty is None:
        return mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**7)
    b, z = mp.mpf(certainty), x / (x + certainty)
    term = total = mp.mpf(1)
    j = 0
    while term > total * mp.eps:
        term *= (a + b + j) * z / (a + 1 + j)
        total, j = total + term, j + 1
    return z**a * (1 - z) ** b / (a * mp.beta(a, b)) * total


def mixture(shape, certainty):
    if certainty is None:
        return GammaMixture(np.array(shape), np.array(1.0))
    return GammaMixture(np.array(shape), np.array(certainty), np.array(certainty))


CASES = [(x, certainty) for x in (1e-9, 0.01, 1.0, 30.0, 100.0) for certainty in (None, 20.0, 1e4, 1e8)]


@pytest.mark.parametrize(("x", "certainty"), [*CASES, (3e3, None), (2e5, None), (1e7, None)])
def test_both_tails_and_the_hazard_match_mpmath(x, certainty):
    for distance in (-9, -5, 0, 5, 9):
        shape = x + distance * np.sqrt(x)
        shape = shape if shape > 0 else x / distance**2
        law = mixture(shape, certainty)
        with mp.workdps(90):
            exact, step = below(shape, x, certainty), mp.mpf(shape) * mp.mpf(10) ** -20
            hazard = -mp.log(below(shape + step, x, certainty) / exact) / step
            assert law.below(np.array(x)) == pytest.approx(float(exact), rel=1e-12, abs=0)
            assert law.above(np.array(x)) == pytest.approx(float(1 - exact), rel=1e-12, abs=0)
        assert law.shape_hazard(np.array(x)) == pytest.approx(
            float(hazard), rel=1e-12 if x < 1e3 else 1e-10, abs=0
        )


@pytest.mark.parametrize("certainty", [None, 20.0])
def test_the_logarithm_holds_where_the_probability_underflows(certainty):
    with mp.workdps(40):
        exact = float(mp.log(below(5000, 30, certainty)))
    assert exact < -2000
    assert mixture(5000.0, certainty).log_below(np.array(30.0)) == pytest.approx(exact, rel=1e-13)


def test_moments_and_scales_match_scipy():
    law, exact = GammaMixture(np.array(3.0), np.array(2.0), np.array(7.0)), stats.betaprime(3, 7, scale=2)
    assert (law.mean(), law.variance()) == pytest.approx((exact.mean(), exact.var()))
    assert law.scale_at(np.array(0.1)) == pytest.approx(stats.invgamma(7, scale=2).isf(0.1))
