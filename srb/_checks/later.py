"""Match observations from after a fit to its regions and years, and measure their drift."""

import difflib

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.predictive import Errors, observation_law
from srb._core.selection import select
from srb._core.summaries import summarise
from srb._errors import InputError, name_some
from srb._files.observations import read_observations
from srb._files.tables import Source, spelling_key
from srb._fitting.fit import Fit
from srb._models.reading import read_tables

ALL = "All regions"
_SAME_RATIO = 1e-4  # a table saved with four decimals still repeats the fit's rows


def later_rows(fit: Fit, source: Source) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows that can test a fit's predictions, and notes that account for the rest."""
    given = read_observations(source)
    notes = list(given.attrs["notes"])
    regions = fit.regions().set_index("region")
    rows = _in_regions(given, regions, notes)
    year, years = rows["reference_date"] // 1, fit.posterior.indexes["year"]
    set_aside = {
        f"outside the fit's years, {years[0]}-{years[-1]}": ~year.between(years[0], years[-1]),
        "already among the fit's observations": _already_used(fit, rows),
    }
    for reason, found in set_aside.items():
        if (chosen := found[rows.index] & rows["included"]).any():
            notes.append(f"Not scored, as {reason}: {chosen.sum()} of the rows.")
        rows = rows[~chosen]
    if not (rows["included"] & rows["srb"].notna()).any():
        raise InputError(" ".join(["None of the later observations can be scored.", *notes]))

    # The model gives these rows their sources and errors as it gave them to its own.
    rows.attrs = {}
    observed, _, read = read_tables(fit._model, fit.spec, rows, fit.tables)
    selected, selection_notes = select(observed.set_axis(rows.index), fit.spec)
    selected = selected.query("used")
    notes += [note for note in read if note not in (*fit.notes, *notes)] + selection_notes
    if unscored := list(regions.index.difference(selected["region"])):
        notes.append(f"No later observation for {name_some(unscored)}.")
    if early := (selected["year"] <= selected["region"].map(regions["last_observed"])).sum():
        notes.append(f"Within the fit's years of data, so no forecast: {early} of the rows scored.")
    if overlapping := _overlapping(selected):
        notes.append(
            f"Periods of one source overlap in {name_some(overlapping)}. They share births, so "
            "they are fewer tests than they seem, and the drift's interval is too narrow."
        )
    return selected, [f"{len(selected)} of {len(given)} later observations were scored.", *notes]


def _in_regions(rows: pd.DataFrame, regions: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Keep the rows whose region the fit has, by its key or name, whatever the capitals."""
    spellings = {name: key for key, name in regions.get("name", {}).items()}
    spellings |= {key: key for key in regions.index}
    loosely = {spelling_key(name): key for name, key in spellings.items()}
    matched = rows["region"].map(lambda name: spellings.get(name, loosely.get(spelling_key(name))))
    unknown = []
    for name in rows.loc[matched.isna(), "region"].unique():
        close = difflib.get_close_matches(name, spellings, n=1, cutoff=0.7)
        unknown.append(name + (f" (is it {close[0]}?)" if close else ""))
    if unknown:
        notes.append(f"Not scored, as the fit has no such region: {', '.join(unknown)}.")
    if matched.isna().all():
        notes.append(f"The fit's regions are {name_some(list(regions.index))}.")
    return rows.assign(region=matched)[matched.notna()]


def _already_used(fit: Fit, rows: pd.DataFrame) -> pd.Series:
    keys, used = ["region", "reference_date"], fit.observations.query("used")
    pairs = rows[[*keys, "srb"]].reset_index(names="row").merge(used[[*keys, "srb"]], on=keys)
    same = pairs.loc[(pairs["srb_x"] - pairs["srb_y"]).abs() < _SAME_RATIO, "row"]
    return pd.Series(rows.index.isin(same), rows.index)


def _overlapping(rows: pd.DataFrame) -> list[str]:
    if not {"year_from", "year_to"} <= set(rows):
        return []
    ordered = rows.sort_values("year_from")
    previous_end = ordered.groupby(["region", "source"])["year_to"].shift()
    return sorted(ordered.loc[ordered["year_from"] <= previous_end, "region"].unique())


def drift(fit: Fit, rows: pd.DataFrame, errors: Errors, seed: int) -> pd.DataFrame:
    """Return the mean of observed less predicted ratios, by region and over all regions.

    Each draw predicts every row at once, so the interval allows for the errors that neighbouring
    years share. In the last row, each region counts equally.
    """
    log_mean, sd = observation_law(fit, rows, errors=errors)
    replicas = np.exp(log_mean + sd * np.random.default_rng(seed).standard_normal(log_mean.shape))
    gaps = pd.DataFrame(rows["srb"].to_numpy()[:, None] - replicas)
    by_region = gaps.groupby(rows["region"].to_numpy()).mean()
    counts = [*rows["region"].value_counts()[by_region.index], len(rows)]
    draws = xr.DataArray(
        np.vstack([by_region, by_region.mean()])[:, None],
        {"region": [*by_region.index, ALL]},
        ("region", "chain", "draw"),
    )
    return summarise(draws).assign(observations=counts)
