"""Medians and intervals of draws."""

import numpy as np
import pandas as pd
import xarray as xr

QUANTILES = {"median": 0.5, "lower95": 0.025, "upper95": 0.975}


def summarise(draws: xr.DataArray) -> pd.DataFrame:
    """Reduce draws to a tidy table: their other dimensions, then ``median, lower95, upper95``.

    Parameters
    ----------
    draws
        Any array with ``chain`` and ``draw`` dimensions.
    """
    dims = [dim for dim in draws.dims if dim not in ("chain", "draw")]
    values = draws.variable.transpose(*dims, "chain", "draw").to_numpy()
    # Sorting first is several times quicker than the partial sorts that np.quantile makes.
    ordered = np.array(values, order="C").reshape(-1, values.shape[-2] * values.shape[-1])
    ordered.sort(axis=1)
    table = {}
    for name, share in QUANTILES.items():
        below, fraction = divmod(share * (ordered.shape[1] - 1), 1)
        low = ordered[:, int(below)].astype(float)
        high = ordered[:, min(int(below) + 1, ordered.shape[1] - 1)].astype(float)
        table[name] = np.where(pd.isna(ordered[:, -1]), np.nan, low + fraction * (high - low))
    places = np.indices(values.shape[:-2]).reshape(len(dims), len(ordered))
    labels = {
        dim: draws.get_index(dim).to_numpy()[at] for dim, at in zip(dims, places, strict=True)
    }
    return pd.DataFrame(labels | table)


def flat(variable: xr.DataArray) -> np.ndarray:
    """Join the chains on the last axis."""
    values = variable.variable.transpose(..., "chain", "draw").to_numpy()
    return values.reshape(*values.shape[:-2], -1)
