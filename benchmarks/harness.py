"""Timing and tables that all sections share."""

import importlib.metadata
import os
import platform
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from symutp.loader import settings
from symutp.ops.kernels import forget_kernels

TURNS = 5
ROUNDS_PER_TURN = 3
SECONDS_PER_ROUND = 0.02


class WithKernels(NamedTuple):
    """A call that is timed with "generic" or "specialized" kernels."""

    mode: str
    call: Callable[[], object]


def race(*contestants: Callable[[], object] | WithKernels, turns: int = TURNS) -> list[float]:
    """Return the least time of each call. They take turns, so that a slow spell of the machine falls on all alike."""
    times = [[_turn(contestant) for contestant in contestants] for _ in range(turns)]
    return list(map(min, zip(*times, strict=True)))


def seconds(call: Callable[[], object]) -> float:
    """Return the time of a call that is compared with no other."""
    return race(call, turns=1)[0]


def _turn(call: Callable[[], object] | WithKernels) -> float:
    if isinstance(call, WithKernels):
        use_kernels(call.mode)
        call = call.call
    call()
    timer = timeit.Timer(call)
    number = 1
    while (elapsed := timer.timeit(number)) < SECONDS_PER_ROUND:
        number = max(2 * number, int(number * SECONDS_PER_ROUND / elapsed))
    result = min(elapsed, *timer.repeat(ROUNDS_PER_TURN - 1, number)) / number
    time.sleep(0.15)  # Lets spinning thread pools fall asleep before the next contestant starts.
    return result


def peak_memory(call: Callable[[], object]) -> str:
    """Return the most that Python and NumPy hold at once for one call."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.3g} MB" if peak < 1e9 else f"{peak / 1e9:.3g} GB"


def use_kernels(mode: str) -> None:
    """Switch to "generic" or "specialized" kernels."""
    os.environ["SYMUTP_KERNELS"] = mode
    forget_kernels()


def load_jax() -> ModuleType:
    """Import JAX, set to double precision."""
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def check_agreement(ours: Any, theirs: Any, tolerance: float = 1e-10) -> None:
    """Stop unless two results agree relative to their largest entry."""
    theirs = np.asarray(theirs)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.max(abs(theirs)), equal_nan=False)


def duration(time_taken: float) -> str:
    """Format seconds with three digits."""
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if time_taken >= 0.9995 * size:
            return f"{time_taken / size:.3g} {unit}"
    return f"{time_taken * 1e9:.3g} ns"


def ratio(above: float, below: float) -> str:
    """Format a ratio of times."""
    value = above / below
    return f"{value:.0f}×" if value >= 100 else f"{value:.1f}×" if value >= 3 else f"{value:.2f}×"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for measured in rows:
        print("|", " | ".join(map(str, measured)), "|", flush=True)


def describe_machine() -> str:
    """Return the processor, the threads and the versions."""
    processor = platform.processor() or platform.machine()
    if Path("/proc/cpuinfo").exists():
        names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", "algopy", "jax"))
    return f"{processor}, {settings.thread_count()} threads, Python {platform.python_version()}, {versions}"
