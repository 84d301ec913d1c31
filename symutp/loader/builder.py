"""Compiles kernels for this CPU. Imported only when the cache has missed."""

import errno
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from functools import cache, partial
from pathlib import Path

from symutp.loader import notice
from symutp.loader.binaries import module_name
from symutp.loader.compiler import words_of
from symutp.loader.errors import BuildError, CannotBuildError
from symutp.loader.layout import TEMPLATES
from symutp.loader.toolchain import Toolchain, probe_toolchain, translate

_locks: dict[int, AbstractContextManager[bool]] = {}


def one_thread_at_a_time() -> AbstractContextManager[bool]:
    """Return the lock around Cython and its global state. A forked child gets its own: the old one may be held."""
    return _locks.setdefault(os.getpid(), threading.RLock())


def compile_source(source: str, command: tuple[str, ...]) -> bytes:
    """Return the extension module that a Cython source compiles to. Nothing of the build touches the cache."""
    try:
        return _compile_in_temporary_directory(source, command)
    except (OSError, BuildError) as error:
        if isinstance(error, OSError) or os.strerror(errno.ENOSPC) in str(error):
            raise CannotBuildError(f"it cannot write temporary files (TMPDIR says where): {error}") from None
        raise


def _compile_in_temporary_directory(source: str, command: tuple[str, ...]) -> bytes:
    name = module_name(source)
    with tempfile.TemporaryDirectory(prefix="symutp-") as folder:
        cython, c, binary = (Path(folder, name + suffix) for suffix in (".pyx", ".c", ".so"))
        cython.write_text(source, encoding="utf-8")
        with one_thread_at_a_time():
            translate(cython, name, c, [TEMPLATES])
        _native_toolchain(command, *words_of("CFLAGS"), *words_of("LDFLAGS")).build(c, binary, [TEMPLATES])
        return binary.read_bytes()


def build_many(
    prepare: Callable[[int], tuple[int, str, bytes]], keep: Callable[[int, str, bytes], None], count: int
) -> None:
    """Prepare each of `count` kernels in a worker, and keep it in this process."""
    from tqdm import tqdm

    from symutp.loader.parallel import run_jobs

    with closing(run_jobs([partial(prepare, index) for index in range(count)])) as results:
        for result in tqdm(results, "symutp: compiling", count, unit="kernel", delay=notice.PATIENCE):
            keep(*result)


@cache
def _native_toolchain(command: tuple[str, ...], *_flags: str) -> Toolchain:
    """The flags are arguments only so that a change in them is probed afresh."""
    return probe_toolchain(command, native=True)
