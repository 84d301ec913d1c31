"""Turns the bytes of an extension module into a module."""

import contextlib
import os
from importlib.machinery import ExtensionFileLoader, ModuleSpec
from pathlib import Path
from types import ModuleType

from symutp.loader.files import create_file, digest, unique_name
from symutp.loader.store import read_entry


def module_name(source: str) -> str:
    """Return the name that a source is compiled under. No name of the user's enters it, so none can clash with C."""
    return f"symutp_kernel_{digest(source)[:16]}"


def import_binary(name: str, binary: bytes, entry: Path) -> ModuleType:
    """Load a private copy of the bytes that were checked.

    A process that mapped the cache entry itself would crash when somebody overwrote it, or evicted it from another
    host. The entry is the fallback where the temporary directory is full or forbids execution.
    """
    copy = Path(os.environ.get("TMPDIR") or "/tmp", unique_name(name)).absolute()
    try:
        create_file(copy, binary)
        return _import_file(name, copy)
    except (OSError, ImportError):
        if read_entry(entry) is None:
            raise
        return _import_file(name, entry)
    finally:
        with contextlib.suppress(OSError):
            copy.unlink()


def _import_file(name: str, path: Path) -> ModuleType:
    loader = ExtensionFileLoader(name, str(path))
    module = loader.create_module(ModuleSpec(name, loader, origin=str(path)))
    loader.exec_module(module)
    return module
