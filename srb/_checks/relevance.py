"""Which variants test a conclusion. It is decided from what they change, never from a result."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import pandas as pd

from srb._core.result import BaseFit
from srb._core.selection import data_spans
from srb._core.spec import BaseSpec
from srb._models.catalog import PRESETS

NO_DATA = "a yardstick with no data"
ONLY_COUNTING = "only the way of counting"
_SAME_MODEL = "the same model and data"
_ROUNDING = "a rounding"
_SAME_DATA_YEARS = "only the years reported"


def regions_tested(
    fit: BaseFit, rows: pd.DataFrame, spec: BaseSpec, *, other_inputs: bool, recounted: bool
) -> tuple[set[str], str]:
    """Return the regions that a variant tests, and the reason if it tests none.

    ``other_inputs`` says that something besides the rows and settings differs, and ``recounted``
    that the births or the formula do.
    """
    everywhere = set(fit.posterior.indexes["region"])
    if not (rows["included"] & rows["srb"].notna()).any():
        return set(), NO_DATA
    if other_inputs or spec.model != fit.spec.model:
        return everywhere, ""
    reasons = {
        _why_idle(fit, spec, name, value) for name, value in fit.spec.differences(spec).items()
    }
    if "" in reasons:
        return everywhere, ""
    before, after = _data(fit.observations), _data(rows)
    if changed := {row[0] for row in (before - after) + (after - before)}:
        return changed, ""
    return set(), ONLY_COUNTING if recounted else min(reasons, default=_SAME_MODEL)


def _data(rows: pd.DataFrame) -> Counter[tuple]:
    """The rows in the likelihood."""
    columns = ["region", "source", "reference_date", "srb", "sd"]
    used = rows.loc[rows["included"] & rows["srb"].notna(), columns]
    return Counter(zip(*(used[column].tolist() for column in columns), strict=True))


def _why_idle(fit: BaseFit, spec: BaseSpec, name: str, value: Any) -> str:
    if name == "first_year" and not fit._model.first_year_limits_fit:
        return _SAME_DATA_YEARS
    if name == "empty_rows":
        before, after = (data_spans(fit.observations, one) for one in (fit.spec, spec))
        return _SAME_DATA_YEARS if before.equals(after) else ""
    printed = PRESETS.get(f"{fit.spec.study}-printed")
    is_printed = printed is not None and getattr(printed, name) == value
    return _ROUNDING if is_printed and _rounds(getattr(fit.spec, name), value) else ""


def _rounds(exact: Any, printed: Any) -> bool:
    """Say whether two numbers differ by less than one unit of the second's last digit."""
    if not (isinstance(exact, float) and isinstance(printed, float)):
        return False
    last_digit = int(Decimal(repr(printed)).as_tuple().exponent)
    return abs(Decimal(repr(exact)) - Decimal(repr(printed))) < Decimal(10) ** last_digit


def mark_counted(table: pd.DataFrame, tested: Mapping[str, set[str]]) -> pd.DataFrame:
    """Add ``counted``: whether each row's variant is a test of its region."""
    pairs = zip(table["variant"], table["region"], strict=True)
    return table.assign(counted=[region in tested.get(variant, ()) for variant, region in pairs])
