"""What the draws of delta and the trapezoid say about each region."""

import numpy as np
import pandas as pd
import xarray as xr

from srb._derive.summaries import summarise

FLAG_PROBABILITY = 0.95


def end_year(posterior: xr.Dataset) -> xr.DataArray:
    """Return the year in which each draw's inflation is back at zero."""
    return posterior["start"] + posterior["lambda1"] + posterior["lambda2"] + posterior["lambda3"]


def inflated_in_span(posterior: xr.Dataset, spans: pd.DataFrame) -> xr.DataArray:
    """Mark the draws with delta = 1 and alpha > 0 in some whole year of the region's data span."""
    span = spans.reindex(posterior["region"].to_numpy()).astype(float)
    first, last = (
        xr.DataArray(span[column].to_numpy(), dims="region")
        for column in ("first_observed", "last_observed")
    )
    first_inflated = np.maximum(np.floor(posterior["start"]) + 1, first)
    inside = (first_inflated <= last) & (first_inflated < end_year(posterior))
    return (posterior["delta"] == 1) & inside


def describe_transitions(posterior: xr.Dataset, spans: pd.DataFrame) -> pd.DataFrame:
    """Return one row a region. Years and shapes are over all draws, those with delta = 0 too."""
    draws = ("chain", "draw")
    table = pd.DataFrame(
        {
            "p_delta": posterior["delta"].mean(draws).to_series(),
            "p_inflation": inflated_in_span(posterior, spans).mean(draws).to_series(),
        }
    )
    quantities = {"start": posterior["start"], "end": end_year(posterior), "xi": posterior["xi"]}
    for name, values in quantities.items():
        table = table.join(summarise(values).set_index("region").add_prefix(f"{name}_"))
    table["flagged"] = table["p_delta"] > FLAG_PROBABILITY
    return table.join(spans).reset_index()
