"""Whether a fit's conclusions hold, and what follows from them."""

from srb._derive.calibration import calibrate, flag_rates, rank_tests
from srb._derive.missing_births import missing_births, missing_totals
from srb._derive.regressions import bambi_model, regression, source_offsets
from srb._derive.scenarios import Projection, project, start_year_scenarios
from srb._derive.scores import predict, predictive_table, score, score_difference
from srb._derive.sensitivity import Sensitivity, sensitivity
from srb._derive.shifts import draw_differences
from srb._derive.validation import Validation, compare_estimates, replicate, validate
from srb._derive.variants import standard_variants
from srb._read.provincial_births import provincial_births
from srb._show.checks import (
    plot_pit,
    plot_predictions,
    plot_ranks,
    plot_scenarios,
    plot_sensitivity,
    plot_start_years,
)

__all__ = [
    "Projection",
    "Sensitivity",
    "Validation",
    "bambi_model",
    "calibrate",
    "compare_estimates",
    "draw_differences",
    "flag_rates",
    "missing_births",
    "missing_totals",
    "plot_pit",
    "plot_predictions",
    "plot_ranks",
    "plot_scenarios",
    "plot_sensitivity",
    "plot_start_years",
    "predict",
    "predictive_table",
    "project",
    "provincial_births",
    "rank_tests",
    "regression",
    "replicate",
    "score",
    "score_difference",
    "sensitivity",
    "source_offsets",
    "standard_variants",
    "start_year_scenarios",
    "validate",
]
