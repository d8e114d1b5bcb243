"""The global study: its data, its first stage alone, and sums over world regions.

``srb.fit(None, "global")`` fits the whole model.
"""

from srb._derive.world import at_risk, groups, regional_srb
from srb._fit.world.api import fit_baselines
from srb._read.world_sources import (
    countries,
    observations,
    published_baselines,
    un_births,
    un_tfr,
    who_births,
)
from srb._show.world import plot_baselines, plot_transitions

__all__ = [
    "at_risk",
    "countries",
    "fit_baselines",
    "groups",
    "observations",
    "plot_baselines",
    "plot_transitions",
    "published_baselines",
    "regional_srb",
    "un_births",
    "un_tfr",
    "who_births",
]
