import numpy as np
import pytest
from numba import njit
from scipy import stats

from srb._models.transition import lanes
from srb._models.transition.lanes import LANES, exp, fill_with_normals, log


@njit
def normals(words, steps):
    out = np.empty((steps, LANES), np.float32)
    for step in range(steps):
        fill_with_normals(out[step], words)
    return out


def test_exp_and_log_are_good_to_single_precision():
    both = njit(lambda x: (exp(x), log(exp(x))))
    values = np.linspace(-30, 10, 2001, dtype=np.float32)
    raised, back = np.transpose([both(value) for value in values])
    assert raised == pytest.approx(np.exp(values.astype(float)), rel=2e-6, abs=0)
    assert back == pytest.approx(np.log(raised.astype(float)), rel=1e-6, abs=2e-7)


def test_normals_follow_the_published_generator_and_box_and_muller():
    words = lanes.seeded_generators(np.random.default_rng(0))
    a, b, c, d = words.reshape(4, LANES).copy()
    for found in normals(words, 50):
        size, turn = ((((a + d) >> 8) + 1) / 2**24).reshape(2, -1)
        point = np.sqrt(-2 * np.log(size)) * np.exp(2j * np.pi * (turn - 0.5))
        error = np.abs(found - np.append(point.real, point.imag))
        # The cosine comes from the sine, which loses digits in a narrow wedge of angles.
        assert np.median(error) < 1e-6 and error.max() < 5e-3
        shifted = b << 9
        c ^= a
        d ^= b
        b ^= c
        a ^= d
        c ^= shifted
        d = d << 11 | d >> 21


def test_normals_are_normal_and_independent_across_lanes_and_steps():
    drawn = normals(lanes.seeded_generators(np.random.default_rng(1)), 4000).astype(float)
    assert stats.kstest(drawn.ravel(), "norm").pvalue > 0.01
    assert (np.abs(drawn) > 3).mean() == pytest.approx(2 * stats.norm.sf(3), rel=0.06)
    for values in (drawn, drawn**2):
        between = np.corrcoef(np.hstack([values[1:], values[:-1]]).T)
        others = between[np.triu_indices(2 * LANES, 1)] * np.sqrt(len(drawn))
        assert np.abs(others).max() < 6 and others.std() == pytest.approx(1, abs=0.02)
