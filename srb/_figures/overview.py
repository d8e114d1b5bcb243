"""All regions on one chart, and the figures that a saved fit comes with."""

from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from srb._core.result import BaseFit
from srb._core.transitions import FLAG_PROBABILITY
from srb._errors import InputError
from srb._figures import style
from srb._figures.panels import trajectories
from srb._figures.style import Titles, plain, styled

_PANELS_A_PAGE = 24
_MOST_ROWS = 60


@styled
def probabilities(
    fit: BaseFit, *, published: pd.Series | None = None, titles: Titles | None = None
) -> Figure:
    """Draw each region's ``p_delta`` and ``p_inflation``, for the 60 likeliest at most.

    Parameters
    ----------
    fit
        A fit of a model with transitions.
    published
        Inflation probabilities by region, to draw beside ours.
    titles
        Names to show in place of the regions' own.
    """
    if not fit._model.has_transitions:
        raise InputError(f"The {fit.spec.model} model has no transition probabilities.")
    table = fit.regions()
    table = table[table["region"].isin(fit._model.at_risk(fit))]
    table = table.dropna(subset="p_delta").sort_values("p_inflation").tail(_MOST_ROWS)
    row = np.arange(len(table))
    figure, axes = plt.subplots(figsize=(style.WIDTH, 1.5 + 0.27 * len(table)))
    axes.hlines(row, table["p_inflation"], table["p_delta"], style.GREY, lw=1)
    axes.plot(
        table["p_inflation"], row, "o", c=style.BLUE, label="Inflation within the years of data"
    )
    axes.plot(table["p_delta"], row, "s", c=style.ORANGE, ms=5, label="A transition at any time")
    if published is not None:
        theirs = table["region"].map(published)
        axes.plot(theirs, row, "|", c=style.BLACK, ms=14, label="Published inflation probability")
    axes.axvline(FLAG_PROBABILITY, c=style.GREY, ls=":", label=f"The {FLAG_PROBABILITY:.0%} rule")
    unseen = table.get("no_data", pd.Series(False, table.index))
    names = [
        plain(style.title_of(name, titles)) + " (no data)" * bool(flag)
        for name, flag in zip(table["region"], unseen, strict=True)
    ]
    axes.set_yticks(row, names)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.6, len(table) - 0.4), xlabel="Posterior probability")
    style.shared_legend(figure, columns=2)
    return style.mark_simulated(figure, fit.simulated)


def standard_figures(fit: BaseFit) -> Iterator[tuple[str, Figure]]:
    """Yield a fit's figures by file name, with many regions spread over several pages."""
    regions = fit.posterior["region"].to_numpy().tolist()
    starts = range(0, len(regions), _PANELS_A_PAGE)
    for page, start in enumerate(starts, 1):
        name = "trajectories" if page == 1 else f"trajectories-{page}"
        yield name, trajectories(fit, regions[start : start + _PANELS_A_PAGE])
    yield from fit._model.figures(fit)
