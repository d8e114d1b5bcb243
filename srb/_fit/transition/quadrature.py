"""The fast engine: integrate everything numerically, then draw from the result.

Given omega, the start year's scale and degrees of freedom, and P(delta = 1), the regions are
independent. So those go on a grid, each region adds one factor to it, and the cost is linear in
the regions.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from tqdm import tqdm

from srb._fit import kalman
from srb._fit.result import Sampled
from srb._fit.transition.draws import Draws, assemble, inflation
from srb._fit.transition.evidence import CELL_YEARS, REPLICATES, Evidence, pooled, sobol, weigh
from srb._fit.transition.grids import Axis, ChanceBins, choose
from srb._fit.transition.prior import shape_quantile, start_quantile
from srb._fit.transition.problem import Problem
from srb._fit.trapezoid import SHAPE
from srb._specify.transition import ESTIMATED_DF_RANGE, Spec

MAX_ERROR = 0.002  # standard error of any probability, from the quasi-random replicates
MIN_EFFECTIVE_NODES = 1000
MAX_CELL_MASS = 0.4
MAX_LINEARISATION = 0.01  # the neglected term in log Theta, as a share of sigma_eps
_PILOT_POINTS, _FIRST_POINTS, _MOST_POINTS = REPLICATES, 32, 4096
_MOST_ROUNDS = 30


class NotAccurateError(Exception):
    """Quadrature cannot vouch for its answer on these data."""


def why_not_quadrature(spec: Spec) -> str | None:
    """Name what in a specification quadrature does not cover, if anything."""
    if spec.fluctuation != "ar1_fixed":
        return "it needs the fluctuation's parameters to be fixed"
    if spec.observation_time != "reference_year":
        return "it needs each observation to measure a single year"
    if spec.start_prior == "student_t" and spec.start_scale_max < 10 * CELL_YEARS:
        return "the start year's prior is too narrow for its grid"
    slope = spec.baseline / (spec.baseline + spec.xi_mean * (1 + 3 * spec.shape_cv))
    neglected = slope * (1 - slope) / 2 * spec.sigma_eps**2 / (1 - spec.rho**2)
    if neglected > MAX_LINEARISATION * spec.sigma_eps:
        return "the fluctuation is too large for log Theta to be linear in log Phi"
    return None


@dataclass(frozen=True)
class _Integral:
    """The joint posterior of the shared scalars, and each region's part in it."""

    omega: Axis
    scale: Axis
    df: Axis
    bins: ChanceBins
    evidence: list[Evidence]
    start_priors: list[np.ndarray]
    mass: np.ndarray
    """By omega, by pair of scale and degrees of freedom, and by bin of P(delta = 1)."""

    def margins(self) -> list[np.ndarray]:
        """The posterior of omega, the scale, the degrees of freedom and the bin, one by one."""
        mass = self.mass.reshape(len(self.mass), len(self.scale.nodes), len(self.df.nodes), -1)
        return [np.einsum(mass, range(4), [axis]) for axis in range(4)]


def sample(problem: Problem, draws: int, seed: int, progress: bool) -> Sampled:
    """Return independent draws from the posterior, or raise ``NotAccurateError``."""
    rng = np.random.default_rng(seed)
    integral, diagnostics = _integrate(problem, rng, progress)
    index = choose(integral.mass.reshape(1, -1), np.zeros(draws, int), _stratified(draws, rng))[0]
    omega_cell, start_cell, chance_bin = np.unravel_index(index, integral.mass.shape)
    shared = _draw_shared(problem.spec, integral, omega_cell, start_cell, chance_bin, rng)

    spec, by_region = problem.spec, []
    log_phi = np.empty((len(problem.regions), len(problem.years), draws), np.float32)
    for region in tqdm(range(len(log_phi)), "Drawing", disable=not progress, leave=False):
        chance = integral.bins.chance[chance_bin]
        own = _draw_region(problem, integral, region, omega_cell, start_cell, chance, rng)
        by_region.append(own)
        log_ratio, precision, _ = pooled(problem, region, integral.omega.nodes)
        log_phi[region] = kalman.draw_paths(
            log_ratio.astype(np.float32).take(omega_cell, axis=1),
            precision.astype(np.float32).take(omega_cell, axis=1),
            inflation(problem.years, own),
            spec.baseline,
            spec.rho,
            spec.sigma_eps,
            rng,
        )
    local = {name: np.stack([own[name] for own in by_region]) for name in by_region[0]}
    return Sampled(assemble(problem, shared, local, log_phi, chains=1), "quadrature", diagnostics)


def _integrate(
    problem: Problem, rng: np.random.Generator, progress: bool
) -> tuple[_Integral, dict]:
    """Focus the grids on few points, then add points to each region until it is accurate."""
    spec, n_regions = problem.spec, len(problem.regions)
    omega, scale, df = _first_axes(spec)
    bins = ChanceBins.of(spec, sobol(2**14, 2, rng), bins=128)
    points = np.full(n_regions, _PILOT_POINTS)
    found: dict[int, Evidence] = {}
    for _ in range(_MOST_ROUNDS):
        pending = [region for region in range(n_regions) if region not in found]
        for region in tqdm(pending, "Integrating", disable=not progress, leave=False):
            found[region] = weigh(problem, region, omega.nodes, int(points[region]), rng)
        integral = _combine(problem, omega, scale, df, bins, [found[r] for r in range(n_regions)])
        margins = integral.margins()
        if better := omega.refocused(margins[0]):
            omega, found = better, {}
        elif better := scale.refocused(margins[1]):
            scale = better
        elif points[0] == _PILOT_POINTS:
            points[:], found = _FIRST_POINTS, {}
        else:
            error, nodes = np.transpose([_accuracy(integral, r) for r in range(n_regions)])
            shortfall = np.maximum(error / MAX_ERROR, MIN_EFFECTIVE_NODES / nodes)
            if shortfall.max() <= 1:
                return integral, _diagnostics(error, nodes, points, margins)
            for region in np.flatnonzero(shortfall > 1):
                if points[region] == _MOST_POINTS:
                    raise NotAccurateError(
                        f"the data of {problem.regions[region]} are too precise, or too far from "
                        "the prior, for its points"
                    )
                growth = 2 ** np.ceil(np.log2(min(shortfall[region], 8)))
                points[region] = min(points[region] * growth, _MOST_POINTS)
                del found[int(region)]
    raise NotAccurateError("its grids did not settle")


def _first_axes(spec: Spec) -> tuple[Axis, Axis, Axis]:
    omega = Axis.even(spec.omega_max, 16) if spec.non_sampling_error else Axis.fixed(0)
    if spec.start_prior == "uniform":
        return omega, Axis.fixed(1), Axis.fixed(1)
    scale = Axis.even(spec.start_scale_max, 20)
    if spec.start_df == "estimated":
        return omega, scale, Axis(np.geomspace(*ESTIMATED_DF_RANGE, 25), ESTIMATED_DF_RANGE)
    return omega, scale, Axis.fixed(spec.start_df)


def _start_pairs(scale: Axis, df: Axis) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(scale.nodes, len(df.nodes)), np.tile(df.nodes, len(scale.nodes))


def _combine(
    problem: Problem, omega: Axis, scale: Axis, df: Axis, bins: ChanceBins, evidence: list[Evidence]
) -> _Integral:
    pairs = _start_pairs(scale, df)
    priors = [own.start_prior(problem, region, *pairs) for region, own in enumerate(evidence)]
    start_prior = np.add.outer(scale.log_prior, df.log_prior).ravel()
    log_mass = np.add.outer(omega.log_prior, start_prior)[..., None]
    for own, prior in zip(evidence, priors, strict=True):
        mixture = _mixture(own, own.by_cell() @ prior.T, bins.chance)
        log_mass = log_mass + np.log(mixture) + own.log_scale[:, None, None]
    return _Integral(omega, scale, df, bins, evidence, priors, special.softmax(log_mass))


def _mixture(own: Evidence, with_transition: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The region's likelihood with delta summed out."""
    return chance * with_transition[..., None] + (1 - chance) * own.null[:, None, None] + 1e-300


def _accuracy(integral: _Integral, region: int) -> tuple[float, float]:
    """How far the replicates disagree on any probability, and how many points carry weight."""
    own, prior, chance = (
        integral.evidence[region],
        integral.start_priors[region],
        integral.bins.chance,
    )
    others = integral.mass / _mixture(own, own.by_cell() @ prior.T, chance)
    cell_weight = (others @ chance) @ prior
    without = (others @ (1 - chance)).sum(axis=1) @ own.null
    # P(delta = 1 and a start before each cell's end), which covers p_delta and every quantile.
    running = np.cumsum([(cell_weight * own.by_cell(r)).sum(axis=0) for r in range(REPLICATES)], 1)
    running /= running[:, -1:] + without
    error = running.std(axis=0, ddof=1).max() / np.sqrt(REPLICATES)
    node_mass = np.einsum("wc,wcp->cp", cell_weight[:, 1:-1], own.likelihood) / own.nodes.shape[1]
    return error, 1 / max((node_mass**2).sum(), 1e-9)


def _diagnostics(
    error: np.ndarray, nodes: np.ndarray, points: np.ndarray, margins: list[np.ndarray]
) -> dict:
    largest_cell = max(margin.max() for margin in margins if len(margin) > 1)
    if largest_cell > MAX_CELL_MASS:
        raise NotAccurateError("the posterior of a shared parameter is narrower than its grid")
    return {
        "max_probability_error": float(error.max()),
        "min_effective_nodes": float(nodes.min()),
        "max_points_per_cell": int(points.max()),
        "max_cell_mass": float(largest_cell),
        "problems": [],
    }


def _stratified(n: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform numbers, one from each of n equal strata, in random order."""
    return (rng.permutation(n) + rng.random(n)) / n


def _draw_shared(
    spec: Spec,
    integral: _Integral,
    omega_cell: np.ndarray,
    start_cell: np.ndarray,
    chance_bin: np.ndarray,
    rng: np.random.Generator,
) -> Draws:
    bins = integral.bins
    member = chance_bin, rng.integers(bins.mu_pi.shape[1], size=len(chance_bin))
    shared = {"mu_pi": bins.mu_pi[member], "sigma_pi": bins.sigma_pi[member]}
    if spec.non_sampling_error:
        shared["omega"] = integral.omega.draw(omega_cell, rng)
    if spec.start_prior == "student_t":
        scale_cell, df_cell = np.divmod(start_cell, len(integral.df.nodes))
        shared["sigma_start"] = integral.scale.draw(scale_cell, rng)
        if spec.start_df == "estimated":
            shared["start_df"] = integral.df.draw(df_cell, rng)
    return shared


def _draw_region(
    problem: Problem,
    integral: _Integral,
    region: int,
    omega_cell: np.ndarray,
    start_cell: np.ndarray,
    chance: np.ndarray,
    rng: np.random.Generator,
) -> Draws:
    """Draw delta, then the start year's cell, then a trapezoid within it."""
    own, prior, n = integral.evidence[region], integral.start_priors[region], len(chance)
    weights = own.by_cell()[:, None] * prior
    with_transition = chance * weights.sum(axis=-1)[omega_cell, start_cell]
    p_delta = with_transition / (with_transition + (1 - chance) * own.null[omega_cell])
    uniform = _stratified(n, rng)
    delta = uniform < p_delta
    # What is left of the same number places the start year, so the strata serve both.
    share = np.where(delta, uniform, uniform - p_delta) / np.where(delta, p_delta, 1 - p_delta)

    row = omega_cell * len(prior) + start_cell
    cell, within = choose(weights.reshape(-1, prior.shape[1]), row, share)
    early, late = delta & (cell == 0), delta & (cell == prior.shape[1] - 1)
    share[early] = (within * prior[start_cell, 0])[early]
    share[late] = (1 - (1 - within) * prior[start_cell, -1])[late]
    seen = delta & ~early & ~late

    values = np.empty((n, 5))
    scale, df = (nodes[start_cell[~seen]] for nodes in _start_pairs(integral.scale, integral.df))
    centre = problem.start_centre[region]
    values[~seen, 0] = start_quantile(share[~seen], problem.spec, centre, scale, df)
    values[~seen, 1:] = shape_quantile(rng.random((len(scale), 4)), problem)
    n_cells, n_points, _ = own.nodes.shape
    row = omega_cell[seen] * n_cells + cell[seen] - 1
    point, _ = choose(own.likelihood.reshape(-1, n_points).astype(float), row, within[seen])
    values[seen] = own.nodes[cell[seen] - 1, point]
    return {"delta": delta, **dict(zip(("start", *SHAPE), values.T, strict=True))}
