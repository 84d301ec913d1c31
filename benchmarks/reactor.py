"""The value and gradient of the batch reactor's A criterion, beside JAX with `lax.scan` and `vmap`."""

import functools
import runpy
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import symutp as su
from benchmarks.harness import check_agreement, duration, load_jax, print_table, race, ratio


def in_jax(example: Any) -> Any:
    jax = load_jax()
    xp, h = jax.numpy, example.TIMES[1]

    def trajectory(p: Any, controls: Any) -> Any:
        k1, e1, k_cat, e_cat, decay = p * example.NOMINAL
        start = xp.append(controls[:2], 0)
        mass = start @ example.MASSES[:3] + controls[2] * example.MASSES[3]

        def rates(t: Any, n: Any) -> Any:
            kelvin = xp.interp(t, np.linspace(0, 4, 4), controls[4:]) + 273
            coldness = (1 / kelvin - 1 / example.REFERENCE_TEMPERATURE) / example.GAS_CONSTANT
            k = k1 * xp.exp(-e1 * coldness) + k_cat * controls[3] * xp.exp(-decay * t - e_cat * coldness)
            return k * n[0] * n[1] / mass * np.array([-1, -1, 1])

        def step(n: Any, t: Any) -> Any:
            slopes = [rates(t, n)]
            for length in (h / 2, h / 2, h):
                slopes.append(rates(t + length, n + length * slopes[-1]))
            n = n + h / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])
            return n, 100 * n[2] * example.MASSES[2] / mass / example.NOISE

        return jax.lax.scan(step, start, example.TIMES[:-1])[1]

    def criterion(q: Any) -> Any:
        runs = example.LOW + q.reshape(2, -1) * (example.HIGH - example.LOW)
        jacobian = jax.jacfwd(lambda p: jax.vmap(trajectory, (None, 0))(p, runs).ravel())(example.P0)
        return xp.sum(xp.linalg.inv(xp.linalg.qr(jacobian)[1]) ** 2) / 5

    compiled = jax.jit(jax.value_and_grad(criterion))
    return lambda q: tuple(map(np.asarray, compiled(q)))


def rows() -> Iterator[list[str]]:
    example = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "examples" / "batch_reactor.py")))
    uncompiled = su.value_and_grad(lambda q: example.OBJECTIVES["A"](q, example.P0))
    functions = {"JAX": in_jax(example), "`su.jit`": su.jit(uncompiled), "symutp, uncompiled": uncompiled}
    expected, first_calls = uncompiled(example.Q0)[1], []
    for function in functions.values():
        start = time.perf_counter()
        check_agreement(function(example.Q0)[1], expected, 1e-8)
        first_calls.append(time.perf_counter() - start)
    times = race(*(functools.partial(function, example.Q0) for function in functions.values()))
    for label, taken, first in zip(functions, times, first_calls, strict=True):
        yield [label, duration(taken), ratio(times[0], taken) if taken < 10 * times[0] else "", duration(first)]


def main() -> None:
    print_table("The batch reactor's gradient", ["Library", "Time", "Speed over JAX", "First call"], rows())
