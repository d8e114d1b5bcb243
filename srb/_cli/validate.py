"""`srb validate`: predict left-out or later data, and write the errors, coverage and scores."""

import argparse
from pathlib import Path

from srb import checks
from srb._checks.validation import UNSEEN
from srb._cli.options import add_fit_arguments, fit_from_arguments, input_paths
from srb._errors import InputError
from srb._files.observations import read_observations
from srb._files.output import check_output
from srb._fitting.fit import Fit, load
from srb._pages.results import write_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the fit's arguments and those of the validation."""
    add_fit_arguments(parser)
    add = parser.add_argument
    add(
        "--since",
        type=int,
        metavar="YEAR",
        help="leave out data collected from this year on (default: about a fifth of the rows)",
    )
    add(
        "--against",
        type=Path,
        metavar="LATER",
        help="score the fit as it stands on later observations; OBSERVATIONS may be a saved fit",
    )
    add(
        "--errors",
        choices=("quadrature", "sum"),
        default="quadrature",
        help="how a prediction's two errors combine (default: quadrature, as in the likelihood)",
    )
    add("--rival", action="store_true", help="also score a multilevel regression on the same data")
    add("--offsets", action="store_true", help="also estimate offsets between sources")


def run(args: argparse.Namespace) -> None:
    """Validate, write and print the summary."""
    if args.against:
        if args.since is not None:
            raise InputError("Give either --since or --against.")
        read_observations(args.against)  # a bad table stops the run before a long fit
    fit = _saved_fit(args) or fit_from_arguments(args)
    options = {
        "since": args.since,
        "against": args.against,
        "errors": args.errors,
        "rival": args.rival,
    }
    result = checks.validate(fit, **options, seed=args.seed, progress=True)
    offsets = (
        checks.source_offsets(fit.observations, seed=args.seed, progress=True)
        if args.offsets
        else None
    )
    predictions = result.predictions
    write_results(
        args.out,
        [*input_paths(args), *filter(None, [args.against])],
        fit,
        "validate",
        options=options,
        notes=result.notes,
        tables={
            "validation": result.summary,
            "predictions": predictions.reset_index(),
            "training_estimates": None if args.against else result.estimates,
            "replications": None if args.against else result.replications,
            "drift": result.drift,
            "rival": result.contest,
            "source_offsets": offsets,
        },
        figures=[
            (
                "predictions",
                checks.plot_predictions(predictions[predictions["exercise"] != UNSEEN]),
            ),
            ("pit", checks.plot_pit(predictions)),
        ],
    )
    print(f"{result}\n\nSaved in {args.out}")


def _saved_fit(args: argparse.Namespace) -> Fit | None:
    if not (args.observations and args.observations.is_dir()):
        return None
    if args.preset or args.draws or args.engine != "auto" or len(input_paths(args)) > 1:
        raise InputError(
            f"The saved fit in {args.observations} has its own settings and tables; give no others."
        )
    check_output(args.out, folder=True)
    return load(args.observations)
