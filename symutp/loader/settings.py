"""The environment variables. Each is read at every call, and an empty one counts as unset."""

import os
import sys
from pathlib import Path
from typing import Literal, TypeVar

from symutp.loader.layout import CHECKOUT
from symutp.loader.resources import available_cores

KernelMode = Literal["auto", "generic", "specialized"]
Choice = TypeVar("Choice", bound=str)

KERNEL_MODES: tuple[KernelMode, ...] = ("auto", "generic", "specialized")
MAX_THREADS = 1024
SIZE_UNITS = {"K": 2**10, "M": 2**20, "G": 2**30}

is_single_threaded = False
"""Set while this process works for an executor."""


def kernel_mode() -> KernelMode:
    """Return which kind of kernel to run."""
    return _choice("SYMUTP_KERNELS", KERNEL_MODES)


def thread_count() -> int:
    """Return the number of threads for large arrays."""
    if is_single_threaded:
        return 1
    value = os.environ.get("SYMUTP_NUM_THREADS", "").strip()
    if not value:
        return min(available_cores(), MAX_THREADS)
    if not (value.isdecimal() and 1 <= int(value) <= MAX_THREADS):
        raise ValueError(f"SYMUTP_NUM_THREADS must be a whole number from 1 to {MAX_THREADS}, not {value!r}")
    return int(value)


def cache_directory() -> Path:
    """Return where kernels are kept. The directory need not exist yet."""
    chosen = os.environ.get("SYMUTP_CACHE_DIR") or _default_cache_directory()
    # Unlike Path.expanduser, this does not raise where the user has no home.
    return Path(os.path.expanduser(chosen)).absolute()  # noqa: PTH111


def cache_size_bound() -> int:
    """Return the size in bytes beyond which the cache drops what was used least recently."""
    value = os.environ.get("SYMUTP_CACHE_SIZE", "").strip() or "512M"
    number, unit = value[:-1], value[-1].upper()
    if not (number.isdecimal() and int(number) > 0 and unit in SIZE_UNITS):
        raise ValueError(f"SYMUTP_CACHE_SIZE must be a positive whole number and K, M or G, as in 512M, not {value!r}")
    return int(number) * SIZE_UNITS[unit]


def trusts_shared_cache() -> bool:
    """Return whether to run code from a cache that other users can write to."""
    return _choice("SYMUTP_TRUST_CACHE", ("0", "1")) == "1"


def _default_cache_directory() -> Path:
    if CHECKOUT is not None:
        return CHECKOUT / "build" / "kernels"
    # Importing platformdirs for this would cost a warm start more than finding and loading the kernel.
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or usual, "symutp")


def _choice(variable: str, allowed: tuple[Choice, ...]) -> Choice:
    value = os.environ.get(variable, "").strip() or allowed[0]
    for choice in allowed:
        if choice == value:
            return choice
    raise ValueError(f"{variable} must be {', '.join(allowed[:-1])} or {allowed[-1]}, not {value!r}")
