"""Female births that a raised sex ratio leaves missing, draw by draw."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.result import BaseFit
from srb._core.summaries import QUANTILES, summarise
from srb._errors import InputError, name_some

Formula = Literal["printed", "as_run"]
Periods = Sequence[tuple[int, int]]
Groups = Mapping[str, Sequence[str]]


def count_births(
    theta: xr.DataArray,
    posterior: xr.Dataset,
    births: xr.DataArray,
    formula: Formula,
    quantity: str = "missing",
) -> xr.DataArray:
    """Apply the formula to any trajectories, against the posterior's natural level."""
    natural = posterior["theta_free" if formula == "printed" else "baseline"]
    natural = natural.astype(np.float32, copy=False)
    # In place, because each array can be a quarter of a gigabyte.
    count = 1 / (1 + theta)
    count *= births
    if quantity != "female":
        count *= theta - natural if quantity == "missing" else theta
        count /= natural
    if quantity == "missing" and formula == "as_run":
        count = count.clip(min=0)
    return count.reset_coords(drop=True)


def draws_for(posterior: xr.Dataset, births: xr.DataArray) -> xr.Dataset:
    """Return the draws that a count needs, for the regions and years of a grid of births."""
    regions, years = births.indexes["region"], births.indexes["year"]
    draws = posterior[["theta", "theta_free", "baseline"]].sel(year=slice(years[0], years[-1]))
    # Choosing regions copies the draws.
    return draws if regions.equals(draws.indexes["region"]) else draws.sel(region=births["region"])


def births_grid(fit: BaseFit, births: pd.DataFrame | float | None) -> xr.DataArray:
    """Lay births on the fit's regions and reported years, and note what does not match."""
    regions = fit.posterior.indexes["region"]
    years = fit.posterior["year"].sel(year=slice(fit.spec.first_year, None)).to_index()
    if isinstance(births, Real | float):
        if not 0 < float(births) < np.inf:
            raise InputError(f"A number of births must be above zero, not {births}.")
        constant = np.full((len(regions), len(years)), births, np.float32)
        return xr.DataArray(constant, [regions, years], attrs={"notes": []})
    if births is None and "births" not in fit.tables:
        raise InputError(
            "This fit has no births. Give a table with region, year, births (--births on the "
            "command line), or births=1000 for missing births per 1,000 births."
        )
    table = fit.tables["births"] if births is None else births
    inside = table[table["region"].isin(regions) & table["year"].isin(years)]
    if inside.empty:
        raise InputError(
            f"The births table has no row for the fit's regions ({name_some(regions)}) in "
            f"{years[0]}-{years[-1]}. It has {name_some(table['region'].unique())} in "
            f"{table['year'].min()}-{table['year'].max()}."
        )
    span = inside.groupby("region")["year"].agg(["min", "max", "size"])
    if len(gapped := span.index[span["max"] - span["min"] + 1 > span["size"]]):
        raise InputError(
            f"The births table skips years for {name_some(gapped)}. Give births for every year, "
            "because totals over a period add them all."
        )
    unmatched = {
        "No births were given for": regions.difference(span.index),
        "Births were not used for regions that the fit lacks:": pd.Index(
            table["region"]
        ).difference(regions),
    }
    notes = [] if births is None else list(table.attrs.get("notes", []))
    notes += [f"{text} {name_some(names)}." for text, names in unmatched.items() if len(names)]
    if len(outside := table["year"][~table["year"].isin(years)]):
        notes.append(f"{len(outside)} rows of births lie outside {years[0]}-{years[-1]}.")
    grid = inside.pivot(index="region", columns="year", values="births").reindex(
        index=regions[regions.isin(span.index)],
        columns=years[(years >= span["min"].min()) & (years <= span["max"].max())],
    )
    labels = {"region": grid.index.to_numpy(object), "year": grid.columns.to_numpy()}
    return xr.DataArray(grid.to_numpy(np.float32), labels, list(labels), attrs={"notes": notes})


def group_notes(regions: pd.Index, groups: Groups | None) -> list[str]:
    """Name the members of each group that are not among the regions with births."""
    absent = {
        name: pd.Index(list(members)).difference(regions)
        for name, members in (groups or {}).items()
    }
    return [
        f"The sum for {name} lacks {name_some(lost)}." for name, lost in absent.items() if len(lost)
    ]


def check_groups(regions: pd.Index, groups: Groups | None) -> None:
    """Refuse a group that cannot stand as a sum beside the regions with births."""
    for name, members in (groups or {}).items():
        if name in regions:
            raise InputError(f"The group {name!r} has the name of a region; call it otherwise.")
        if not regions.isin(list(members)).any():
            raise InputError(f"No region of the group {name!r} has births.")


def group_sums(missing: xr.DataArray, groups: Groups) -> xr.DataArray:
    """Return each group's sum as a region. Members that are absent add nothing."""
    regions = missing.indexes["region"]
    sums = [
        missing.isel(region=regions.isin(list(members))).sum("region", skipna=False)
        for members in groups.values()
    ]
    return xr.concat(sums, "region").assign_coords(region=np.array(list(groups), object))


def with_groups(missing: xr.DataArray, groups: Groups | None) -> xr.DataArray:
    """Append each group's sum as a region."""
    check_groups(missing.indexes["region"], groups)
    return xr.concat([missing, group_sums(missing, groups)], "region") if groups else missing


def missing_totals(
    missing: xr.DataArray, periods: Periods | None = None, *, groups: Groups | None = None
) -> pd.DataFrame:
    """Add up missing births over periods within each draw, and then summarise.

    Parameters
    ----------
    missing
        What ``srb.missing_births`` returns.
    periods
        Pairs of first and last year, both included. A region whose births do not cover a period
        is blank. The default is each region's whole span of births.
    groups
        Sums to add as further regions, such as ``{"South": ["Coast", "Delta"]}``.

    Returns
    -------
    pandas.DataFrame
        ``region, from_year, to_year, quantity, median, lower95, upper95``, where ``quantity`` is
        ``cumulative`` or ``annual`` (the yearly mean). ``attrs["notes"]`` names any members that a
        group lacks.
    """
    missing = with_groups(missing, groups)
    notes = group_notes(missing.indexes["region"], groups)
    years = missing.indexes["year"]
    if periods is None:
        known = missing["year"].where(missing.isel(chain=0, draw=0).notnull())
        first = known.min("year").fillna(years[0]).astype(int)
        last = known.max("year").fillna(years[-1]).astype(int)
        total = summarise(missing.sum("year", min_count=1))
        totals = [total.assign(from_year=first.to_numpy(), to_year=last.to_numpy())]
    else:
        totals = []
        for start, end in periods:
            if not years[0] <= start <= end <= years[-1]:
                raise InputError(
                    f"The period {start}-{end} must run forwards and lie within the years that "
                    f"have births and estimates, {years[0]}-{years[-1]}."
                )
            total = summarise(missing.sel(year=slice(start, end)).sum("year", skipna=False))
            totals.append(total.assign(from_year=start, to_year=end))
    table, bands = pd.concat(totals), list(QUANTILES)
    length = (table["to_year"] - table["from_year"] + 1).to_numpy()
    annual = table.assign(quantity="annual", **{b: table[b].to_numpy() / length for b in bands})
    table = pd.concat([table.assign(quantity="cumulative"), annual], ignore_index=True)
    table = table[["region", "from_year", "to_year", "quantity", *bands]]
    table.attrs["notes"] = notes
    return table
