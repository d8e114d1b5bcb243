"""Futures with and without new inflation, and the female births that each would cost."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from srb._checks.tally import Tally
from srb._checks.text import describe_projection
from srb._core.missing_births import (
    Formula,
    Groups,
    Periods,
    check_groups,
    count_births,
    draws_for,
    group_notes,
)
from srb._core.model import Scenarios
from srb._errors import InputError
from srb._files.tables import Source
from srb._fitting.fit import Fit
from srb._models.reading import read_births_grid
from srb._progress import bar


@dataclass(frozen=True, repr=False, eq=False)
class Projection:
    """What ``srb.project`` returns. Each table has ``scenario``, ``region`` and a 95% interval.

    Attributes
    ----------
    scenarios
        A fit for each scenario, with its trajectories, for ``srb.missing_births`` and the plots.
    estimates
        The SRB by year.
    per_1000
        Missing female births per 1,000 births, by year.
    annual
        Missing female births in each year. ``None`` without births.
    cumulative
        Their running total. ``None`` without births.
    totals
        Missing female births over whole periods. ``None`` without births.
    notes
        What was left out or is uncertain.
    """

    scenarios: Mapping[str, Fit]
    estimates: pd.DataFrame
    per_1000: pd.DataFrame
    annual: pd.DataFrame | None
    cumulative: pd.DataFrame | None
    totals: pd.DataFrame | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        totals, notes = self.totals, list(self.notes)
        if totals is not None:
            nothing = totals[["lower95", "upper95"]].eq(0).all(axis=1)
            nothing = nothing.groupby(totals["region"]).transform("all")
            if nothing.any() and not nothing.all():
                count = totals.loc[nothing, "region"].nunique()
                notes.append(f"Regions with no missing births in any scenario, not shown: {count}.")
                totals = totals[~nothing]
        return describe_projection(totals, self.per_1000, notes)


def missing_births(
    fit: Fit,
    births: Source | float | None = None,
    *,
    formula: Formula = "printed",
    quantity: Literal["missing", "female", "expected"] = "missing",
) -> xr.DataArray:
    """Return the annual number of missing female births in every posterior draw.

    Of B births, B / (1 + Theta) are girls. The boys, divided by the SRB without inflation, give
    the girls expected. Those expected less those born are missing.

    Parameters
    ----------
    fit
        Any fit.
    births
        A table or file with ``region, year, births`` (both sexes, in persons), or one number for
        every region and year: 1000 gives missing births per 1,000 births. The default is the
        fit's own table of births.
    formula
        ``printed`` divides by b Phi, as the papers' equations do. ``as_run`` follows the code of
        one study: it divides by b, and sets negative values to zero.
    quantity
        ``female`` or ``expected`` returns that step of the calculation instead.

    Returns
    -------
    xarray.DataArray
        By chain, draw, region and year; NaN where there are no births. ``attrs["notes"]`` names
        the regions left out. ``srb.summarise`` and ``srb.checks.missing_totals`` make tables.
    """
    _check_formula(formula)
    if quantity not in ("missing", "female", "expected"):
        raise InputError(f"quantity must be 'missing', 'female' or 'expected', not {quantity!r}.")
    grid = read_births_grid(fit, births)
    draws = draws_for(fit.posterior, grid)
    result = count_births(draws["theta"], draws, grid, formula, quantity)
    return result.rename(quantity).assign_attrs(notes=grid.attrs["notes"])


def project(
    fit: Fit,
    births: Source | None = None,
    *,
    formula: Formula = "printed",
    periods: Periods | None = None,
    groups: Groups | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Projection:
    """Project the SRB and missing female births to the fit's horizon under each scenario.

    The transition model has three. With ``no new inflation``, a transition under way in the last
    year of data runs its course and no other begins. ``with its probability`` is the posterior.
    ``for certain`` is each region's posterior given that it has a transition. Other models
    have their own, which their pages of the manual give.

    Parameters
    ----------
    fit
        Any fit.
    births
        A table or file with ``region, year, births``. The default is the fit's own table. With
        neither, missing births are given per 1,000 births only.
    formula
        As for ``srb.missing_births``.
    periods, groups
        As for ``srb.checks.missing_totals``. With the fit's own births, the default groups are the
        model's own, such as a country's states or the world's regions.
    seed
        The seed of the random numbers.
    progress
        Whether to report progress on standard error.

    Returns
    -------
    :class:`srb.checks.Projection`
        Each scenario's ratios and missing births.
    """
    _check_formula(formula)
    counted = births is not None or "births" in fit.tables
    if not counted and (periods or groups):
        raise InputError("Totals over periods or groups need a table of births.")
    if counted and groups is None and births is None:
        groups = fit._model.groups(fit)
    grid, notes = None, []
    if counted:  # read first, so that bad births stop the run before any scenario is refitted
        grid = read_births_grid(fit, births)
        check_groups(grid.indexes["region"], groups)
        notes = [*grid.attrs["notes"], *group_notes(grid.indexes["region"], groups)]

    # Regions that are not at risk have one future, so they are neither copied nor counted again.
    regions, exposed = fit.posterior.indexes["region"], fit._model.at_risk(fit)
    settled = regions.drop(exposed) if len(exposed) else exposed
    part = replace(fit, posterior=fit.posterior.drop_sel(region=settled)) if len(settled) else fit
    paths = fit._model.scenarios(part, np.random.default_rng(seed), notes)
    tally = Tally(grid, formula, periods, groups or {})
    shared = tally.part(fit, settled)
    parts = {}
    for name, scenario in bar(_Futures(part, paths).items(), "Scenarios", progress):
        own = tally.part(scenario, part.posterior.indexes["region"])
        parts[name] = tally.joined(shared, own, regions)

    def table(name: str) -> pd.DataFrame:
        stacked = pd.concat({key: own[name] for key, own in parts.items()}, names=["scenario"])
        stacked = stacked.reset_index("scenario").reset_index(drop=True)
        return fit._labelled(fit._with_no_data(stacked))

    counts = [table(name) if counted else None for name in ("annual", "cumulative", "totals")]
    annual, cumulative, totals = counts
    rates = table("estimates"), table("per_1000")
    futures = _Futures(fit, paths) if len(settled) else dict(_Futures(fit, paths))
    return Projection(futures, *rates, annual, cumulative, totals, tuple(notes))


def _check_formula(formula: str) -> None:
    if formula not in ("printed", "as_run"):
        raise InputError(f"formula must be 'printed' or 'as_run', not {formula!r}.")


class _Futures(Mapping[str, Fit]):
    """Each scenario's fit, made when it is first asked for, since it may be a very large copy."""

    def __init__(self, fit: Fit, paths: Scenarios) -> None:
        self._fit, self._paths = fit, paths
        self._made: dict[str, Fit] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, name: str) -> Fit:
        if name not in self._made:
            posterior = self._fit.posterior.copy()
            for variable, path in zip(("theta", "theta_free"), self._paths[name], strict=True):
                if path.sizes.get("region") in (None, posterior.sizes["region"]):
                    posterior[variable] = path
                else:
                    posterior[variable] = posterior[variable].copy()
                    posterior[variable].loc[{"region": path.indexes["region"]}] = path.variable
            self._made[name] = replace(self._fit, posterior=posterior)
        return self._made[name]
