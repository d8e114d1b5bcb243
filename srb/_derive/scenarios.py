"""Futures with and without new inflation, and the female births that each would cost."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from tqdm import tqdm

from srb._derive.missing_births import (
    Formula,
    Groups,
    Periods,
    births_grid,
    count_births,
    group_notes,
    missing_births,
    missing_totals,
    with_groups,
)
from srb._derive.summaries import summarise
from srb._errors import InputError
from srb._fit.result import Fit, model_of
from srb._fit.trapezoid import SHAPE, trapezoid
from srb._prepare.selection import data_spans
from srb._read.tables import Source

NONE, LIKELY, CERTAIN = "no new inflation", "with its probability", "for certain"
_FEW_DRAWS = 200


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
    annual, cumulative
        Missing female births in each year, and their running total. ``None`` without births.
    totals
        Missing female births over whole periods. ``None`` without births.
    notes
        What was left out or is uncertain.
    """

    scenarios: dict[str, Fit]
    estimates: pd.DataFrame
    per_1000: pd.DataFrame
    annual: pd.DataFrame | None
    cumulative: pd.DataFrame | None
    totals: pd.DataFrame | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        from srb._show.checks_text import describe_projection

        return describe_projection(self)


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
    ``for certain`` is each region's posterior given that it has a transition. The global model
    has its own three, and the India model has one.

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
        As for ``srb.checks.missing_totals``. With their own births, the India model adds up its
        states by default, and the global model its world regions and the world.
    seed
        The seed of the random numbers.
    progress
        Whether to report progress on standard error.
    """
    counted = births is not None or "births" in fit.tables
    if not counted and (periods or groups):
        raise InputError("Totals over periods or groups need a table of births.")
    if counted and groups is None and births is None:
        groups = getattr(model_of(fit.spec), "groups", lambda _: None)(fit)
    notes = []
    if counted:  # read first, so that bad births stop the run before any scenario is refitted
        grid = births_grid(fit, births)
        notes = [*grid.attrs["notes"], *group_notes(grid.indexes["region"], groups)]
    scenarios = _scenarios(fit, np.random.default_rng(seed), notes)
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for name, scenario in tqdm(scenarios.items(), "Scenarios", disable=not progress, leave=False):
        own = parts[name] = {"estimates": scenario.estimates()}
        own["per_1000"] = summarise(missing_births(scenario, 1000, formula=formula))
        if counted:
            missing = with_groups(missing_births(scenario, births, formula=formula), groups)
            own["annual"] = summarise(missing).dropna(subset="median")
            own["cumulative"] = summarise(_running_total(missing)).dropna(subset="median")
            own["totals"] = missing_totals(missing, periods)

    def table(name: str) -> pd.DataFrame:
        stacked = pd.concat({key: own[name] for key, own in parts.items()}, names=["scenario"])
        stacked = stacked.reset_index("scenario").reset_index(drop=True)
        if "no_data" in fit.posterior.coords:
            stacked["no_data"] = stacked["region"].map(fit.posterior["no_data"].to_series())
        return fit._labelled(stacked)

    counts = [table(name) if counted else None for name in ("annual", "cumulative", "totals")]
    annual, cumulative, totals = counts
    return Projection(
        scenarios, table("estimates"), table("per_1000"), annual, cumulative, totals, tuple(notes)
    )


def _running_total(missing: xr.DataArray) -> xr.DataArray:
    return missing.cumsum("year").where(missing.isel(chain=0, draw=0, drop=True).notnull())


def last_data_year(fit: Fit) -> int:
    """Return the last year in which any region has data."""
    return int(data_spans(fit.observations, fit.spec)["last_observed"].max())


def _scenarios(fit: Fit, rng: np.random.Generator, notes: list[str]) -> dict[str, Fit]:
    posterior = fit.posterior
    if hook := getattr(model_of(fit.spec), "scenarios", None):
        paths = hook(fit, rng)
    elif "delta" not in posterior:
        return {"projection": fit}
    else:
        theta, free = posterior["theta"], posterior["theta_free"]
        # The data cannot see a later start, so removing it leaves the rest of the draw valid.
        begun = posterior["start"] < last_data_year(fit)
        paths = {
            NONE: (theta.where(begun, free), free),
            LIKELY: (theta, free),
            CERTAIN: _given_a_transition(posterior, rng, notes),
        }
    return {
        name: replace(fit, posterior=posterior.assign(theta=theta, theta_free=free))
        for name, (theta, free) in paths.items()
    }


def _given_a_transition(
    posterior: xr.Dataset, rng: np.random.Generator, notes: list[str]
) -> tuple[xr.DataArray, xr.DataArray]:
    """Replace each draw that has delta = 0 by one of the same region's that has delta = 1."""
    theta, free = (
        posterior[name].transpose("region", "chain", "draw", "year").copy()
        for name in ("theta", "theta_free")
    )
    for place, region in enumerate(posterior.indexes["region"]):
        present = posterior["delta"].sel(region=region).transpose("chain", "draw").to_numpy() == 1
        if (count := int(present.sum())) < min(_FEW_DRAWS, present.size):
            outcome = "rough" if count else "blank"
            notes.append(
                f"{region} has a transition in {count} draws, so '{CERTAIN}' is {outcome}."
            )
        donor = rng.integers(max(count, 1), size=present.size - count)
        for paths in (theta.data[place], free.data[place]):
            paths[~present] = paths[present][donor] if count else np.nan
    return theta.transpose(*posterior["theta"].dims), free.transpose(*posterior["theta"].dims)


def start_year_scenarios(
    fit: Fit,
    births: Source | float | None = None,
    start_years: Iterable[int] | None = None,
    *,
    recipe: Literal["certain", "printed", "as_run"] = "certain",
    formula: Formula = "printed",
    seed: int = 0,
) -> pd.DataFrame:
    """Return annual missing female births if a new transition were to start in a given year.

    Parameters
    ----------
    fit
        A fit of the transition model. Regions that it flags have had their transition, and are
        left out.
    births, formula
        As for ``srb.missing_births``.
    start_years
        The years to try; by default, all after the last year of data.
    recipe
        ``certain`` adds the region's own trapezoid to b Phi in every draw. ``printed`` adds it in
        the draws with delta = 1, as the Pakistan article's appendix says. ``as_run`` follows the
        code: delta and the trapezoid are drawn as for a new region, and added to Theta.
    seed
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        ``region, start_year, year, median, lower95, upper95``, from the earliest start year on.
    """
    if fit.spec.model != "transition":
        raise InputError(f"Start-year scenarios need the transition model, not {fit.spec.model}.")
    if recipe not in ("certain", "printed", "as_run"):
        raise InputError(f"recipe must be 'certain', 'printed' or 'as_run', not {recipe!r}.")
    horizon = fit.spec.last_year
    starts = list(
        range(last_data_year(fit) + 1, horizon + 1) if start_years is None else start_years
    )
    if not starts or max(starts) > horizon:
        raise InputError(
            f"Start years must be given, and none may lie after the horizon, {horizon}."
        )
    grid = births_grid(fit, births).sel(year=slice(min(starts), None))
    flagged = fit.regions().query("flagged")["region"].to_numpy()
    grid = grid.isel(region=grid.notnull().any("year") & ~grid["region"].isin(flagged))
    if not grid.size:
        raise InputError(f"No region that is not flagged has births from {min(starts)} on.")
    draws = fit.posterior.sel(region=grid["region"], year=grid["year"])
    source = draws
    if recipe == "as_run":
        source = _new_regions(fit, np.random.default_rng(seed)).sel(region=grid["region"])
    xi, *lengths = (source[name].astype(np.float32) for name in SHAPE)
    height = xi if recipe == "certain" else xi * source["delta"]
    base = draws["theta" if recipe == "as_run" else "theta_free"]
    # The trapezoid depends only on the years since its start, so it is evaluated once.
    elapsed = np.arange(horizon - min(starts) + 1)
    ages = xr.DataArray(elapsed.astype(np.float32), dims="age")
    alpha = trapezoid(ages, 0, height, *lengths).transpose("region", "age", "chain", "draw")
    tables = {}
    for start in starts:
        age = (grid["year"] - start).clip(min=0)
        theta = alpha.isel(age=age) + base
        tables[start] = summarise(count_births(theta, draws, grid, formula))
    table = pd.concat(tables, names=["start_year"]).reset_index("start_year").dropna()
    table = table[["region", "start_year", "year", "median", "lower95", "upper95"]]
    return fit._labelled(table.sort_values(["region", "start_year", "year"], ignore_index=True))


def _new_regions(fit: Fit, rng: np.random.Generator) -> xr.Dataset:
    """Draw delta and the trapezoid from the hierarchy, given each draw of mu_pi and sigma_pi."""
    from srb._fit.transition.prior import draw_prior
    from srb._fit.transition.problem import arrange

    held = {name: fit.posterior[name].to_numpy().ravel() for name in ("mu_pi", "sigma_pi")}
    problem = arrange(fit.observations, fit.spec, fit.tables)
    one_year = replace(problem, years=problem.years[:1])
    drawn = draw_prior(one_year, fit.n_draws, rng, held, fit.posterior.sizes["chain"])
    return drawn[["delta", *SHAPE]].assign_coords(draw=fit.posterior["draw"])
