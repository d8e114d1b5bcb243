"""Group districts into the regions that are estimated."""

from difflib import get_close_matches

import pandas as pd

from srb._errors import InputError, refuse_rows
from srb._files.cells import each_distinct
from srb._files.series import REGION_ALIASES
from srb._files.shipped import DATA_FOLDER, shipped
from srb._files.tables import Source, check_spellings, read_table, spelling_key

_WHAT = "district table"
SHIPPED_DISTRICTS = sorted(path.parent.name for path in DATA_FOLDER.glob("*/districts.csv"))


def read_districts(source: Source) -> pd.DataFrame:
    """Read a table of ``district, region``, or the one that ships as ``<source>/districts.csv``."""
    if isinstance(source, str) and source.lower() in SHIPPED_DISTRICTS:
        table = shipped(f"{source.lower()}/districts.csv")
        names = table.filter(["district", "other_spellings"]).stack().dropna().droplevel(1)
        source = table[["region"]].join(names.str.split("|").explode().rename("district"))
    table = read_table(source, what=_WHAT, text=["district", "region"], aliases=REGION_ALIASES)
    for name in table:
        refuse_rows(table[name].isna(), _WHAT, name, "the value is missing")
    check_spellings(table["region"], _WHAT)
    regions = table.groupby(table["district"].map(spelling_key))["region"].transform("nunique")
    refuse_rows(regions > 1, _WHAT, "district", "one district is given more than one region")
    return table


def regions_of(names: pd.Series, codes: pd.Series, table: pd.DataFrame, what: str) -> pd.Series:
    """Look each district up by its name, or by its code if the table lists codes."""
    lookup = dict(zip(table["district"].map(spelling_key), table["region"], strict=True))
    for districts in (names, codes):
        regions = each_distinct(districts, lambda name: name and lookup.get(spelling_key(name)))
        if regions.notna().any():
            break
    unknown = sorted(names[regions.isna()].dropna().unique())
    if unknown:
        listed = []
        for name in unknown[:10]:
            close = get_close_matches(name.title(), table["district"].tolist(), 1)
            listed.append(f"{name!r} (is it {close[0]!r}?)" if close else repr(name))
        raise InputError(
            f"The {_WHAT} lacks {len(unknown)} of the districts in the {what}: "
            f"{', '.join(listed)}. Add them, or name the column of districts with --region."
        )
    return regions
