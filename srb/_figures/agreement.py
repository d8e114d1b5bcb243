"""Our numbers beside published ones, a row each."""

import textwrap
from typing import TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from srb._errors import InputError
from srb._figures import style
from srb._figures.style import plain, styled

Estimates: TypeAlias = pd.DataFrame | pd.Series
_LETTERS_A_LINE = 34


@styled
def agreement(
    ours: Estimates,
    published: Estimates,
    *,
    label: str,
    reference: float | None = None,
    legend: tuple[str, str] = ("Ours", "Published"),
) -> Figure:
    """Draw our estimates above the published ones, with their intervals.

    Parameters
    ----------
    ours, published
        Values indexed by what each row is called, or tables with ``median`` and optionally
        ``lower95, upper95``. The rows are those of ``ours``, in its order.
    label
        What the horizontal axis measures.
    reference
        Where to draw a vertical line, such as a baseline.
    legend
        What to call the two.
    """
    if ours.index.has_duplicates or published.index.has_duplicates:
        raise InputError("Each row needs a name of its own, but the index repeats one.")
    if not ours.index.isin(published.index).any():
        raise InputError("The two tables have no row in common; index both by the same names.")
    # The levels of a MultiIndex read as one phrase.
    names = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in ours.index]
    names = [plain(textwrap.fill(name, _LETTERS_A_LINE)) for name in names]
    pitch = 0.28 + 0.12 * max(name.count("\n") for name in names)
    figure, axes = plt.subplots(figsize=(style.NARROW, 1.2 + pitch * len(ours)))
    series = [
        (plain(legend[0]), ours, style.BLUE, "o", -0.16),
        (plain(legend[1]), published, style.BLACK, "s", 0.16),
    ]
    for name, values, colour, marker, shift in series:
        table = values.to_frame("median") if isinstance(values, pd.Series) else values
        table, row = table.reindex(ours.index), np.arange(len(ours)) + shift
        if "lower95" in table and table["lower95"].notna().any():
            axes.hlines(row, table["lower95"], table["upper95"], colour, lw=1.2)
            name += ", with 95% interval"
        axes.plot(table["median"], row, marker, c=colour, ms=4.5, label=name)
    if reference is not None:
        axes.axvline(reference, c=style.GREY, lw=1, zorder=0)
    axes.set_yticks(range(len(ours)), names)
    axes.set_yticks(np.arange(1, len(ours)) - 0.5, minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(axis="y", which="minor", color="#E8E8E8")
    axes.set(xlabel=label, ylim=(len(ours) - 0.4, -0.6))
    style.shared_legend(figure)
    return style.mark_like(figure, pd.DataFrame(ours))
