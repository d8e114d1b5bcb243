"""Grids for the few scalars that tie the regions together."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from srb._core.transitions import mu_pi_quantile, transition_chance
from srb._models.transition.points import REPLICATES, clipped, effective, quasi_random
from srb._models.transition.spec import Spec

_NEGLIGIBLE = 1e-5
_CROWDED = 0.33
_LEAST_EFFECTIVE = 30


@dataclass(frozen=True)
class Axis:
    """Cells over part of a uniform prior. A fixed value is one cell with no width."""

    edges: np.ndarray
    bounds: tuple[float, float]

    @classmethod
    def fixed(cls, value: float) -> "Axis":
        """The axis of a parameter that is not estimated."""
        return cls(np.array([value, value], float), (value, value))

    @classmethod
    def even(cls, upper: float, cells: int) -> "Axis":
        """Equal cells from zero."""
        return cls(np.linspace(0, upper, cells + 1), (0, upper))

    @property
    def nodes(self) -> np.ndarray:
        """The cells' midpoints."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def log_prior(self) -> np.ndarray:
        """Each cell's prior mass, up to a constant."""
        return np.log(np.diff(self.edges)) if len(self.edges) > 2 else np.zeros(1)

    def refocused(self, mass: np.ndarray) -> "Axis | None":
        """A better axis for this posterior, or None if it fills these cells and ends in them."""
        cells = len(mass)
        if cells == 1:
            return None
        (held,) = np.nonzero(mass > _NEGLIGIBLE)
        low, high = self.edges[max(held[0] - 1, 0)], self.edges[min(held[-1] + 2, cells)]
        span = self.edges[-1] - self.edges[0]
        spills_down = mass[0] > 50 * _NEGLIGIBLE and self.edges[0] > self.bounds[0]
        spills_up = mass[-1] > 50 * _NEGLIGIBLE and self.edges[-1] < self.bounds[1]
        if not (spills_down or spills_up or high - low < 0.7 * span or mass.max() > _CROWDED):
            return None
        low = max(low - spills_down * span / 2, self.bounds[0])
        high = min(high + spills_up * span / 2, self.bounds[1])
        # Even cells up to the median and widening ones beyond suit a peak and a long tail alike.
        median = np.interp(0.5, np.append(0, mass.cumsum()), self.edges)
        # They are counted from the top where the posterior is pressed against that end.
        origin = high if high == self.bounds[1] and median > (low + 2 * high) / 3 else 0
        ends = np.arcsinh((np.array([low, high]) - origin) / (median - origin))
        edges = origin + (median - origin) * np.sinh(np.linspace(ends[0], ends[1], cells + 1))
        edges[[0, -1]] = low, high
        return Axis(edges, self.bounds)

    def draw(self, cell: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A value spread evenly within each chosen cell."""
        return rng.uniform(self.edges[cell], self.edges[cell + 1])


@dataclass(frozen=True)
class Cloud:
    """Quasi-random values of several omegas, where a grid would need too many cells.

    The nodes come in independent replicates. Their normal scores have logistic laws, whose tails
    are longer than the posterior's can be, so that no weight is very large.
    """

    scores: np.ndarray
    upper: float
    log_prior: np.ndarray
    """The prior's density over the density that the nodes were drawn from."""
    rng: np.random.Generator

    @classmethod
    def around(
        cls, mean: np.ndarray, sd: np.ndarray, upper: float, count: int, rng: np.random.Generator
    ) -> "Cloud":
        """Nodes whose normal scores have that mean, and a little more than that spread."""
        uniform = np.vstack(
            [quasi_random(count // REPLICATES, len(mean), rng) for _ in range(REPLICATES)]
        )
        scores = mean + 0.62 * sd * special.logit(uniform)
        log_prior = (-0.5 * scores**2 - np.log(uniform * (1 - uniform))).sum(axis=1)
        return cls(scores, upper, log_prior, rng)

    @property
    def nodes(self) -> np.ndarray:
        """The omegas, by node and source."""
        return self.upper * special.ndtr(self.scores)

    def refitted(self, mass: np.ndarray, count: int) -> "Cloud":
        """New nodes with the moments of this posterior."""
        weight = clipped(mass, 12)
        mean = weight @ self.scores
        sd = np.sqrt(weight @ (self.scores - mean) ** 2)
        return Cloud.around(mean, np.maximum(sd, 1e-3), self.upper, count, self.rng)

    def refocused(self, mass: np.ndarray) -> "Cloud | None":
        """Better nodes for this posterior, or None if enough of these carry weight."""
        if effective(mass) >= _LEAST_EFFECTIVE:
            return None
        # With many sources even the best nodes differ in weight, so the number may have to grow.
        return self.refitted(mass, min(len(mass) + 4 * self.scores.shape[1], 1024))

    def draw(self, cell: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The chosen nodes, by source and draw."""
        return self.nodes[cell].T


@dataclass(frozen=True)
class ChanceBins:
    """(mu_pi, sigma_pi) in equally likely bins of P(delta = 1), all that the data see of them."""

    chance: np.ndarray
    mu_pi: np.ndarray
    sigma_pi: np.ndarray

    @classmethod
    def of(cls, spec: Spec, uniform: np.ndarray, bins: int) -> "ChanceBins":
        """Sort quasi-random pairs from the prior into bins."""
        mu_pi = mu_pi_quantile(uniform[:, 0], spec.mu_pi_prior)
        sigma_pi = spec.sigma_pi_max * uniform[:, 1]
        chance = transition_chance(mu_pi, sigma_pi)
        order = np.argsort(chance).reshape(bins, -1)
        return cls(chance[order].mean(axis=1), mu_pi[order], sigma_pi[order])
