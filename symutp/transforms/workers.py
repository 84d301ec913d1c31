"""Send chunks of directions to the workers of an executor."""

from __future__ import annotations

import concurrent.futures
import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np

from symutp.core.types import Plain, Value
from symutp.loader import settings
from symutp.loader.resources import available_cores

_CHUNKS_PER_WORKER = 4
_SECONDS_BEFORE_PROGRESS = 1.0


@runtime_checkable
class DaskClient(Protocol):
    """What is used of `distributed.Client`, which sends a lost chunk to another worker."""

    def get_executor(self, *, pure: bool) -> concurrent.futures.Executor: ...
    def nthreads(self) -> dict[str, int]: ...


Executor: TypeAlias = concurrent.futures.Executor | DaskClient


class Workers(NamedTuple):
    """Where directions are computed, and whether to show a progress bar."""

    executor: Executor | None = None
    progress: bool = False

    def __reduce__(self) -> tuple[type[Workers], tuple[()]]:
        # An executor belongs to its process. Elsewhere, the same result is computed locally.
        return Workers, ()


def as_workers(executor: Executor | None, progress: bool) -> Workers:
    """Check the arguments of a transform."""
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"expected a concurrent.futures executor or a Dask client, not {type(executor).__name__}")
    return Workers(executor, bool(progress))


@contextlib.contextmanager
def progress_bar(total: int, is_shown: bool) -> Iterator[Callable[[int], object]]:
    """Yield the function that counts finished directions."""
    if not is_shown:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(desc="symutp", total=total, unit="direction", delay=_SECONDS_BEFORE_PROGRESS) as bar:
        yield bar.update


def distribute(workers: Workers, evaluate: Callable[[range], Value], count: int) -> Plain:
    """Return `evaluate(range(count))`, joined from the pieces that the workers compute. It must pickle."""
    executor, slots = workers.executor, available_cores()
    assert executor is not None
    if isinstance(executor, DaskClient):
        slots = sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)
    step = -(-count // (_CHUNKS_PER_WORKER * max(slots, 1)))
    chunks = [range(start, min(start + step, count)) for start in range(0, count, step)]
    futures = {}
    try:
        # If the workers are threads, the limit is set here, since threadpoolctl obeys only one thread of a process.
        with one_thread, progress_bar(count, workers.progress) as advance:
            for rows in chunks:
                futures[executor.submit(evaluate, rows)] = len(rows)
            for future in concurrent.futures.as_completed(futures):
                future.result()
                advance(futures[future])
        pieces = [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
    return np.concatenate(pieces)


class _OneThread:
    """Keeps BLAS and symutp to one thread while any chunk runs in this process, since the workers fill the cores."""

    def __init__(self) -> None:
        self._lock, self._users = threading.RLock(), 0
        self._restore_limits: Callable[[], None] = lambda: None
        os.register_at_fork(
            before=self._lock.acquire, after_in_parent=self._lock.release, after_in_child=self._lift_in_child
        )

    def __enter__(self) -> None:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._restore_limits, settings.is_single_threaded = threadpool_limits(1).restore_original_limits, True
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            if self._users == 1:
                self._restore_limits()
                settings.is_single_threaded = False
            self._users = max(self._users - 1, 0)

    def _lift_in_child(self) -> None:
        """A pool forks its workers at the first chunk. They outlive the call, and never reach its `__exit__`."""
        self._lock.release()
        self._users = min(self._users, 1)
        self.__exit__()


one_thread = _OneThread()
