"""Progress on standard error: a bar where someone is watching, and a plain line in a log."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def watched() -> bool:
    """Say whether standard error is a terminal or a notebook, where a bar can be redrawn."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def announce(step: str, progress: bool) -> None:
    """Say which step is starting."""
    if progress:
        print(step, file=sys.stderr)


def bar(items: Iterable[Any] | None, step: str, progress: bool, **options: Any) -> tqdm:
    """Return a ``tqdm`` bar that goes when its step is done."""
    announce(f"{step} ...", progress and not watched())
    return tqdm(items, step, leave=False, disable=not (progress and watched()), **options)
