"""Figures of the global model."""

from collections.abc import Sequence
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from srb._core.result import BaseFit
from srb._core.summaries import summarise
from srb._errors import InputError
from srb._figures import style
from srb._figures.panels import _chosen, trajectories
from srb._figures.style import plain, styled
from srb._models.world.spec import REGISTRATION


@styled
def plot_baselines(
    draws: xr.Dataset, countries: pd.DataFrame, *, published: pd.DataFrame | None = None
) -> Figure:
    """Draw a forest plot of the regional baselines, with each country's median as a tick.

    Parameters
    ----------
    draws
        What ``fit_baselines`` returns, or a global fit's ``posterior``.
    countries
        The countries to show, with ``region`` and ``world_region``: those that have data, say.
    published
        Regional baselines to draw below ours, as ``world_region, median, lower95, upper95``.
    """
    if "regional_baseline" not in draws:
        raise InputError("These draws have no regional baselines: the first stage did not run.")
    regional = summarise(draws["regional_baseline"]).set_index("world_region").sort_values("median")
    national = countries.merge(summarise(draws["baseline_estimated"]), on="region")
    row = pd.Series(np.arange(len(regional)), regional.index)
    figure, axes = plt.subplots(figsize=(style.NARROW, 1.2 + 0.45 * len(regional)))
    ticks = national["median"], national["world_region"].map(row) + 0.25
    axes.plot(*ticks, "|", c=style.GREY, ms=6, label="A country's median")
    forests = [("Ours, with 95% interval", regional, 0.0, style.BLUE, "o")]
    if published is not None:
        theirs = published.set_index("world_region").reindex(regional.index)
        forests.append(("Published", theirs, -0.25, style.BLACK, "s"))
    for label, table, shift, colour, marker in forests:
        axes.hlines(row + shift, table["lower95"], table["upper95"], colour, lw=1.8)
        axes.plot(table["median"], row + shift, marker, c=colour, ms=5, label=label)
    counts = national["world_region"].value_counts()
    axes.set_yticks(row, [f"{plain(name)} ({counts.get(name, 0)})" for name in regional.index])
    axes.set_yticks(row[1:] - 0.5, minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(axis="y", which="minor", color="#E8E8E8")
    axes.set_xlabel("Baseline, boys born per girl")
    style.shared_legend(figure)
    return figure


@styled
def plot_transitions(
    fit: BaseFit, regions: Sequence[str], years: tuple[int, int] = (1960, 2050)
) -> Figure:
    """Draw countries' data and estimates, with the year in which the TFR reaches its target.

    Parameters
    ----------
    fit
        A global fit. If it has a TFR table, each panel gives the TFR in the median start year.
    regions
        The ISO3 codes of countries at risk.
    years
        The first and last year to show.
    """
    table = fit.regions().set_index("region")
    regions = _chosen(list(table.index[table["at_risk"]]), regions)
    kind = np.where(fit.observations["source"] == REGISTRATION, "Registration", "Survey or census")
    two_kinds = replace(fit, observations=fit.observations.assign(survey=kind))
    figure = trajectories(two_kinds, regions, years=years, limits=(0.97, 1.27))
    for axes, region in zip(figure.axes, regions, strict=True):
        own = table.loc[region]
        label = f"TFR falls to {fit.spec.tfr_target}"
        axes.plot(own["tfr_year"] + 0.5, 0.985, "d", c=style.BLACK, ms=6, label=label)
        if "tfr" in fit.tables and len(series := fit.tables["tfr"].query("region == @region")):
            series = series.sort_values("year")
            rate = np.interp(own["start_median"], series["year"], series["tfr"])
            text = f"TFR {rate:.1f}\nat start"
            axes.text(0.99, 0.97, text, transform=axes.transAxes, ha="right", va="top", size=8)
    figure.legends.clear()
    style.shared_legend(figure)
    return figure
