"""What cached work depends on.

A request leads to source text, and that text leads to a binary. So machines of different kinds share the derivations,
and a change to the generator recompiles just those kernels whose text it changes.
"""

import os
import sys
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path

from symutp.loader import compiler
from symutp.loader.files import digest, digest_files
from symutp.loader.layout import HEADER_SUFFIXES, PACKAGE, TEMPLATES, files_under

# Reading the file that states a library's version is far quicker than importing it or its metadata.
VERSION_FILES = {
    "Cython": "Shadow.py",
    "jinja2": "__init__.py",
    "numpy": "version.py",
    "scipy": "version.py",
    "sympy": "release.py",
}
CPU_FIELDS = ("vendor_id", "cpu family", "model", "flags", "CPU implementer", "CPU part", "Features", "cpu", "isa")


def text_key(name: str, identity: str) -> str:
    """Return the key of generated text: the request, all of symutp's Python, the templates and the libraries."""
    return digest(name, identity, _generator())[:32]


def binary_key(source: str) -> str:
    """Return the key of a binary: its source, the headers, the flags, the ABI and the CPU."""
    return digest(source, _platform(), repr([compiler.words_of(name) for name in ("CFLAGS", "LDFLAGS")]))[:32]


def compiler_key(command: tuple[str, ...]) -> str:
    """Return a key that changes when the compiler is swapped or upgraded."""
    status = Path(command[0]).stat()
    return digest(*command[1:], str(Path(command[0]).resolve()), f"{status.st_size} {status.st_mtime:.0f}")[:8]


@cache
def describe_cpu() -> dict[str, str]:
    """Return the CPU's make and features. Where the system does not tell them, the host's name stands in."""
    fields = {}
    try:
        with Path("/proc/cpuinfo").open() as lines:
            for line in iter(lambda: lines.readline().strip(), ""):
                field, _, value = line.partition(":")
                if field.strip() in CPU_FIELDS:
                    fields[field.strip()] = value.strip()
    except OSError:
        pass
    return fields or {"host": os.uname().nodename}


def library_versions(*libraries: str) -> str:
    """Return a digest that changes with the versions of these libraries."""
    specs = {library: PathFinder.find_spec(library) for library in libraries}
    files = [Path(spec.origin).with_name(VERSION_FILES[name]) for name, spec in specs.items() if spec and spec.origin]
    return digest_files(path for path in files if path.exists())


@cache
def _generator() -> str:
    sources = files_under(PACKAGE, ".py") + files_under(TEMPLATES)
    return digest(digest_files(sources), library_versions("sympy", "jinja2", "numpy"))


@cache
def _platform() -> str:
    recipe = [PACKAGE / "loader" / name for name in ("compiler.py", "toolchain.py")]
    return digest(
        digest_files(recipe + files_under(TEMPLATES, HEADER_SUFFIXES)),
        library_versions("Cython", "numpy", "scipy"),
        repr((EXTENSION_SUFFIXES[0], sys.platform, os.uname().machine, _libc_version(), describe_cpu())),
    )


def _libc_version() -> str | None:
    try:
        return os.confstr("CS_GNU_LIBC_VERSION")
    except (OSError, ValueError):
        return None
