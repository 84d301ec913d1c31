"""From a request to a loaded module: through the cache if possible, else through the compiler."""

from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from symutp.loader import keys, store
from symutp.loader.binaries import import_binary, module_name
from symutp.loader.compiler import find_compiler, require_compiler
from symutp.loader.errors import CannotBuildError, warn_once
from symutp.loader.notice import announce_if_slow


class KernelRequest(NamedTuple):
    """A module that can be generated on demand.

    Attributes
    ----------
    name
        A label for messages and file names.
    identity
        All that the source depends on, apart from symutp itself and its libraries: definition, degree, dtype.
    generate
        Returns the Cython source. It is called only when the cache does not hold that source.
    """

    name: str
    identity: str
    generate: Callable[[], str]


_loaded: dict[Path, ModuleType] = {}
_broken_compilers: set[tuple[str, ...] | None] = set()


def find_kernel(request: KernelRequest) -> ModuleType | None:
    """Return the module if this process or the cache has it. Never builds, and never waits."""
    path = _source_path(request)
    if path not in _loaded and (source := _cached_source(request)) is not None:
        for entry in _usable_binaries(request, source):
            if (binary := store.read_entry(entry)) is not None:
                return _loaded.setdefault(path, import_binary(module_name(source), binary, entry))
    return _loaded.get(path)


def load_kernel(request: KernelRequest) -> ModuleType | None:
    """Return the module, building it if need be. Where nothing can be built, warn once and return None.

    Raises
    ------
    BuildError
        With the output of Cython or the C compiler, if it rejects the source.
    """
    return build_kernels([request])[0]


def build_kernels(requests: Iterable[KernelRequest]) -> list[ModuleType | None]:
    """Do what `load_kernel` does for each request, on all cores, with a progress bar if that takes long."""
    by_path = [(_source_path(request), request) for request in requests]
    missing = [request for request in dict(by_path).values() if find_kernel(request) is None]
    if missing and find_compiler() not in _broken_compilers:
        try:
            _build(missing, require_compiler())
        except CannotBuildError as error:
            _broken_compilers.add(find_compiler())
            warn_once("compiler", f"symutp goes on with its slower, generic kernels because {error}")
    return [_loaded.get(path) for path, _ in by_path]


def _build(requests: list[KernelRequest], command: tuple[str, ...]) -> None:
    from symutp.loader import builder

    def prepare(index: int) -> tuple[int, str, bytes]:
        request = requests[index]
        source = _cached_source(request) or request.generate()
        binary = store.read_entry(_binary_path(request, source, command))
        return index, source, binary or builder.compile_source(source, command)

    def keep(index: int, source: str, binary: bytes) -> None:
        path, entry = _source_path(requests[index]), _binary_path(requests[index], source, command)
        store.write_entry(entry, binary)
        store.write_entry(path, source.encode())
        _loaded.setdefault(path, import_binary(module_name(source), binary, entry))

    if len(requests) > 1:
        builder.build_many(prepare, keep, len(requests))
        return
    with announce_if_slow(f"compiling the kernel {requests[0].name}"), builder.one_thread_at_a_time():
        if find_kernel(requests[0]) is None:
            keep(*prepare(0))


def _source_path(request: KernelRequest) -> Path:
    return store.entry_path(request.name, keys.text_key(request.name, request.identity), ".pyx")


def _cached_source(request: KernelRequest) -> str | None:
    content = store.read_entry(_source_path(request))
    return None if content is None else content.decode()


def _binary_path(request: KernelRequest, source: str, command: tuple[str, ...]) -> Path:
    return store.entry_path(request.name, keys.binary_key(source), f"-{keys.compiler_key(command)}.so")


def _usable_binaries(request: KernelRequest, source: str) -> list[Path]:
    if command := find_compiler():
        return [_binary_path(request, source, command)]
    # Compute nodes often have no compiler. They run what any compiler has built for their kind of CPU.
    pattern = store.entry_path(request.name, keys.binary_key(source), "-*.so")
    return sorted(pattern.parent.glob(pattern.name))
