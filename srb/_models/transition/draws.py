"""Turn either engine's draws into whole trajectories with named dimensions."""

from typing import Any

import numpy as np
import xarray as xr

from srb._core.trapezoid import SHAPE, trapezoid
from srb._models.transition.problem import Problem

# Arrays by name, with all chains' draws on the last axis.
Draws = dict[str, np.ndarray]


def stationary_start(rho: Any, rho2: Any) -> tuple[Any, Any, Any]:
    """Begin an AR(2) in its stationary law; ``rho2 = 0`` gives the AR(1).

    Returns the first value's standard deviation, the second's regression on the first, and
    the second's conditional standard deviation, for innovations of unit variance.
    """
    correlation = rho / (1 - rho2)
    second_sd = (1 - rho2**2) ** -0.5
    return second_sd * (1 - correlation**2) ** -0.5, correlation, second_sd


def continue_paths(
    known: np.ndarray, problem: Problem, shared: Draws, rng: np.random.Generator
) -> np.ndarray:
    """Run log Phi, by region, year and draw, from its known years on to the horizon."""
    rho, rho2 = shared.get("rho", problem.spec.rho), shared.get("rho2", 0.0)
    first_sd, correlation, second_sd = stationary_start(rho, rho2)
    n_regions, n_known, n = known.shape
    path = np.empty((n_regions, len(problem.years), n), np.float32)
    path[:, :n_known] = known
    for year in range(n_known, path.shape[1]):
        step = rng.standard_normal((n_regions, n), dtype=np.float32)
        step *= shared.get("sigma_eps", problem.spec.sigma_eps)
        if year == 0:
            path[:, 0] = first_sd * step
        elif year == 1:
            path[:, 1] = correlation * path[:, 0] + second_sd * step
        else:
            path[:, year] = rho * path[:, year - 1] + rho2 * path[:, year - 2] + step
    return path


def inflation(years: np.ndarray, local: Draws) -> np.ndarray:
    """Return delta times alpha for one region, by year and draw."""
    # Counting from the first year keeps single precision exact to a few minutes.
    start = (local["start"] - years[0]).astype(np.float32)
    xi, *lengths = (local[name].astype(np.float32) for name in SHAPE)
    elapsed = np.arange(len(years), dtype=np.float32)[:, None]
    return trapezoid(elapsed, start, xi * (local["delta"] == 1), *lengths)


def set_later_aside(problem: Problem, local: Draws, last_observed: Any) -> Draws:
    """Move transitions that have not begun from ``delta`` to ``delta_later``, if so specified."""
    if problem.spec.later_transitions == "estimated":
        return local
    present, begun = local["delta"] == 1, local["start"] < last_observed
    return local | {"delta": present & begun, "delta_later": present & ~begun}


def assemble(
    problem: Problem, shared: Draws, local: Draws, log_phi: np.ndarray, chains: int
) -> xr.Dataset:
    """Build the trajectories and label them. To save memory, ``log_phi`` is overwritten."""
    local = set_later_aside(problem, local, problem.last_observed[:, None])
    theta_free = np.exp(log_phi, out=log_phi)
    theta_free *= local["baseline"][:, None] if "baseline" in local else problem.spec.baseline
    theta = theta_free.copy()
    for region, paths in enumerate(theta):
        paths += inflation(problem.years, {name: own[region] for name, own in local.items()})
    return labelled(problem, {"theta": theta, "theta_free": theta_free, **local, **shared}, chains)


def labelled(problem: Problem, variables: Draws, chains: int) -> xr.Dataset:
    """Name the dimensions of the draws."""

    def named(name: str, values: np.ndarray) -> tuple:
        own = ("source",) if name == "omega" else ("region", "year")
        by_chain = values.reshape(*values.shape[:-1], chains, -1)
        if name.startswith("delta"):
            by_chain = by_chain.astype(np.int8)
        return ("chain", "draw", *own[: values.ndim - 1]), np.moveaxis(by_chain, (-2, -1), (0, 1))

    coords: dict[str, Any] = {
        "chain": np.arange(chains),
        "draw": np.arange(variables["theta"].shape[-1] // chains),
        "region": problem.regions,
        "year": problem.years,
    }
    if problem.sources:
        coords["source"] = problem.sources
    if "baseline" not in variables:
        coords["baseline"] = problem.spec.baseline
    return xr.Dataset({name: named(name, values) for name, values in variables.items()}, coords)
