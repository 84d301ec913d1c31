"""Time and memory at the usual size and at ten times that, and the speed-up on two workers."""

import functools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy

import symutp as su
from benchmarks.harness import check_agreement, duration, peak_memory, print_table, ratio, use_kernels


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def coupled(x: Any) -> Any:
    return np.sum(np.exp(np.sin(x) * x[::-1]))


def definition(terms: int) -> Any:
    u = sympy.Symbol("u")
    return su.elementary("series", sum(sympy.sin(k * u) / (k + u) for k in range(1, terms + 1)))


def size_rows() -> Iterator[list[str]]:
    use_kernels("generic")
    cases: list[tuple[str, Callable[[], object]]] = []
    cases += [
        (f"`tan`, degree {n:,}", functools.partial(np.tan, su.UTPM.variable(0.1, n, 0.5))) for n in (1000, 10_000)
    ]
    for n in (20, 44):
        cases.append((f"third-order tensor, {n**3:,} entries", functools.partial(su.tensor(coupled, 3), np.ones(n))))
    cases += [(f"definition of {n} terms", functools.partial(definition, n)) for n in (4, 40)]
    for label, call in cases:
        yield [label, duration(timed(call)), peak_memory(call)]
    for size in (3_500_000, 35_000_000):
        x = su.UTPM.variable(np.linspace(0, 1, size), 7)
        check_agreement(np.exp(x).derivatives()[:, 0, -1], np.full(8, np.e))
        yield [
            f"`exp`, D = 8, {x.data.nbytes / 1e6:,.0f} MB",
            duration(timed(lambda x=x: np.exp(x))),
            peak_memory(lambda x=x: np.exp(x)),
        ]


def long_program(x: Any) -> Any:
    for _ in range(40):
        x = x + 0.01 * np.sin(x) * x[::-1]
    return np.sum(x)


def worker_rows() -> Iterator[list[str]]:
    from dask.distributed import Client

    x, times = np.linspace(0, 1, 60), []
    expected = su.tensor(long_program, 3)(x)
    for count in (1, 2):
        with Client(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
            call = functools.partial(su.tensor(long_program, 3, executor=client), x)
            check_agreement(call(), expected)
            times.append(timed(call))
        yield [str(count), duration(times[-1]), ratio(times[0], times[-1])]


def main() -> None:
    print_table("The usual size, and ten times that", ["Work", "Time", "Peak memory"], size_rows())
    print_table("A third-order tensor in 60 variables on Dask", ["Workers", "Time", "Speed-up"], worker_rows())
