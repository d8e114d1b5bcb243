"""Figures of validation, calibration, sensitivity and scenarios."""

import textwrap
from collections.abc import Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from srb._checks.conclusions import REFERENCE
from srb._checks.scenarios import Projection
from srb._checks.sensitivity import Sensitivity
from srb._checks.words import in_words
from srb._errors import InputError
from srb._figures import style
from srb._figures.panels import compare
from srb._figures.style import plain, styled
from srb._figures.uniformity import uniformity

MOST_REGIONS = 12
_MOST_COLUMNS = 32
_ROWS_A_SCREEN = 40  # a longer grid names its columns at both ends
_UNITS = [(1e6, " (millions)"), (1e3, " (thousands)"), (1, "")]
_LABELS = {
    "estimates": "Boys born per girl",
    "per_1000": "Missing female births per 1,000 births",
    "annual": "Missing female births a year (thousands)",
    "cumulative": "Missing female births so far (thousands)",
}


@styled
def plot_predictions(
    predictions: pd.DataFrame,
    regions: Sequence[str] | None = None,
    *,
    titles: style.Titles | None = None,
) -> Figure:
    """Draw observations against their 80% and 95% prediction intervals, one panel a region.

    Parameters
    ----------
    predictions
        What ``predict`` returns. If it has several exercises, they are drawn side by side.
    regions
        The regions to draw; by default the 12 with the most observations.
    titles
        Names to show in place of the regions' own.
    """
    counts = predictions["region"].value_counts()
    regions = sorted(counts.index[:MOST_REGIONS]) if regions is None else regions
    table = predictions if "exercise" in predictions else predictions.assign(exercise="Prediction")
    exercises = table["exercise"].unique()
    figure, panels = style.panel_grid(len(regions), sharey=True)
    for axes, region in zip(panels, regions, strict=True):
        own = table[table["region"] == region].sort_values("reference_date", kind="stable")
        for place, (name, colour) in enumerate(zip(exercises, cycle(style.COLOURS))):
            rows = own[own["exercise"] == name]
            x = np.arange(len(rows)) + 0.3 * (place - (len(exercises) - 1) / 2)
            axes.vlines(x, rows["lower95"], rows["upper95"], colour, lw=0.9)
            axes.vlines(x, rows["lower80"], rows["upper80"], colour, lw=3.5, label=plain(name))
            axes.plot(x, rows["median"], "_", c="white", ms=3.5)
        position = np.arange(len(rows))
        axes.plot(position, rows["srb"], "o", c=style.BLACK, ms=4, label="Observed")
        step = -(-len(rows) // 6)
        axes.set_xticks(position[::step], rows["year"].iloc[::step].astype(str))
        axes.set_xlim(-0.7, len(rows) - 0.3)
        style.panel_title(axes, style.title_of(region, titles))
    figure.supylabel("Boys born per girl")
    style.shared_legend(figure)
    return style.mark_like(figure, predictions)


@styled
def plot_pit(predictions: pd.DataFrame) -> Figure:
    """Draw a histogram of the probability integral transform for each exercise.

    Parameters
    ----------
    predictions
        What ``predict`` returns, with or without a column ``exercise``.
    """
    table = predictions if "exercise" in predictions else predictions.assign(exercise="PIT")
    samples = {str(name): rows["pit"] for name, rows in table.groupby("exercise", sort=False)}
    figure = uniformity(samples, "Observations", 2 if len(samples) == 4 else 3)
    for axes in figure.axes:
        axes.set_xlabel("PIT")
    return style.mark_like(figure, predictions)


@styled
def plot_sensitivity(result: Sensitivity, *, titles: style.Titles | None = None) -> Figure:
    """Draw each region's probability under each variant, coloured by its shift.

    A box marks a flagged region. With over 32 regions, those that move most are drawn.

    Parameters
    ----------
    result
        What ``srb.sensitivity`` returns.
    titles
        Names to show in place of the regions' own.
    """
    table = result.regions
    measure = "p_inflation" if "p_inflation" in table else "p_imbalance"
    chance = table.pivot(index="variant", columns="region", values=measure).astype(float)
    chance = 100 * chance.loc[result.variants["variant"]].dropna(axis=1)
    shift = chance - chance.loc[REFERENCE]
    shown = shift.abs().max().nlargest(_MOST_COLUMNS).index.sort_values()
    chance, shift = chance[shown], shift[shown]
    flagged = table.set_index(["variant", "region"])["flagged"]

    labels = result.variants.get("label", result.variants["variant"])
    # No wider than it must be, so that a phone can show a row's label and its cells together.
    width = np.clip(0.062 * labels.str.len().max() + 0.33 * len(shown), 4.4, style.WIDTH)
    long = len(chance) > _ROWS_A_SCREEN
    figure, axes = plt.subplots(figsize=(width, 2.4 + 1.3 * long + 0.19 * len(chance)))
    image = axes.imshow(shift, cmap=style.DIVERGING, vmin=-50, vmax=50, aspect="auto")
    for (row, column), value in np.ndenumerate(chance.to_numpy()):
        colour = "white" if abs(shift.iat[row, column]) > 30 else style.BLACK
        size = 8.5 if len(shown) <= 16 else 5.5
        axes.text(column, row, f"{value:.0f}", ha="center", va="center", c=colour, size=size)
        if flagged[chance.index[row], shown[column]]:
            corner = (column - 0.42, row - 0.42)
            axes.add_patch(Rectangle(corner, 0.84, 0.84, fill=False, ec=style.BLACK, lw=0.9))
    axes.axhline(0.5, c=style.BLACK, lw=1)
    axes.set_yticks(range(len(chance)), map(plain, labels), size=8.5)
    names = [plain(style.title_of(region, titles)) for region in shown]
    names = [textwrap.fill(name, 22) for name in names] if len(shown) <= 10 else names
    axes.set_xticks(range(len(shown)), names, rotation=90, size=8.5)
    axes.tick_params(length=0, labeltop=True, labelbottom=long)
    axes.spines[:].set_visible(False)
    what = "inflation" if measure == "p_inflation" else "imbalance"
    figure.supxlabel(
        f"Cells: the probability of {what} (%).\nA box: flagged by the 95% rule.", size=9
    )
    bar = figure.colorbar(image, location="bottom", aspect=30, extend="both", pad=0.01)
    bar.set_label("Points from the reference", size=9)
    return style.mark_like(figure, table)


@styled
def plot_assumptions(
    result: Sensitivity | pd.DataFrame,
    region: str | None = None,
    period: tuple[int, int] | None = None,
    *,
    titles: style.Titles | None = None,
) -> Figure:
    """Rank the assumptions by how far they move one count of missing female births.

    Each bar spans the medians under one assumption's variants, against the reference's median and
    95% interval. Variants that are not counted are left out; the title gives that with no data.

    Parameters
    ----------
    result
        What ``srb.sensitivity`` returns, or a table of counts with ``variant, median, lower95,
        upper95`` in which one variant is ``reference``. There, names such as ``Baseline: 1.04``
        and ``Baseline: 1.06`` share a bar.
    region, period
        The region or sum of regions, and its first and last year, where there are several.
    titles
        Names to show in place of the regions' own.
    """
    table = _one_count(result, region, period)
    reference = table[table["variant"] == REFERENCE].iloc[0]
    moved = table[(table["variant"] != REFERENCE) & table.get("counted", True)]
    if moved.empty:
        raise InputError("No variant is a test of this count, so there is nothing to rank.")
    reach = (moved["median"] - reference["median"]).abs().groupby(moved["assumption"]).max()
    ranked = reach.sort_values(ascending=False, kind="stable").index

    rate = reference.get("quantity") == "per_1000"
    size = max(abs(reference["median"]), moved["median"].abs().median())
    scale, unit = next((s, u) for s, u in _UNITS if size >= 2 * s or s == 1)
    digits = int(size < 50 * scale)

    def amount(row: pd.Series) -> str:
        name = str(row["label"]).split(": ", 1)[-1]
        same = name.lower() == row["assumption"].lower()
        return f"{row['median'] / scale:z,.{digits}f}" + f" ({name})" * (not same)

    # Narrower than the column, with the words above the bars, so that a phone can show it.
    figure, axes = plt.subplots()
    axes.axvspan(reference["lower95"] / scale, reference["upper95"] / scale, color="0.92", lw=0)
    centre, top = reference["median"] / scale, 0.0
    axes.axvline(centre, c="0.7", lw=1)
    at_left = axes.get_yaxis_transform()
    for assumption in ranked:
        rows = moved[moved["assumption"] == assumption].sort_values("median")
        ends = " to ".join(dict.fromkeys([amount(rows.iloc[0]), amount(rows.iloc[-1])]))
        for text, weight in [(assumption, "bold"), (ends, "normal")]:
            for line in textwrap.wrap(text, 56 if weight == "bold" else 64):
                axes.text(0, top, plain(line), size=10, weight=weight, va="top", transform=at_left)
                top += 1
        values, middle = rows["median"] / scale, top + 0.45
        for end, colour in [(values.min(), style.BLUE), (values.max(), style.VERMILION)]:
            if (end < centre) == (colour == style.BLUE):
                axes.barh(middle, end - centre, 0.62, centre, color=colour)
        axes.plot(values, [middle] * len(values), "o", ms=4.5, c=style.BLACK, mec="white", mew=0.6)
        top += 1.4
    figure.set_size_inches(5.4, 1.25 + 0.175 * top)
    axes.use_sticky_edges = False
    axes.set(ylim=(top, -0.4), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.set_xlabel("Missing female births" + (" per 1,000 births" if rate else unit))
    low, high = (f"{reference[end] / scale:z,.{digits}f}" for end in ("lower95", "upper95"))
    title = f"Reference {centre:z,.{digits}f} (line), 95% interval {low} to {high} (shaded)"
    if {"region", "from_year", "to_year"} <= set(table):
        place = style.title_of(reference["region"], titles)
        title = f"{place}, {reference['from_year']}-{reference['to_year']}{unit}\n{title}"
    if len(prior := table.loc[table["variant"] == "no data", "median"]):
        title += f"\nWith no data at all: {prior.iloc[0] / scale:z,.{digits}f}"
    axes.set_title(plain(title), loc="left", size=10)
    return style.mark_like(figure, table)


def _one_count(
    result: Sensitivity | pd.DataFrame, region: str | None, period: tuple[int, int] | None
) -> pd.DataFrame:
    if isinstance(result, Sensitivity):
        table = result.missing.merge(result.variants[["variant", "label", "assumption"]])
    elif lacking := {"variant", "median", "lower95", "upper95"} - set(result):
        raise InputError(f"The table of counts lacks {', '.join(sorted(lacking))}.")
    else:
        words = pd.DataFrame([in_words(name, {}) for name in result["variant"]], result.index)
        table = words.assign(**result)
    for columns, wanted in [(["region"], region), (["from_year", "to_year"], period)]:
        if set(columns) <= set(table):
            names = table[columns].astype(str).agg("-".join, axis=1)
            known = list(names.unique())
            name = "-".join(map(str, np.ravel(known[0] if wanted is None else wanted)))
            if name not in known or (wanted is None and len(known) > 1):
                raise InputError(f"Say which count to draw; choose from {', '.join(known)}.")
            table = table[names == name]
    if "quantity" in table:
        table = table[table["quantity"] == table["quantity"].iloc[0]]
    if (table["variant"] == REFERENCE).sum() != 1:
        raise InputError(f"The table of counts needs one row whose variant is {REFERENCE!r}.")
    return table


@styled
def plot_scenarios(
    result: Projection,
    table: str = "estimates",
    regions: Sequence[str] | None = None,
    *,
    titles: style.Titles | None = None,
) -> Figure:
    """Overlay the scenarios' medians and 95% bands, one panel a region.

    Parameters
    ----------
    result
        What ``srb.project`` returns.
    table
        ``estimates``, ``per_1000``, ``annual`` or ``cumulative``.
    regions
        The regions to draw; by default the 12 that reach the highest values.
    titles
        Names to show in place of the regions' own.
    """
    if table not in _LABELS or (values := getattr(result, table)) is None:
        held = [name for name in _LABELS if getattr(result, name) is not None]
        raise InputError(f"This projection has no table {table!r}; choose from {', '.join(held)}.")
    if regions is None:
        regions = sorted(values.groupby("region")["median"].max().nlargest(MOST_REGIONS).index)
    counts = table in ("annual", "cumulative")
    if counts:
        values = values.assign(**values[["median", "lower95", "upper95"]] / 1000)
    if "no_data" in values:
        unseen = values.loc[values["no_data"].eq(True), "region"].unique()
        titles = {r: style.title_of(r, titles) + " (no data)" * (r in unseen) for r in regions}
    scenarios = {str(name): rows for name, rows in values.groupby("scenario", sort=False)}
    return compare(scenarios, regions, label=_LABELS[table], same_scale=not counts, titles=titles)
