"""Remember slow results on disk, under a key made of their inputs and of the code itself."""

import functools
import hashlib
import os
import pickle
import re
from collections.abc import Callable, Mapping
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from srb._files.downloads import find, names
from srb._files.output import staged_folder
from srb._files.shipped import DATA_FOLDER

Result = TypeVar("Result")

_PACKAGES = ("srb", "numpy", "scipy", "pandas", "xarray", "pymc", "nutpie", "arviz", "bambi")
_SOURCE_SUFFIXES = {".py", ".csv", ".html", ".jinja", ".js"}
# Written from fits, so it cannot be part of what identifies one.
LEDGER_FOLDER = DATA_FOLDER / "ledger"


@functools.cache
def package_versions() -> dict[str, str]:
    """Return the versions of the packages that decide a fit's numbers."""
    # A package's whole description is part of its metadata, and slow to parse.
    texts = {name: distribution(name).read_text("METADATA") or "" for name in _PACKAGES}
    found = {name: re.search(r"^Version: (\S+)", text, re.M) for name, text in texts.items()}
    return {name: match[1] if match else version(name) for name, match in found.items()}


def digest(value: Any) -> str:
    """Return the SHA-256 of a table's contents, or of any nesting of tables and plain values."""
    if isinstance(value, pd.DataFrame):
        text = value.to_csv(index=False, lineterminator="\n")
    elif isinstance(value, Mapping):
        text = repr(sorted((str(name), digest(item)) for name, item in value.items()))
    elif isinstance(value, list | tuple):
        text = repr([digest(item) for item in value])
    else:
        text = repr(value)
    return hashlib.sha256(text.encode()).hexdigest()


@functools.cache
def code_fingerprint() -> str:
    """Identify the package's source, its shipped data and the versions that it runs on."""
    package = Path(__file__).resolve().parents[1]
    files = {*package.rglob("*.*"), *DATA_FOLDER.rglob("*.*")}
    contents = [
        hashlib.sha256(file.read_bytes()).hexdigest()
        for file in sorted(files)
        if file.suffix in _SOURCE_SUFFIXES
        and not file.name.startswith(".")
        and LEDGER_FOLDER not in file.parents
    ]
    return digest([contents, package_versions()])


def local_downloads() -> list[str]:
    """Name the downloads that are on this machine, since some results depend on which are."""
    return [name for name in names() if find(name)]


def remembered(key: Any, compute: Callable[[], Result], folder: Path | None = None) -> Result:
    """Return ``compute()``, from ``folder`` or ``$SRB_FIT_CACHE`` if this key was seen before.

    With neither, nothing is kept. Entries are pickles, so the folder must be the user's own.
    """
    location = folder or os.environ.get("SRB_FIT_CACHE")
    if not location:
        return compute()
    path = Path(location) / f"{digest([key, code_fingerprint()])[:32]}.pickle"
    if path.is_file():
        with path.open("rb") as file:
            return pickle.load(file)
    result = compute()
    with staged_folder(path.parent) as stage, (stage / path.name).open("wb") as file:
        pickle.dump(result, file, protocol=5)
    return result
