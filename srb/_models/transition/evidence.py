"""One region's likelihood on quasi-random trapezoids, with everything linear integrated out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from srb._core.kalman import pool_by_year
from srb._models.transition import kernels
from srb._models.transition.points import REPLICATES, Mixture, quasi_random
from srb._models.transition.prior import shape_quantile, start_cdf
from srb._models.transition.problem import Problem

CELL_YEARS = 0.5
_PRIOR_SHARE = 0.2  # of the points stay on the prior, to find whatever the mixture has missed
_NULL_SHARE = 0.25


@dataclass(frozen=True)
class Series:
    """A region's data as the compiled loops take them: one mean a year, for each omega."""

    years: np.ndarray
    """Counted from the first of the problem."""
    kept: np.ndarray
    log_ratio: np.ndarray
    noise: np.ndarray
    constant: np.ndarray
    """What completes the loops' result into the log density of the observations."""
    law: kernels.Law

    @classmethod
    def of(cls, problem: Problem, region: int, omega: np.ndarray) -> "Series":
        """Pool by year. ``omega`` has a row a node, and a column a source if they differ."""
        spec, own = problem.spec, problem.region_index == region
        extra = omega.reshape(len(omega), -1).T[problem.source_index[own]]
        years, place = np.unique(problem.first_index[own], return_inverse=True)
        variance = problem.sd[own, None] ** 2 + extra**2
        mean, precision, constant = pool_by_year(
            place, problem.log_ratio[own], variance, len(years)
        )
        stationary = spec.sigma_eps**2 / (1 - spec.rho**2)
        law = (spec.baseline, spec.baseline_sd, spec.rho, stationary, spec.wild_chance)
        arrays = (years, spec.rho ** np.diff(years, prepend=years[:1]), mean, 1 / precision)
        years, kept, mean, noise = (values.astype(np.float32) for values in arrays)
        constant -= 0.5 * np.log(precision).sum(axis=0)
        return cls(
            years,
            kept,
            mean,
            noise,
            constant,
            kernels.Law(*map(np.float32, [*law, spec.wild_sd**2])),
        )

    @property
    def fineness(self) -> float:
        """The variance of the fluctuation over that of a typical year's data."""
        if not len(self.years):
            return 0.0
        return float(self.law.stationary_variance / np.median(self.noise.min(axis=1)))

    def arguments(self, uniform: np.ndarray) -> tuple:
        """The arguments that both loops share."""
        work = kernels.workspace(len(self.years))
        return self.years, self.kept, self.log_ratio, self.noise, uniform, self.law, work

    def uniform(self, count: int, seed: int) -> np.ndarray:
        """The numbers that pick each node's wild years; the same seed gives them again."""
        if not self.law.wild_chance:
            return np.empty((0, 0), np.float32)  # the loops will not look
        return np.random.default_rng(seed).random((len(self.years), count), np.float32)


@dataclass(frozen=True)
class Evidence:
    """What a region's data say for each omega and each trapezoid.

    The nodes are sorted into cells. The first holds those of height zero, which stand for
    delta = 0. The others divide the start years at ``edges``; a start outside them leaves the data
    untouched, so it shares the first cell's likelihood. All are relative to ``log_scale``.
    """

    series: Series
    edges: np.ndarray
    nodes: np.ndarray
    """The start year and the shape, in rows."""
    bounds: np.ndarray
    """Where each cell's nodes begin, and where the last cell's end."""
    terms: np.ndarray
    """By omega and node. A cell's terms add up to its mean likelihood under the prior."""
    replicates: np.ndarray
    """Independent estimates of that mean, by replicate, omega and cell."""
    log_scale: np.ndarray
    seed: int

    @cached_property
    def null(self) -> np.ndarray:
        """The likelihood of delta = 0, by omega."""
        return self.replicates[..., 0].mean(axis=0)

    @cached_property
    def by_cell(self) -> np.ndarray:
        """The likelihood by omega and cell of start years, with a cell for each tail."""
        return with_tails(self.replicates.mean(axis=0))

    def start_prior(
        self, problem: Problem, region: int, scale: np.ndarray, df: np.ndarray
    ) -> np.ndarray:
        """The prior mass of the same cells for each pair of scale and degrees of freedom."""
        centre = problem.start_centre[region]
        below = start_cdf(self.edges, problem.spec, centre, scale[:, None], df[:, None])
        return np.diff(np.broadcast_to(below, (len(scale), len(self.edges))), prepend=0, append=1)


def with_tails(by_cell: np.ndarray) -> np.ndarray:
    """Let the likelihood of delta = 0, which comes first, stand for the late starts too."""
    return np.concatenate([by_cell, by_cell[..., :1]], axis=-1)


def weigh(
    problem: Problem,
    region: int,
    omega: np.ndarray,
    points: int,
    mixture: Mixture | None,
    rng: np.random.Generator,
) -> Evidence:
    """Run the filter on about that many trapezoids, from the prior and from the mixture."""
    series, edges = Series.of(problem, region, omega), _cell_edges(problem, region)
    nodes, weight, group = _nodes(problem, edges, points // REPLICATES, mixture, rng)
    seed = int(rng.integers(2**62))
    terms = np.empty((len(omega), len(weight)), np.float32)
    uniform = series.uniform(len(weight), seed)
    kernels.log_likelihoods(for_kernels(problem, nodes), *series.arguments(uniform), terms)
    terms += np.log(weight / REPLICATES).astype(np.float32)
    top = terms.max(axis=1)
    terms -= top[:, None]
    np.exp(terms, out=terms)
    bounds = np.searchsorted(group, np.arange(len(edges) * REPLICATES + 1))
    sums = np.add.reduceat(terms, bounds[:-1], axis=1).reshape(len(omega), -1, REPLICATES)
    replicates = REPLICATES * np.moveaxis(sums, -1, 0).astype(float)
    return Evidence(
        series, edges, nodes, bounds[::REPLICATES], terms, replicates, top + series.constant, seed
    )


def for_kernels(problem: Problem, nodes: np.ndarray) -> np.ndarray:
    """Count from the first year, which keeps single precision exact to a few minutes."""
    single = nodes.astype(np.float32, order="C")
    single[0] = nodes[0] - problem.years[0]
    return single


def _cell_edges(problem: Problem, region: int) -> np.ndarray:
    spec, lengths = problem.spec, problem.shape_means[1:]
    longest = lengths.sum() + 5 * spec.shape_cv * np.linalg.norm(lengths)
    low, high = problem.first_observed[region] - np.ceil(longest), problem.last_observed[region]
    if spec.start_prior == "uniform":
        low = np.clip(low, spec.start_earliest, spec.start_latest - 1)
        high = np.clip(high, low + 1, spec.start_latest)
    return np.arange(low, high + CELL_YEARS / 2, CELL_YEARS)


def _nodes(
    problem: Problem,
    edges: np.ndarray,
    count: int,
    mixture: Mixture | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return nodes, their weights in their cell's mean, and their cell and replicate in one number.

    ``count`` is the number for each replicate.
    """
    cells = len(edges) - 1
    each = -(-int(count * (_PRIOR_SHARE if mixture else 1)) // cells)
    moved = int(count * (1 - _PRIOR_SHARE))
    # Without wild years nothing is left to chance when delta = 0, and one filter is exact.
    nulls = int(count * _NULL_SHARE) if problem.spec.wild_chance else 1
    mixture = mixture.rounded(moved) if mixture else None
    parts, groups = [], []
    for replicate in range(REPLICATES):
        # Each cell takes the next stretch of a sequence, so neighbours fill each other's gaps.
        uniform = quasi_random(cells * each, 5, rng)
        start = np.repeat(edges[:-1], each) + CELL_YEARS * uniform[:, 0]
        own = np.vstack([start, shape_quantile(uniform[:, 1:], problem).T])
        if mixture:
            extra = mixture.draw(moved, rng)
            possible = (extra[1:].min(axis=0) > 0) & (extra[0] > edges[0]) & (extra[0] < edges[-1])
            own = np.hstack([own, extra[:, possible]])
        cell = 1 + np.minimum((own[0] - edges[0]) / CELL_YEARS, cells - 1).astype(np.int32)
        parts += [np.tile([[edges[0]], [0], [1], [1], [1]], nulls), own]
        groups += [np.full(nulls, replicate), cell * REPLICATES + replicate]
    group = np.concatenate(groups).astype(np.uint16)
    order = np.argsort(group, kind="stable")
    nodes, group = np.hstack(parts).take(order, axis=1), group[order]
    crowding = np.full(len(group), float(each))
    crowding[: nulls * REPLICATES] = nulls
    if mixture:
        real = nodes[:, nulls * REPLICATES :]
        prior = np.maximum(_shape_density(problem, real[1:]), 1e-250) / CELL_YEARS
        crowding[nulls * REPLICATES :] += moved * mixture.density(real) / prior
    return nodes, 1 / crowding, group


def _shape_density(problem: Problem, shape: np.ndarray) -> np.ndarray:
    cv, means = problem.spec.shape_cv, problem.shape_means
    scores = (shape / means[:, None] - 1) / cv
    scale = np.prod(np.sqrt(2 * np.pi) * cv * means * special.ndtr(1 / cv))
    return np.exp(-0.5 * np.einsum("dn,dn->n", scores, scores)) / scale
