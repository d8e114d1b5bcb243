"""Figures of the India model's inputs and effects."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from srb._core.result import BaseFit
from srb._core.summaries import summarise
from srb._figures import style
from srb._figures.panels import (
    _chosen,
    _draw_band,
    _draw_observations,
    _draw_published,
    _finish,
    _series,
)
from srb._figures.style import plain, styled

_BAND = "Median and 95% interval"


@styled
def plot_stage(
    stage: xr.Dataset,
    observations: pd.DataFrame,
    regions: Sequence[str] | None = None,
    *,
    published: pd.DataFrame | None = None,
) -> Figure:
    """Draw the curves of stage 1 or 2 over their observations, with two errors each way.

    Parameters
    ----------
    stage
        What ``estimate_srb`` or ``estimate_dsrb`` returns.
    observations
        The table that the stage was given.
    regions
        The regions to draw; all by default.
    published
        A table with ``region, year, median`` and optionally ``lower95, upper95`` to draw on top.
    """
    regions = _chosen(list(stage.indexes["region"]), regions)
    desired = "dsrb" in stage
    curves = summarise(stage["dsrb" if desired else "theta"].sel(region=regions))
    rows = observations.rename(columns={"dsrb": "srb"})
    rows = rows.assign(sd=rows.get("se_log_modeling", rows["se_log"]))
    rows = rows[rows["included"].astype(bool)] if "included" in rows else rows
    if desired:
        date = rows.get("reference_date", rows.get("year"))
        rows = rows.assign(reference_date=date, survey="Survey", survey_year=np.nan)
    rows, looks = _series(rows)
    first, last = curves["year"].min(), curves["year"].max()
    rows = rows[rows["reference_date"] >= first]

    figure, panels = style.panel_grid(len(regions), sharex=True, sharey=True)
    for axes, region in zip(panels, regions, strict=True):
        _draw_band(axes, curves[curves["region"] == region], style.BLUE, _BAND)
        _draw_observations(axes, rows[rows["region"] == region], looks)
        if published is not None and len(own := published[published["region"] == region]):
            _draw_published(axes, own)
        axes.set_title(plain(region), loc="left")
        axes.set_xlim(first, last + 1)
    simulated = "simulated" in rows and bool(rows["simulated"].any())
    return _finish(figure, simulated, f"Boys {'wanted' if desired else 'born'} per girl")


@styled
def plot_son_preference(fit: BaseFit, published: pd.DataFrame | None = None) -> Figure:
    """Draw exp(beta), the effect of son preference in each region, with its 95% interval.

    Parameters
    ----------
    fit
        A fit of the India model.
    published
        A table with ``region, median, lower95, upper95`` to draw alongside.
    """
    ours = summarise(xr.apply_ufunc(np.exp, fit.posterior["son_preference"])).sort_values("median")
    figure, axes = plt.subplots(figsize=(style.NARROW, 1.3 + 0.25 * len(ours)))
    tables = [(ours, _BAND, style.BLUE, "o", 0.0)]
    if published is not None:
        theirs = published.set_index("region").reindex(ours["region"])
        tables = [
            (ours, "Ours, with 95% interval", style.BLUE, "o", 0.17),
            (theirs, "Published", style.BLACK, "s", -0.17),
        ]
    for table, label, colour, marker, shift in tables:
        place = np.arange(len(ours)) + shift
        axes.hlines(place, table["lower95"], table["upper95"], color=colour, lw=1)
        axes.plot(table["median"], place, marker, color=colour, ms=3.5, label=label)
    axes.axvline(1, c=style.GREY, lw=1)
    for between in np.arange(1, len(ours)) - 0.5:
        axes.axhline(between, c="#E8E8E8", lw=0.8, zorder=0)
    axes.set_yticks(range(len(ours)), map(plain, ours["region"]))
    axes.set(xlabel=r"Effect of son preference, $\exp(\beta_p)$", ylim=(-1, len(ours)))
    style.shared_legend(figure)
    return style.mark_simulated(figure, fit.simulated)


@styled
def plot_fertility(fit: BaseFit, regions: Sequence[str] | None = None) -> Figure:
    """Draw the factor by which fertility multiplies the SRB, over each region's range of TFR.

    Parameters
    ----------
    fit
        A fit of the India model.
    regions
        The regions to draw; all by default.
    """
    regions = _chosen(list(fit.posterior.indexes["region"]), regions)
    curves = summarise(xr.apply_ufunc(np.exp, fit.posterior["fertility"].sel(region=regions)))
    ranges = fit.tables["tfr"].groupby("region")["tfr"].agg(["min", "max"])
    figure, panels = style.panel_grid(len(regions), sharex=True, sharey=True)
    for axes, region in zip(panels, regions, strict=True):
        lowest, highest = ranges.loc[region]
        own, grid = curves[curves["region"] == region], np.geomspace(lowest, highest, 40)
        band = {
            name: np.interp(np.log(grid), np.log(own["tfr"]), own[name])
            for name in ("median", "lower95", "upper95")
        }
        _draw_band(axes, pd.DataFrame({"year": grid, **band}), style.BLUE, _BAND, shift=0)
        axes.axhline(1, c=style.GREY, lw=1)
        axes.set_title(plain(region), loc="left")
    for axes in panels[-panels[0].get_gridspec().ncols :]:
        axes.set_xlabel("Children per woman")
    return _finish(figure, fit.simulated, "Factor on the SRB")
