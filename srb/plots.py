"""Figures of observations and fits. Each function returns a Matplotlib figure."""

from srb._show.maps import choropleth
from srb._show.overview import probabilities
from srb._show.panels import compare, observations, trajectories
from srb._show.style import COLOURS, mark_simulated

__all__ = [
    "COLOURS",
    "choropleth",
    "compare",
    "mark_simulated",
    "observations",
    "probabilities",
    "trajectories",
]
