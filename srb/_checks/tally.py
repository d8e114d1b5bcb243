"""Turn a scenario's trajectories into tables, a few regions at a time so that memory stays low."""

from dataclasses import dataclass, field, replace

import pandas as pd
import xarray as xr

from srb._core.missing_births import (
    Formula,
    Groups,
    Periods,
    births_grid,
    count_births,
    draws_for,
    group_sums,
    missing_totals,
)
from srb._core.result import BaseFit
from srb._core.summaries import summarise

_VALUES_AT_ONCE = 5_000_000


@dataclass
class Part:
    """The tables of some regions, and the draws of what those regions add to each group."""

    tables: list[dict[str, pd.DataFrame]] = field(default_factory=list)
    sums: xr.DataArray | float = 0.0


@dataclass(frozen=True)
class Tally:
    """How missing births are to be counted. With no ``births``, they are per 1,000 only."""

    births: xr.DataArray | None
    formula: Formula
    periods: Periods | None
    groups: Groups

    def part(self, fit: BaseFit, regions: pd.Index) -> Part:
        """Summarise these regions of a fit."""
        draws, part = fit.posterior[["theta", "theta_free", "baseline"]], Part()
        step = max(_VALUES_AT_ONCE // (fit.n_draws * draws.sizes["year"]), 1)
        for first in range(0, len(regions), step):
            some = regions[first : first + step]
            block = replace(fit, posterior=draws.sel(region=some.to_numpy()))
            per_1000 = summarise(self._missing(block, births_grid(block, 1000)))
            part.tables.append({"estimates": block.estimates(), "per_1000": per_1000})
            if self.births is not None and (held := self.births["region"].isin(some)).any():
                missing = self._missing(block, self.births.isel(region=held.to_numpy()))
                part.tables.append(self._counts(missing))
                if self.groups:
                    part.sums = part.sums + group_sums(missing, self.groups)
        return part

    def joined(self, first: Part, second: Part, regions: pd.Index) -> dict[str, pd.DataFrame]:
        """Return whole tables, with the regions in this order and then the groups."""
        pieces = [*first.tables, *second.tables]
        if isinstance(sums := first.sums + second.sums, xr.DataArray):
            pieces.append(self._counts(sums))
        place = {region: at for at, region in enumerate([*regions, *self.groups])}

        def whole(name: str) -> pd.DataFrame:
            # A piece of the totals runs through its regions once for each quantity and period.
            parts = [piece[name] for piece in pieces if name in piece]
            table = pd.concat(parts, ignore_index=True)
            run = table.groupby("region").cumcount() if name == "totals" else 0
            order = run * len(place) + table["region"].map(place).astype(int)
            return table.iloc[order.argsort(kind="stable")]

        return {name: whole(name) for name in {name for piece in pieces for name in piece}}

    def _missing(self, block: BaseFit, births: xr.DataArray) -> xr.DataArray:
        draws = draws_for(block.posterior, births)
        return count_births(draws["theta"], draws, births, self.formula)

    def _counts(self, missing: xr.DataArray) -> dict[str, pd.DataFrame]:
        known = missing.isel(chain=0, draw=0, drop=True).notnull()
        return {
            "annual": summarise(missing).dropna(subset="median"),
            "cumulative": summarise(missing.cumsum("year").where(known)).dropna(subset="median"),
            "totals": missing_totals(missing, self.periods),
        }
