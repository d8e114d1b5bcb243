"""Quasi-random points, and the mixture that moves them to where a posterior lies."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

REPLICATES = 4
_MOST_COMPONENTS, _POINTS_A_COMPONENT, _MOST_FITTED = 16, 15, 2000
_BROAD_SHARE = 0.15
_WIDENING = 1.25  # of each covariance: too wide a mixture wastes points, too narrow a one misleads


def quasi_random(count: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """Points that fill the open unit cube evenly, under a fresh random shift.

    Each coordinate steps round a circle by the root of its own prime (Richtmyer's sequence), and is
    folded in half. Here that is as accurate as Sobol's, which takes a second to import.
    """
    turns = _prime_roots(dimensions) * np.arange(count, dtype=float)
    turns += rng.random((dimensions, 1))
    turns -= np.rint(turns)
    return (2 * np.abs(turns, out=turns)).clip(1e-12, 1 - 1e-12, out=turns).T


@functools.cache
def _prime_roots(count: int) -> np.ndarray:
    primes = (n for n in itertools.count(2) if all(n % k for k in range(2, n)))
    return np.sqrt(list(itertools.islice(primes, count)))[:, None]


def effective(weight: np.ndarray) -> float:
    """The number of equal weights that would be as informative as these."""
    share = weight / max(weight.sum(dtype=float), 1e-300)
    return float(1 / max(share @ share, 1e-300)) if share.any() else np.inf


def clipped(weight: np.ndarray, count: int) -> np.ndarray:
    """Level the ``count`` largest weights, so that a few lucky points cannot decide a fit."""
    positive = np.sort(weight[weight > 0])
    levelled = np.minimum(weight, positive[-min(count, len(positive))]).astype(float)
    return levelled / levelled.sum()


def _far_apart(
    points: np.ndarray, weight: np.ndarray, count: int, rng: np.random.Generator
) -> list[int]:
    """Pick points that are likely and far from one another, as k-means++ does."""
    picks, distance = [], np.full(len(weight), 1e6)
    for uniform in rng.random(count):
        ladder = np.cumsum(weight * distance)
        picks.append(int(ladder.searchsorted(uniform * ladder[-1])))
        distance = np.minimum(distance, ((points - points[:, picks[-1:]]) ** 2).sum(axis=0))
    return picks


def _exp(values: np.ndarray) -> np.ndarray:
    """Single precision is several times quicker, so long as nothing underflows."""
    single = np.maximum(values, -75, dtype=np.float32)
    return np.exp(single, out=single)


def _products(points: np.ndarray) -> np.ndarray:
    """All products of two from 1 and the coordinates. Moments and log densities are their sums."""
    extended = np.vstack([np.ones(points.shape[1]), points])
    return (extended[:, None] * extended).reshape(len(extended) ** 2, -1)


@dataclass(frozen=True)
class Mixture:
    """A mixture of normal laws. Points have their coordinates on the first axis."""

    shares: np.ndarray
    means: np.ndarray
    roots: np.ndarray
    """The Cholesky factor of each covariance."""

    @classmethod
    def fitted(cls, points: np.ndarray, weight: np.ndarray, rng: np.random.Generator) -> "Mixture":
        """Fit to weighted points by a few steps of expectation and maximisation."""
        ladder = np.cumsum(weight)
        picks = np.searchsorted(ladder, (np.arange(_MOST_FITTED) + 0.5) / _MOST_FITTED * ladder[-1])
        picks, counts = np.unique(picks, return_counts=True)
        points, weight = points[:, picks], counts / _MOST_FITTED
        size = min(effective(weight), _MOST_FITTED)
        count = int(np.clip(size // _POINTS_A_COMPONENT, 1, _MOST_COMPONENTS))
        centre = points @ weight
        centred = points - centre[:, None]
        overall = (centred * weight) @ centred.T
        overall += np.diag(0.01 * np.diag(overall) + (1e-3 * points.std(axis=1)) ** 2 + 1e-8)
        root = np.linalg.cholesky(overall / 2)
        seeds = centred[:, _far_apart(np.linalg.inv(root) @ centred, weight, count, rng)].T
        mixture = cls(np.full(count, 1 / count), seeds, np.tile(root, (count, 1, 1)))
        products = _products(centred)
        for _ in range(6):
            parts = _exp(mixture._log_parts(0) @ products)
            belonging = parts * (weight / parts.sum(axis=0))
            moments = (belonging @ products.T).reshape(count, len(points) + 1, -1)
            shares, totals = moments[:, 0, 0], moments[:, 0, 1:]
            means = totals / shares[:, None]
            scatter = moments[:, 1:, 1:] - totals[:, None] * means[..., None]
            # Each component borrows two points' worth of spread, so that none collapses.
            covariance = (size * scatter + 2 * overall) / (size * shares + 2)[:, None, None]
            mixture = cls(shares, means, np.linalg.cholesky(covariance))
        # Small modes get more than their share, and a broad copy of the whole explores around.
        shares = np.sqrt(mixture.shares)
        return cls(
            np.append((1 - _BROAD_SHARE) * shares / shares.sum(), _BROAD_SHARE),
            np.vstack([mixture.means + centre, centre]),
            np.vstack([mixture.roots * np.sqrt(_WIDENING), [np.linalg.cholesky(3 * overall)]]),
        )

    def _log_parts(self, origin: np.ndarray | float) -> np.ndarray:
        """The log of each component's part of the density, as factors of ``_products``."""
        whitening = np.linalg.inv(self.roots)
        scoring = np.dstack([whitening @ (origin - self.means)[..., None], whitening])
        factors = -0.5 * (scoring.swapaxes(1, 2) @ scoring).reshape(len(scoring), -1)
        heights = (whitening.diagonal(axis1=1, axis2=2) / np.sqrt(2 * np.pi)).prod(axis=1)
        factors[:, 0] += np.log(self.shares * heights + 1e-300)
        return factors

    def density(self, points: np.ndarray) -> np.ndarray:
        """The density at each point."""
        origin = self.means[-1]  # near the points, so that their products keep their digits
        factors = self._log_parts(origin)
        blocks = np.array_split(points - origin[:, None], -(-points.shape[1] // 1024), axis=1)
        return np.concatenate([_exp(factors @ _products(block)).sum(axis=0) for block in blocks])

    def rounded(self, count: int) -> "Mixture":
        """The same components, with shares that are whole numbers of ``count`` points."""
        counts = np.diff(np.round(np.cumsum(self.shares) / self.shares.sum() * count), prepend=0)
        return Mixture(counts / count, self.means, self.roots)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Quasi-random points, each component taking its exact share of a ``rounded`` mixture."""
        ends = np.round(np.append(0, self.shares.cumsum()) * count).astype(int)
        points = special.ndtri(quasi_random(count, self.means.shape[1], rng).T)
        for root, first, stop in zip(self.roots, ends, ends[1:], strict=False):
            points[:, first:stop] = root @ points[:, first:stop]
        return points + self.means.T.repeat(np.diff(ends), axis=1)
