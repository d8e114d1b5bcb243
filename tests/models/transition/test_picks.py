import numpy as np
import pytest
from scipy import stats

import srb
from srb._models.transition.api import problem_of
from srb._models.transition.picks import pick_transitions
from srb._models.transition.prior import draw_shapes

# By omega: two nodes of height zero, then cells of three nodes and of one.
TERMS = np.array([[0.1, 0.3, 0.5, 0, 1.5, 0.7], [0.6, 0.2, 0.1, 0.2, 0, 0.9]], np.float32)
BOUNDS = np.array([0, 2, 5, 6])
PRIOR = np.array([[0.1, 0.4, 0.2, 0.3], [0, 0.5, 0.5, 0]])  # an early start, two cells, a late one


@pytest.mark.parametrize("start", [0, 1])
def test_picks_follow_the_exact_posterior_and_go_to_their_places(start):
    n, chance, rng = 200_000, 0.6, np.random.default_rng(0)
    by_cell = np.add.reduceat(TERMS, BOUNDS[:-1], axis=1, dtype=float)
    weights = by_cell[:, None, [0, 1, 2, 0]] * PRIOR
    ladders = np.pad(weights.cumsum(axis=-1), [(0, 0), (0, 0), (1, 0)])
    omega, place = np.arange(2).repeat(n // 2), rng.permutation(n)
    found = np.empty(n, bool), np.empty(n, np.int32), np.empty(n)
    shared = omega, np.full(n, start), np.full(n, chance), rng.random((2, n)), place
    pick_transitions(ladders, by_cell[:, 0].copy(), TERMS, BOUNDS, *shared, np.empty(7), *found)

    early, first, second, late = PRIOR[start]
    prior = [
        [1 - chance] * 2 + [0] * 4,
        chance * np.repeat([early + late, first, second], [2, 3, 1]),
    ]
    for k, terms in enumerate(TERMS):
        delta, node, share = (values[place[omega == k]] for values in found)
        shares = np.bincount(6 * delta + node, minlength=12) / len(node)
        exact = (prior * terms).ravel() / (prior * terms).sum()
        assert shares == pytest.approx(exact, abs=0.005) and not shares[exact == 0].any()
        assert stats.kstest(share[~delta], "uniform").pvalue > 0.001
        if early:
            tails = share[delta & (node < 2)]
            assert not ((tails > early) & (tails < 1 - late)).any()
            joined = np.where(tails <= early, tails, tails - first - second) / (early + late)
            assert stats.kstest(joined, "uniform").pvalue > 0.001


@pytest.mark.parametrize("cv", [0.1, 1.0])
def test_shapes_are_truncated_normals(small, cv):
    problem, _ = problem_of(small, srb.Spec(shape_cv=cv), {})
    shapes = draw_shapes(problem, 50_000, np.random.default_rng(0))
    for drawn, mean in zip(shapes, problem.shape_means, strict=True):
        law = stats.truncnorm(-1 / cv, np.inf, mean, cv * mean)
        assert stats.kstest(drawn, law.cdf).pvalue > 0.001
    assert np.corrcoef(shapes) == pytest.approx(np.eye(4), abs=0.02)
