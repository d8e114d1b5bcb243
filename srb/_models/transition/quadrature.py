"""The fast engine: draw from the integrated posterior, one level of the model after another."""

from typing import NamedTuple

import numpy as np

from srb._core.result import Sampled
from srb._core.transitions import raised_between, with_integrals
from srb._core.trapezoid import SHAPE
from srb._models.transition import kernels
from srb._models.transition.draws import Draws, labelled, set_later_aside
from srb._models.transition.evidence import CELL_YEARS, Evidence, for_kernels
from srb._models.transition.integral import Integral, Part, integrate, start_pairs
from srb._models.transition.lanes import seeded_generators
from srb._models.transition.picks import pick_transitions
from srb._models.transition.prior import draw_shapes, start_quantile
from srb._models.transition.problem import Problem
from srb._models.transition.spec import Spec
from srb._progress import bar

MAX_LINEARISATION = 0.01  # the neglected term in log Theta, as a share of sigma_eps
_NODE = ("start", *SHAPE)


class _Cells(NamedTuple):
    """Each draw's cell of the shared scalars."""

    omega: np.ndarray
    start: np.ndarray
    chance: np.ndarray


def why_not_quadrature(spec: Spec) -> str | None:
    """Name what in a specification quadrature does not cover, if anything."""
    if spec.fluctuation != "ar1_fixed":
        return "it needs the fluctuation's parameters to be fixed"
    if spec.observation_time != "reference_year":
        return "it needs each observation to measure a single year"
    if spec.start_prior == "student_t" and spec.start_scale_max < 10 * CELL_YEARS:
        return "the start year's prior is too narrow for its grid"
    slope = spec.baseline / (spec.baseline + spec.xi_mean * (1 + 3 * spec.shape_cv))
    variance = spec.sigma_eps**2 / (1 - spec.rho**2)
    # A baseline's own term is the same in every year, so it is set against that prior instead.
    allowed = MAX_LINEARISATION * (spec.sigma_eps + spec.baseline_sd)
    if slope * (1 - slope) / 2 * (variance + spec.baseline_sd**2) > allowed:
        return "the fluctuation is too large for log Theta to be linear in log Phi"
    return None


def sample(problem: Problem, draws: int, seed: int, progress: bool) -> Sampled:
    """Return independent draws from the posterior, or raise ``NotAccurateError``."""
    rng = np.random.default_rng(seed)
    # A region is weighed as often as its accuracy demands, so there is no total to count towards.
    with bar(None, "Integrating", progress, unit=" passes") as counter:
        integral, parts, diagnostics = integrate(problem, draws, rng, counter.update)
    # The draws are made in the order of the shared scalars, where neighbours are alike, and each
    # then goes to a random place.
    strata, ladder = (np.arange(draws) + rng.random(draws)) / draws, integral.mass.cumsum()
    index, place = ladder.searchsorted(strata * ladder[-1]), rng.permutation(draws)
    ordered = _Cells(*np.array(np.unravel_index(index, integral.mass.shape)))
    cells = _Cells(*np.empty((3, draws), int))
    for placed, cell in zip(cells, ordered, strict=True):
        placed[place] = cell
    shared = _draw_shared(problem, integral, cells, rng)
    local, node = _draw_transitions(problem, integral, ordered, place, cells.start, rng)
    paths = _draw_paths(problem, integral, local, node, cells.omega, rng, progress)
    posterior = labelled(problem, paths | local | shared, chains=1)
    exact = [_probabilities(problem, r, integral.evidence[r], p) for r, p in enumerate(parts)]
    return Sampled(with_integrals(posterior, exact), "quadrature", diagnostics)


def _probabilities(problem: Problem, region: int, own: Evidence, part: Part) -> list[float]:
    """Return the span of data, and P(delta = 1) and P(inflation in that span) from the integral."""
    first, last = problem.first_observed[region], problem.last_observed[region]
    start, (early, late) = own.nodes[0], part.tail_mass
    counted = part.node_mass.sum() + late
    if problem.spec.later_transitions == "scenario":
        counted = part.node_mass @ (start < last)
    raised = part.node_mass @ raised_between(start, start + own.nodes[2:].sum(axis=0), first, last)
    return [first, last, min(early + counted, 1), min(raised, early + counted, 1)]


def _draw_paths(
    problem: Problem,
    integral: Integral,
    local: Draws,
    node: np.ndarray,
    omega_cell: np.ndarray,
    rng: np.random.Generator,
    progress: bool,
) -> Draws:
    """Draw the trajectories given each draw's trapezoid, and the baseline if it is uncertain."""
    spec, (regions, draws), omega = problem.spec, node.shape, omega_cell.astype(np.uint32)
    theta, free = (np.empty((regions, len(problem.years), draws), np.float32) for _ in range(2))
    shift = np.empty((regions, draws), np.float32)
    for r, own in enumerate(bar(integral.evidence, "Drawing", progress)):
        nodes = for_kernels(problem, np.stack([local[name][r] for name in _NODE]))
        nodes[1] *= local["delta"][r]
        uniform = own.series.uniform(own.bounds[-1], own.seed)
        if spec.wild_chance:
            uniform = uniform.take(node[r], axis=1)
        arguments = *own.series.arguments(uniform), seeded_generators(rng)
        kernels.trajectories(nodes, omega, *arguments, shift[r], free[r], theta[r])
    paths = {"theta": theta, "theta_free": free}
    if spec.baseline_sd:
        paths["baseline"] = spec.baseline * np.exp(spec.baseline_sd * shift.astype(float))
    return paths


def _stratified(n: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform numbers that are evenly spread within each run of neighbours, in random order."""
    run = int(np.ceil(np.sqrt(n)))
    strata = rng.permuted(np.tile(np.arange(run), (run, 1)), axis=1).ravel()[:n]
    return (strata + rng.random(n)) / run


def _draw_shared(
    problem: Problem, integral: Integral, cells: _Cells, rng: np.random.Generator
) -> Draws:
    spec, bins = problem.spec, integral.bins
    member = cells.chance, rng.integers(bins.mu_pi.shape[1], size=len(cells.chance))
    shared = {"mu_pi": bins.mu_pi[member], "sigma_pi": bins.sigma_pi[member]}
    if spec.non_sampling_error:
        omega = integral.omega.draw(cells.omega, rng)
        shared["omega"] = np.atleast_2d(omega) if problem.sources else omega
    if spec.start_prior == "student_t":
        scale_cell, df_cell = np.divmod(cells.start, len(integral.df.nodes))
        shared["sigma_start"] = integral.scale.draw(scale_cell, rng)
        if spec.start_df == "estimated":
            shared["start_df"] = integral.df.draw(df_cell, rng)
    return shared


def _draw_transitions(
    problem: Problem,
    integral: Integral,
    ordered: _Cells,
    place: np.ndarray,
    start_cell: np.ndarray,
    rng: np.random.Generator,
) -> tuple[Draws, np.ndarray]:
    """Draw every region's delta and trapezoid, and return the nodes that were picked too."""
    size, pairs = (len(problem.regions), len(place)), start_pairs(integral.scale, integral.df)
    values, delta, node = np.empty((len(_NODE), *size)), np.empty(size, bool), np.empty(size, "i4")
    for r, own in enumerate(integral.evidence):
        delta[r], node[r], share = _pick(integral, r, ordered, place, rng)
        # Where the data see no trapezoid, it comes from the prior.
        (unseen,) = np.nonzero(node[r] < own.bounds[1])
        scale, df = (nodes[start_cell[unseen]] for nodes in pairs)
        start = start_quantile(share[unseen], problem.spec, problem.start_centre[r], scale, df)
        from_prior = start, *draw_shapes(problem, len(unseen), rng)
        for row, seen, drawn in zip(values[:, r], own.nodes, from_prior, strict=True):
            row[:] = seen.take(node[r])
            row[unseen] = drawn
    local = {"delta": delta, **dict(zip(_NODE, values, strict=True))}
    return set_later_aside(problem, local, problem.last_observed[:, None]), node


def _pick(
    integral: Integral, region: int, cells: _Cells, place: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return what ``pick_transitions`` finds for a region: ``delta``, ``node`` and ``share``."""
    own, prior, n = integral.evidence[region], integral.start_priors[region], len(place)
    ladders = np.zeros((len(own.null), len(prior), prior.shape[1] + 1))
    np.cumsum(own.by_cell[:, None] * prior, axis=-1, out=ladders[..., 1:])
    # One memory layout for every call, so that the loop is compiled once.
    weights = map(np.ascontiguousarray, (ladders, own.null, own.terms, own.bounds))
    shared = cells.omega, cells.start, integral.bins.chance[cells.chance]
    uniform = np.stack([_stratified(n, rng), rng.random(n)])
    found = np.empty(n, bool), np.empty(n, np.int32), np.empty(n)
    pick_transitions(*weights, *shared, uniform, place, np.empty(own.bounds[-1] + 1), *found)
    return found
