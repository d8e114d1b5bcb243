"""Build the book into _build/html, with warnings as errors and no stale outputs.

Given chapters, such as `notebooks/nepal`, build only those into _build/draft, to look at them.
"""

import signal
import sys

if __name__ == "__main__":
    # The imports below take seconds, and a Ctrl-C during them deserves no traceback either.
    signal.signal(signal.SIGINT, lambda *_: sys.exit(130))
# jsonschema would spend seconds on this package's grammar, for a format that no notebook has.
sys.modules.setdefault("rfc3987_syntax", None)

import gc
import os
import shutil
from pathlib import Path

import chapters
from chapters import BUILD, ROOT
from jupyter_book.sphinx import build_sphinx
from sphinx.util.console import nocolor

from srb._errors import SrbError
from srb._files.cache import code_fingerprint
from srb._files.downloads import available, failures, names


def render(build: Path, toc: Path, settings: dict | None = None, **options: bool) -> bool:
    """Turn the pages and their cached outputs into ``build``/html, and say whether that worked."""
    # Sphinx repeats a warning only for a page that it reads again, so it always starts afresh.
    for folder in (".doctrees", "jupyter_execute", "html"):
        shutil.rmtree(build / folder, ignore_errors=True)
    if not sys.stderr.isatty():
        nocolor()
    gc.set_threshold(100_000)  # Sphinx makes many small objects, and keeps most
    overrides = {"external_toc_path": toc.as_posix(), "latex_individualpages": False}
    status = build_sphinx(
        ROOT,
        build / "html",
        noconfig=True,
        path_config=ROOT / "_config.yml",
        confoverrides=overrides | (settings or {}),
        quiet=True,
        **options,
    )
    return status == 0


def _build(build: Path, toc: Path, pages: list[str], **options: bool) -> int | str:
    # Fetched here, once, so that every chapter sees the same files.
    if lacking := [name for name in names() if not available(name)]:
        causes = "; ".join(dict.fromkeys(failures().values()))
        print(f"Downloads lacking: {len(lacking)} ({causes}). Some pages will show a stand-in.")
    cache = build / ".jupyter_cache"
    chapters.discard_if_stale(cache, chapters.output_inputs())
    if "SRB_FIT_CACHE" not in os.environ:
        chapters.discard_if_stale(BUILD / "fits", code_fingerprint())
        os.environ["SRB_FIT_CACHE"] = str(BUILD / "fits")
    notebooks = chapters.read(pages)
    if errors := chapters.execute(notebooks, cache):
        return "\n".join(errors)
    print("Writing the pages and their notebooks.", flush=True)
    if not render(build, toc, **options):
        return "The build failed, for the reasons above."
    if warned := [page for page in notebooks if not chapters.cached(notebooks[page], cache)]:
        return f"The pages are written, but {', '.join(warned)} wrote to standard error."
    first = "index" if build == BUILD else pages[0]
    print(f"Done. Open {(build / 'html' / first).relative_to(ROOT)}.html")
    return 0


def _whole_book() -> int | str:
    toc = ROOT / "_toc.yml"
    return _build(BUILD, toc, chapters.contents(), warningiserror=True, keep_going=True)


def _draft(named: list[str]) -> int | str:
    pages = [Path(name.removesuffix(".md")).as_posix() for name in named]
    if unknown := [page for page in pages if not (ROOT / f"{page}.md").is_file()]:
        return f"There is no page {unknown[0]}. Name one as in `notebooks/nepal`."
    toc = BUILD / "draft" / Path(pages[0]).name / "_toc.yml"
    toc.parent.mkdir(parents=True, exist_ok=True)
    listed = dict.fromkeys(["book/glossary", *pages, "book/references"])
    entries = "".join(f"  - file: {page}\n" for page in list(listed)[1:])
    toc.write_text(f"format: jb-book\nroot: book/glossary\nchapters:\n{entries}")
    return _build(toc.parent / "_build", toc, pages)


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")
    chapters.stop_on_interrupt()
    try:
        sys.exit(_draft(sys.argv[1:]) if sys.argv[1:] else _whole_book())
    except SrbError as error:
        sys.exit(str(error))
