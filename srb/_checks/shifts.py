"""Measure how two fits differ, against Monte Carlo error."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from srb._checks.counts import Counting, count_missing
from srb._core.missing_births import Periods
from srb._core.summaries import QUANTILES, summarise
from srb._core.transitions import inflated_in_span
from srb._errors import InputError
from srb._fitting.fit import Fit

_BATCHES = 10
_STANDARD_ERRORS = 4  # with errors from ten batches, chance alone passes this 1 time in 1,000
_REGION_MEASURES = ["p_delta", "p_inflation", "p_imbalance", "start_median"]


@dataclass(frozen=True)
class Summary:
    """What is kept of a fit: its tables, and arrays for the whole and ten batches of its draws."""

    record: dict[str, Any]
    regions: pd.DataFrame
    estimates: pd.DataFrame
    natural: pd.DataFrame
    parameters: pd.DataFrame
    missing: pd.DataFrame
    names: pd.Index
    years: np.ndarray
    # By measure: the whole and then each batch, by region.
    measures: dict[str, np.ndarray]
    # The same by region, year and quantile.
    curves: np.ndarray


def condense(fit: Fit, counting: Counting, span_of: pd.DataFrame | None = None) -> Summary:
    """Reduce a fit to tables. ``span_of`` gives other rows that set each region's years of data."""
    size = fit.posterior.sizes["draw"] // _BATCHES
    if size < 2:
        raise InputError(f"Monte Carlo errors need at least {2 * _BATCHES} draws in each chain.")
    used = fit.observations.groupby("region")["used"].sum()
    record = {
        "engine": fit.engine,
        "draws": fit.n_draws,
        "observations": int(used.sum()),
        "converged": fit.converged,
    }
    if span_of is not None:
        fit = replace(fit, observations=span_of)
    posterior, regions, estimates = fit.posterior, fit.regions(), fit.estimates()
    regions["n_observations"] = regions["region"].map(used).fillna(0).astype(int)
    names, years = posterior.indexes["region"], estimates["year"].unique()

    whole = regions.set_index("region").reindex(names).filter(_REGION_MEASURES)
    by_batch = _batch_measures(fit, regions, size)
    measures = {name: np.vstack([whole[name].astype(float), by_batch[name]]) for name in whole}
    theta = _batched(posterior["theta"].sel(year=years), size)
    bands = np.concatenate([estimates[list(QUANTILES)], summarise(theta)[list(QUANTILES)]])
    curves = bands.reshape(1 + _BATCHES, len(names), len(years), len(QUANTILES))

    free = posterior["theta_free"].broadcast_like(posterior["theta"])
    natural = replace(fit, posterior=posterior.assign(theta=free)).estimates()
    shared = [name for name, values in posterior.variables.items() if _is_shared(values)]
    parameters = (
        summarise(posterior[shared].to_dataarray("parameter")) if shared else pd.DataFrame()
    )
    tables = (regions, estimates, natural, parameters, count_missing(fit, counting))
    return Summary(record, *tables, names, years, measures, curves)


def _is_shared(values: xr.Variable) -> bool:
    return set(values.dims) == {"chain", "draw"}


def _batched(draws: xr.DataArray, size: int) -> xr.DataArray:
    """Cut each chain into batches: by batch, chain, draw, region and any further dimension."""
    draws = draws.transpose("chain", "draw", "region", ...)
    values = draws.to_numpy()[:, : size * _BATCHES]
    values = values.reshape(len(values), _BATCHES, size, *values.shape[2:]).swapaxes(0, 1)
    return xr.DataArray(values, dims=("batch", *draws.dims))


def _batch_measures(fit: Fit, regions: pd.DataFrame, size: int) -> dict[str, np.ndarray]:
    posterior = fit.posterior
    if fit._model.has_transitions:  # the same as below, without a table for each batch
        spans = regions.set_index("region")[["first_observed", "last_observed"]]
        delta, inflated, start = (
            _batched(draws, size).to_numpy()
            for draws in (
                posterior["delta"],
                inflated_in_span(posterior, spans),
                posterior["start"],
            )
        )
        return {
            "p_delta": delta.mean(axis=(1, 2)),
            "p_inflation": inflated.mean(axis=(1, 2)),
            "start_median": np.median(start, axis=(1, 2)),
        }
    parts = (fit._with_draws(slice(n * size, (n + 1) * size)) for n in range(_BATCHES))
    tables = [part.regions().set_index("region").loc[posterior.indexes["region"]] for part in parts]
    return {
        name: np.array([table[name] for table in tables], float)
        for name in tables[0].filter(_REGION_MEASURES)
    }


def _measures(summary: Summary, names: pd.Index, years: np.ndarray) -> dict[str, np.ndarray]:
    place = summary.names.get_indexer(names)
    curves = summary.curves[:, place][:, :, np.isin(summary.years, years)]
    median, lower, upper = np.moveaxis(curves, -1, 0)
    return {name: values[:, place] for name, values in summary.measures.items()} | {
        "srb_mean": median.mean(axis=-1),
        "width": (upper - lower).mean(axis=-1),
        "srb_peak": median.max(axis=-1),
    }


def shifts(reference: Summary, variant: Summary) -> pd.DataFrame:
    """Compare two fits in the regions and years that both have."""
    names = reference.names.intersection(variant.names)
    years = np.intersect1d(reference.years, variant.years)
    both = [_measures(summary, names, years) for summary in (reference, variant)]
    measures = [name for name in both[0] if name in both[1]]
    before, after = (
        np.stack([own[name] for name in measures], axis=-1).reshape(1 + _BATCHES, -1)
        for own in both
    )
    shift, measure = after[0] - before[0], np.tile(measures, len(names))
    variance = (before[1:].var(axis=0, ddof=1) + after[1:].var(axis=0, ddof=1)) / _BATCHES
    # A probability that is 1 in every batch is still known only to within a draw.
    one_draw = 1 / min(reference.record["draws"], variant.record["draws"])
    error = np.maximum(np.sqrt(variance), np.char.startswith(measure, "p_") * one_draw)
    table = {
        "region": names.repeat(len(measures)),
        "measure": measure,
        "reference": before[0],
        "value": after[0],
        "shift": shift,
        "mc_error": error,
        "detected": np.abs(shift) > _STANDARD_ERRORS * error,
    }
    return pd.DataFrame(table)[np.isfinite(shift + error)]


def draw_differences(reference: Fit, variant: Fit, periods: Periods) -> pd.DataFrame:
    """Subtract one fit's draws of the SRB from another's, as one study's appendix does.

    Draws of separate runs are unrelated, so the interval shows the spread of the two posteriors.
    It covers zero unless they hardly overlap; ``srb.sensitivity`` can detect smaller changes.

    Parameters
    ----------
    reference, variant
        Two fits, made with different seeds. The longer is cut to the length of the shorter.
    periods
        Pairs of first and last year, over which the difference is averaged.

    Returns
    -------
    pandas.DataFrame
        ``region, from_year, to_year, median, lower95, upper95`` of variant less reference.
    """
    count = min(reference.n_draws, variant.n_draws)
    tables = []
    for first, last in periods:
        means = []
        for fit in (variant, reference):
            years = fit.posterior.indexes["year"]
            if not years[0] <= first <= last <= years[-1]:
                raise InputError(f"The period {first}-{last} is not in {years[0]}-{years[-1]}.")
            mean = fit.posterior["theta"].sel(year=slice(first, last)).mean("year")
            pooled = mean.stack(sample=("chain", "draw"), create_index=False)
            pooled = pooled.drop_vars(["chain", "draw"], errors="ignore")
            means.append(pooled.isel(sample=slice(count)).rename(sample="draw"))
        table = summarise((means[0] - means[1]).expand_dims("chain"))
        tables.append(table.assign(from_year=first, to_year=last))
    columns = ["region", "from_year", "to_year", "median", "lower95", "upper95"]
    return reference._labelled(pd.concat(tables, ignore_index=True)[columns])
