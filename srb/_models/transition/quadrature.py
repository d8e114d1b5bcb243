"""The fast engine: draw from the integrated posterior, one level of the model after another."""

import numpy as np

from srb._core.result import Sampled
from srb._core.transitions import raised_between, with_integrals
from srb._core.trapezoid import SHAPE
from srb._models.transition import kernels
from srb._models.transition.draws import Draws, labelled, set_later_aside
from srb._models.transition.evidence import CELL_YEARS, Evidence, for_kernels
from srb._models.transition.grids import choose
from srb._models.transition.integral import Integral, Part, integrate, start_pairs
from srb._models.transition.lanes import seeded_generators
from srb._models.transition.prior import shape_quantile, start_quantile
from srb._models.transition.problem import Problem
from srb._models.transition.spec import Spec
from srb._progress import bar

MAX_LINEARISATION = 0.01  # the neglected term in log Theta, as a share of sigma_eps
_NODE = ("start", *SHAPE)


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
    # The draws are made in the order of the shared scalars, where neighbours are alike, and are
    # then shuffled.
    strata = (np.arange(draws) + rng.random(draws)) / draws
    index = choose(integral.mass.reshape(1, -1), np.zeros(draws, int), strata)[0]
    cells = np.unravel_index(index, integral.mass.shape)
    shuffle = rng.permutation(draws)
    omega_cell, start_cell, chance_bin = (cell[shuffle] for cell in cells)
    shared = _draw_shared(problem, integral, omega_cell, start_cell, chance_bin, rng)

    size = (len(problem.regions), len(problem.years), draws)
    theta, free, by_region = np.empty(size, np.float32), np.empty(size, np.float32), []
    for region, evidence in enumerate(bar(integral.evidence, "Drawing", progress)):
        own, node = _draw_region(problem, integral, region, cells, rng)
        own = {name: values[shuffle] for name, values in own.items()}
        own = set_later_aside(problem, own, problem.last_observed[region])
        own |= _draw_paths(
            problem, evidence, own, node[shuffle], omega_cell, free[region], theta[region], rng
        )
        by_region.append(own)
    local = {name: np.stack([own[name] for own in by_region]) for name in by_region[0]}
    posterior = labelled(problem, {"theta": theta, "theta_free": free, **local, **shared}, chains=1)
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
    evidence: Evidence,
    own: Draws,
    node: np.ndarray,
    omega_cell: np.ndarray,
    free: np.ndarray,
    theta: np.ndarray,
    rng: np.random.Generator,
) -> Draws:
    """Fill ``free`` and ``theta`` given each draw's trapezoid, and return an uncertain baseline."""
    spec, series = problem.spec, evidence.series
    nodes = for_kernels(problem, np.stack([own[name] for name in _NODE]))
    nodes[1] *= own["delta"]
    uniform = series.uniform(len(node), 0)
    if spec.wild_chance:
        uniform = series.uniform(evidence.bounds[-1], evidence.seed).take(node, axis=1)
    shift = np.empty(len(node), np.float32)
    arguments = *series.arguments(uniform), seeded_generators(rng)
    kernels.trajectories(nodes, omega_cell.astype(np.uint32), *arguments, shift, free, theta)
    baseline = spec.baseline * np.exp(spec.baseline_sd * shift.astype(float))
    return {"baseline": baseline} if spec.baseline_sd else {}


def _stratified(n: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform numbers that are evenly spread within each run of neighbours, in random order."""
    run = int(np.ceil(np.sqrt(n)))
    strata = rng.permuted(np.tile(np.arange(run), (run, 1)), axis=1).ravel()[:n]
    return (strata + rng.random(n)) / run


def _draw_shared(
    problem: Problem,
    integral: Integral,
    omega_cell: np.ndarray,
    start_cell: np.ndarray,
    chance_bin: np.ndarray,
    rng: np.random.Generator,
) -> Draws:
    spec, bins = problem.spec, integral.bins
    member = chance_bin, rng.integers(bins.mu_pi.shape[1], size=len(chance_bin))
    shared = {"mu_pi": bins.mu_pi[member], "sigma_pi": bins.sigma_pi[member]}
    if spec.non_sampling_error:
        omega = integral.omega.draw(omega_cell, rng)
        shared["omega"] = np.atleast_2d(omega) if problem.sources else omega
    if spec.start_prior == "student_t":
        scale_cell, df_cell = np.divmod(start_cell, len(integral.df.nodes))
        shared["sigma_start"] = integral.scale.draw(scale_cell, rng)
        if spec.start_df == "estimated":
            shared["start_df"] = integral.df.draw(df_cell, rng)
    return shared


def _draw_region(
    problem: Problem,
    integral: Integral,
    region: int,
    shared_cells: tuple[np.ndarray, ...],
    rng: np.random.Generator,
) -> tuple[Draws, np.ndarray]:
    """Draw delta, then the start year's cell, then a node within it, whose index is returned."""
    own, prior = integral.evidence[region], integral.start_priors[region]
    omega_cell, start_cell, chance_bin = shared_cells
    chance = integral.bins.chance[chance_bin]
    weights = own.by_cell[:, None] * prior
    with_transition = chance * weights.sum(axis=-1)[omega_cell, start_cell]
    p_delta = with_transition / (with_transition + (1 - chance) * own.null[omega_cell])
    uniform = _stratified(len(chance), rng)
    delta = uniform < p_delta
    # What is left of the same number places the start year, so the strata serve both.
    share = np.where(delta, uniform, uniform - p_delta) / np.where(delta, p_delta, 1 - p_delta)

    cell = np.zeros(len(delta), int)
    row = (omega_cell * len(prior) + start_cell)[delta]
    cell[delta], within = choose(weights.reshape(-1, prior.shape[1]), row, share[delta])
    early, late = (cell[delta] == end for end in (0, prior.shape[1] - 1))
    before, after = (prior[start_cell[delta], end] for end in (0, -1))
    share[delta] = np.select([early, late], [within * before, 1 - (1 - within) * after])
    cell[cell == prior.shape[1] - 1] = 0

    # The nodes of height zero differ only in their wild years.
    node, needed = np.zeros(len(delta), int), (cell > 0) | bool(problem.spec.wild_chance)
    node[needed] = _draw_nodes(own, omega_cell[needed], cell[needed], rng)

    # Where the data see no trapezoid, it comes from the prior.
    values, unseen = own.nodes.take(node, axis=1), cell == 0
    scale, df = (nodes[start_cell[unseen]] for nodes in start_pairs(integral.scale, integral.df))
    centre = problem.start_centre[region]
    values[0, unseen] = start_quantile(share[unseen], problem.spec, centre, scale, df)
    values[1:, unseen] = shape_quantile(rng.random((len(scale), 4)), problem).T
    return {"delta": delta, **dict(zip(_NODE, values, strict=True))}, node


def _draw_nodes(
    own: Evidence, omega_cell: np.ndarray, cell: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Pick a node within each draw's cell. The draws come sorted by omega."""
    nodes = []
    stretches = np.split(cell, np.searchsorted(omega_cell, np.arange(1, len(own.terms))))
    for terms, cells in zip(own.terms, stretches, strict=True):
        ladder = np.append(0, terms.cumsum(dtype=float)) if len(cells) else np.zeros(1)
        low, high = own.bounds[cells], own.bounds[cells + 1]
        target = ladder[low] + rng.random(len(cells)) * (ladder[high] - ladder[low])
        nodes.append((ladder.searchsorted(target, "right") - 1).clip(low, high - 1))
    return np.concatenate(nodes)
