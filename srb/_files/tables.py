"""The one reader for every table that users bring."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import pandas as pd

from srb._errors import InputError, name_rows, name_some, refuse_rows
from srb._files import cells
from srb._files.formats import Source, open_sheet
from srb._files.sheet import Sheet, header_key

__all__ = ["Source", "check_spellings", "read_table"]


def read_table(
    source: Source,
    *,
    what: str,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    flags: Sequence[str] = (),
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read the named columns of a file or data frame.

    Parameters
    ----------
    source
        A CSV, Excel, Stata, SPSS, Parquet or R file, a zip that holds one, or a data frame.
    what
        The table's name in messages, after "the": "observations", "TFR table".
    text, numbers, flags
        The columns to return as strings, floats and nullable booleans. Headers match whatever
        their case, spaces and punctuation.
    optional
        Those of the columns that may be absent.
    aliases
        Other headers for a column, tried in order when its own name is absent.
    encoding
        The text encoding, where the file does not show it.

    Returns
    -------
    pandas.DataFrame
        Indexed by the row number in the file (from 1 for a data frame). ``attrs["notes"]`` lists
        what was skipped or guessed, and ``attrs["headers"]`` the header that each column had.
    """
    names = {name: [name] for name in [*text, *numbers, *flags]}
    for alias, name in (aliases or {}).items():
        names.get(name, []).append(alias)
    keys = {header_key(header) for headers in names.values() for header in headers}
    with open_sheet(source, what, keys.__contains__, encoding) as sheet:
        positions = locate(sheet, names, what)
        require(sheet, [name for name in names if name not in (*positions, *optional)], what)
        raw = load(sheet, positions, what)
    table = convert(raw, sheet, positions, what, text=text, flags=flags)
    table.attrs["headers"] = {name: sheet.headers[at].strip() for name, at in positions.items()}
    return table


def locate(sheet: Sheet, names: Mapping[str, Sequence[str]], what: str) -> dict[str, int]:
    """Find each column's position from the first of its possible headers that is present."""
    found: dict[str, list[int]] = {}
    for position, header in enumerate(sheet.headers):
        found.setdefault(header_key(header), []).append(position)
    positions = {}
    for name, headers in names.items():
        matches = next((found[key] for key in map(header_key, headers) if key in found), [])
        if len(matches) > 1:
            twins = " and ".join(repr(sheet.headers[at]) for at in matches)
            raise InputError(
                f"In the {what}, the columns {twins} could each be {name!r}. Keep one."
            )
        if matches:
            positions[name] = matches[0]
    return positions


def require(sheet: Sheet, missing: Sequence[str], what: str, advice: str = "") -> None:
    """Refuse a table that lacks columns, showing those it has."""
    if missing:
        headers = [cells.tidy(header)[:30] for header in sheet.headers if header.strip()]
        raise InputError(
            f"No column {', '.join(map(repr, missing))} in the {what}. {advice}"
            f"Its columns are: {name_some(headers, 30) or 'none'}."
        )


def load(sheet: Sheet, positions: Mapping[str, int], what: str) -> pd.DataFrame:
    """Load raw cells under their canonical names, without the rows that hold no data."""
    loaded = sheet.load(sorted(set(positions.values())))
    raw = pd.DataFrame({name: loaded[position] for name, position in positions.items()})
    empty = raw.index
    for _, column in raw.items():
        rest = column if len(empty) == len(raw) else column[empty]
        empty = empty[cells.each_distinct(rest, lambda cell: not cells.tidy(cell), bool).to_numpy()]
        if not len(empty):
            break
    else:
        raw = raw.drop(empty)
        if len(raw) and len(inside := empty[empty < raw.index[-1]]):
            sheet.notes.append(f"Skipped as empty: {name_rows(inside)}.")
    if raw.empty:
        raise InputError(f"There are no rows of data in the {what}, only a header.")
    last = [cells.tidy(cell).casefold() for cell in raw.iloc[-1].dropna()]
    if len(raw) > 1 and {"total", "totals", "grand total"} & set(last) and _only_last_total(raw):
        sheet.notes.append(f"Row {raw.index[-1]} is a total and was skipped.")
        raw = raw.iloc[:-1]
    return raw


def _only_last_total(raw: pd.DataFrame) -> bool:
    # "Total" is a region's name when other rows have it too.
    return not any(
        isinstance(cell := column.iloc[-1], str)
        and "total" in cell.casefold()
        and (column.iloc[:-1] == cell).any()
        for _, column in raw.items()
    )


def convert(
    raw: pd.DataFrame,
    sheet: Sheet,
    positions: Mapping[str, int],
    what: str,
    *,
    text: Sequence[str],
    flags: Sequence[str] = (),
) -> pd.DataFrame:
    """Give raw cells their types; a column that is neither text nor a flag is a number."""
    numeric = {name: raw[name] for name in raw if name not in text and name not in flags}
    columns = cells.to_numbers(numeric, what, sheet.separator, sheet.notes)
    for name in raw:
        if name in text:
            labels = sheet.labels.get(positions[name])
            columns[name] = cells.to_text(raw[name], labels, escaped=sheet.separator is not None)
        elif name in flags:
            columns[name] = cells.to_flags(raw[name], what, name)
    table = pd.DataFrame({name: columns[name] for name in raw})
    table.attrs["notes"] = list(dict.fromkeys(sheet.notes))
    return table


def spelling_key(name: str) -> str:
    """Reduce a name to what survives changes of case, accents, spacing and punctuation."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name)).casefold()
    # Numbers stay apart, since zone 1.1 is not zone 11.
    plain = re.sub(r"\d+", lambda digits: f"<{digits[0].lstrip('0')}>", plain.replace("&", "and"))
    return "".join(c for c in plain if unicodedata.category(c)[0] not in "PZC") or name


def check_spellings(regions: pd.Series, what: str) -> None:
    """Refuse two spellings of one region, which would be estimated as two regions."""
    seen: dict[str, str] = {}
    for name in regions.value_counts().index:
        usual = seen.setdefault(spelling_key(str(name)), name)
        if usual != name:
            problem = f"{name!r} and {usual!r} look like two spellings of one name; use one"
            refuse_rows(regions == name, what, str(regions.name or "region"), problem)
