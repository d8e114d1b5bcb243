"""Metropolis moves for the transitions and their hyperparameters, compiled by Numba.

A country's state is its start year, xi and the three lambdas; delta and the AR(1) are integrated
out. Precise data put a crease in the likelihood wherever a corner of the trapezoid passes an
observed year, and can leave several modes. So most moves shift corners, by steps whose size is
itself drawn between a year and decades. Another jumps between the prior and a set of landmarks,
which a search fixes before sampling. Nothing adapts, and every move is reversible.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload, register_jitable
from numpy.random import Generator

from srb._core import trapezoid as shape
from srb._core.compiled import compiler
from srb._core.kalman import filter_step
from srb._core.trapezoid import trapezoid

_FAST = {"contract", "arcp"}
_entry = compiler(filter_step, trapezoid, nogil=True, fastmath=_FAST)
_inner = register_jitable(error_model="numpy", _nrt=False, fastmath=_FAST)

# Positions in the vector of hyperparameters, which follows TRANSITION_RANGES.
_MU, _SIGMA, _SIGMA_START, _MU_PI_UNIFORM, _SIGMA_PI = 0, 4, 8, 9, 10
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_REDRAW, _JUMP, _REDRAW_FALL = 9, 10, 11  # the kinds of move below these are those of _nudge
NUDGES = np.arange(_REDRAW)
# The fall is tried most often, because its length and mu_lambda3 are the slowest to mix.
SWEEP = np.array([0, 11, 1, 4, 11, 7, 6, 11, 8, 2, 3, 5, 11, 9, 10])
_LANDMARK_SD = np.array([0.5, 0.006, 0.7, 0.7, 0.7])


@overload(shape._unit_clip)
def _unit_clip(share: Any) -> Any:
    def clipped(share: Any) -> Any:
        return min(max(share, 0.0), 1.0)

    return clipped


class Data(NamedTuple):
    """The observed years of all countries end to end; country c has ``edges[c]:edges[c + 1]``."""

    edges: np.ndarray
    year: np.ndarray
    excess: np.ndarray  # log of the observed ratio over the baseline
    precision: np.ndarray
    decay: np.ndarray  # rho to the power of the years since the country's previous observation
    stationary: float
    baseline: np.ndarray
    tfr_year: np.ndarray
    earliest: np.ndarray
    absent: np.ndarray  # log likelihood if delta = 0
    landmarks: np.ndarray  # states near local modes, by country


class Chain(NamedTuple):
    """Where a chain stands, with room for a proposal."""

    states: np.ndarray
    hyper: np.ndarray
    present: np.ndarray  # each country's log likelihood if delta = 1
    proposal: np.ndarray
    filters: np.ndarray
    """After each observed year: the filter's mean and variance, its penalty, and a product whose
    log has yet to join that. The first set is for the states, and the second for the proposal."""


@_inner
def log_present(data: Data, c: int, state: np.ndarray, first: int, filters: np.ndarray) -> float:
    """The log likelihood of a country's data if delta = 1, filtering from its year ``first``."""
    start, height = state[0], state[1] / data.baseline[c]
    mean, variance, penalty, product = 0.0, data.stationary, 0.0, 1.0
    if first > data.edges[c]:
        known = filters[0, first - 1]
        mean, variance, penalty, product = known[0], known[1], known[2], known[3]
    level, log_level = 1.0, 0.0
    for i in range(np.uint64(first), np.uint64(data.edges[c + 1])):
        raised = 1 + trapezoid(data.year[i], start, height, state[2], state[3], state[4])
        if raised != level:
            level, log_level = raised, math.log(raised)
        decay = data.decay[i]
        variance = data.stationary + decay * decay * (variance - data.stationary)
        mean, variance, ratio, squared = filter_step(
            decay * mean, variance, data.excess[i] - log_level, 1 / level, data.precision[i]
        )
        penalty += squared
        product *= ratio
        if product > 1e200:
            penalty, product = penalty + math.log(product), 1.0
        filters[1, i, 0], filters[1, i, 1] = mean, variance
        filters[1, i, 2], filters[1, i, 3] = penalty, product
    return -0.5 * (penalty + math.log(product))


@_inner
def _keep_filters(filters: np.ndarray, first: int, stop: int) -> None:
    for i in range(np.uint64(first), np.uint64(stop)):
        for k in range(4):
            filters[0, i, k] = filters[1, i, k]


@_inner
def _first_changed(data: Data, c: int, state: np.ndarray, proposal: np.ndarray) -> int:
    """The first observed year in which two trapezoids may differ. Most moves keep the rise."""
    parting = min(state[0], proposal[0])
    if state[0] == proposal[0] and state[1] == proposal[1] and state[2] == proposal[2]:
        parting += state[2] + min(state[3], proposal[3])
    first = data.edges[c + 1]
    while first > data.edges[c] and parting < data.year[first - 1]:
        first -= 1
    return first


@_inner
def _log_shape_prior(value: float, mu: float, sigma: float) -> float:
    return -0.5 * ((value - mu) / sigma) ** 2


@_inner
def _log_start_prior(offset: float, sigma: float) -> float:
    return -2 * math.log1p((offset / sigma) ** 2 / 3)


@_inner
def _log_mixture(chance: float, present: float, absent: float) -> float:
    if chance >= 1:
        return present
    share = chance if present > absent else 1 - chance  # of the larger
    smaller = math.exp(-abs(present - absent)) if abs(present - absent) < 100 else 0.0
    return max(present, absent) + math.log(share + (1 - share) * smaller)


@_inner
def _chance(hyper: np.ndarray, as_run: bool) -> float:
    """P(delta = 1), with the country's own pi integrated out."""
    u = hyper[_MU_PI_UNIFORM]
    mu_pi = 1 / (1 + math.exp(-u)) if as_run else math.log(u / (1 - u))
    total = 0.0
    for k in range(len(_NODES)):
        total += _WEIGHTS[k] / (1 + math.exp(-mu_pi - hyper[_SIGMA_PI] * _NODES[k]))
    return total


@_inner
def log_conditional(
    data: Data, states: np.ndarray, present: np.ndarray, hyper: np.ndarray, at: int, as_run: bool
) -> float:
    """The terms of the log posterior in which the hyperparameter at this position appears."""
    total = 0.0
    if at < _SIGMA_START:
        mu, sigma = hyper[_MU + at % 4], hyper[_SIGMA + at % 4]
        for c in range(len(states)):
            total += _log_shape_prior(states[c, 1 + at % 4], mu, sigma)
        return total - len(states) * math.log(sigma * math.erfc(-mu / sigma / math.sqrt(2)))
    if at == _SIGMA_START:
        sigma = hyper[at]
        for c in range(len(states)):
            room = (data.tfr_year[c] - data.earliest[c]) / sigma / math.sqrt(3)
            kept = 0.5 + (room / (1 + room * room) + math.atan(room)) / math.pi
            total += _log_start_prior(states[c, 0] - data.tfr_year[c], sigma)
            total -= math.log(sigma * kept)
        return total
    chance = _chance(hyper, as_run)
    for c in range(len(states)):
        total += _log_mixture(chance, present[c], data.absent[c])
    return total


@_inner
def _log_prior(data: Data, country: int, state: np.ndarray, hyper: np.ndarray) -> float:
    total = _log_start_prior(state[0] - data.tfr_year[country], hyper[_SIGMA_START])
    for k in range(4):
        if state[1 + k] <= 0:
            return -math.inf
        total += _log_shape_prior(state[1 + k], hyper[_MU + k], hyper[_SIGMA + k])
    return total if state[0] >= data.earliest[country] else -math.inf


@_inner
def _step(largest: float, rng: Generator) -> float:
    """A normal step whose scale is log-uniform from a twentieth of ``largest`` up to it."""
    return largest * math.exp(-3.0 * rng.random()) * rng.standard_normal()


@_inner
def _shift_corner(state: np.ndarray, corner: int, years: float) -> None:
    """Move one of the trapezoid's four corners, and leave the others where they are."""
    state[corner + 1 if corner else 0] += years
    if corner < 3:
        state[corner + 2] -= years


@_inner
def _nudge(state: np.ndarray, kind: int, reach: float, rng: Generator) -> None:
    """Make one of the symmetric moves in place, by up to about ``reach`` years."""
    years = _step(reach, rng)
    if kind < 4:
        _shift_corner(state, kind, years)
    elif kind < 6:  # tilt the rise or the fall about a point on it
        pivot = rng.random()
        _shift_corner(state, 2 * kind - 8, pivot * years)
        _shift_corner(state, 2 * kind - 7, (pivot - 1) * years)
    elif kind == 6:  # slide the fall
        state[3] += years
    elif kind == 7:
        state[1] += years / 250
    else:  # raise or lower the plateau and change its width together
        state[1] += years / 300
        _shift_corner(state, 1, years * rng.random())
        _shift_corner(state, 2, -years * rng.random())


@_inner
def _redraw(
    state: np.ndarray, share: float, tfr_year: float, hyper: np.ndarray, rng: Generator
) -> None:
    """Draw each parameter, with this chance, from its prior before truncation."""
    if rng.random() < share:
        chi_squared = rng.standard_normal() ** 2 - 2 * math.log(1 - rng.random())  # with 3 df
        state[0] = tfr_year + hyper[_SIGMA_START] * rng.standard_normal() / (chi_squared / 3) ** 0.5
    for k in range(4):
        if rng.random() < share:
            state[1 + k] = hyper[_MU + k] + hyper[_SIGMA + k] * rng.standard_normal()


@_inner
def _redraw_fall(state: np.ndarray, hyper: np.ndarray, rng: Generator) -> float:
    """Draw the fall's length from its prior, tilting it about its top or a point further down.

    Returns the log of the ratio of proposal densities, backwards over forwards.
    """
    mu, sigma, before = hyper[_MU + 3], hyper[_SIGMA + 3], state[4]
    state[4] = mu + sigma * rng.standard_normal()
    state[3] -= max(1.5 * rng.random() - 0.5, 0.0) * (state[4] - before)
    return _log_shape_prior(before, mu, sigma) - _log_shape_prior(state[4], mu, sigma)


@_inner
def _log_jump(landmarks: np.ndarray, state: np.ndarray, prior: float, hyper: np.ndarray) -> float:
    """The density of the jump, an even mixture of the prior and normals about the landmarks."""
    near = 0.0
    for j in range(len(landmarks)):
        distance = 0.0
        for k in range(5):
            distance += ((state[k] - landmarks[j, k]) / _LANDMARK_SD[k]) ** 2
        if distance < 100:
            near += math.exp(-0.5 * distance)
    near /= len(landmarks) * math.sqrt(2 * math.pi) * _LANDMARK_SD[0]
    peak = 2 / (math.pi * math.sqrt(3) * hyper[_SIGMA_START])
    for k in range(4):
        near, peak = near / _LANDMARK_SD[1 + k], peak / hyper[_SIGMA + k]
    return _log_mixture(0.5, math.log(peak) + prior, math.log(near))


@_inner
def _move_country(
    data: Data, c: int, chain: Chain, chance: float, kinds: np.ndarray, reach: float, rng: Generator
) -> None:
    """Try these kinds of move in turn."""
    state, proposal, hyper = chain.states[c], chain.proposal, chain.hyper
    landmarks, absent, stop = data.landmarks[c], data.absent[c], data.edges[c + 1]
    prior = _log_prior(data, c, state, hyper)
    likelihood = _log_mixture(chance, chain.present[c], absent)
    for kind in kinds:
        for k in range(5):
            proposal[k] = state[k]
        gain = 0.0
        if kind < _REDRAW:
            _nudge(proposal, kind, reach, rng)
        elif kind == _REDRAW_FALL:
            gain = _redraw_fall(proposal, hyper, rng)
        elif kind == _REDRAW or rng.random() < 0.5:
            _redraw(proposal, 0.5 if kind == _REDRAW else 1.0, data.tfr_year[c], hyper, rng)
        else:
            j = int(rng.random() * len(landmarks))
            for k in range(5):
                proposal[k] = landmarks[j, k] + _LANDMARK_SD[k] * rng.standard_normal()
        new_prior = _log_prior(data, c, proposal, hyper)
        if new_prior == -math.inf:
            continue
        first = _first_changed(data, c, state, proposal)
        present, new_likelihood = chain.present[c], likelihood
        if first < stop:
            present = log_present(data, c, proposal, first, chain.filters)
            new_likelihood = _log_mixture(chance, present, absent)
        gain += new_likelihood - likelihood + (0.0 if kind == _REDRAW else new_prior - prior)
        if kind == _JUMP:
            gain += _log_jump(landmarks, state, prior, hyper)
            gain -= _log_jump(landmarks, proposal, new_prior, hyper)
        # A gain may be zero but for rounding, which must not decide whether a number is drawn.
        if rng.random() < math.exp(min(gain, 0.0)):
            for k in range(5):
                state[k] = proposal[k]
            prior, likelihood, chain.present[c] = new_prior, new_likelihood, present
            _keep_filters(chain.filters, first, stop)


@_entry
def advance(
    data: Data,
    chain: Chain,
    ranges: np.ndarray,
    as_run: bool,
    sweeps: int,
    kinds: np.ndarray,
    reach: float,
    rng: Generator,
) -> None:
    """Update the states, and the hyperparameters that have ``ranges``, in place.

    A sweep tries these ``kinds`` of move in each country, by up to about ``reach`` years.
    """
    states, hyper, present = chain.states, chain.hyper, chain.present
    for c in range(len(states)):
        present[c] = log_present(data, c, states[c], data.edges[c], chain.filters)
    _keep_filters(chain.filters, 0, len(data.year))
    for _ in range(sweeps):
        chance = _chance(hyper, as_run)
        for c in range(len(states)):
            _move_country(data, c, chain, chance, kinds, reach, rng)
        for at in range(len(ranges)):
            low, high = ranges[at, 0], ranges[at, 1]
            current = log_conditional(data, states, present, hyper, at, as_run)
            for scale in (1, 1, 3, 20):
                before = hyper[at]
                hyper[at] += _step(high - low, rng) / scale
                if low < hyper[at] < high:
                    proposed = log_conditional(data, states, present, hyper, at, as_run)
                    if rng.random() < math.exp(proposed - current):
                        current = proposed
                        continue
                hyper[at] = before
