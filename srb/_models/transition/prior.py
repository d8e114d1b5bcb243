"""The priors as functions of uniform numbers, and simulation from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from srb._core.transitions import mu_pi_quantile, transition_chance
from srb._core.trapezoid import SHAPE
from srb._errors import InputError
from srb._models.transition.draws import Draws, assemble, continue_paths
from srb._models.transition.problem import Problem
from srb._models.transition.spec import ESTIMATED_DF_RANGE, Spec


def shape_quantile(uniform: np.ndarray, problem: Problem) -> np.ndarray:
    """Turn uniform numbers, four on the last axis, into xi and the lambdas, truncated at zero."""
    cv = problem.spec.shape_cv
    cut = special.ndtr(-1 / cv)
    share = np.clip(cut + (1 - cut) * uniform, 1e-12, 1 - 1e-12)
    return problem.shape_means * np.maximum(1 + cv * special.ndtri(share), 1e-9)


def draw_shapes(problem: Problem, n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw xi and the lambdas, in rows. Only those that the truncation cuts off need a quantile."""
    cv, means = problem.spec.shape_cv, problem.shape_means[:, None]
    shapes = rng.standard_normal((len(means), n))
    shapes *= cv * means
    shapes += means
    (cut,) = np.nonzero(shapes.min(axis=0) <= 0)
    shapes[:, cut] = shape_quantile(rng.random((len(cut), len(means))), problem).T
    return shapes


def start_cdf(year: Any, spec: Spec, centre: Any, scale: Any, df: Any) -> np.ndarray:
    """The prior probability of a start before ``year``."""
    if spec.start_prior == "uniform":
        return np.clip(
            (year - spec.start_earliest) / (spec.start_latest - spec.start_earliest), 0, 1
        )
    return special.stdtr(df, (year - centre) / scale)


def start_quantile(share: np.ndarray, spec: Spec, centre: Any, scale: Any, df: Any) -> np.ndarray:
    """The inverse of ``start_cdf``."""
    if spec.start_prior == "uniform":
        return spec.start_earliest + share * (spec.start_latest - spec.start_earliest)
    return centre + scale * special.stdtrit(df, np.clip(share, 1e-12, 1 - 1e-12))


def draw_shared(problem: Problem, n: int, rng: np.random.Generator) -> Draws:
    """Draw the parameters that all regions share."""
    spec = problem.spec
    shared = {
        "mu_pi": mu_pi_quantile(rng.random(n), spec.mu_pi_prior),
        "sigma_pi": rng.uniform(0, spec.sigma_pi_max, n),
    }
    if spec.non_sampling_error:
        size = (len(problem.sources), n) if problem.sources else n
        shared["omega"] = rng.uniform(0, spec.omega_max, size)
    if spec.start_prior == "student_t":
        shared["sigma_start"] = rng.uniform(0, spec.start_scale_max, n)
        if spec.start_df == "estimated":
            shared["start_df"] = rng.uniform(*ESTIMATED_DF_RANGE, n)
    if spec.fluctuation != "ar1_fixed":
        shared["sigma_eps"] = rng.uniform(0, spec.sigma_eps_max, n)
        shared["rho"] = rng.random(n)
    if spec.fluctuation == "ar2_estimated":
        shared["rho2"] = rng.random(n)
        shared["rho"] = (2 * shared["rho"] - 1) * (1 - shared["rho2"])
    return shared


def draw_prior(
    problem: Problem, n: int, rng: np.random.Generator, held: Mapping[str, Any], chains: int = 1
) -> xr.Dataset:
    """Draw from the prior, but for the parameters in ``held``, which keep the values given."""
    spec, size = problem.spec, (len(problem.regions), n)
    shared = draw_shared(problem, n, rng)
    if unknown := set(held) - {*shared, *SHAPE, "delta", "start"}:
        raise InputError(f"This specification has no parameter {', '.join(sorted(unknown))}.")
    shared |= {n: _held(n, held[n], shared[n].shape[::-1]).T for n in held if n in shared}
    local = {
        "delta": rng.random(size) < transition_chance(shared["mu_pi"], shared["sigma_pi"]),
        "start": start_quantile(
            rng.random(size),
            spec,
            problem.start_centre[:, None],
            shared.get("sigma_start"),
            shared.get("start_df", spec.start_df),
        ),
        **dict(zip(SHAPE, shape_quantile(rng.random((*size[::-1], 4)), problem).T, strict=True)),
    }
    local |= {name: _held(name, held[name], size[::-1]).T for name in held if name in local}
    log_phi = continue_paths(np.empty((size[0], 0, n)), problem, shared, rng)
    if spec.baseline_sd:
        local["baseline"] = spec.baseline * np.exp(rng.normal(0, spec.baseline_sd, size))
    return assemble(problem, shared, local, log_phi, chains)


def _held(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        return np.broadcast_to(np.asarray(value, float), shape).copy()
    except ValueError:
        raise InputError(
            f"{name} takes one number, or one a region or source; got {value!r}."
        ) from None


def observe(problem: Problem, truth: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
    """Simulate each observed ratio from one draw of the parameters."""
    log_theta = np.log(truth["theta"].transpose("region", "year").to_numpy().astype(float))
    expected = log_theta[problem.region_index, : problem.n_data_years] * problem.year_weights()
    omega = np.atleast_1d(truth.get("omega", 0))[problem.source_index]
    log_ratio = rng.normal(expected.sum(axis=1), np.hypot(problem.sd, omega))
    if problem.spec.wild_chance:
        wild = rng.random(log_theta.shape) < problem.spec.wild_chance
        shock = wild * rng.normal(0, problem.spec.wild_sd, wild.shape)
        log_ratio += shock[problem.region_index, problem.year_index]
    return np.exp(log_ratio)
