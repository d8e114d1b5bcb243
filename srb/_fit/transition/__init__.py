"""The subnational transition model of the Nepal and Pakistan studies."""

import sys
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from srb._derive.transitions import describe_transitions
from srb._errors import InputError
from srb._fit.result import Fit, Sampled
from srb._fit.transition import quadrature
from srb._fit.transition.integral import NotAccurateError
from srb._fit.transition.prior import draw_prior
from srb._fit.transition.problem import arrange
from srb._fit.transition.quadrature import why_not_quadrature
from srb._prepare.selection import data_spans
from srb._specify.transition import Spec

QUADRATURE_DRAWS = 25_000
PYMC_DRAWS = 8_000
_DEFAULT_VALUES = 60_000_000  # region-year-draws; two such arrays take half a gigabyte
_MOST_VALUES = 1_000_000_000


def sample(
    observations: pd.DataFrame,
    spec: Spec,
    tables: Mapping[str, pd.DataFrame],
    *,
    engine: str,
    draws: int | None,
    seed: int,
    progress: bool,
) -> Sampled:
    """Draw from the posterior with the engine asked for, or with the first that can."""
    problem = arrange(observations, spec, tables)
    cells = len(problem.regions) * len(problem.years)
    if cells * (draws or 1000) > _MOST_VALUES:
        raise InputError(
            f"{len(problem.regions)} regions over {len(problem.years)} years leave room for at "
            f"most {_MOST_VALUES // cells:,} draws; ask for fewer."
        )
    affordable = max(_DEFAULT_VALUES // cells // 1000, 1) * 1000
    notes = []
    if engine != "pymc":
        reason = why_not_quadrature(spec)
        if reason is None:
            try:
                count = draws or min(QUADRATURE_DRAWS, affordable)
                return quadrature.sample(problem, count, seed, progress)
            except NotAccurateError as error:
                reason = str(error)
        if engine == "quadrature":
            raise InputError(f"Quadrature cannot run this fit: {reason}. Use engine auto or pymc.")
        notes.append(f"Quadrature handed over to PyMC: {reason}.")
        if progress:
            print(notes[0], file=sys.stderr)

    from srb._fit.transition import pymc_engine

    sampled = pymc_engine.sample(problem, draws or min(PYMC_DRAWS, affordable), seed, progress)
    return replace(sampled, notes=(*notes, *sampled.notes))


def describe_regions(fit: Fit) -> pd.DataFrame:
    """Return each region's probabilities, start and end years, and verdict."""
    return describe_transitions(fit.posterior, data_spans(fit.observations, fit.spec))


def non_sampling_sd(fit: Fit, observations: pd.DataFrame) -> xr.DataArray | float:
    """Return omega, which is the same for every observation."""
    return fit.posterior.get("omega", 0.0)


def simulate_unseen(fit: Fit, rng: np.random.Generator) -> xr.DataArray:
    """Return Theta for each region as if it had no data, given the shared parameters' draws."""
    shared = {
        str(name): values.transpose("chain", "draw").to_numpy().ravel()
        for name, values in fit.posterior.data_vars.items()
        if set(values.dims) == {"chain", "draw"}
    }
    problem = arrange(fit.observations, fit.spec, fit.tables)
    return draw_prior(problem, fit.n_draws, rng, shared, fit.posterior.sizes["chain"])["theta"]
