import numpy as np
import pytest
from scipy import special

from bayesrel.numerics.interpolation import Interpolant, interpolants, scattered, whiten
from bayesrel.numerics.lattice import Lattice, chebyshev_nodes, gauss_nodes

CLOUD = np.random.default_rng(0).standard_normal((900, 3))


def cubic(points):
    x, y, z = points.T
    return (1 + x**3 - 2 * x * y * z + y**2)[:, None]


def test_an_interpolant_reproduces_its_degree():
    rule = Interpolant(CLOUD, 3)
    np.testing.assert_allclose(rule.fill(cubic(CLOUD[rule.nodes])), cubic(CLOUD), atol=1e-10)
    assert np.abs(rule.highest_terms(CLOUD[:, :1] ** 2)).max() < 1e-10
    assert np.abs(rule.highest_terms(cubic(CLOUD))).max() > 1


def test_coordinates_that_add_nothing_are_dropped():
    points = whiten(np.stack([CLOUD[:, 0], 2 * CLOUD[:, 0], np.ones(900), CLOUD[:, 1]], axis=1))
    np.testing.assert_allclose(np.cov(points.T, bias=True), np.eye(2), atol=1e-12)
    assert not list(interpolants(np.ones((900, 2))))


def test_scattered_places_do_not_fall_in_step_with_a_pattern():
    assert set(scattered(4000, 100) % 4) == {0, 1, 2, 3}


def test_a_lattice_reproduces_polynomials_and_their_means():
    lattice = Lattice([chebyshev_nodes(x, n) for x, n in zip(CLOUD.T, (4, 3, 2), strict=True)])
    at_nodes, weights = cubic(lattice.nodes), np.array([0.2, 0.3, 0.5])
    np.testing.assert_allclose(lattice.fill(at_nodes, CLOUD), cubic(CLOUD), atol=1e-11)
    np.testing.assert_allclose(lattice.fill(at_nodes, lattice.nodes), at_nodes, atol=1e-11)
    means = lattice.mean_weights(CLOUD.reshape(-1, 3, 3), weights) @ at_nodes
    np.testing.assert_allclose(means[:, 0], cubic(CLOUD).reshape(-1, 3) @ weights, atol=1e-11)


def test_gauss_nodes_of_a_normal_are_hermite_s():
    x = np.linspace(-10, 10, 401)
    assert gauss_nodes(x, np.exp(-(x**2) / 2), 6) == pytest.approx(special.roots_hermitenorm(6)[0])


def test_gauss_nodes_of_a_few_values_are_those_values():
    assert gauss_nodes(np.tile([1.0, 4.0], 50), np.ones(100), 6) == pytest.approx([1, 4])
