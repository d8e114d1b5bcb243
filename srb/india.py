"""The India model: projections from son preference and fertility. ``srb.fit`` runs it."""

from srb._derive.india import independent_years, missing_table
from srb._fit.india.api import estimate_dsrb, estimate_srb, projection_inputs
from srb._read.india import database, past_births
from srb._show.india import plot_fertility, plot_son_preference, plot_stage

__all__ = [
    "database",
    "estimate_dsrb",
    "estimate_srb",
    "independent_years",
    "missing_table",
    "past_births",
    "plot_fertility",
    "plot_son_preference",
    "plot_stage",
    "projection_inputs",
]
