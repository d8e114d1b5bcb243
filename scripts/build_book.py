"""Build the book into _build/html, with warnings as errors and no stale outputs.

Given chapters, such as `notebooks/nepal`, build only those into _build/draft, to look at them.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from srb._read.downloads import available
from srb._read.shipped import shipped
from srb._write.cache import LEDGER_FOLDER, code_fingerprint, digest

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "_build"


def _discard_if_stale(folder: Path, state: object) -> None:
    stamp, current = folder / "inputs.sha256", digest(state)
    if not stamp.is_file() or stamp.read_text() != current:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        stamp.write_text(current)


def _jupyter_book(output: Path, *options: object) -> int:
    # Jupyter Book's cache sees only a chapter's own code, not the package or the data under it.
    downloads = [name for name in shipped("downloads.csv")["file"] if available(name)]
    ledger = [path.read_bytes() for path in sorted(LEDGER_FOLDER.glob("*"))]
    for part in (".jupyter_cache", ".doctrees", "jupyter_execute", "html"):
        _discard_if_stale(output / "_build" / part, [code_fingerprint(), downloads, ledger])
    if "SRB_FIT_CACHE" not in os.environ:
        _discard_if_stale(BUILD / "fits", code_fingerprint())
        os.environ["SRB_FIT_CACHE"] = str(BUILD / "fits")
    command = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        ROOT,
        "--path-output",
        output,
    ]
    return subprocess.call([str(word) for word in (*command, *options)])


def _draft(chapters: list[str]) -> int:
    pages = [chapter.removesuffix(".md") for chapter in chapters]
    output = BUILD / "draft" / Path(pages[0]).name
    output.mkdir(parents=True, exist_ok=True)
    entries = "".join(f"  - file: {page}\n" for page in [*pages, "book/references"])
    (output / "_toc.yml").write_text(f"format: jb-book\nroot: book/glossary\nchapters:\n{entries}")
    return _jupyter_book(output, "--toc", output / "_toc.yml")


if __name__ == "__main__":
    chosen = sys.argv[1:]
    sys.exit(_draft(chosen) if chosen else _jupyter_book(ROOT, "--warningiserror", "--keep-going"))
