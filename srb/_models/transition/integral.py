"""The posterior by numerical integration, refined until it passes its own checks.

Given omega, the start year's scale and degrees of freedom, and P(delta = 1), the regions are
independent. So those go on a grid, each region adds one factor to it, and the cost is linear in
the regions. A region's trapezoids come from the prior at first. Where its data are sharp, a
mixture is fitted to the weighted points, and most of the next ones come from that.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from srb._models.transition.evidence import Evidence, weigh, with_tails
from srb._models.transition.grids import Axis, ChanceBins, Cloud
from srb._models.transition.points import REPLICATES, Mixture, clipped, effective, quasi_random
from srb._models.transition.problem import Problem
from srb._models.transition.spec import ESTIMATED_DF_RANGE

MAX_ERROR = 0.002  # standard error of any probability, from the quasi-random replicates
MIN_EFFECTIVE_NODES = 1000
MAX_CELL_MASS = 0.4
_PILOT_POINTS, _FIRST_POINTS, _MOST_POINTS = 512, 4096, 2**21
_MOST_TERMS = 2**26  # omegas times points, in one region
_GUIDING_POINTS = 60  # the fewest effective points from which a mixture is trusted
_WELL_SPREAD = 0.15  # with this share of its points effective, the prior needs no mixture
_MOST_ROUNDS = 80


class NotAccurateError(Exception):
    """Quadrature cannot vouch for its answer on these data."""


@dataclass(frozen=True)
class Part:
    """One region's posterior, with the shared scalars integrated out."""

    node_mass: np.ndarray
    """The probability of delta = 1 and each node; the first cell's nodes have none."""
    tail_mass: np.ndarray
    """The same for a start before and after the cells."""
    errors: np.ndarray
    """The standard error, owing to the trapezoids, of P(delta = 1 and a start before each cell's
    end). That covers the probabilities in the table of regions and every quantile of the start."""
    omega_error: float
    """The largest of the same, owing to the omegas of several sources."""

    @property
    def effective_nodes(self) -> float:
        """How many nodes carry weight. Where a transition is unlikely, each counts for less."""
        return 1 / max(float(self.node_mass @ self.node_mass), 1e-9)


@dataclass(frozen=True)
class Integral:
    """The joint posterior of the shared scalars, and each region's evidence."""

    omega: Axis | Cloud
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

    def part(self, region: int) -> Part:
        """Weigh a region's nodes, and see how far the replicates disagree."""
        own, prior, chance = self.evidence[region], self.start_priors[region], self.bins.chance
        others = self.mass / _likelihood(own, prior, chance)
        cell_weight = (others @ chance) @ prior
        without = (others @ (1 - chance)).sum(axis=1) * own.replicates[..., 0]
        # By replicate, omega and outcome: delta = 1 with a start in each cell, or delta = 0.
        outcomes = np.dstack([cell_weight * with_tails(own.replicates), without])
        omega_error = 0.0
        if isinstance(self.omega, Cloud):
            blocks = outcomes.mean(axis=0).reshape(REPLICATES, -1, outcomes.shape[-1])
            omega_error = _errors(blocks.sum(axis=1)).max()
        weight = np.minimum(cell_weight[:, :-1], 1e30).astype(np.float32)
        weight[:, 0] = 0
        node_mass, counts = np.zeros(own.terms.shape[1]), np.diff(own.bounds)
        for own_weight, terms in zip(weight, own.terms, strict=True):
            node_mass += own_weight.repeat(counts) * terms
        tails = own.null @ cell_weight[:, [0, -1]]
        return Part(node_mass, tails, _errors(outcomes.sum(axis=1)), omega_error)


def _errors(outcomes: np.ndarray) -> np.ndarray:
    running = np.cumsum(outcomes, axis=1)
    running /= running[:, -1:] + 1e-300
    return running.std(axis=0, ddof=1)[:-1] / np.sqrt(REPLICATES)


@dataclass
class _Effort:
    """How a region is integrated for now."""

    points: int = _PILOT_POINTS
    mixture: Mixture | None = None
    found: Evidence | None = None

    def search(self, part: Part, rng: np.random.Generator) -> bool:
        """Move the points towards the posterior, if too few of them have reached it."""
        if effective(part.node_mass) >= _GUIDING_POINTS:
            return False
        # What is all but impossible need not be mapped, once enough points have tried to reach it.
        if part.node_mass.sum() < 1e-4 and self.points >= 2 * _FIRST_POINTS:
            return False
        self._renew(part, max(int(1.25 * self.points), 2048), rng)
        return True

    def refine(self, part: Part, draws: int, rng: np.random.Generator) -> bool:
        """Add points, if the answer is not yet accurate."""
        # The last two errors are those of the reported probabilities. The others reach the user
        # only through the draws, whose own error of 0.5 / sqrt(draws) they raise by 4% at most.
        allowed = max(MAX_ERROR, 0.14 / np.sqrt(draws))
        excess = max(part.errors[-2:].max() / MAX_ERROR, part.errors.max() / allowed)
        shortfall = max(excess**1.5, MIN_EFFECTIVE_NODES / part.effective_nodes)
        least = _FIRST_POINTS
        if self.mixture and self.found:
            # Data that are finer than the fluctuation can single out narrow shapes, such as a fall
            # within one year. The replicates agree until some point finds such a mode.
            least *= int(2 * np.clip(self.found.series.fineness, 1, 8))
        if self.points < least:
            self._renew(part, min(least, max(4 * self.points, _FIRST_POINTS)), rng)
        elif shortfall > 1:
            self._renew(part, int(self.points * min(1.5 * shortfall, 4)), rng)
        return self.found is None

    def _renew(self, part: Part, points: int, rng: np.random.Generator) -> None:
        assert self.found is not None
        spread = effective(part.node_mass) / self.points
        if part.node_mass.any() and (self.mixture or spread < _WELL_SPREAD):
            # Large weights mark where points were too sparse; their squares pull the mixture there.
            weight = 2 * clipped(part.node_mass, _GUIDING_POINTS)
            weight += clipped((part.node_mass / part.node_mass.max()) ** 2, _GUIDING_POINTS // 3)
            self.mixture = Mixture.fitted(self.found.nodes, weight, rng)
        self.points, self.found = points, None


def integrate(
    problem: Problem, draws: int, rng: np.random.Generator, tick: Callable[[], object]
) -> tuple[Integral, list[Part], dict]:
    """Find the posterior on few points, then add points to each region until it is accurate."""
    omega, scale, df = _first_axes(problem, rng)
    bins = ChanceBins.of(problem.spec, quasi_random(2**14, 2, rng), bins=128)
    efforts = [_Effort() for _ in problem.regions]
    priors: list[np.ndarray] = []
    for _ in range(_MOST_ROUNDS):
        evidence = []
        for region, effort in enumerate(efforts):
            if effort.found is None:
                if effort.points > min(_MOST_POINTS, _MOST_TERMS // len(omega.nodes)):
                    raise NotAccurateError(
                        f"the data of {problem.regions[region]} are too precise, or too far from "
                        "the prior, for its points"
                    )
                effort.found = weigh(
                    problem, region, omega.nodes, effort.points, effort.mixture, rng
                )
                tick()
            evidence.append(effort.found)
        starts = start_pairs(scale, df)
        priors = priors or [own.start_prior(problem, r, *starts) for r, own in enumerate(evidence)]
        integral = _combine(omega, scale, df, bins, evidence, priors)
        margins, parts = integral.margins(), [integral.part(r) for r in range(len(efforts))]
        pairs = list(zip(efforts, parts, strict=True))
        searching = sum(effort.search(part, rng) for effort, part in pairs)
        new_omega, new_scale = omega.refocused(margins[0]), scale.refocused(margins[1])
        if not (searching or new_omega or new_scale):
            omega_error = max(part.omega_error for part in parts)
            if isinstance(omega, Cloud) and omega_error > MAX_ERROR:
                new_omega = omega.refitted(margins[0], 2 * len(omega.nodes))
            elif not sum(effort.refine(part, draws, rng) for effort, part in pairs):
                return integral, parts, _diagnostics(integral, parts)
        if new_scale:
            scale, priors = new_scale, []
        if new_omega:
            omega = new_omega
            for effort in efforts:
                effort.found = None
    raise NotAccurateError("its grids did not settle")


def _first_axes(problem: Problem, rng: np.random.Generator) -> tuple[Axis | Cloud, Axis, Axis]:
    spec, sources = problem.spec, len(problem.sources)
    omega: Axis | Cloud = Axis.fixed(0)
    if sources > 1:
        omega = Cloud.around(np.zeros(sources), np.ones(sources), spec.omega_max, 64, rng)
    elif spec.non_sampling_error:
        omega = Axis.even(spec.omega_max, 16)
    if spec.start_prior == "uniform":
        return omega, Axis.fixed(1), Axis.fixed(1)
    scale = Axis.even(spec.start_scale_max, 20)
    if spec.start_df == "estimated":
        return omega, scale, Axis(np.geomspace(*ESTIMATED_DF_RANGE, 25), ESTIMATED_DF_RANGE)
    return omega, scale, Axis.fixed(spec.start_df)


def start_pairs(scale: Axis, df: Axis) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(scale.nodes, len(df.nodes)), np.tile(df.nodes, len(scale.nodes))


def _combine(
    omega: Axis | Cloud,
    scale: Axis,
    df: Axis,
    bins: ChanceBins,
    evidence: list[Evidence],
    priors: list[np.ndarray],
) -> Integral:
    start_prior = np.add.outer(scale.log_prior, df.log_prior).ravel()
    log_mass = np.add.outer(omega.log_prior, start_prior)[..., None]
    for own, prior in zip(evidence, priors, strict=True):
        log_mass = log_mass + np.log(_likelihood(own, prior, bins.chance))
        log_mass += own.log_scale[:, None, None]
    return Integral(omega, scale, df, bins, evidence, priors, special.softmax(log_mass))


def _likelihood(own: Evidence, prior: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The region's likelihood with delta summed out."""
    with_transition = (own.by_cell @ prior.T)[..., None]
    return chance * with_transition + ((1 - chance) * own.null[:, None, None] + 1e-300)


def _diagnostics(integral: Integral, parts: list[Part]) -> dict:
    largest_cell = max(margin.max() for margin in integral.margins() if len(margin) > 1)
    if largest_cell > MAX_CELL_MASS:
        raise NotAccurateError("the posterior of a shared parameter is narrower than its grid")
    crowding = (own.bounds[-1] / (len(own.edges) - 1) for own in integral.evidence)
    return {
        "max_probability_error": max(float(max(p.errors.max(), p.omega_error)) for p in parts),
        "min_effective_nodes": min(part.effective_nodes for part in parts),
        "max_points_per_cell": int(max(crowding)),
        "max_cell_mass": float(largest_cell),
        "problems": [],
    }
