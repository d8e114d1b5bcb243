"""The delete-one-cluster jackknife, from cluster totals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from srb._errors import InputError

# Clusters that all share one ratio give an error of zero, up to rounding. It measures nothing.
_ROUNDING = 1e-12


def leave_one_out(numerators: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    """Return the ratio of totals without each cluster (row) in turn."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return (numerators.sum(axis=0) - numerators) / (denominators.sum(axis=0) - denominators)


def jackknife_error(replicates: np.ndarray, centre: Any) -> Any:
    """Return the standard error from one replicate a cluster."""
    clusters = len(replicates)
    if clusters < 2:
        return np.full(replicates.shape[1:], np.nan)
    return np.sqrt((clusters - 1) / clusters * np.square(replicates - centre).sum(axis=0))


def ratio_and_error(boys: np.ndarray, girls: np.ndarray) -> dict[str, Any]:
    """Return the sex ratio and the error of its log, from each cluster's weighted totals."""
    ratio = error = np.nan
    if boys.any() and girls.any():
        ratio = boys.sum() / girls.sum()
    if min(np.count_nonzero(boys), np.count_nonzero(girls)) > 1:
        replicates = np.log(leave_one_out(boys, girls))
        error = jackknife_error(replicates, replicates.mean())
    return {
        "srb": ratio,
        "se_log": error if error > _ROUNDING else np.nan,
        "n_clusters": len(boys),
        "boys": boys.sum(),
        "girls": girls.sum(),
    }


def weighted_sexes(births: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Return the keys with each birth's weight under ``boys`` or ``girls``."""
    missing = [name for name in [*keys, "cluster", "weight", "sex"] if name not in births]
    if missing:
        raise InputError(
            f"The births lack {', '.join(missing)}. Read them with read_birth_histories first."
        )
    male, female = births["sex"] == "male", births["sex"] == "female"
    rows = births[[*keys, "cluster"]]
    if not (male | female).all() or not (births["weight"] > 0).all() or rows.isna().any(axis=None):
        raise InputError(
            "Each birth needs a sex of 'male' or 'female', a positive weight and no blank. "
            "Read the births with read_birth_histories first."
        )
    return rows.assign(boys=births["weight"] * male, girls=births["weight"] * female)


def ratios_by(rows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Jackknife ``boys`` over ``girls`` within each group of rows."""
    totals = rows.groupby([*keys, "cluster"], observed=True).agg(
        boys=("boys", "sum"), girls=("girls", "sum"), n=("boys", "size")
    )
    # The totals are sorted, so each group is a run of rows.
    sizes = totals.groupby(list(keys), observed=True).size() if keys else pd.Series([len(totals)])
    names = sizes.index.to_frame().to_dict("records") if keys else [{}]
    runs = (np.split(totals[name].to_numpy(), sizes.cumsum().to_numpy()[:-1]) for name in totals)
    return pd.DataFrame(
        name | ratio_and_error(boys, girls) | {"n_births": births.sum()}
        for name, boys, girls, births in zip(names, *runs, strict=False)
    )


def jackknife(births: pd.DataFrame, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """Compute the weighted sex ratio at birth and the jackknife error of its logarithm.

    Parameters
    ----------
    births
        Births as ``read_birth_histories`` returns them: ``cluster, weight, sex``.
    by
        Columns to group by, such as ``["region", "year"]``. The clusters of a group are those
        with a birth in it.

    Returns
    -------
    pandas.DataFrame
        ``srb`` (boys per girl), ``se_log``, ``n_clusters``, the weighted ``boys`` and ``girls``,
        and ``n_births``. The error is missing where one cluster holds all the boys or girls.
    """
    keys = [by] if isinstance(by, str) else list(by)
    return ratios_by(weighted_sexes(births, keys), keys)
