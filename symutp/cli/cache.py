"""Describe or empty the cache of kernels."""

import argparse
import re

from symutp.loader import keys, settings, store
from symutp.loader.compiler import require_compiler
from symutp.loader.errors import BuildError

VECTOR_FEATURE = r"sse[\d_]*|ssse3|avx\w*|fma|asimd|neon|sve\d?"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("info", "clear"), help="clear removes only symutp's own files")


def run(arguments: argparse.Namespace) -> None:
    directory = settings.cache_directory()
    entries = store.list_entries(directory)
    kernels = sum(path.suffix == ".so" for path in entries)
    size = _megabytes(sum(status.st_size for status in entries.values()))
    if arguments.action == "clear":
        for path in entries:
            path.unlink(missing_ok=True)
        print(f"removed {len(entries)} files ({size}) from {directory}")
        return
    distrusted = directory.exists() and not store.is_trusted(directory.stat())
    facts = {
        "location": f"{directory} (not used: another user can write to it)" if distrusted else directory,
        "size": f"{size} of at most {_megabytes(settings.cache_size_bound())}",
        "kernels": kernels,
        "mode": settings.kernel_mode(),
        "threads": settings.thread_count(),
        **_compiler_facts(),
        "CPU features": _vector_features(),
    }
    for label, fact in facts.items():
        print(f"{label:14}{fact}")


def _megabytes(size: int) -> str:
    return f"{size / 2**20:.1f} MiB"


def _compiler_facts() -> dict[str, str]:
    from symutp.loader import toolchain

    try:
        command = require_compiler()
        version = toolchain.run([*command, "--version"]).partition("\n")[0]
    except BuildError as error:
        return {"compiler": f"none ({str(error).strip()})"}
    found = toolchain.probe_toolchain(command, native=True)
    return {"compiler": f"{' '.join(command)}: {version}", "flags": " ".join(found.compile_flags + found.link_flags)}


def _vector_features() -> str:
    words = " ".join(keys.describe_cpu().values()).split()
    return " ".join(word for word in words if re.fullmatch(VECTOR_FEATURE, word)) or "unknown"
