"""Yearly series by region: fertility and births."""

import pandas as pd

from srb._errors import InputError, refuse_rows
from srb._files.cells import GUESSED_DECIMAL
from srb._files.tables import Source, check_spellings, read_table

REGION_ALIASES = dict.fromkeys(["province", "state", "country", "Domain.Name"], "region")
FIRST_YEAR = 1500
_HIGHEST_TFR = 15


def read_tfr(source: Source) -> pd.DataFrame:
    """Read a table of ``region, year, tfr``."""
    what = "TFR table"
    table = _read_series(source, what, "tfr", "total fertility rate")
    refuse_rows(
        (table["tfr"] <= 0) | (table["tfr"] > _HIGHEST_TFR),
        what,
        "tfr",
        f"a TFR is children per woman, above 0 and at most {_HIGHEST_TFR}",
    )
    return table


def read_births(source: Source) -> pd.DataFrame:
    """Read a table of ``region, year, births``."""
    what = "births table"
    table = _read_series(source, what, "births", "number of births")
    refuse_rows(table["births"] < 0, what, "births", "a count cannot be negative")
    # A factor of 1,000 in a TFR is caught by its range, but in a count it would pass unseen.
    if any(f"'births' {GUESSED_DECIMAL}" in note for note in table.attrs["notes"]):
        raise InputError(
            f"In the {what}, the marks in column 'births' could be decimal or thousands marks. "
            "Write whole numbers without them, such as 216100."
        )
    return table


def check_years(years: pd.Series, what: str) -> None:
    """Refuse anything but whole calendar years."""
    refuse_rows(
        (years % 1 != 0) | ~years.between(FIRST_YEAR, 2300),
        what,
        str(years.name),
        f"a year must be a whole Gregorian year from {FIRST_YEAR} to 2300, such as 2016",
    )


def _read_series(source: Source, what: str, value: str, long_name: str) -> pd.DataFrame:
    aliases = REGION_ALIASES | {long_name: value}
    table = read_table(source, what=what, text=["region"], numbers=["year", value], aliases=aliases)
    for name in table:
        refuse_rows(table[name].isna(), what, name, "the value is missing")
    check_spellings(table["region"], what)
    check_years(table["year"], what)
    refuse_rows(
        table.duplicated(["region", "year"], keep=False),
        what,
        "year",
        "the same region and year appear more than once",
    )
    table["year"] = table["year"].astype(int)
    return table
