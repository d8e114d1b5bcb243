"""The second stage: sample the transitions with Metropolis moves that can change mode."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from srb._core.diagnostics import chain_diagnostics
from srb._core.kalman import log_likelihood
from srb._core.nuts import CHAINS
from srb._core.summaries import flat
from srb._core.transitions import mu_pi_quantile, transition_chance
from srb._core.trapezoid import trapezoid
from srb._models.world import moves
from srb._models.world.draws import by_chain
from srb._models.world.hierarchy import LOCAL, Draws, draw_transitions
from srb._models.world.problem import TransitionProblem
from srb._models.world.spec import PUBLISHED, TRANSITION_RANGES
from srb._progress import bar

# Sweeps between kept draws, with the hyperparameters estimated or held.
_SWEEPS, _SWEEPS_IF_HELD = 20, 8
_DOUBLINGS = 2  # chains that fail the diagnostics go on as long again, and keep every second draw
_WARM_UP = 50
_LANDMARKS = 48  # start years, each tried with a brief transition and a typical one
_NONE_FREE = np.empty((0, 2))


@dataclass(frozen=True)
class Kernel:
    """One step of a chain, between points that name their values as the PyMC model does."""

    problem: TransitionProblem
    data: moves.Data
    sweeps: int

    def __call__(self, point: Draws, rng: np.random.Generator) -> Draws:
        """Return the next point."""
        held = self.problem.held
        free = list(TRANSITION_RANGES) if held is None else []
        ranges = np.array(list(TRANSITION_RANGES.values())) if free else _NONE_FREE
        as_run = held is None and self.problem.spec.mu_pi_prior == "as_run"
        chain = _chain(self.data, np.column_stack([point[name] for name in LOCAL]), held or point)
        moves.advance(self.data, chain, ranges, as_run, self.sweeps, moves.SWEEP, 20.0, rng)
        shared = {name: np.asarray(chain.hyper[at]) for at, name in enumerate(free)}
        return shared | dict(zip(LOCAL, chain.states.T.copy(), strict=True))


def _chain(data: moves.Data, states: np.ndarray, hyper: Mapping[str, Any]) -> moves.Chain:
    scratch = np.empty(len(states)), np.empty(len(LOCAL)), np.empty((2, len(data.year), 4))
    return moves.Chain(np.ascontiguousarray(states), as_vector(hyper), *scratch)


def as_vector(hyper: Mapping[str, Any]) -> np.ndarray:
    """Order the hyperparameters for the moves. A held mu_pi goes in as on the printed prior."""
    if "mu_pi" in hyper:
        hyper = {**hyper, "mu_pi_uniform": special.expit(hyper["mu_pi"])}
    return np.array([hyper[name] for name in TRANSITION_RANGES], float)


def pack(problem: TransitionProblem, rng: np.random.Generator) -> moves.Data:
    """Lay out the years that have data for the compiled moves, and search for local modes."""
    years, log_ratio, precision, absent = problem.yearly()
    country, at = np.nonzero(precision.T)
    baseline, tfr_year, earliest = (
        np.array(problem.countries[name], float) for name in ("baseline", "tfr_year", "earliest")
    )
    last = np.maximum(problem.countries["last_observed"].to_numpy(), earliest)
    landmarks = np.empty((len(baseline), _LANDMARKS, 2, len(LOCAL)))
    landmarks[..., 0] = np.linspace(earliest, last, _LANDMARKS).T[..., None]
    landmarks[..., 1:] = [[0.03, 2, 2, 2], [0.06, 10, 8, 15]]
    data = moves.Data(
        edges=np.searchsorted(country, np.arange(len(baseline) + 1)),
        year=years[at].astype(float),
        excess=log_ratio[at, country] - np.log(baseline[country]),
        precision=precision[at, country],
        decay=problem.rho ** np.abs(np.diff(at, prepend=0)),
        stationary=problem.sigma_eps**2 / (1 - problem.rho**2),
        baseline=baseline,
        tfr_year=tfr_year,
        earliest=earliest,
        absent=np.full_like(absent, -np.inf) if problem.certain else absent,
        landmarks=landmarks.reshape(len(baseline), -1, len(LOCAL)),
    )
    # Each landmark creeps towards the nearest mode that has a transition.
    certain = data._replace(absent=np.full_like(absent, -np.inf))
    for states in data.landmarks.swapaxes(0, 1):
        chain = _chain(data, states, problem.held or PUBLISHED)
        moves.advance(certain, chain, _NONE_FREE, False, 25, moves.NUDGES, 3.0, rng)
        states[:] = chain.states
    return data


def dispersed_starts(problem: TransitionProblem, rng: np.random.Generator) -> list[Draws]:
    """Start each chain with its own hyperparameters, and transitions that ignore the data."""
    hyper = {name: rng.uniform(*limits, CHAINS) for name, limits in TRANSITION_RANGES.items()}
    hyper |= {name: rng.uniform(0.02, 0.2, CHAINS) for name in ("mu_xi", "sigma_xi")}
    wide = {**PUBLISHED, **hyper, "sigma_start": 10.0}
    point = draw_transitions(problem.countries, wide, CHAINS, rng)
    point = {name: point[name] for name in LOCAL} | (hyper if problem.held is None else {})
    return [{name: values[..., chain] for name, values in point.items()} for chain in range(CHAINS)]


def sample_transitions(
    problem: TransitionProblem,
    per_chain: int,
    rng: np.random.Generator,
    progress: bool,
    engine: str = "auto",
) -> tuple[Draws, Draws, dict[str, Any]]:
    """Return the hyperparameters, each country's transition, and the chains' diagnostics."""
    run = _run_chains
    if engine == "pymc":
        from srb._models.world.pymc_step import run_in_pymc as run
    data = pack(problem, rng)
    kernel = Kernel(problem, data, _SWEEPS if problem.held is None else _SWEEPS_IF_HELD)

    def chains(starts: list[Draws], warm_up: int) -> xr.Dataset:
        total = CHAINS * (warm_up + per_chain)
        with bar(None, "Transitions", progress, total=total, unit="draw") as done:
            found = run(kernel, starts, warm_up, per_chain, rng, done.update)
        return by_chain({name: (("region",) * (name in LOCAL), found[name]) for name in found})

    draws = chains(dispersed_starts(problem, rng), _WARM_UP)
    diagnostics = chain_diagnostics(draws)
    for _ in range(_DOUBLINGS):
        # No amount of thinning gives a short run enough effective draws.
        if not diagnostics["problems"] or per_chain < 200:
            break
        ends = [
            {str(name): own[chain, -1].to_numpy() for name, own in draws.items()}
            for chain in range(CHAINS)
        ]
        draws = xr.concat([draws, chains(ends, 0)], "draw").isel(draw=slice(1, None, 2))
        kernel = replace(kernel, sweeps=2 * kernel.sweeps)
        diagnostics = chain_diagnostics(draws)

    drawn = {str(name): flat(values) for name, values in draws.items()}
    local = {name: drawn.pop(name) for name in LOCAL}
    if problem.held is None:
        drawn["mu_pi"] = mu_pi_quantile(drawn.pop("mu_pi_uniform"), problem.spec.mu_pi_prior)
    hyper: Mapping[str, Any] = problem.held or drawn
    chance = transition_chance(np.asarray(hyper["mu_pi"]), np.asarray(hyper["sigma_pi"]))
    years, log_ratio, precision, _ = problem.yearly()
    alpha = trapezoid(years[:, None, None], *local.values())
    series = log_ratio[..., None], precision[..., None]
    present = log_likelihood(*series, alpha, data.baseline[:, None], problem.rho, problem.sigma_eps)
    odds = special.logit(chance) + present - data.absent[:, None]
    local["delta"] = rng.random(odds.shape) < special.expit(odds)
    return drawn, local, diagnostics


def _run_chains(
    kernel: Kernel,
    starts: list[Draws],
    warm_up: int,
    per_chain: int,
    rng: np.random.Generator,
    tick: Callable[[int], Any],
) -> Draws:
    """Advance the chains in step on several cores, each with its own random numbers."""
    points, streams, kept = starts, rng.spawn(len(starts)), []
    with ThreadPoolExecutor(min(len(starts), os.cpu_count() or 1)) as pool:
        for _ in range(warm_up + per_chain):
            points = list(pool.map(kernel, points, streams))
            kept.append(points)
            tick(len(points))
    in_order = [point for chain in zip(*kept[warm_up:], strict=True) for point in chain]
    return {name: np.stack([point[name] for point in in_order], axis=-1) for name in points[0]}
