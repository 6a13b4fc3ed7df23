import numpy as np
import pytest

from bayesrel.numerics.quadrature import gauss, graded_gauss, root_gauss, summation_rule


def test_gauss_is_exact_for_polynomials():
    x, weights = gauss(5)
    assert weights @ x**9 == pytest.approx(0.1, rel=1e-14)


def test_graded_rule_takes_a_root_at_either_end():
    x, weights = graded_gauss(24)
    assert weights @ np.sqrt(x * (1 - x)) == pytest.approx(np.pi / 8, rel=1e-12)


def test_root_rule_takes_a_root_at_zero():
    x, weights = root_gauss(np.zeros(1), np.array([8.0]), np.array(3.0), 4)
    assert np.sum(weights * np.cbrt(x)) == pytest.approx(12, rel=1e-13)


@pytest.mark.parametrize(("count", "accuracy"), [(7, 1e-14), (50, 1e-14), (51, 1e-5), (5000, 1e-7)])
def test_sums_match_adding_every_term(count, accuracy):
    def term(n):
        return np.exp(-((6 * (n - 3) / count) ** 2))

    nodes, weights = summation_rule(np.array([3.0]), np.array([count]), np.array(2.0), 50)
    assert np.sum(weights * term(nodes)) == pytest.approx(term(3 + np.arange(count)).sum(), rel=accuracy)
