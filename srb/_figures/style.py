"""One colour-blind-safe look for every figure."""

import functools
import math
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from srb._core.result import any_simulated

# The palette of Okabe and Ito.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#222222", "#767676"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
WIDTH = 6.8  # inches: it fills the book's column, and a wider figure has tiny type on a phone
NARROW = 5.6  # for rows with names, so that a phone shows a name and its points together

RC: dict[Any, Any] = {
    **dict.fromkeys(["axes.edgecolor", "axes.labelcolor", "text.color"], BLACK),
    **dict.fromkeys(["xtick.color", "ytick.color"], BLACK),
    "axes.axisbelow": True,
    "grid.color": ".8",
    "lines.solid_capstyle": "round",
    "axes.prop_cycle": plt.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.formatter.useoffset": False,
    "figure.figsize": (WIDTH, 3.4),
    "figure.dpi": 110,
    "figure.constrained_layout.use": True,
    "figure.labelsize": 10,
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans"],
    "image.cmap": SEQUENTIAL,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
}

Arguments = ParamSpec("Arguments")
Titles: TypeAlias = Mapping[str, str] | pd.Series


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw a figure in the project's style, leaving the caller's own settings alone."""

    @functools.wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        # A notebook's backend must load first, or leaving the context would undo its set-up.
        plt.draw_if_interactive()
        with plt.rc_context(RC):
            return draw(*args, **kwargs)

    return wrapper


def plain(text: object) -> str:
    """Keep a user's text literal: no maths between dollar signs, no hidden legend entry."""
    literal = str(text).replace("$", r"\$")
    return f" {literal}" if literal.startswith("_") else literal


def title_of(region: str, titles: Titles | None) -> str:
    """The name under which to show a region."""
    return region if titles is None else str(titles.get(region, region))


def panel_grid(count: int, columns: int | None = None, **options: Any) -> tuple[Figure, np.ndarray]:
    """Return a figure of the book's width and ``count`` axes in reading order."""
    columns = columns or (1 if count == 1 else 2 if count <= 10 else 3)
    rows = math.ceil(count / columns)
    height = {1: 3.0, 2: 1.9}.get(columns, 1.5)
    figure, axes = plt.subplots(
        rows, columns, figsize=(WIDTH, 0.8 + height * rows), squeeze=False, **options
    )
    for unused in axes.flat[count:]:
        unused.remove()
    for last_in_column in axes.flat[max(count - columns, 0) : count]:
        last_in_column.tick_params(labelbottom=True)
    return figure, axes.flat[:count]


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """Gather the axes' labelled artists under the figure, in as many ``columns`` as fit."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    # Measured in letters, with six for each entry's symbol: laying the text out would be slow.
    widths, room = np.array([len(label) + 6 for label in entries]), 13 * figure.get_figwidth()
    while columns > 1 and sum(w.max(initial=0) for w in np.array_split(widths, columns)) > room:
        columns -= 1
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=columns, columnspacing=1
    )


def panel_title(axes: Axes, title: object, note: str = "") -> None:
    """Head a panel, wrapping a long title so that it stays clear of the next panel."""
    grid = axes.get_gridspec()
    letters = 72 // (grid.ncols if grid else 1) - 2
    # A no-break space keeps the note on one line.
    text = f"{title}, {note.replace(' ', chr(160))}" if note else str(title)
    # With its height given, Matplotlib need not measure the panel each time it places the title.
    axes.set_title(plain(textwrap.fill(text, letters).replace(chr(160), " ")), loc="left", y=1)


def mark_simulated(figure: Figure, simulated: bool = True) -> Figure:
    """Head a figure with a warning that its data are simulated."""
    if simulated:
        figure.suptitle("SIMULATED DATA", color=VERMILION, fontweight="bold", fontsize=11)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure as a PNG file, and free it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    plt.close(figure)
    with plt.rc_context(RC):
        # savefig would go through the whole figure twice: once for its layout, and once to draw.
        figure.set_dpi(150)
        FigureCanvasAgg(figure).print_png(path)


def mark_like(figure: Figure, table: pd.DataFrame) -> Figure:
    """Head a figure with that warning if its table is marked as simulated."""
    return mark_simulated(figure, any_simulated(table))
