"""One panel a region: the estimate, its band and the observations behind it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from srb._core.result import BaseFit, any_simulated
from srb._errors import InputError
from srb._figures import style
from srb._figures.framing import OBSERVED, Limits, frame
from srb._figures.style import Titles, plain, styled

_MOST_SURVEYS = 8  # past this many, a legend by survey is unreadable, so sources are shown
# Sizes at which the markers look alike. No triangles: those mark points beyond the axis.
_MARKER_SIZES = {"o": 4.3, "s": 3.9, "D": 3.6, "P": 5.2, "X": 5.2, "*": 6.8, "p": 5.0}
_Looks = dict[str, dict[str, str]]


def _chosen(available: Sequence[str], regions: Sequence[str] | None) -> list[str]:
    chosen = list(
        available if regions is None else [regions] if isinstance(regions, str) else regions
    )
    if unknown := [region for region in chosen if region not in available]:
        raise InputError(f"There is no region {unknown[0]!r}; choose from {', '.join(available)}.")
    return chosen


def _series(rows: pd.DataFrame) -> tuple[pd.DataFrame, _Looks]:
    """Label each row for the legend, and give each label a colour and a marker."""
    by = "survey" if rows["survey"].nunique() <= _MOST_SURVEYS else "source"
    rows = rows.assign(label=rows[by].replace("Unnamed", "Observations"))
    looks = zip(sorted(rows["label"].unique()), cycle(style.COLOURS[1:]), cycle(_MARKER_SIZES))
    return rows, {label: {"color": colour, "marker": marker} for label, colour, marker in looks}


def _draw_observations(axes: Axes, rows: pd.DataFrame, looks: _Looks) -> None:
    """Draw points and error bars, which leave the vertical scale to ``framing.frame``."""
    faint = 0.22 if len(rows) < 40 else 0.08
    for label, own in rows.groupby("label"):
        look = looks[str(label)]
        date, ratio, sd = own[["reference_date", "srb", "sd"]].to_numpy(float).T
        ends = np.stack([np.column_stack([date, ratio * np.exp(k * sd)]) for k in (-2, 2)], axis=1)
        bars = LineCollection(list(ends), color=look["color"], alpha=faint, lw=0.9)
        axes.add_collection(bars, autolim=False)
        size = _MARKER_SIZES[look["marker"]]
        points = Line2D(date, ratio, **look, ls="", ms=size, mew=0, alpha=0.85, gid=OBSERVED)  # type: ignore[arg-type]
        axes.add_artist(points).set_label(plain(label))
        axes.update_datalim(np.column_stack([date, ratio]), updatey=False)
    axes.autoscale(axis="x")


def _draw_band(
    axes: Axes, table: pd.DataFrame, colour: str, label: str, shift: float = 0.5
) -> None:
    # A year's value is drawn at mid-year, where a reference date would put it.
    year = table["year"] + shift
    axes.fill_between(year, table["lower95"], table["upper95"], color=colour, alpha=0.2, lw=0)
    axes.plot(year, table["median"], color=colour, lw=1.8, label=label, zorder=4)


def _finish(
    figure: Figure, simulated: bool, label: str = "Boys born per girl", limits: Limits | None = None
) -> Figure:
    frame(figure, limits)
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 2.5, 5, 10]))
    figure.supylabel(label)
    style.shared_legend(figure)
    return style.mark_simulated(figure, simulated)


def _of_regions(fit: BaseFit, regions: list[str]) -> BaseFit:
    return replace(fit, posterior=fit.posterior.sel(region=regions))


@styled
def trajectories(
    fit: BaseFit,
    regions: Sequence[str] | None = None,
    *,
    published: pd.DataFrame | None = None,
    show_observations: bool = True,
    years: tuple[int, int] | None = None,
    titles: Titles | None = None,
    limits: Limits | None = None,
) -> Figure:
    """Draw each region's median SRB and 95% band, with its baseline, start and end years.

    The P in a panel's title is the region's inflation probability. The vertical axis suits the
    estimate, and an arrowhead on its edge marks each observation that lies beyond.

    Parameters
    ----------
    fit
        Any fit.
    regions
        The regions to draw; all by default.
    published
        A table with ``region, year, median`` and optionally ``lower95, upper95`` to draw on top.
    show_observations
        Whether to draw the observations, with two sampling errors each way.
    years
        The first and last year to show.
    titles
        Names to show in place of the regions' own.
    limits
        The ends of the vertical axis.
    """
    regions = _chosen(fit.posterior["region"].to_numpy().tolist(), regions)
    part = _of_regions(fit, regions)
    estimates, summary = part.estimates(), fit.regions().set_index("region")
    titles = {**summary.get("name", {}), **dict({} if titles is None else titles)}
    rows, looks = _series(fit.observations.query("used and region in @regions"))
    first, last = years or (estimates["year"].min(), estimates["year"].max())
    baseline = part.posterior["baseline"].broadcast_like(part.posterior["region"])
    baseline = baseline.median([dim for dim in baseline.dims if dim != "region"])
    assessed = fit._model.at_risk(fit) if fit._model.has_transitions else pd.Index([])

    figure, panels = style.panel_grid(len(regions), sharex=True, sharey=len(regions) <= 10)
    for axes, region in zip(panels, regions, strict=True):
        own = estimates[(estimates["region"] == region) & estimates["year"].between(first, last)]
        _draw_band(axes, own, style.BLUE, "Median and 95% interval")
        axes.axhline(float(baseline.sel(region=region)), c=style.GREY, lw=1, label="Baseline")
        if show_observations:
            _draw_observations(axes, rows[rows["region"] == region], looks)
        if published is not None:
            _draw_published(axes, published[published["region"] == region])
        note = _mark_transition(axes, summary.loc[region]) if region in assessed else ""
        style.panel_title(axes, style.title_of(region, titles), note)
        if "no_data" in own and own["no_data"].any():
            axes.text(0.02, 0.95, "no data: predicted", transform=axes.transAxes, va="top", size=8)
        axes.set_xlim(first, last + 1)
    return _finish(figure, fit.simulated, limits=limits)


def _draw_published(axes: Axes, table: pd.DataFrame) -> None:
    for column in [name for name in ("median", "lower95", "upper95") if name in table]:
        width = 1.2 if column == "median" else 0.7
        label = "Published" if column == "median" else None
        axes.plot(
            table["year"] + 0.5, table[column], "--", c=style.BLACK, lw=width, label=label, zorder=5
        )


def _mark_transition(axes: Axes, summary: pd.Series) -> str:
    """Mark a likely transition's years, and return the note for the title."""
    # Where a transition is unlikely, its start year only repeats the prior.
    if summary["p_inflation"] >= 0.5:
        for year in summary[["start_median", "end_median"]].dropna():
            axes.axvline(year + 0.5, c=style.GREY, lw=1, ls=":", label="Median start and end")
    return f"P = {summary['p_inflation']:.0%}" if pd.notna(summary["p_inflation"]) else ""


@styled
def compare(
    fits: Mapping[str, BaseFit | pd.DataFrame],
    regions: Sequence[str] | None = None,
    *,
    label: str = "Boys born per girl",
    simulated: bool = False,
    same_scale: bool = True,
    years: tuple[int, int] | None = None,
    titles: Titles | None = None,
) -> Figure:
    """Overlay several medians and 95% bands, one panel a region.

    Only the first band is shaded. The others are outlined, so that bands which overlap stay apart.

    Parameters
    ----------
    fits
        Fits, or tables with ``region, year, median, lower95, upper95``, by name.
    regions
        The regions to draw; those of the first by default.
    label
        What the vertical axis measures.
    simulated
        Whether tables given here come from simulated data. A fit knows that itself.
    same_scale
        Whether the panels share their vertical axis.
    years
        The first and last year to show.
    titles
        Names to show in place of the regions' own.
    """
    tables = {
        name: fit.estimates() if isinstance(fit, BaseFit) else fit for name, fit in fits.items()
    }
    regions = _chosen(list(next(iter(tables.values()))["region"].unique()), regions)
    figure, panels = style.panel_grid(len(regions), sharex=True, sharey=same_scale)
    for axes, region in zip(panels, regions, strict=True):
        looks = zip(tables.items(), cycle(style.COLOURS), cycle(("-", "--", "-.", ":")))
        for place, ((name, table), colour, dashes) in enumerate(looks):
            own = table[table["region"] == region]
            own = own[own["year"].between(*years)] if years else own
            if place:
                year, look = own["year"] + 0.5, {"color": colour, "ls": dashes}
                axes.plot(year, own["median"], lw=1.8, label=plain(name), zorder=4, **look)
                axes.plot(year, own[["lower95", "upper95"]], lw=0.8, **look)
            else:
                _draw_band(axes, own, colour, plain(name))
        axes.margins(x=0)
        style.panel_title(axes, style.title_of(region, titles))
    return _finish(figure, simulated or any(map(any_simulated, tables.values())), label)


@styled
def observations(
    table: pd.DataFrame, regions: Sequence[str] | None = None, *, titles: Titles | None = None
) -> Figure:
    """Draw included observations by region, with two errors each way.

    An arrowhead on a panel's edge marks each far outlier that lies beyond it.

    Parameters
    ----------
    table
        Observations as ``srb.read_observations`` returns them.
    regions
        The regions to draw; all by default.
    titles
        Names to show in place of the regions' own.
    """
    regions = _chosen(sorted(table["region"].unique()), regions)
    shown = table[table["included"] & table["srb"].notna() & table["region"].isin(regions)]
    rows, looks = _series(shown.assign(sd=shown["se_log"]))
    figure, panels = style.panel_grid(len(regions), sharex=True, sharey=True)
    for axes, region in zip(panels, regions, strict=True):
        _draw_observations(axes, rows[rows["region"] == region], looks)
        style.panel_title(axes, style.title_of(region, titles))
    return _finish(figure, any_simulated(table))
