"""Maps of a value by region."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from srb._figures import style
from srb._figures.map_labels import name_regions
from srb._figures.style import Titles, plain, styled

_NOTE = "Boundaries are for illustration and imply no position on any territory."
_MOST_NAMES = 40
_MOST_NAMES_SIDE_BY_SIDE = 10


@styled
def choropleth(
    values: pd.Series | pd.DataFrame,
    boundaries: Mapping[str, Sequence[np.ndarray]],
    *,
    label: str,
    limits: tuple[float, float] | None = None,
    simulated: bool = False,
    names: Titles | None = None,
) -> Figure:
    """Colour regions by a value, with a note that the boundaries imply no position.

    Parameters
    ----------
    values
        Values indexed by region. A data frame gives one map a column, on one scale.
    boundaries
        Outlines by region, as ``srb.datasets.boundaries`` returns them.
    label
        What the colours measure.
    limits
        The ends of the colour scale; the range of the values by default.
    simulated
        Whether to label the map as simulated.
    names
        The regions to name, and what to write for each. By default every region that has a value
        gets its own name, if there are at most 40. An empty mapping names none.
    """
    table = values.to_frame("") if isinstance(values, pd.Series) else values
    if names is None:
        valued = table.dropna(how="all").index
        names = {region: region for region in valued if len(valued) <= _MOST_NAMES}
    names = {region: text for region, text in dict(names).items() if region in boundaries}
    # Large outlines go first, so that enclaves stay visible.
    pieces = [(name, ring) for name, rings in boundaries.items() for ring in rings]
    pieces.sort(key=lambda piece: -np.ptp(piece[1], axis=0).prod())
    regions, rings = zip(*pieces, strict=True)
    points = np.vstack(rings)
    width, height = np.ptp(points, axis=0)
    stretch = 1.15 if width > 180 else 1 / np.cos(np.radians(points[:, 1].mean()))
    shape = stretch * height / width
    # A wide map, or one with many names, needs the whole width.
    stacked = shape < 0.7 or len(names) > _MOST_NAMES_SIDE_BY_SIDE
    rows, columns = (table.shape[1], 1) if stacked else (1, table.shape[1])
    tall = min(style.WIDTH / columns * shape, 6.5)
    figure, panels = plt.subplots(
        rows, columns, figsize=(style.WIDTH, rows * tall + 1.2), squeeze=False
    )
    scale = Normalize(*(limits or (table.min().min(), table.max().max())))
    colours = plt.get_cmap(style.SEQUENTIAL).with_extremes(bad="#DDDDDD")
    for axes, (title, column) in zip(panels.flat, table.items(), strict=True):
        shapes = PolyCollection(rings, cmap=colours, norm=scale, edgecolors="white", linewidths=0.4)
        shapes.set_array(np.ma.masked_invalid(column.reindex(list(regions)).to_numpy(float)))
        axes.add_collection(shapes)
        axes.margins(0.04 if names and shape > 0.7 else 0.01)
        axes.autoscale_view()
        axes.set(aspect=stretch, title=plain(title))
        axes.set_axis_off()
    figure.colorbar(
        shapes, ax=panels, location="bottom", shrink=0.6, aspect=30, pad=0.02, label=label
    )
    grey = bool(table.reindex(list(boundaries)).isna().any(axis=None))
    figure.supxlabel(_NOTE + " Grey: no value." * grey, fontsize=8, color=style.GREY)
    style.mark_simulated(figure, simulated)
    if names:
        name_regions(figure, list(panels.flat), boundaries, names)
    return figure
