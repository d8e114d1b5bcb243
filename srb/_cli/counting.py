"""The arguments of the commands that count missing births."""

import argparse
import re
from pathlib import Path

import pandas as pd

from srb._errors import InputError
from srb._fitting.fit import Fit
from srb._models.catalog import MODELS

_BIRTH_METHODS = dict(pair for model in MODELS.values() for pair in model.birth_methods.items())


def period(text: str) -> tuple[int, int]:
    """Read an argument such as 2021-2050."""
    if not (found := re.fullmatch(r"(\d{4})-(\d{4})", text)) or found[1] > found[2]:
        raise argparse.ArgumentTypeError(f"{text!r} is not a period such as 2021-2050")
    return int(found[1]), int(found[2])


def add_counting_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the formula, the periods and the choice of a study's births."""
    add = parser.add_argument
    add(
        "--formula",
        choices=("printed", "as_run"),
        default="printed",
        help="as_run divides by b and sets negative values to zero (default: printed)",
    )
    add(
        "--period",
        type=period,
        action="append",
        dest="periods",
        metavar="FROM-TO",
        help="years to total over, repeatable (default: all that have births)",
    )
    add(
        "--study-births",
        choices=_BIRTH_METHODS,
        help="; ".join(f"{name}: {meaning}" for name, meaning in _BIRTH_METHODS.items()),
    )


def choose_births(fit: Fit, args: argparse.Namespace) -> tuple[pd.DataFrame | Path | None, str]:
    """Choose the births, and say where they come from."""
    if args.births and args.study_births:
        raise InputError("Give either --births or --study-births.")
    wanted = args.study_births or not (args.births or args.observations)
    if wanted and (found := fit._model.study_births(fit.spec, args.study_births)):
        return found[0], f"Births: {found[1]}."
    if args.study_births:
        raise InputError("--study-births goes with a preset that has no births; use --births.")
    if "births" in fit.tables:
        return None, f"Births: {args.births or 'those of the preset'}."
    if args.births:
        return args.births, f"Births: {args.births}."
    return None, "There are no births (see --births), so the results are per 1,000 births."
