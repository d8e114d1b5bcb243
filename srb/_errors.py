"""The failures that a user can mend, which the command line prints without a traceback."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `srb --help` does not wait for pandas
    import pandas as pd


class SrbError(Exception):
    """A failure whose message says what went wrong and what to do."""


class InputError(SrbError, ValueError):
    """A file, table or setting that cannot be used as it is."""


class DownloadError(SrbError):
    """A pinned third-party file that could not be found, fetched or verified."""


class ConvergenceWarning(UserWarning):
    """A fit whose draws cannot be trusted."""


def name_some(names: "Sequence[object] | pd.Index", most: int = 12, last: str = ", ") -> str:
    """List the first names, and count the rest. ``last`` ends a list that is whole."""
    shown = [str(name) for name in names[:most]]
    if len(names) > most:
        return f"{', '.join(shown)} and {len(names) - most:,} more"
    return ", ".join([*shown[:-2], last.join(shown[-2:])])


def name_rows(rows: "pd.Index") -> str:
    """Name a few row numbers: "row 3", or "rows 3, 4, 5, 6, 7 and 12 more"."""
    return f"row{'s' * (len(rows) > 1)} {name_some(rows, 5)}"


def refuse_rows(mask: "pd.Series", what: str, column: str, problem: str) -> None:
    """Raise an InputError if any row is marked.

    It reads "In the {what}, column '{column}', rows 3, 4: {problem}."
    """
    marked = mask.to_numpy(dtype=bool, na_value=False)
    if marked.any():
        rows = name_rows(mask.index[marked].unique())
        raise InputError(f"In the {what}, column {column!r}, {rows}: {problem.rstrip('.')}.")
