"""Spreads builds over the cores."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any, TypeVar

from symutp.loader.resources import available_cores

Result = TypeVar("Result")

_inherited_jobs: Sequence[Callable[[], Any]] = ()


def run_jobs(jobs: Sequence[Callable[[], Result]]) -> Generator[Result, None, None]:
    """Yield the jobs' results as they come. The first failure or interrupt stops the rest.

    The workers are forked, so they need not import SymPy and Cython again, and a job need not pickle.
    """
    workers = min(len(jobs), available_cores())
    if workers <= 1 or multiprocessing.current_process().daemon:  # a daemon may have no children
        yield from (job() for job in jobs)
        return
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker, (jobs,)) as pool:
        try:
            for future in as_completed([pool.submit(_run_job, index) for index in range(len(jobs))]):
                yield future.result()
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _start_worker(jobs: Sequence[Callable[[], Any]]) -> None:
    global _inherited_jobs
    _inherited_jobs = jobs
    # The parent answers Ctrl-C with SIGTERM, which unwinds the job so that it stops its compiler and tidies up.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, _unwind)
    threading.Thread(target=_end_with_parent, args=(threading.get_ident(),), daemon=True).start()


def _unwind(*_: object) -> None:
    signal.signal(signal.SIGTERM, lambda *_: None)  # the executor sends its own, which must not cut the tidying short
    sys.exit(1)


def _end_with_parent(worker_thread: int) -> None:
    """The workers of a killed parent would otherwise wait for jobs for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.pthread_kill(worker_thread, signal.SIGTERM)


def _run_job(index: int) -> Any:
    try:
        return _inherited_jobs[index]()
    except SystemExit:
        # The executor would report the exit as the job's result, and go on to the next job.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
