"""Run chapters side by side, and keep their outputs in Jupyter Book's cache."""

import os
import re
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

import psutil
import yaml
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from traitlets.config import Config

from srb._files.cache import LEDGER_FOLDER, code_fingerprint, digest, local_downloads

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "_build"
CELL_SECONDS = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))["execute"]["timeout"]
WORKERS = min(os.cpu_count() or 1, 4)

# A chapter waits for those whose slow fits it reuses, so that no fit is made twice.
WAITS_FOR = {
    "india-projection": ["india-inputs"],
    "india-checks": ["india-projection"],
    "world-scenarios": ["world-transitions"],
    "world-validation": ["world-transitions"],
    "later": ["india-checks", "world-transitions"],
}
# Chains and slow chapters start first, so that only quick ones are left to even out the finish.
SLOW_FIRST = [
    *("india-*", "later", "world-transitions", "calibration", "explorer", "backtest", "model"),
    *("quadrature", "sensitivity", "robustness", "projections", "world-*", "validation"),
]

# A chapter's imports come before its `book.setup()`, and would warn of a missing compiler.
_PRELUDE = "__import__('srb._core.compiler')._core.compiler.avoid_unusable_compiler()"
_KERNEL = Config(KernelManager={"transport_encryption": "auto"})
_UNSHOWN = {"remove-cell", "remove-output", "remove-stderr"}
_writing = threading.RLock()


def contents() -> list[str]:
    """Name every page of the book, in order."""
    return re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))


def read(pages: list[str]) -> dict[str, NotebookNode]:
    """Return those of the pages that have code, as notebooks."""
    texts = {page: (ROOT / f"{page}.md").read_text("utf-8") for page in pages}
    return {
        page: read_myst_markdown_notebook(text)
        for page, text in texts.items()
        if is_myst_markdown_notebook(text)
    }


def output_inputs() -> object:
    """Return what outputs depend on besides a chapter's own code, which is all the cache sees."""
    ledger = [path.read_bytes() for path in sorted(LEDGER_FOLDER.glob("[!.]*"))]
    return [code_fingerprint(), local_downloads(), ledger]


def made_from(folder: Path, inputs: object) -> bool:
    """Say whether a folder's contents were made from these inputs."""
    stamp = folder / "inputs.sha256"
    return stamp.is_file() and stamp.read_text() == digest(inputs)


def record_inputs(folder: Path, inputs: object) -> None:
    """Note what a folder's contents are made from."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "inputs.sha256").write_text(digest(inputs))


def discard_if_stale(folder: Path, inputs: object) -> None:
    """Empty a folder whose contents were made from other inputs."""
    if not made_from(folder, inputs):
        shutil.rmtree(folder, ignore_errors=True)
        record_inputs(folder, inputs)


def cached(notebook: NotebookNode, folder: Path) -> CacheBundleIn | None:
    """Return a notebook's outputs. A run that warned does not count: its cause may be mended."""
    cache = get_cache(folder)
    try:
        record = cache.match_cache_notebook(notebook)
    except KeyError:
        return None
    done = cache.get_cache_bundle(record.pk).nb
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    warned = any(
        output.get("name") == "stderr"
        for cell, run in zip(code, done.cells, strict=True)
        if _UNSHOWN.isdisjoint(cell.metadata.get("tags", []))
        for output in run.outputs
    )
    return None if warned else CacheBundleIn(done, record.uri, data=record.data)


def store(bundle: CacheBundleIn, folder: Path) -> None:
    """Put a notebook's outputs in the cache, whole or not at all."""
    with _writing:
        get_cache(folder).cache_notebook_bundle(bundle, check_validity=False, overwrite=True)


def schedule(pages: list[str], run: Callable[[str], str], workers: int = WORKERS) -> list[str]:
    """Run the pages, each as soon as it may start and a core is free, and return their errors."""

    def rank(page: str) -> int:
        return [fnmatch(Path(page).name, pattern) for pattern in [*SLOW_FIRST, "*"]].index(True)

    def must_wait(page: str) -> bool:
        unfinished = [Path(other).name for other in [*waiting, *running.values()]]
        patterns = WAITS_FOR.get(Path(page).name, [])
        return any(fnmatch(name, pattern) for name in unfinished for pattern in patterns)

    waiting, running, errors = sorted(pages, key=rank), {}, []
    with ThreadPoolExecutor(workers) as pool:
        while waiting or running:
            for page in [page for page in waiting if not must_wait(page)][: workers - len(running)]:
                waiting.remove(page)
                running[pool.submit(run, page)] = page
            # Windows delivers Ctrl-C only between waits.
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                del running[future]
                errors.append(future.result())
    return [error for error in errors if error]


def _run(page: str, notebook: NotebookNode, folder: Path, has_workers: bool = True) -> str:
    path = ROOT / f"{page}.md"
    client = NotebookClient(
        notebook,
        config=_KERNEL,
        timeout=notebook.metadata.get("execution", {}).get("timeout", CELL_SECONDS),
        record_timing=False,
        # A polite exit takes a second, which matters only to a chapter's own worker processes.
        shutdown_kernel="graceful" if has_workers else "immediate",
        extra_arguments=[f"--IPKernelApp.exec_lines={_PRELUDE}"],
        resources={"metadata": {"path": str(path.parent)}},
    )
    data, started = {}, time.perf_counter()
    # A reader waits for the kernel and the cells, but not for its exit.
    client.on_cell_executed = lambda **_: data.update(
        execution_seconds=time.perf_counter() - started
    )
    try:
        client.execute()
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return f"{page} failed. " + re.sub(r"\x1b\[[\d;]*m", "", str(error))
    store(CacheBundleIn(notebook, str(path), data=data), folder)
    return ""


def execute(notebooks: dict[str, NotebookNode], folder: Path) -> list[str]:
    """Run the notebooks whose outputs the cache lacks, and return the errors."""
    pages = [page for page, notebook in notebooks.items() if not cached(notebook, folder)]
    print(f"Chapters to run: {len(pages)}. Unchanged: {len(notebooks) - len(pages)}.", flush=True)
    if pages:
        # Its first import on a machine may announce a cache of fonts, which would fail a chapter.
        import matplotlib.font_manager  # noqa: F401
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the cores go to chapters and chains
    cores = os.cpu_count() or 1
    if len(pages) > 2 * WORKERS:  # other chapters fill the cores, so workers would only add imports
        cores = max(cores // WORKERS, 1)
    cores = int(os.environ.setdefault("LOKY_MAX_CPU_COUNT", str(cores)))
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # this Python, whatever kernels the user has
    counter = iter(range(1, len(pages) + 1))

    def run(page: str) -> str:
        started = time.perf_counter()
        error = _run(page, notebooks[page], folder, has_workers=cores > 1)
        outcome = f"{'FAILED' if error else 'Ran'} {page} in {time.perf_counter() - started:.0f} s"
        print(f"[{next(counter)}/{len(pages)}] {outcome}", flush=True)
        return error

    return schedule(pages, run)


def stop_on_interrupt() -> None:
    """Make Ctrl-C end this process and its kernels at once.

    Kernels are in sessions of their own, so the terminal does not signal them. They are killed
    rather than interrupted, since a sampler that is interrupted returns the draws it has so far.
    """

    def stop(number: int, _: object) -> None:
        with _writing:
            print(
                "\nInterrupted. The chapters that finished are kept.", file=sys.stderr, flush=True
            )
            sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115 (threads see kernels die)
            processes = psutil.Process().children(recursive=True)
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            psutil.wait_procs(processes, timeout=2)
            os._exit(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
