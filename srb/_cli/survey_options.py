"""What `srb prepare` and `srb tfr` share: options for reading a survey, and their output."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from srb._errors import InputError
from srb._files.output import check_output, write_csv
from srb._surveys.api import SurveyWarning
from srb._surveys.districts import SHIPPED_DISTRICTS

_COLUMNS = {
    "region": "default: v024 or HH7 if present; none gives one national series",
    "cluster": "default: v021, v001, PSU or HH1; none makes each row a cluster",
    "weight": "default: v005 or wmweight; none gives equal weights",
    "fallback-weight": "weights for the regions whose main weights are all zero",
    "interview-cmc": "century month code of the interview; default: v008 or WDOI",
}
_DESIGN = [*_COLUMNS, "districts", "cmc-offset", "survey-year", "one-survey", "encoding"]


def add_survey_arguments(parser: argparse.ArgumentParser, columns: Mapping[str, str]) -> None:
    """Add `--out`, the design's options, and a command's own columns."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE.csv", help="the table to write"
    )
    group = parser.add_argument_group("columns (DHS and MICS names are found without these)")
    for name, meaning in {**_COLUMNS, **columns}.items():
        group.add_argument(f"--{name}", metavar="COL", help=meaning)
    add = parser.add_argument_group("reading").add_argument
    add(
        "--districts",
        metavar="FILE",
        help="regroup --region by a table of district, region; or a shipped one: "
        + ", ".join(SHIPPED_DISTRICTS),
    )
    add("--cmc-offset", type=int, metavar="MONTHS", help="add to all dates, for another calendar")
    add(
        "--survey-year",
        type=int,
        metavar="YEAR",
        help="a year of fieldwork: it checks the dates, and picks one survey from a pooled file",
    )
    add("--one-survey", action="store_true", default=None, help="though the file looks pooled")
    add("--encoding", metavar="NAME", help="the file's text encoding, such as cp1256")


def given_options(args: argparse.Namespace, own: Iterable[str]) -> dict[str, Any]:
    """Return the options that were given, under their Python names."""
    names = [name.replace("-", "_") for name in (*_DESIGN, *own)]
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def write_result(
    compute: Callable[[], pd.DataFrame], args: argparse.Namespace, files: Iterable[Path | None]
) -> pd.DataFrame:
    """Compute a table and write it to `--out`, printing what was read and left out."""
    inputs = [Path(file) for file in (*files, args.districts) if file]
    check_output(args.out, folder=False, inputs=inputs)
    if args.out.suffix.lower() in (".xlsx", ".xls", ".dta", ".sav", ".parquet", ".rda", ".zip"):
        raise InputError(f"The output is a CSV file; name it {args.out.stem}.csv.")
    print(f"Reading {inputs[0]} ...", file=sys.stderr)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SurveyWarning)
        table = compute()
    faults = {str(warning.message) for warning in caught}
    for note in table.attrs["notes"]:
        print(f"srb: warning: {note}" if note in faults else note, file=sys.stderr)
    write_csv(table, args.out, inputs)
    return table
