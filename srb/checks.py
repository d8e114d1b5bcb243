"""Whether a fit's conclusions hold, and what follows from them. These work on any fit."""

from srb._derive.missing_births import missing_births, missing_totals
from srb._derive.regressions import bambi_model, regression, source_offsets
from srb._derive.scenarios import Projection, project, start_year_scenarios
from srb._derive.scores import predict, predictive_table, score, score_difference
from srb._derive.validation import Validation, compare_estimates, replicate, validate

__all__ = [
    "Projection",
    "Validation",
    "bambi_model",
    "compare_estimates",
    "missing_births",
    "missing_totals",
    "predict",
    "predictive_table",
    "project",
    "regression",
    "replicate",
    "score",
    "score_difference",
    "source_offsets",
    "start_year_scenarios",
    "validate",
]
