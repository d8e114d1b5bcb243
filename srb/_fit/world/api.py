"""The global model's first stage by itself."""

import warnings

import numpy as np
import xarray as xr

from srb._errors import ConvergenceWarning, InputError
from srb._fit.api import Table, _inputs
from srb._fit.world.stages import DRAWS, sample_baselines
from srb._specify.world import GlobalSpec


def fit_baselines(
    observations: Table | None = None,
    spec: GlobalSpec | str = "global",
    *,
    seed: int = 0,
    **tables: Table | None,
) -> xr.Dataset:
    """Fit the baselines alone, to the country-years that are not at risk. It takes seconds.

    The arguments are those of ``srb.fit``.

    Returns
    -------
    xarray.Dataset
        Draws of ``regional_baseline``, each country's ``baseline_estimated``, ``sigma_baseline``,
        ``rho``, ``sigma_eps`` and ``omega``. ``attrs["notes"]`` says what was left out or held.
    """
    settings, rows, inputs, notes = _inputs(observations, spec, tables)
    if not isinstance(settings, GlobalSpec):
        raise InputError(f"This works with the global model, not the {settings.model} model.")
    rng = np.random.default_rng(seed).spawn(1)[0]  # the stream that a whole fit gives this stage
    sampled = sample_baselines(rows, settings, inputs, "auto", DRAWS, rng, progress=False)
    if problems := sampled.diagnostics["problems"]:
        message = f"The baselines have NOT converged: {'; '.join(problems)}."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return sampled.posterior.assign_attrs(notes=[*notes, *sampled.notes])
