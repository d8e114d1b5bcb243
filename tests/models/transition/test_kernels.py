import numpy as np
import pandas as pd
import pytest
from scipy import stats

import srb
from srb._models.transition import kernels
from srb._models.transition.api import problem_of
from srb._models.transition.evidence import Series, for_kernels
from srb._models.transition.lanes import seeded_generators

ROWS = pd.DataFrame(
    {"reference_date": [1990, 1993, 1993, 1999], "srb": [1.05, 1.16, 1.10, 1.12]}
).assign(region="A", se_log=0.01)
NODE, OMEGAS = np.array([1988.3, 0.08, 8, 1, 9]), np.array([0.0, 0.02])

with_and_without_shift = pytest.mark.parametrize("baseline_sd", [0, 0.013])


def normal_model(baseline_sd):
    """The linearised model as one multivariate normal, with years before and after the data."""
    spec = srb.Spec(baseline=1.05, baseline_sd=baseline_sd, first_year=1985, last_year=2005)
    problem, _ = problem_of(ROWS, spec, {})
    lag = np.abs(problem.years[:, None] - problem.years)
    prior = baseline_sd**2 + spec.sigma_eps**2 / (1 - spec.rho**2) * spec.rho**lag
    level = 1.05 + srb.trapezoid(problem.years, *NODE)
    reading = np.diag(1.05 / level)[problem.first_index]
    residual = problem.log_ratio - np.log(level[problem.first_index])
    spreads = [reading @ prior @ reading.T + (0.01**2 + omega**2) * np.eye(4) for omega in OMEGAS]
    return problem, prior, reading, residual, spreads


@with_and_without_shift
def test_the_likelihood_is_the_multivariate_normal(baseline_sd):
    problem, _, _, residual, spreads = normal_model(baseline_sd)
    series, found = Series.of(problem, 0, OMEGAS), np.empty((2, 300), np.float32)
    nodes = for_kernels(problem, np.tile(NODE[:, None], 300))
    kernels.log_likelihoods(nodes, *series.arguments(series.uniform(300, 0)), found)
    for own, constant, spread in zip(found, series.constant, spreads, strict=True):
        exact = stats.multivariate_normal(cov=spread).logpdf(residual)
        assert own + constant == pytest.approx(exact, abs=1e-3)


@with_and_without_shift
def test_trajectories_have_the_conditional_mean_and_covariance(baseline_sd):
    problem, prior, reading, residual, spreads = normal_model(baseline_sd)
    series, n = Series.of(problem, 0, OMEGAS), 100_000
    nodes, omega = for_kernels(problem, np.tile(NODE[:, None], n)), np.arange(n, dtype="u4") % 2
    free, theta = np.empty((2, len(prior), n), np.float32)
    arguments = *series.arguments(series.uniform(n, 0)), seeded_generators(np.random.default_rng(0))
    kernels.trajectories(nodes, omega, *arguments, np.empty(n, np.float32), free, theta)

    assert np.abs((theta - free).T - srb.trapezoid(problem.years, *NODE)).max() < 1e-6
    for k, spread in enumerate(spreads):
        drawn, gain = np.log(free[:, k::2] / 1.05), prior @ reading.T @ np.linalg.inv(spread)
        exact = prior - gain @ reading @ prior
        sd = np.sqrt(exact.diagonal())
        assert np.abs((drawn.mean(axis=1) - gain @ residual) / sd).max() < 0.02
        assert np.abs((np.cov(drawn) - exact) / np.outer(sd, sd)).max() < 0.03
