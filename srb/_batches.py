"""Run many refits in parallel, with the same results for any number of workers."""

import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing import current_process, resource_tracker
from numbers import Integral
from pathlib import Path
from threading import RLock
from typing import Any, NoReturn

from joblib import Parallel, delayed, parallel_config
from tqdm import tqdm

from srb._errors import ConvergenceWarning, InputError
from srb._files.cache import digest, remembered
from srb._progress import bar
from srb._threads import one_thread

_CONNECT_SECONDS = 10


class _NotDoneError(Exception):
    """No stored result answers to a task."""


def run_batch(
    work: Callable[..., Any],
    tasks: Sequence[tuple],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: str | Path | None = None,
    progress: bool = False,
) -> list[Any]:
    """Return ``work(*task)`` for each task, in order. A task must hold its own seed.

    Each result is stored in ``resume`` as it arrives, by this process, so the workers need no
    shared disk. A later call runs only the tasks that have no result there.
    """
    if not (isinstance(jobs, Integral) and (jobs >= 1 or jobs == -1)):
        raise InputError(f"jobs must be at least 1, or -1 for every core; got {jobs!r}.")
    folder = None if resume is None else Path(resume)
    # Tasks share most of their arguments, and a table is slow to digest.
    distinct = {id(argument): argument for task in tasks for argument in task}
    digests = {identity: digest(argument) for identity, argument in distinct.items()}
    keys = [[work.__module__, work.__name__, *(digests[id(a)] for a in task)] for task in tasks]
    results: dict[int, Any] = {}
    for index, key in enumerate(keys):
        with suppress(_NotDoneError):
            results[index] = remembered(key, _not_done, folder)
    waiting = [index for index in range(len(tasks)) if index not in results]
    counter = bar(None, "Fitting", progress, total=len(tasks), initial=len(results))
    calls = [delayed(_run)(work, index, tasks[index]) for index in waiting]
    count = -1 if scheduler and waiting else min(jobs, max(len(waiting), 1))
    with counter, _workers(scheduler if waiting else None), _running(calls, count) as finished:
        for index, result in finished:
            results[index] = remembered(keys[index], lambda done=result: done, folder)
            counter.update()
    return [results[index] for index in range(len(tasks))]


def _not_done() -> NoReturn:
    raise _NotDoneError


def _run(work: Callable[..., Any], index: int, task: tuple) -> tuple[int, Any]:
    if current_process().name != "MainProcess":
        tqdm.set_lock(RLock())  # its default is a semaphore, which a killed worker would leak
    # A worker's warning would be lost, so each result records whether it converged.
    with one_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return index, work(*task)


@contextmanager
def _running(calls: list[Any], count: int) -> Iterator[Iterator[tuple[int, Any]]]:
    """Yield the results as they come, and stop every worker if the caller is interrupted."""
    with Parallel(count, return_as="generator_unordered", batch_size=1) as parallel:
        finished = None
        try:
            with _deaf_to_ctrl_c() if count != 1 else nullcontext():
                finished = parallel(calls)
            yield finished
        except BaseException as error:
            if finished is not None:
                finished.throw(error)  # joblib kills its workers, and raises the error again
            raise


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers started here inherit a blocked SIGINT, so that Ctrl-C is this process's to handle."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _workers(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: install srb with the extra 'dask'.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client, parallel_config(backend="dask"):
        yield
