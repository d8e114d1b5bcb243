"""A fit in a few lines of plain text."""

from collections.abc import Mapping
from typing import Any

from srb._core.result import BaseFit


def describe_diagnostics(diagnostics: Mapping[str, Any]) -> str:
    """Say in one line how far the draws can be trusted."""
    if diagnostics["problems"]:
        return f"NOT CONVERGED: {'; '.join(diagnostics['problems'])}."
    if "max_probability_error" not in diagnostics:
        return (
            f"Converged: R-hat at most {diagnostics['max_rhat']:.3f}, bulk ESS at least "
            f"{diagnostics['min_ess_bulk']:.0f}, {diagnostics['divergences']} divergences."
        )
    error = diagnostics["max_probability_error"]
    return f"Accurate: the integration error of any probability is about {error:.4f} or less."


def describe_fit(fit: BaseFit) -> str:
    """Summarise what was fitted, how, and what came of it."""
    years, rows = fit.posterior["year"], fit.observations
    table = fit.regions()
    count = len(table)
    table = table[table["region"].isin(fit._model.at_risk(fit))]
    if fit._model.has_transitions:
        start = "{0.start_median:.1f} ({0.start_lower95:.0f}-{0.start_upper95:.0f})".format
        table["start (95%)"] = [start(row) for row in table.itertuples()]
        table = table[["region", "p_delta", "p_inflation", "start (95%)", "flagged"]]
    else:
        table = table.drop(columns=list(table.filter(regex="er95$")))
    lines = [
        "SIMULATED DATA: these results describe no real population." if fit.simulated else "",
        f"{fit.spec.model.capitalize()} model of the SRB: {count} "
        f"region{'s' * (count != 1)}, {int(years[0])}-{int(years[-1])}, "
        f"{rows['used'].sum()} of {len(rows)} observations",
        f"Engine: {fit.engine}, {fit.n_draws:,} draws, seed {fit.seed}",
        describe_diagnostics(fit.diagnostics),
        *(f"MISFIT: {finding}" for finding in fit.misfit),
        *fit.notes,
    ]
    body = table.to_string(index=False, max_rows=40, float_format="{:.3f}".format, na_rep="")
    return "\n".join(filter(None, lines)) + "\n\n" + body
