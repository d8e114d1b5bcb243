"""The arguments of every command that starts from a fit."""

import argparse
import sys
from pathlib import Path

from srb._core.spec import BaseSpec
from srb._files.output import check_output
from srb._fitting.fit import ENGINES, Fit, fit
from srb._models.catalog import DEFAULT, MODELS, PRESETS, preset, read_spec, read_toml


def _takes(spec: BaseSpec, table: str) -> bool:
    return table in MODELS[spec.model].table_names(spec)


_TABLES = {
    "tfr": "total fertility rates: region, year, tfr",
    "dsrb": "desired sex ratios, for the presets "
    + ", ".join(name for name, spec in PRESETS.items() if _takes(spec, "dsrb")),
    "births": "births of both sexes: region, year, births",
}


def add_fit_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the observations, specification, engine, other tables and `--out`."""
    add = parser.add_argument
    add(
        "observations",
        nargs="?",
        type=Path,
        metavar="OBSERVATIONS",
        help="a table with region, reference_date, srb, se_log (default: the preset's data)",
    )
    add(
        "--preset",
        choices=PRESETS,
        metavar="NAME",
        help=f"{', '.join(PRESETS)} (default, with no --config: {DEFAULT})",
    )
    add("--config", type=Path, metavar="FILE.toml", help="settings, on top of any preset")
    add("--engine", choices=ENGINES, default="auto", help="default: auto")
    add("--draws", type=int, metavar="N", help="posterior draws in all (default: the engine's)")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    for name, contents in _TABLES.items():
        add(f"--{name}", type=Path, metavar="FILE", help=contents)
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def input_paths(args: argparse.Namespace) -> list[Path]:
    """Return the files that the command reads, which it must not write over."""
    names = ("observations", "config", *_TABLES)
    return [getattr(args, name) for name in names if getattr(args, name)]


def fit_from_arguments(args: argparse.Namespace, *, own_births: bool = False) -> Fit:
    """Fit what the arguments describe.

    With ``own_births``, the command uses `--births` itself, and a model that has no use for
    births does not get them.
    """
    check_output(args.out, folder=True)
    spec = preset(args.preset) if args.preset else None
    if args.config:
        spec = read_spec(args.config, spec)
        named = args.preset or "preset" in read_toml(args.config)
        if not named and spec.model == preset(DEFAULT).model:
            print(
                f"{args.config} names no preset, so settings that it leaves out are the papers'. "
                f'For your own data, add the line preset = "{DEFAULT}".',
                file=sys.stderr,
            )
    tables = {name: getattr(args, name) for name in _TABLES}
    if own_births and not _takes(spec or preset(DEFAULT), "births"):
        del tables["births"]
    return fit(
        args.observations,
        spec,
        engine=args.engine,
        draws=args.draws,
        seed=args.seed,
        progress=True,
        **tables,
    )
