"""The checks' results in a few lines of plain text."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from srb._derive.scenarios import Projection
    from srb._derive.sensitivity import Sensitivity
    from srb._derive.validation import Validation


def _report(
    notes: Iterable[str],
    tables: dict[str, pd.DataFrame | None],
    digits: int = 3,
    most_rows: int = 40,
) -> str:
    shown = {title: table for title, table in tables.items() if table is not None}
    if any("simulated" in table for table in shown.values()):
        notes = ["SIMULATED DATA: these results describe no real population.", *notes]
    parts = ["\n".join(notes)]
    for title, table in shown.items():
        body = table.drop(columns="simulated", errors="ignore").to_string(
            index=False, max_rows=most_rows, float_format=f"{{:z,.{digits}f}}".format, na_rep=""
        )
        parts.append(f"{title}\n{body}")
    return "\n\n".join(filter(None, parts))


def describe_validation(result: "Validation") -> str:
    """Show the errors, coverage and scores of each exercise."""
    summary = result.summary.set_index("exercise")
    measures = summary.drop(columns="simulated", errors="ignore").astype(object).T
    tables = {
        "Observations against predictions (below and above are per cent):": measures.rename_axis(
            index="measure", columns=None
        ).reset_index(),
        "Full against training estimates:": result.estimates,
        "The model's advantage over the regression (positive is better):": result.contest,
    }
    return _report(result.notes, tables)


def describe_projection(result: "Projection") -> str:
    """Show each scenario's missing births: totals if there are births, else the peak rate."""
    if result.totals is not None:
        totals = result.totals.query("quantity == 'cumulative'").drop(columns="quantity")
        return _report(result.notes, {"Missing female births in all:": totals}, digits=0)
    rates = result.per_1000.dropna(subset="median")
    peaks = rates.loc[rates.groupby(["scenario", "region"], sort=False)["median"].idxmax()]
    title = "Missing female births per 1,000 births, in the year of the highest median:"
    return _report(result.notes, {title: peaks}, digits=1)


def describe_sensitivity(result: "Sensitivity") -> str:
    """Show each variant's largest shift in probability, and which conclusions survive."""
    chances = result.shifts[result.shifts["measure"].isin(["p_inflation", "p_imbalance"])]
    largest = chances.loc[chances["shift"].abs().groupby(chances["variant"], sort=False).idxmax()]
    lines = [
        f"{row.conclusion}: holds in {row.holds_in} of {row.variants}"
        + (f"; fails under: {row.fails_under}" if row.fails_under else "")
        for row in result.conclusions.itertuples()
    ]
    shifts = _report([], {"The largest shift in a probability:": largest}, most_rows=100)
    return "\n".join([shifts, "", "Conclusions:", *lines])
