"""Gradients with no compilation, tracing included, beside AlgoPy and HIPS autograd."""

import functools
import time
from collections.abc import Callable, Iterator
from typing import Any

import algopy
import autograd
import autograd.numpy
import numpy as np

import symutp as su
from benchmarks import problems
from benchmarks.harness import check_agreement, duration, peak_memory, print_table, race, ratio


def recorded(function: Callable[[Any], Any], x: np.ndarray) -> Any:
    graph = algopy.CGraph()
    variable = algopy.Function(x)
    graph.independentFunctionList, graph.dependentFunctionList = [variable], [function(variable)]
    return graph.trace_off() or graph


def rows() -> Iterator[list[str]]:
    for label, problem, x in [
        ("Rosenbrock, n = 100", problems.rosenbrock, problems.ROSENBROCK_POINT),
        ("200-step scalar loop", problems.loop, problems.LOOP_POINT),
        ("design, 50 × 11", problems.design, problems.DESIGN_POINT),
    ]:
        ours, of_algopy = (
            functools.partial(su.grad(functools.partial(problem, np)), x),
            functools.partial(problem, algopy),
        )
        replayed = functools.partial(recorded(of_algopy, x).gradient, x)
        check_agreement(ours(), replayed())
        calls = [lambda f=of_algopy, x=x: recorded(f, x).gradient(x), replayed]
        if problem is not problems.design:  # autograd has no rule for QR
            by_autograd = functools.partial(autograd.grad(functools.partial(problem, autograd.numpy)), x)
            check_agreement(ours(), by_autograd())
            calls.append(by_autograd)
        taken, *peers = race(ours, *calls)
        yield [label, duration(taken), *(ratio(peer, taken) for peer in peers), *[""] * (3 - len(peers))]


def recurrence(x: Any) -> Any:
    y = np.zeros_like(x)
    for i in range(1, len(x)):
        y[i] = 0.5 * y[i - 1] + x[i]
    return y[-1]


def growth_rows() -> Iterator[list[str]]:
    for steps in (10_000, 100_000):
        gradient, start = functools.partial(su.grad(recurrence), np.ones(steps)), time.perf_counter()
        gradient()
        taken = time.perf_counter() - start
        yield [f"{steps:,}", duration(taken), duration(taken / steps), peak_memory(gradient)]


def main() -> None:
    print_table(
        "Gradients, uncompiled", ["Work", "Time", "Speed over AlgoPy", "Over its replay alone", "Over autograd"], rows()
    )
    print_table(
        "A loop that reads and writes one entry a step", ["Steps", "Time", "Per step", "Peak memory"], growth_rows()
    )
