"""The two compiled loops: the likelihood of many trapezoids, and trajectories given some.

Both run the filter of ``srb._core.kalman`` with two additions.

- The log baseline is off by ``baseline_sd`` times a standard normal *shift*. Given the shift,
  log Phi has the mean MEAN + LOADING * shift, so one more mean and variance carry it exactly.
- A year may be wild. Each filter scores the year under the mixture of both cases, and goes on
  with one of them, picked by a uniform number. The product of the scores is then an unbiased
  estimate of the likelihood, and the same numbers pick the same years again.

Filters run side by side in single precision, so that the processor takes several in one step.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from srb._core.compiled import compiler
from srb._models.transition.lanes import (
    FAST,
    HALF,
    LANES,
    ONE,
    ZERO,
    exp,
    fill_with_normals,
    helper,
    inlined,
    log,
)

compiled = compiler(arithmetic_only=True, watched=[exp], fastmath=FAST)

# The filters' values lie in one array at fixed offsets. The compiler can then see that they do
# not overlap, and only then will it use vector instructions.
_OFFSETS = range(0, 18 * LANES, LANES)
MEAN, LOADING, VARIANCE, SHIFT, SHIFT_VARIANCE, SCORE = _OFFSETS[:6]  # each filter's state
RESIDUAL, SLOPE, NOISE, UNIFORM = _OFFSETS[6:10]  # the year's inputs
REACH, SURPRISE, SPREAD, EXPONENT, EITHER, IF_WILD, NORMAL, _SIZE = _OFFSETS[
    10:
]  # steps on the way


class Law(NamedTuple):
    """The constants of the filter, in single precision."""

    baseline: Any
    baseline_sd: Any
    rho: Any
    stationary_variance: Any
    wild_chance: Any
    wild_variance: Any


@inlined
def _trapezoid(year: Any, nodes: np.ndarray, at: Any) -> Any:
    elapsed = year - nodes[0, at]
    left = (nodes[2, at] + nodes[3, at] + nodes[4, at] - elapsed) / nodes[4, at]
    return nodes[1, at] * max(min(min(elapsed / nodes[2, at], left), ONE), ZERO)


@inlined
def _reset(work: np.ndarray, law: Law) -> None:
    for i in range(LANES):
        work[MEAN + i] = work[LOADING + i] = work[SHIFT + i] = work[SCORE + i] = ZERO
        work[VARIANCE + i] = law.stationary_variance
        work[SHIFT_VARIANCE + i] = ONE


@inlined
def _score_wild(work: np.ndarray, law: Law) -> None:
    """Score the year under both cases, pick one, and widen the noise where it is wild."""
    for i in range(LANES):
        tame = ONE / np.sqrt(work[SPREAD + i])
        wild = ONE / np.sqrt(work[SPREAD + i] + law.wild_variance)
        halved = HALF * work[SURPRISE + i] * work[SURPRISE + i]
        work[SCORE + i] -= halved * wild * wild
        work[EXPONENT + i] = halved * (wild * wild - tame * tame)
        work[EITHER + i], work[IF_WILD + i] = (ONE - law.wild_chance) * tame, law.wild_chance * wild
    for i in range(LANES):
        work[EITHER + i] = work[IF_WILD + i] + work[EITHER + i] * exp(work[EXPONENT + i])
    for i in range(LANES):
        work[SCORE + i] += log(work[EITHER + i])
        is_wild = work[UNIFORM + i] * work[EITHER + i] < work[IF_WILD + i]
        extra = law.wild_variance if is_wild else ZERO
        work[NOISE + i] += extra
        work[SPREAD + i] += extra


@helper
def _advance(work: np.ndarray, law: Law, kept: Any) -> None:
    """Move every filter on to a year with data, in which log Phi has kept that share of itself."""
    # Several short loops run quicker than one long one, as more of their steps can overlap.
    fresh = law.stationary_variance * (ONE - kept * kept)
    for i in range(LANES):
        slope = work[SLOPE + i]
        mean, loading = kept * work[MEAN + i], kept * work[LOADING + i]
        variance = kept * kept * work[VARIANCE + i] + fresh
        work[MEAN + i], work[LOADING + i], work[VARIANCE + i] = mean, loading, variance
        work[REACH + i] = reach = slope * (law.baseline_sd + loading)
        work[SURPRISE + i] = work[RESIDUAL + i] - slope * mean - reach * work[SHIFT + i]
        spread = slope * slope * variance + reach * reach * work[SHIFT_VARIANCE + i]
        work[SPREAD + i] = spread + work[NOISE + i]
    if law.wild_chance > ZERO:
        _score_wild(work, law)
    else:
        for i in range(LANES):
            squared = work[SURPRISE + i] * work[SURPRISE + i] / work[SPREAD + i]
            work[SCORE + i] -= HALF * (log(work[SPREAD + i]) + squared)
    for i in range(LANES):
        slope, reach, noise = work[SLOPE + i], work[REACH + i], work[NOISE + i]
        given_shift = slope * slope * work[VARIANCE + i] + noise
        remaining = work[SHIFT_VARIANCE + i] / work[SPREAD + i]
        work[SHIFT + i] += remaining * reach * work[SURPRISE + i]
        work[SHIFT_VARIANCE + i] = remaining * given_shift
        share = work[VARIANCE + i] / given_shift
        work[MEAN + i] += share * slope * (work[RESIDUAL + i] - slope * work[MEAN + i])
        work[LOADING + i] -= share * slope * reach
        work[VARIANCE + i] = share * noise


@compiled
def log_likelihoods(
    nodes: np.ndarray,
    years: np.ndarray,
    kept: np.ndarray,
    log_ratio: np.ndarray,
    noise: np.ndarray,
    uniform: np.ndarray,
    law: Law,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out``, by omega and node, with the log density but for its factors of 2 pi.

    ``nodes`` has the start year and the shape in rows. ``log_ratio`` and the variance ``noise``
    go by year with data and omega, and ``uniform`` by year with data and node.
    """
    log_level, slope, state = work[: len(years)], work[len(years) : -1], work[-1]
    for first in range(0, nodes.shape[1], LANES):
        count, base = min(LANES, nodes.shape[1] - first), np.uint64(first)
        for t in range(len(years)):
            year = years[t]
            for i in range(count):
                slope[t, i] = law.baseline + _trapezoid(year, nodes, base + np.uint64(i))
            for i in range(count):
                log_level[t, i] = log(slope[t, i])
                slope[t, i] = law.baseline / slope[t, i]
        for k in range(len(out)):
            _reset(state, law)
            for t in range(len(years)):
                seen, variance = log_ratio[t, k], noise[t, k]
                for i in range(count):
                    state[RESIDUAL + i] = seen - log_level[t, i]
                    state[NOISE + i] = variance
                for i in range(count):
                    state[SLOPE + i] = slope[t, i]
                for i in range(count if law.wild_chance > ZERO else 0):
                    state[UNIFORM + i] = uniform[t, base + np.uint64(i)]
                _advance(state, law, kept[t])
            for i in range(count):
                out[k, base + np.uint64(i)] = state[SCORE + i]


@compiled
def trajectories(
    nodes: np.ndarray,
    omega: np.ndarray,
    years: np.ndarray,
    kept: np.ndarray,
    log_ratio: np.ndarray,
    noise: np.ndarray,
    uniform: np.ndarray,
    law: Law,
    work: np.ndarray,
    generators: np.ndarray,
    shift: np.ndarray,
    free: np.ndarray,
    theta: np.ndarray,
) -> None:
    """Draw ``shift``, and b Phi and Theta by year, given each draw's node and index of omega."""
    state = work[-1]
    for first in range(0, nodes.shape[1], LANES):
        count, base = min(LANES, nodes.shape[1] - first), np.uint64(first)
        _reset(state, law)
        for t in range(len(years)):
            year = years[t]
            for i in range(count):
                state[SLOPE + i] = law.baseline + _trapezoid(year, nodes, base + np.uint64(i))
            for i in range(count):
                at = base + np.uint64(i)
                state[RESIDUAL + i] = log_ratio[t, omega[at]]
                state[NOISE + i] = noise[t, omega[at]]
            for i in range(count if law.wild_chance > ZERO else 0):
                state[UNIFORM + i] = uniform[t, base + np.uint64(i)]
            for i in range(LANES):
                state[RESIDUAL + i] -= log(state[SLOPE + i])
                state[SLOPE + i] = law.baseline / state[SLOPE + i]
            _advance(state, law, kept[t])
            for i in range(SHIFT):
                work[t, i] = state[i]
        fill_with_normals(state[NORMAL:], generators)
        for i in range(count):
            state[SHIFT + i] += np.sqrt(state[SHIFT_VARIANCE + i]) * state[NORMAL + i]
            shift[base + np.uint64(i)] = state[SHIFT + i]
        _draw_log_phi(years, law, work, generators, free, base, count)
        for row in range(len(free)):
            year = float32(row)
            for i in range(count):
                at = base + np.uint64(i)
                free[row, at] = law.baseline * exp(free[row, at] + law.baseline_sd * shift[at])
            for i in range(count):
                at = base + np.uint64(i)
                theta[row, at] = free[row, at] + _trapezoid(year, nodes, at)


@helper
def _draw_log_phi(
    years: np.ndarray,
    law: Law,
    work: np.ndarray,
    generators: np.ndarray,
    path: np.ndarray,
    base: Any,
    count: int,
) -> None:
    """Sample backwards from the last year with data, and then forwards from it."""
    state, t = work[-1], len(years) - 1
    last = int(years[t]) if t >= 0 else 0
    fresh = law.stationary_variance * (ONE - law.rho * law.rho)
    for row in range(last, -1, -1):
        if t >= 0 and years[t] > row:
            t -= 1
        # What the filter knew in this year is what it knew at the latest data, faded.
        kept = ZERO
        if t >= 0:
            kept = ONE
            for _ in range(row - int(years[t])):
                kept *= law.rho
        known, rho = work[max(t, 0)], law.rho if row < last else ZERO
        innovation = fresh if row < last else ONE
        fill_with_normals(state[NORMAL:], generators)
        for i in range(count):
            at = base + np.uint64(i)
            mean = kept * (known[MEAN + i] + known[LOADING + i] * state[SHIFT + i])
            variance = kept * kept * known[VARIANCE + i]
            variance += law.stationary_variance * (ONE - kept * kept)
            share = variance / (rho * rho * variance + innovation)
            mean += rho * share * (state[SCORE + i] - rho * mean)
            mean += np.sqrt(share * innovation) * state[NORMAL + i]
            state[SCORE + i] = path[row, at] = mean
    step = np.sqrt(fresh)
    for row in range(last + 1, len(path)):
        fill_with_normals(state[NORMAL:], generators)
        for i in range(count):
            at = base + np.uint64(i)
            path[row, at] = law.rho * path[row - 1, at] + step * state[NORMAL + i]


def workspace(n_years: int) -> np.ndarray:
    """Return the scratch array that either loop needs for that many years with data."""
    work = np.empty((2 * n_years + 1, _SIZE), float32)
    work[-1] = 1  # idle lanes compute too, so they need harmless numbers
    return work
