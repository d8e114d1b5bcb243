"""The compiled filters: the likelihood of many trapezoids, and trajectories given some.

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
    aligned,
    exp,
    fill_with_normals,
    helper,
    inlined,
    log,
)

compiled = compiler(arithmetic_only=True, watched=[exp], fastmath=FAST)

# The filters' values lie in one array at fixed offsets. The compiler can then see that they do
# not overlap, and only then will it use vector instructions.
_OFFSETS = range(0, 23 * LANES, LANES)
MEAN, LOADING, VARIANCE, SHIFT, SHIFT_VARIANCE, SCORE = _OFFSETS[:6]  # each filter's state
RESIDUAL, SLOPE, NOISE, UNIFORM = _OFFSETS[6:10]  # the year's inputs
START, END, HEIGHT, RISE, FALL = _OFFSETS[10:15]  # the trapezoid, with the slopes of its sides
REACH, SURPRISE, SPREAD, EXPONENT, EITHER, IF_WILD, NORMAL = _OFFSETS[15:22]  # steps on the way
_SIZE = _OFFSETS[22]
LOG_PHI, LATEST = SCORE, REACH  # a trajectory reuses these, once the filters have run


class Law(NamedTuple):
    """The constants of the filter, in single precision."""

    baseline: Any
    baseline_sd: Any
    rho: Any
    stationary_variance: Any
    wild_chance: Any
    wild_variance: Any


@inlined
def _take_trapezoids(work: np.ndarray, nodes: np.ndarray, base: Any, count: int) -> None:
    for i in range(count):
        at = base + np.uint64(i)
        work[START + i], work[HEIGHT + i] = nodes[0, at], nodes[1, at]
        work[END + i] = nodes[0, at] + nodes[2, at] + nodes[3, at] + nodes[4, at]
        work[RISE + i], work[FALL + i] = nodes[1, at] / nodes[2, at], nodes[1, at] / nodes[4, at]


@inlined
def _trapezoid(year: Any, work: np.ndarray, i: int) -> Any:
    sides = min(work[RISE + i] * (year - work[START + i]), work[FALL + i] * (work[END + i] - year))
    return max(min(sides, work[HEIGHT + i]), ZERO)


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


@inlined
def _advance_plainly(work: np.ndarray, kept: Any, fresh: Any) -> None:
    """With neither addition, as in the papers, a step takes a third of the arithmetic."""
    for i in range(LANES):
        slope, mean = work[SLOPE + i], kept * work[MEAN + i]
        variance = kept * kept * work[VARIANCE + i] + fresh
        surprise = work[RESIDUAL + i] - slope * mean
        work[SPREAD + i] = spread = slope * slope * variance + work[NOISE + i]
        precision = ONE / spread
        work[MEAN + i] = mean + variance * precision * slope * surprise
        work[VARIANCE + i] = variance * precision * work[NOISE + i]
        work[SCORE + i] -= HALF * precision * surprise * surprise
    for i in range(LANES):
        work[SCORE + i] -= HALF * log(work[SPREAD + i])


@helper
def _advance(work: np.ndarray, law: Law, kept: Any) -> None:
    """Move every filter on to a year with data, in which log Phi has kept that share of itself."""
    fresh = law.stationary_variance * (ONE - kept * kept)
    if law.baseline_sd == ZERO and law.wild_chance == ZERO:
        _advance_plainly(work, kept, fresh)
        return
    # Several short loops run quicker than one long one, as more of their steps can overlap.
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
        _take_trapezoids(state, nodes, base, count)
        for t in range(len(years)):
            year = years[t]
            for i in range(count):
                slope[t, i] = law.baseline + _trapezoid(year, state, i)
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
        _take_trapezoids(state, nodes, base, count)
        _reset(state, law)
        for t in range(len(years)):
            year, seen, variance = years[t], log_ratio[t], noise[t]
            for i in range(count):
                k = omega[base + np.uint64(i)]
                state[RESIDUAL + i], state[NOISE + i] = seen[k], variance[k]
            for i in range(count if law.wild_chance > ZERO else 0):
                state[UNIFORM + i] = uniform[t, base + np.uint64(i)]
            for i in range(LANES):
                state[SLOPE + i] = law.baseline + _trapezoid(year, state, i)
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
        # Sample backwards from the last year with data, and then forwards from it.
        last = int(years[-1]) if len(years) else 0
        for step in range(len(free)):
            row = last - step if step <= last else step
            fill_with_normals(state[NORMAL:], generators)
            if step <= last:
                _step_back(work, years, law, row, step == 0)
            else:
                _step_on(state, law)
            if step == 0:
                for i in range(LANES):
                    state[LATEST + i] = state[LOG_PHI + i]
            for i in range(count):
                at = base + np.uint64(i)
                level = law.baseline * exp(state[LOG_PHI + i] + law.baseline_sd * state[SHIFT + i])
                free[row, at], theta[row, at] = level, level + _trapezoid(float32(row), state, i)


@inlined
def _step_back(work: np.ndarray, years: np.ndarray, law: Law, row: int, is_last: bool) -> None:
    """Draw log Phi in a year, given the data up to it and the draw for the year after."""
    state, t = work[-1], len(years) - 1
    while t >= 0 and years[t] > row:
        t -= 1
    # What the filter knew in this year is what it knew at the latest data, faded.
    kept = ZERO
    if t >= 0:
        kept = ONE
        for _ in range(row - int(years[t])):
            kept *= law.rho
    known, rho = work[max(t, 0)], ZERO if is_last else law.rho
    innovation = ONE if is_last else law.stationary_variance * (ONE - rho * rho)
    for i in range(LANES):
        mean = kept * (known[MEAN + i] + known[LOADING + i] * state[SHIFT + i])
        variance = kept * kept * known[VARIANCE + i]
        variance += law.stationary_variance * (ONE - kept * kept)
        share = variance / (rho * rho * variance + innovation)
        mean += rho * share * (state[LOG_PHI + i] - rho * mean)
        state[LOG_PHI + i] = mean + np.sqrt(share * innovation) * state[NORMAL + i]


@inlined
def _step_on(work: np.ndarray, law: Law) -> None:
    """Draw log Phi in a year after the data, given the draw for the year before."""
    step = np.sqrt(law.stationary_variance * (ONE - law.rho * law.rho))
    for i in range(LANES):
        work[LOG_PHI + i] = work[LATEST + i] = law.rho * work[LATEST + i] + step * work[NORMAL + i]


def workspace(n_years: int) -> np.ndarray:
    """Return the scratch array that either loop needs for that many years with data."""
    work = aligned((2 * n_years + 1) * _SIZE, float32).reshape(-1, _SIZE)
    work[-1] = 1  # idle lanes compute too, so they need harmless numbers
    return work
