"""The `srb` command. Each subcommand is a module with `add_arguments` and `run`."""

import _thread
import argparse
import atexit
import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import version
from typing import Any

from srb._errors import ConvergenceWarning, SrbError

_COMMANDS = {
    "prepare": "turn birth histories, or published counts, into observations",
    "tfr": "estimate total fertility rates from a survey of women",
    "fit": "fit a model to observations",
    "report": "turn a saved fit into one HTML page",
    "validate": "test a model on data that it has not seen",
    "sensitivity": "refit under other choices and compare the conclusions",
    "project": "project scenarios and missing female births",
    "audit": "recompute the papers' results and write the ledger",
    "download": "fetch and check the pinned data files",
}
_FAILED, _BAD_INPUT, _NOT_CONVERGED, _INTERRUPTED = 1, 2, 3, 130


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="srb",
        description="Bayesian models of the sex ratio at birth and of missing female births.",
        epilog="Try: srb fit --preset nepal --out nepal",
    )
    parser.add_argument("--version", action="version", version=f"srb {version('srb')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        # Importing only the chosen command keeps `srb --help` instant.
        if name == chosen:
            module = import_module(f"srb._cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


@contextmanager
def _interrupts_kept() -> Iterator[None]:
    """Let one Ctrl-C through, although it lands in a callback or a finaliser, as in Numba.

    There Python either prints and drops it, or wraps it in another error.
    """
    usual = sys.unraisablehook
    again: list[threading.Timer] = []

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            again.append(threading.Timer(0.05, _thread.interrupt_main))
            again[-1].start()
        else:
            usual(dropped)

    sys.unraisablehook = hook
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        if cause:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = usual
        for timer in again:
            timer.cancel()
    if again:
        raise KeyboardInterrupt


class _FinderWithoutDask(PathFinder):
    """Python's own finder of packages, to which Dask looks as if it were not installed."""

    @classmethod
    def find_spec(cls, fullname: str, *where: Any, **options: Any) -> ModuleSpec | None:
        if fullname in ("dask", "distributed"):
            return None
        return super().find_spec(fullname, *where, **options)


def _start_quickly(command: str | None) -> None:
    """Tune a process of our own, where importing takes longer than most work."""
    # Imports make many objects and no garbage, so collecting early, or at exit, is wasted.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    # xarray imports Dask wherever it finds it, which takes longer than a small fit.
    if command == "fit" and "dask" not in sys.modules:
        sys.meta_path[:] = [_FinderWithoutDask if f is PathFinder else f for f in sys.meta_path]
    # Threads for linear algebra spin as they start, and the fits use only one.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exit with 2 for bad input, 3 if a fit did not converge, 130 at Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        # A console or pipe in a legacy code page cannot show every region's name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    command = words[0] if words else None
    if argv is None:
        _start_quickly(command)
    raised: list[type[Warning]] = []

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        raised.append(category)
        print(f"srb: warning: {message}", file=sys.stderr)

    try:
        with _interrupts_kept():
            args = _parser(command).parse_args(words)
            args.words = words
        with _interrupts_kept(), warnings.catch_warnings():
            warnings.simplefilter("always", ConvergenceWarning)
            warnings.showwarning = show
            status = args.run(args)
    except SrbError as error:
        print(f"srb: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except (OSError, MemoryError) as error:
        print(f"srb: error: {str(error) or 'out of memory; ask for fewer draws'}", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt:
        print("srb: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return _NOT_CONVERGED if ConvergenceWarning in raised else status or 0
