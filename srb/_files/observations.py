"""Read and check a table of observed sex ratios."""

from pathlib import Path

import numpy as np
import pandas as pd

from srb._errors import InputError, refuse_rows
from srb._files.series import FIRST_YEAR
from srb._files.tables import check_spellings, read_table

_WHAT = "observations"
_TEXT = ["region", "source", "survey", "survey_year", "reason"]
_NUMBERS = [
    *["reference_date", "year_from", "year_to", "srb", "se_log", "se_log_modeling"],
    *["n_births", "n_clusters"],
]
_FLAGS = ["included", "simulated"]
_REQUIRED = ["region", "reference_date", "srb", "se_log"]

_AUTHORS_LAYOUT = {
    "Domain.Name": "region",
    "Series.Category": "source",
    "Series.Year": "survey_year",
    "Observed.SRB": "srb",
    "SE.logSRB.Jackknife": "se_log",
    "SE.logSRB.Modeling": "se_log_modeling",
    "Inclusion": "included",
}
_NATIONAL_LAYOUT = {"iso3": "region", "country": "region", "source_inferred": "source"}
_AUTHORS_SPELLINGS = {
    "region": {"Gilgit Baltista": "Gilgit Baltistan"},
    "source": {"Standard DHS": "DHS", "Special DHS": "DHS"},
}


def read_observations(source: str | Path | pd.DataFrame) -> pd.DataFrame:
    """Read observed sex ratios from a file or a data frame, and check them.

    Parameters
    ----------
    source
        A table with ``region, reference_date, srb, se_log`` and optionally ``source,
        survey_year, year_from, year_to, included``, or one in the layout of the authors'
        databases.

    Returns
    -------
    pandas.DataFrame
        Every row, under those names, with ``survey`` naming its source and year. The index
        is the row number in the file.
    """
    optional = [name for name in _TEXT + _NUMBERS + _FLAGS if name not in _REQUIRED]
    rows = read_table(
        source,
        what=_WHAT,
        text=_TEXT,
        numbers=_NUMBERS,
        flags=_FLAGS,
        optional=optional,
        aliases=_AUTHORS_LAYOUT | _NATIONAL_LAYOUT,
    )
    notes, rows.attrs = rows.attrs["notes"], {}  # pandas would copy them at every step
    if "se_log_modeling" in rows:
        rows = rows.replace(_AUTHORS_SPELLINGS)
    if "included" in rows:
        refuse_rows(rows["included"].isna(), _WHAT, "included", "is blank; write true or false")
    rows["included"] = rows["included"].astype(bool) if "included" in rows else True
    if "simulated" in rows:
        rows["simulated"] = rows["simulated"].fillna(False).astype(bool)
    _check(rows)
    _name_surveys(rows)
    rows = rows[[name for name in _TEXT + _NUMBERS + _FLAGS if name in rows]]
    rows.attrs["notes"] = notes
    return rows


def _check(rows: pd.DataFrame) -> None:
    refuse_rows(rows["region"].isna(), _WHAT, "region", "is blank")
    check_spellings(rows["region"], _WHAT)
    used = rows[rows["included"]]
    date = used["reference_date"]
    refuse_rows(date.isna(), _WHAT, "reference_date", "is blank")
    problem = f"is not a year such as 2005.5, from {FIRST_YEAR} to 2200"
    refuse_rows(~date.between(FIRST_YEAR, 2200), _WHAT, "reference_date", problem)
    _check_ratios(used["srb"])
    for column in {"se_log", "se_log_modeling"} & set(used):
        error = used[column][used["srb"].notna()]
        refuse_rows(error <= 0, _WHAT, column, "is zero or negative; an error must be above zero")
        refuse_rows(
            error > 3,
            _WHAT,
            column,
            "is too large for the error of a log ratio; divide a percentage by 100",
        )
    if {"year_from", "year_to"} <= set(used):
        refuse_rows(used["year_from"] > used["year_to"], _WHAT, "year_from", "is after year_to")
        for column in ("year_from", "year_to"):
            refuse_rows((used[column] - date).abs() > 100, _WHAT, column, "is far from the date")


def _check_ratios(ratio: pd.Series) -> None:
    refuse_rows(ratio <= 0, _WHAT, "srb", "is zero or negative")
    refuse_rows(
        ratio.between(500, 2000),
        _WHAT,
        "srb",
        "looks like girls per 1,000 boys; give boys per girl (1000 / 952 = 1.05), or divide by "
        "1,000 if it is boys per 1,000 girls",
    )
    refuse_rows(
        ratio.between(50, 500),
        _WHAT,
        "srb",
        "looks like boys per 100 girls; divide by 100 (105 becomes 1.05)",
    )
    refuse_rows(ratio > 20, _WHAT, "srb", "is not a number of boys per girl, such as 1.05")
    if ratio.count() >= 5 and 0.4 < ratio.median() < 0.6:
        raise InputError(
            f"The column 'srb' of the {_WHAT} has a median of {ratio.median():.2f}, which looks "
            "like the share of boys. Give boys per girl: share / (1 - share)."
        )


def _name_surveys(rows: pd.DataFrame) -> None:
    """Add ``survey``, and reduce a label such as 2017-18 to the year in which fieldwork began."""
    rows["source"] = rows["source"].fillna("Unnamed") if "source" in rows else "Unnamed"
    check_spellings(rows["source"], _WHAT)
    label = rows["source"].astype(object)
    if "survey_year" in rows:
        written = rows["survey_year"].astype(object).fillna("").astype(str)
        written = written.str.replace(r"\.0$", "", regex=True)
        year = written.str.extract(r"^(\d{4})(?!\d)", expand=False).astype(float)
        refuse_rows(year.isna() & (written != ""), _WHAT, "survey_year", "is not a year")
        rows["survey_year"] = year
        label = label + " " + written.astype(object)
    else:
        rows["survey_year"] = np.nan
    label = label.astype(str).str.strip()
    rows["survey"] = rows["survey"].fillna(label) if "survey" in rows else label
