"""The global model: national baselines, and transitions in the countries at risk."""

import numpy as np
import pandas as pd
import xarray as xr

from srb._derive.summaries import summarise
from srb._derive.transitions import describe_transitions
from srb._derive.world import groups
from srb._fit.result import Fit
from srb._fit.world.futures import scenarios, second_stage, simulate_unseen
from srb._fit.world.stages import sample
from srb._prepare.selection import data_spans
from srb._specify.world import PUBLISHED_OMEGA

__all__ = [
    "describe_regions",
    "groups",
    "non_sampling_sd",
    "sample",
    "scenarios",
    "simulate_unseen",
]


def describe_regions(fit: Fit) -> pd.DataFrame:
    """Return each country's baseline and, if it is at risk, its transition."""
    posterior = fit.posterior
    spans = data_spans(fit.observations, fit.spec)
    table = describe_transitions(posterior, spans).set_index("region")
    table["n_observations"] = table["n_observations"].fillna(0).astype(int)
    table["no_data"] = posterior["no_data"].to_series()
    known = fit.tables["countries"].set_index("region").reindex(table.index)
    table.loc[table["no_data"] & known["at_risk"], "p_inflation"] = np.nan
    baseline = summarise(posterior["baseline"]).set_index("region").add_prefix("baseline_")
    return table.join([known, baseline, second_stage(fit).countries["tfr_year"]]).reset_index()


def non_sampling_sd(fit: Fit, observations: pd.DataFrame) -> xr.DataArray:
    """Return each observation's omega, which goes by its source type."""
    source = xr.DataArray(observations["source"].to_numpy(str), dims="observation")
    published = pd.Series(PUBLISHED_OMEGA).rename_axis("source").to_xarray()
    return fit.posterior.get("omega", published).sel(source=source)
