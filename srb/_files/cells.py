"""Turn raw cells into text, numbers and flags, and name the rows where that fails."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from srb._errors import refuse_rows

MISSING = frozenset({"", ".", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "#null!"})
GUESSED_DECIMAL = "could be decimal or thousands marks, and were taken as decimal"

_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], False
)
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
        rf"|(?={decimal}\d))({decimal}\d*)?([eE][+-]?\d+)?".replace(".", r"\."),
        re.ASCII,
    )
    for decimal, group in [(".", ","), (",", ".")]
}


def each_distinct(cells: pd.Series, convert: Callable[[Any], Any], dtype: Any = None) -> pd.Series:
    """Convert each distinct value once; a missing cell is passed as None."""
    codes, values = pd.factorize(cells)
    converted = pd.Series([convert(value) for value in [*values.tolist(), None]], dtype=dtype)
    return converted.take(codes).set_axis(cells.index)


def tidy(cell: Any) -> str:
    """Write a cell as text, without invisible characters or stray spaces."""
    if cell is None:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    text = re.sub("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]", "", str(cell))
    return " ".join(unicodedata.normalize("NFC", text).split())


def to_text(
    cells: pd.Series, labels: Mapping[Any, str] | None = None, *, escaped: bool = False
) -> pd.Series:
    """Return text, with value labels in place of codes; only a blank cell is missing."""
    names: dict[Any, str] = {}
    if labels:
        names = {code: tidy(labels[code]) for code in cells.unique() if code in labels}
        uses = Counter(names.values())
        # Two codes with one label are still two things.
        names = {
            code: name if uses[name] == 1 else f"{name} ({tidy(code)})"
            for code, name in names.items()
        }

    def convert(cell: Any) -> str | None:
        if escaped and isinstance(cell, str):
            cell = re.sub(r"^'(?='*[=+\-@\t\r])", "", cell)
        return names.get(cell) or tidy(cell) or None

    return each_distinct(cells, convert)


def to_flags(cells: pd.Series, what: str, column: str) -> pd.Series:
    """Return nullable booleans."""
    words = each_distinct(cells, lambda cell: tidy(cell).casefold())
    _refuse_values(cells, ~words.isin([*_FLAGS, *MISSING]), what, column, "is not true or false")
    return each_distinct(words, _FLAGS.get, "boolean")


def to_numbers(
    columns: Mapping[str, pd.Series], what: str, separator: str | None, notes: list[str]
) -> dict[str, pd.Series]:
    """Return floats, working out from all the columns whether a comma is a decimal mark."""
    plain = {name: _plain_numbers(cells) for name, cells in columns.items()}
    if separator != ";" and all(values is not None for values in plain.values()):
        numbers: dict[str, Any] = plain
    else:
        texts = {name: each_distinct(cells, _number_text) for name, cells in columns.items()}
        marks = {name: _decimal_marks(cells) for name, cells in texts.items()}
        numbers = {}
        for name, cells in texts.items():
            # Outside semicolon files, a comma elsewhere does not turn 1.055 into 1055.
            if plain[name] is not None and (separator != ";" or "." in marks[name]):
                numbers[name] = plain[name]
                continue
            shown = marks[name] or set().union(*marks.values())
            mark = _choose_mark(cells, shown, what, name, separator, notes)
            numbers[name] = _parse(cells, mark, what, name)
    for name, values in numbers.items():
        _refuse_values(columns[name], np.isinf(values), what, name, "is not a finite number")
    return numbers


def _plain_numbers(cells: pd.Series) -> pd.Series | None:
    """Convert at speed where every cell is blank or written as a program would write it."""
    if pd.api.types.is_numeric_dtype(cells):
        return pd.Series(cells.to_numpy(dtype=float, na_value=np.nan), cells.index)
    try:
        text = pc.utf8_trim_whitespace(pa.array(cells, from_pandas=True).cast(pa.large_string()))
        blank = pc.is_in(text, pa.array(["", "NA", "."]))
        values = pc.if_else(blank, None, text).cast(pa.float64())
    except (pa.ArrowException, OverflowError):
        return None
    return pd.Series(values.to_numpy(zero_copy_only=False), cells.index, copy=True)


def _number_text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.17e}"  # A true number among text must not look like 1.234 thousands.
    text = unicodedata.normalize("NFKC", tidy(cell)).replace("\u2212", "-")
    return "" if text.casefold() in MISSING else text


def _fitting_marks(text: str) -> set[str]:
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)}


def _decimal_marks(cells: pd.Series) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    return {min(marks) for marks in map(_fitting_marks, cells.unique()) if len(marks) == 1}


def _choose_mark(
    cells: pd.Series,
    shown: set[str],
    what: str,
    column: str,
    separator: str | None,
    notes: list[str],
) -> str:
    if len(shown) == 1:
        return min(shown)
    commas = cells.str.contains(r"\d,\d")
    marked = commas | cells.str.contains(r"\d\.\d")
    if not marked.any():
        return "."
    own = _decimal_marks(cells)
    if len(own) > 1 or (commas.any() and (separator not in (",", ";") or (marked > commas).any())):
        problem = "has a comma that may be a decimal or a thousands mark; write 1234.5"
        _refuse_values(cells, commas, what, column, problem)
    mark = "," if separator == ";" and commas.any() else "."
    guess = "were taken as thousands marks" if mark == "." and commas.any() else GUESSED_DECIMAL
    notes.append(f"The marks in column {column!r} {guess}, as in {cells[marked].iloc[0]!r}.")
    return mark


def _parse(cells: pd.Series, mark: str, what: str, column: str) -> pd.Series:
    def convert(text: str | None) -> float:
        if not text or not _NUMBER[mark].fullmatch(text):
            return np.nan
        return float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))

    values = each_distinct(cells, convert, float)
    _refuse_values(cells, values.isna() & (cells != ""), what, column, "is not a number")
    return values


def _refuse_values(cells: pd.Series, bad: pd.Series, what: str, column: str, problem: str) -> None:
    if bad.any():
        refuse_rows(bad, what, column, f"{str(cells[bad].iloc[0])[:60]!r} {problem}")
