"""The verbs that run a model: fit it, build it in PyMC, or simulate from it."""

import warnings
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from srb._errors import ConvergenceWarning, InputError
from srb._fit.result import Fit, Sampled, model_of
from srb._prepare.selection import select
from srb._read.observations import read_observations
from srb._specify.base import BaseSpec
from srb._specify.presets import preset
from srb._specify.transition import Spec
from srb._write.cache import package_versions, remembered

Table: TypeAlias = str | Path | pd.DataFrame

ENGINES = ("auto", "quadrature", "pymc")


def fit(
    observations: Table | None = None,
    spec: BaseSpec | str | None = None,
    *,
    engine: str = "auto",
    draws: int | None = None,
    seed: int = 0,
    progress: bool = False,
    **tables: Table | None,
) -> Fit:
    """Fit a model of the sex ratio at birth.

    Parameters
    ----------
    observations
        A data frame or file that ``read_observations`` accepts. ``None`` takes the preset's data.
    spec
        A specification or the name of a preset. The default is ``Spec()``.
    engine
        ``quadrature``, ``pymc``, or ``auto``, which tries quadrature and hands over to PyMC where
        that does not cover the specification or cannot reach its accuracy.
    draws
        The number of posterior draws over all chains. Each engine has its own default.
    seed
        The same seed gives the same draws on the same installation.
    progress
        Whether to report progress on standard error.
    **tables
        Other inputs that the specification needs, such as ``tfr`` (``region, year, tfr``).

    Warns
    -----
    ConvergenceWarning
        If the draws cannot be trusted. The fit is still returned, with ``converged`` false.
    """
    if engine not in ENGINES:
        raise InputError(f"There is no engine {engine!r}; choose from {', '.join(ENGINES)}.")
    if draws is not None and not (isinstance(draws, Integral) and draws >= 1):
        raise InputError(f"draws must be a whole number of at least 1, not {draws!r}.")
    if not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
    settings, rows, inputs, notes = _inputs(observations, spec, tables)

    def sample(engine: str) -> Sampled:
        return model_of(settings).sample(
            rows, settings, inputs, engine=engine, draws=draws, seed=int(seed), progress=progress
        )

    if engine != "pymc" and _is_quick(settings):
        sampled = sample(engine)
    else:
        key = ["fit", rows, settings, inputs, engine, draws, seed]
        sampled = remembered(key, lambda: sample(engine))

    result = Fit(
        spec=settings,
        observations=rows,
        tables=inputs,
        posterior=sampled.posterior,
        sample_stats=sampled.sample_stats,
        engine=sampled.engine,
        seed=int(seed),
        diagnostics=sampled.diagnostics,
        notes=(*notes, *sampled.notes),
        versions=package_versions(),
    )
    if not result.converged:
        problems = "; ".join(result.diagnostics["problems"])
        warnings.warn(
            f"The fit has NOT converged: {problems}. Do not use its results; try more draws.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return result


def pymc_model(
    observations: Table | None = None, spec: Spec | str | None = None, **tables: Table | None
) -> Any:
    """Return the transition model as a ``pymc.Model``, exactly as the PyMC engine samples it.

    The arguments are those of ``fit``.
    """
    from srb._fit.transition.pymc_engine import build_model

    return build_model(_transition_problem(observations, spec, tables)[0])


def simulate(
    observations: Table | None = None,
    spec: Spec | str | None = None,
    *,
    seed: int = 0,
    truth: dict[str, Any] | None = None,
    **tables: Table | None,
) -> tuple[pd.DataFrame, xr.Dataset]:
    """Simulate one data set from the transition model's prior.

    Parameters
    ----------
    observations
        The design: its regions, dates and errors are kept, and its ratios are replaced.
    spec, seed, **tables
        As for ``fit``.
    truth
        Parameters to hold rather than draw, such as ``{"delta": [1, 0], "omega": 0.02}``.
        A list has one value a region, in alphabetical order.

    Returns
    -------
    observations : pandas.DataFrame
        The simulated observations, with ``simulated`` true.
    truth : xarray.Dataset
        The parameters and trajectories that they came from.
    """
    from srb._fit.transition.prior import draw_prior, observe

    problem, rows = _transition_problem(observations, spec, tables)
    rng = np.random.default_rng(seed)
    drawn = draw_prior(problem, 1, rng, truth or {}).squeeze(("chain", "draw"), drop=True)
    rows.loc[rows["used"], "srb"] = observe(problem, drawn, rng)
    rows.loc[~rows["used"], "srb"] = np.nan
    return rows.drop(columns=["year", "sd", "used", "reason"]).assign(simulated=True), drawn


def _is_quick(spec: BaseSpec) -> bool:
    """Quadrature takes less time than storing its result would."""
    return isinstance(spec, Spec) and model_of(spec).why_not_quadrature(spec) is None


def _inputs(
    observations: Table | None, spec: BaseSpec | str | None, tables: dict[str, Table | None]
) -> tuple[BaseSpec, pd.DataFrame, dict[str, pd.DataFrame], list[str]]:
    settings = preset(spec) if isinstance(spec, str) else Spec() if spec is None else spec
    if not isinstance(settings, BaseSpec):
        raise InputError("spec must be a specification, such as srb.Spec(), or a preset's name.")
    given = {"observations": observations, **tables}
    given = {name: table for name, table in given.items() if table is not None}
    inputs = dict(model_of(settings, "_read").default_inputs(settings, given))
    observed = read_observations(inputs.pop("observations"))
    notes = [
        note for table in (observed, *inputs.values()) for note in table.attrs.get("notes", [])
    ]
    rows, selection_notes = select(observed, settings)
    return settings, rows, inputs, notes + selection_notes


def _transition_problem(
    observations: Table | None, spec: Spec | str | None, tables: dict[str, Table | None]
) -> tuple[Any, pd.DataFrame]:
    from srb._fit.transition.problem import arrange

    settings, rows, inputs, _ = _inputs(observations, spec, tables)
    if not isinstance(settings, Spec):
        raise InputError(f"This works with the transition model, not the {settings.model} model.")
    return arrange(rows, settings, inputs), rows
