"""A linear mixed model with known errors, sampled with its coefficients integrated out.

Given its few standard deviations the model is Gaussian. So only those need a Markov chain, and
nothing has to be compiled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy  # loads `optimize` and `stats`, which are slow, on first use
from scipy import linalg, sparse, special

_PILOT_DRAWS = 500
_TAILS = 7  # the proposal's degrees of freedom
_Draw: TypeAlias = Callable[[np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class LinearModel:
    """response ~ N(design @ coefficients, error^2 + omega^2), with coefficients centred on zero."""

    design: sparse.csr_array
    response: np.ndarray
    error: np.ndarray
    known_sd: np.ndarray
    """The prior deviations of the first coefficients."""
    group: np.ndarray
    """For each of the others, which of the unknown deviations it has."""
    half_normal: np.ndarray
    """The prior scale of each unknown deviation, omega's last."""

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return self.design.T.tocsr()

    @cached_property
    def _products(self) -> sparse.csr_array:
        """The matrix that turns the rows' weights into design' W design, flattened."""
        ones = sparse.csr_array(np.ones((1, self.design.shape[1])))
        left, right = sparse.kron(self.design, ones, "csr"), sparse.kron(ones, self.design, "csr")
        return left.multiply(right).T.tocsr()

    def _given(self, roots: np.ndarray) -> tuple[float, _Draw]:
        """The log posterior at the deviations' square roots, and a way to draw the coefficients.

        A deviation that may be near zero has a skewed posterior, and so has its logarithm. That of
        its square root is nearly normal.
        """
        unknown = roots**2
        sd = np.concatenate([self.known_sd, unknown[self.group]])
        weight = 1 / (self.error**2 + unknown[-1] ** 2)
        precision = (self._products @ weight).reshape(len(sd), -1) * np.outer(sd, sd)
        factor = linalg.cholesky(precision + np.eye(len(sd)), lower=True, check_finite=False)
        pull = sd * (self._transposed @ (weight * self.response))
        whitened = linalg.solve_triangular(factor, pull, lower=True, check_finite=False)
        misfit = weight @ self.response**2 - whitened @ whitened
        evidence = 0.5 * (np.log(weight).sum() - misfit) - np.log(factor.diagonal()).sum()
        prior = (
            np.log(roots) - 0.5 * (unknown / self.half_normal) ** 2 if roots.min() > 0 else -np.inf
        )

        def draw(rng: np.random.Generator) -> np.ndarray:
            noisy = whitened + rng.standard_normal(len(sd))
            return sd * linalg.solve_triangular(factor.T, noisy, check_finite=False)

        return evidence + np.sum(prior), draw

    def sample(self, draws: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return deviations and coefficients, a row a draw, by independence Metropolis."""
        proposal = self._proposal(rng)
        current = proposal.loc
        density, draw = self._given(current)
        merit = density - proposal.logpdf(current)
        candidates = proposal.rvs(draws, rng).reshape(draws, -1)
        deviations, coefficients = [], []
        for candidate, offered in zip(candidates, proposal.logpdf(candidates), strict=True):
            density, other = self._given(candidate)
            if density - offered + rng.exponential() > merit:
                current, merit, draw = candidate, density - offered, other
            deviations.append(current**2)
            coefficients.append(draw(rng))
        return np.array(deviations), np.array(coefficients)

    def _proposal(self, rng: np.random.Generator) -> Any:
        """A Student-t law at the mode, refitted to a weighted pilot sample."""

        def cost(roots: np.ndarray) -> float:
            return -self._given(roots)[0]

        mode = scipy.optimize.minimize(cost, np.sqrt(self.half_normal / 2), method="Nelder-Mead").x
        bend = np.array(
            [cost(mode + h) + cost(mode - h) - 2 * cost(mode) for h in np.diag(mode / 50)]
        )
        variance = (mode / 50) ** 2 / bend.clip(min=1e-4)
        rough = scipy.stats.multivariate_t(mode, np.diag(2 * variance), _TAILS)
        pilot = rough.rvs(_PILOT_DRAWS, rng).reshape(_PILOT_DRAWS, -1)
        shares = special.softmax(-np.array([cost(point) for point in pilot]) - rough.logpdf(pilot))
        spread = np.cov(pilot.T, aweights=shares, ddof=0) + 0.02 * rough.shape
        return scipy.stats.multivariate_t(shares @ pilot, spread, _TAILS)
