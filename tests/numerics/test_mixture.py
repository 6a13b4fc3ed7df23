import numpy as np
import pytest
from scipy import special

from bayesrel.numerics.mixture import Mixture

DRAWS, ROWS = 1000, np.arange(600)
COORDINATES = np.random.default_rng(0).standard_normal((DRAWS, 2))
SHIFTS = np.linspace(-1, 1, ROWS.size)


def lognormals(centres, kinked_row=None):
    """A mixture of lognormals, and a list that counts its evaluations."""
    counts = []

    def score(x, draw, row):
        kink = np.where(row == kinked_row, np.abs(COORDINATES[draw, 0]), 0.0)
        result = (np.log(x) - SHIFTS[row] - centres[draw] - kink) * np.exp(0.05 * COORDINATES[draw, 1])
        counts.append(result.size)
        return result

    tails = (lambda *at: special.ndtr(score(*at))), (lambda *at: special.ndtr(-score(*at)))
    return Mixture(*tails, DRAWS, COORDINATES), counts


def over_every_draw(tail, x, rows=ROWS):
    return tail(x, np.arange(DRAWS)[:, None], rows).mean(axis=0)


def test_a_few_quantiles_are_exact_in_both_tails():
    mixture, _ = lognormals(COORDINATES[:, 0])
    x = mixture.quantile(np.array([1e-30, 0.3, 1 - 2.0**-40]), ROWS[:3], np.ones(3))
    assert over_every_draw(mixture.below, x[:2], ROWS[:2]) == pytest.approx([1e-30, 0.3], rel=1e-10, abs=0)
    assert over_every_draw(mixture.above, x[2:], ROWS[2:3]) == pytest.approx([2.0**-40], rel=1e-10, abs=0)


@pytest.mark.parametrize("spread", [0.02, 1.0, 3.0])
def test_many_probabilities_are_accurate_from_few_draws(spread):
    mixture, counts = lognormals(spread * COORDINATES[:, 0])
    x = np.geomspace(1e-5, 30, ROWS.size)
    found = mixture.probability(x, ROWS)
    assert sum(counts) < DRAWS * ROWS.size / 4
    np.testing.assert_allclose(found, over_every_draw(mixture.below, x), rtol=1e-4)


def test_one_rough_row_among_many_is_caught():
    mixture, _ = lognormals(0.3 * COORDINATES[:, 0], kinked_row=1)
    x = np.ones(ROWS.size)
    np.testing.assert_allclose(mixture.probability(x, ROWS), over_every_draw(mixture.below, x), rtol=1e-4)


@pytest.mark.parametrize("centres", [COORDINATES[:, 0], np.sign(COORDINATES[:, 0])], ids=["smooth", "step"])
def test_many_quantiles_are_accurate(centres):
    mixture, _ = lognormals(centres)
    probability = np.resize([1e-4, 0.5, 0.95], ROWS.size)
    found = over_every_draw(mixture.below, mixture.quantile(probability, ROWS, np.ones(ROWS.size)))
    assert np.all(np.abs(found - probability) < 1e-4 * np.minimum(probability, 1 - probability))
