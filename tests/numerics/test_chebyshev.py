import numpy as np
import pytest

from bayesrel.numerics import chebyshev
from bayesrel.numerics.chebyshev import NODES


def test_calculus_and_roots_of_a_smooth_function():
    values = np.exp(2 * NODES)[:, None]
    np.testing.assert_allclose(chebyshev.integrals(values), (values - 1) / 2, atol=1e-13)
    np.testing.assert_allclose(chebyshev.slopes(values), 2 * values, rtol=1e-11)
    root = chebyshev.last_within(chebyshev.polynomial(values - 3), NODES[[8]], NODES[[9]])
    assert root == pytest.approx(np.log(3) / 2, abs=1e-8)


def test_the_error_at_a_corner_is_of_the_right_size():
    corners, places = np.random.default_rng(0).random(500), np.linspace(0, 1, 1001)[:, None]
    values = np.abs(NODES[:, None] - corners)
    true = np.abs(chebyshev.polynomial(values)(places) - np.abs(places - corners)).max(axis=0)
    assert np.quantile(true / chebyshev.error(values), 0.9) < 10
