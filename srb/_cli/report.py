"""`srb report`: a saved fit as one HTML page."""

import argparse
import sys
from pathlib import Path

from srb._pages.report import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the folder, the output, the title and the births."""
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a folder that `srb fit` wrote")
    add("--out", type=Path, metavar="FILE.html", help="default: DIR/report.html")
    add("--title", metavar="TEXT", help="the page's heading")
    add("--births", type=Path, metavar="FILE", help="region, year, births; counts carry their own")


def run(args: argparse.Namespace) -> None:
    """Write the page."""
    print("Drawing the report ...", file=sys.stderr)
    print(f"Wrote {report(args.folder, args.out, title=args.title, births=args.births)}")
