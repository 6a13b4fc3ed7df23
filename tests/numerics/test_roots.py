import numpy as np
import pytest

from bayesrel.numerics.roots import solve_increasing


@pytest.mark.parametrize("curve", [np.arcsinh, np.tanh, np.cbrt, np.sign, lambda x: np.clip(50 * x, -1, 1)])
def test_roots_are_found_from_far_away(curve):
    roots = np.array([-90.0, -0.3, 0.0, 7.0, 200.0])
    found, _ = solve_increasing(lambda x, which: curve(x - roots[which]), np.ones(5))
    np.testing.assert_allclose(found, roots, atol=1e-11)


def test_a_function_that_never_crosses_gives_infinity():
    heights = np.array([-1.0, 1.0])
    found, _ = solve_increasing(lambda x, which: heights[which], np.zeros(2))
    assert found.tolist() == [np.inf, -np.inf]
