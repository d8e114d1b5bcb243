"""Stages 1 and 2 on their own, and the inputs that they hand to the projection."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from srb._errors import ConvergenceWarning, InputError
from srb._fit.india import stages
from srb._fit.india.inputs import arrange
from srb._fit.result import Fit, Sampled
from srb._prepare.selection import select
from srb._read.india import read_dsrb, read_srb
from srb._read.tables import Source
from srb._specify.india import IndiaSpec
from srb._specify.presets import preset


def estimate_srb(
    observations: Source | None = None,
    spec: IndiaSpec | str = "india",
    *,
    draws: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> xr.Dataset:
    """Run stage 1: estimate each region's annual SRB from surveys.

    Parameters
    ----------
    observations
        A table that ``srb.read_observations`` accepts; by default the authors' database.
    spec, draws, seed, progress
        As for ``srb.fit``, which gives this stage the same draws.

    Returns
    -------
    xarray.Dataset
        Draws of ``theta`` and the parameters. The coordinate ``theta_median`` is what stage 3
        takes: the median with the paths integrated out, which has less Monte Carlo error than the
        draws' own. ``attrs`` holds the diagnostics and ``notes``.
    """
    settings = _india_spec(spec).replace(srb_input="surveys")
    table = read_srb(observations, settings)
    rows, notes = select(table, settings)
    sampled = stages.state_srb(rows, settings, stages.count(draws), seed, progress)
    return _checked(sampled, table.attrs["notes"] + notes)


def estimate_dsrb(
    dsrb: Source | None = None,
    spec: IndiaSpec | str = "india",
    *,
    draws: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> xr.Dataset:
    """Run stage 2: estimate and project each region's desired sex ratio at birth.

    Parameters
    ----------
    dsrb
        A table with ``region, year, dsrb, se_log``; by default the study's.
    spec, draws, seed, progress
        As for ``srb.fit``, which gives this stage the same draws.

    Returns
    -------
    xarray.Dataset
        Draws of ``dsrb`` and the parameters. ``attrs`` holds the diagnostics and ``notes``.
    """
    settings = _india_spec(spec)
    table = read_dsrb(dsrb, settings)
    if "se_log" not in table:
        raise InputError("Stage 2 needs the column se_log in the desired-ratio table.")
    sampled = stages.desired_ratio(table, settings, stages.count(draws), seed, progress)
    return _checked(sampled, table.attrs["notes"])


def projection_inputs(fit: Fit) -> pd.DataFrame:
    """Return the annual SRB and covariates that a fit's projection started from.

    Parameters
    ----------
    fit
        A fit of the India model.

    Returns
    -------
    pandas.DataFrame
        ``region, year, srb, log_tfr, log_dsrb``, and ``included`` for the years that enter the
        regression. Values from stages 1 and 2 are medians, and ``log_dsrb`` is already moved by
        its lead. ``fit.refit`` takes the table as finished estimates.
    """
    spec = _india_spec(fit.spec).replace(input_uncertainty="ignored")
    problem, _, _ = arrange(fit.observations, spec, fit.tables, fit.n_draws, fit.seed, False)
    columns = {
        "srb": spec.baseline * np.exp(problem.response),
        "log_tfr": problem.log_tfr,
        "log_dsrb": problem.log_dsrb,
        "included": problem.used,
    }
    index = pd.MultiIndex.from_product([problem.regions, problem.years], names=["region", "year"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return fit._labelled(table.dropna(subset="srb").reset_index())


def _india_spec(spec: IndiaSpec | str) -> IndiaSpec:
    settings = preset(spec) if isinstance(spec, str) else spec
    if not isinstance(settings, IndiaSpec):
        raise InputError("This works with the India model: the preset india, or an IndiaSpec.")
    return settings


def _checked(sampled: Sampled, notes: list[str]) -> xr.Dataset:
    if problems := sampled.diagnostics["problems"]:
        message = f"The stage has NOT converged: {'; '.join(problems)}. Try more draws."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    draws = sampled.posterior.copy(deep=True)  # the original is kept for later fits
    return draws.assign_attrs(sampled.diagnostics, notes=[*notes, *sampled.notes])
