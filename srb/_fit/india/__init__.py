"""The India model: annual SRB (stage 1), desired ratio (stage 2) and projection (stage 3)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from srb._derive.india import describe_states
from srb._errors import InputError
from srb._fit.diagnostics import worst_of
from srb._fit.india import stages
from srb._fit.india.api import projection_inputs
from srb._fit.india.inputs import arrange
from srb._fit.result import Fit, Sampled
from srb._prepare.selection import data_spans, select
from srb._read.india import read_estimates
from srb._read.shipped import shipped
from srb._specify.india import IndiaSpec


def sample(
    observations: pd.DataFrame,
    spec: IndiaSpec,
    tables: Mapping[str, pd.DataFrame],
    *,
    engine: str,
    draws: int | None,
    seed: int,
    progress: bool,
) -> Sampled:
    """Run whichever of stages 1 and 2 the tables call for, then the projection."""
    if engine == "quadrature":
        raise InputError("Quadrature does not cover the India model. Use engine auto or pymc.")
    draws = stages.count(draws)
    problem, ran, notes = arrange(observations, spec, tables, draws, seed, progress)

    from srb._fit.india import stage3_projection

    stages.announce("Stage 3: the projection", progress)
    ran["stage 3"] = projected = stage3_projection.sample(problem, spec, draws, seed, progress)
    posterior = projected.posterior.assign(
        baseline=spec.baseline, theta_free=np.float32(spec.baseline)
    )
    if "stage 1" in ran and "omega" in ran["stage 1"].posterior:
        posterior["omega"] = ran["stage 1"].posterior["omega"]
    if (no_data := ~problem.used.any(axis=1)).any():
        posterior = posterior.assign_coords(no_data=("region", no_data))
        names = ", ".join(np.array(problem.regions)[no_data])
        notes.append(
            f"{names}: no year has both an SRB and covariates, so only the prior is shown."
        )

    by_stage = {name: stage.diagnostics for name, stage in ran.items()}
    diagnostics = worst_of(by_stage.values()) | {"stages": by_stage}
    diagnostics["problems"] = [
        f"in {name}, {text}" for name, stage in by_stage.items() for text in stage["problems"]
    ]
    notes += [f"In {name}: {note}" for name, stage in ran.items() for note in stage.notes]
    return replace(projected, posterior=posterior, diagnostics=diagnostics, notes=tuple(notes))


def describe_regions(fit: Fit) -> pd.DataFrame:
    """Return each region's son-preference effect, SRB at the horizon, and verdict."""
    return describe_states(fit.posterior, data_spans(fit.observations, fit.spec))


def non_sampling_sd(fit: Fit, observations: pd.DataFrame) -> xr.DataArray | float:
    """Return stage 1's omega for each observation's source; estimates have none."""
    if "omega" not in fit.posterior:
        return 0.0
    omega = fit.posterior["omega"].reindex(source=observations["source"].unique(), fill_value=0.0)
    source = xr.DataArray(observations["source"].to_numpy(object), dims="observation")
    return omega.sel(source=source).drop_vars("source")


def groups(fit: Fit) -> dict[str, list[str]]:
    """Return the sum that ``srb.project`` adds to the regions."""
    regions = list(fit.posterior.indexes["region"])
    whole = set(regions) == set(shipped("india/regions.csv")["region"])
    return {"India" if whole else "All regions": regions}


def for_validation(fit: Fit, progress: bool) -> tuple[Fit, list[int]]:
    """Return the fit whose rows to leave out, and the years in which to compare estimates.

    A projection that takes annual estimates as its data is tested on those, as in the paper.
    One that carries their uncertainty is tested on the surveys behind them.
    """
    if fit.spec.input_uncertainty == "ignored" and not stages.are_estimates(
        fit.observations, fit.spec
    ):
        # These estimates are the data that stage 3 was fitted to, so its draws stand.
        spec = fit.spec.replace(srb_input="estimates")
        rows, _ = select(read_estimates(projection_inputs(fit), spec), spec)
        posterior = fit.posterior.drop_dims("source", errors="ignore")
        fit = replace(fit, spec=spec, observations=rows, posterior=posterior)
    last = int(fit.observations.loc[fit.observations["used"], "year"].max())
    return fit, [year for year in range(last - 4, last + 1) if year in fit.posterior["year"]]
