"""`su.jit` beside jitted JAX, with NumPy arrays in and out."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import symutp as su
from benchmarks import problems
from benchmarks.harness import check_agreement, duration, load_jax, peak_memory, print_table, race, ratio

CHAIN_DATA = np.random.default_rng(0).uniform(0.5, 1.5, (8, 1, 100_000))
# The transform's name in both libraries, the problem and the point.
CASES: dict[str, tuple[str | None, Callable[..., Any], Any]] = {
    "exp(sin x)·x/(1 + x²), D = 8, 100,000 elements": (None, problems.chain, su.UTPM(CHAIN_DATA)),
    "gradient of Rosenbrock, n = 100": ("grad", problems.rosenbrock, problems.ROSENBROCK_POINT),
    "its Hessian": ("hessian", problems.rosenbrock, problems.ROSENBROCK_POINT),
    "design gradient, 50 × 11": ("grad", problems.design, problems.DESIGN_POINT),
    "gradient of a 200-step scalar loop": ("grad", problems.loop, problems.LOOP_POINT),
}


def jitted(label: str) -> Callable[[], Any]:
    transform, problem, x = CASES[label]
    function = functools.partial(problem, np)
    return functools.partial(su.jit(getattr(su, transform)(function) if transform else function), x)


def scanned_loop(xp: Any, x: Any) -> Any:
    def step(state: Any, _: Any) -> Any:
        return problems.pendulum_step(xp, *state), None

    angle, speed = load_jax().lax.scan(step, (x[0], x[1]), length=problems.LOOP_STEPS)[0]
    return angle * speed


def by_jax(label: str) -> Callable[[], Any]:
    from benchmarks.elementwise import jitted_jet

    jax, (transform, problem, x) = load_jax(), CASES[label]
    function = functools.partial(scanned_loop if problem is problems.loop else problem, jax.numpy)
    if transform is None:
        return jitted_jet(function, [CHAIN_DATA])
    compiled = jax.jit(getattr(jax, transform)(function))
    return lambda: np.asarray(compiled(x))


def print_first_call(label: str) -> None:
    start = time.perf_counter()
    jitted(label)()
    print(time.perf_counter() - start)


def first_calls(label: str) -> list[str]:
    """Return the time of the first call in a new process, with an empty cache and then with that one's."""
    program = f"from benchmarks.compiled import print_first_call; print_first_call({label!r})"
    with tempfile.TemporaryDirectory() as cache:
        run = functools.partial(subprocess.check_output, env=os.environ | {"SYMUTP_CACHE_DIR": cache})
        return [duration(float(run([sys.executable, "-c", program]))) for _ in range(2)]


def rows() -> Iterator[list[str]]:
    import algopy

    for label, (transform, problem, _) in CASES.items():
        ours, theirs = jitted(label), by_jax(label)
        found, expected = ours(), theirs()
        check_agreement(*((found, expected) if transform else (found.data, [expected[0], *expected[1]])))
        by_algopy = [] if transform else [functools.partial(problem, algopy, algopy.UTPM(CHAIN_DATA))]
        taken, of_jax, *of_algopy = race(ours, theirs, *by_algopy)
        yield [
            label,
            duration(taken),
            ratio(of_jax, taken),
            ratio(*of_algopy, taken) if of_algopy else "",
            *first_calls(label),
            peak_memory(jitted(label)),
        ]


def main() -> None:
    header = ["Work", "Time", "Speed over JAX", "Over AlgoPy", "First call", "From the cache", "Its peak memory"]
    print_table("Compiled with `su.jit`", header, rows())
