"""Histograms of values that ought to be uniform."""

import pandas as pd
import scipy
from matplotlib.figure import Figure

from srb._figures import style


def uniformity(samples: dict[str, pd.Series], label: str, columns: int) -> Figure:
    """Histograms on (0, 1), over the band that holds 95% of a uniform sample's bars."""
    figure, panels = style.panel_grid(len(samples), min(columns, len(samples)), sharex=True)
    figure.set_figheight(1 + 1.6 * -(-len(samples) // columns))
    for axes, (name, values) in zip(panels, samples.items(), strict=True):
        bins = 10 if len(values) >= 60 else 5
        low, high = scipy.stats.binom.interval(0.95, len(values), 1 / bins)
        axes.axhspan(low, high, color=style.GREY, alpha=0.22, lw=0, label="95% band if uniform")
        axes.hist(values, bins, (0, 1), color=style.BLUE, rwidth=0.85, alpha=0.85)
        style.panel_title(axes, name)
    figure.supylabel(label)
    style.shared_legend(figure)
    return figure
