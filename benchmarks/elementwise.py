"""Elementwise operations beside AlgoPy and jitted `jax.experimental.jet`, and the time to start."""

import functools
import operator
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import algopy
import numpy as np

import symutp as su
from benchmarks.harness import (
    WithKernels,
    check_agreement,
    duration,
    load_jax,
    print_table,
    race,
    ratio,
    seconds,
    use_kernels,
)

UNARY = ("sin", "cos", "exp", "log", "sqrt", "tanh")
BINARY = {"x * y": operator.mul, "x / y": operator.truediv}


def operands(count: int, *shape: int) -> list[np.ndarray]:
    random = np.random.default_rng(0)
    return [random.uniform(0.5, 1.5, shape) for _ in range(count)]


def both_kinds(call: Callable[[], su.UTPM], expected: np.ndarray) -> list[WithKernels]:
    """Check a call with specialized and with generic kernels, and return these two contestants."""
    contestants = [WithKernels(mode, call) for mode in ("specialized", "generic")]
    for contestant in contestants:
        use_kernels(contestant.mode)
        check_agreement(call().data, expected)
    return contestants


def jitted_jet(function: Callable[..., Any], data: Sequence[np.ndarray]) -> Callable[[], Any]:
    """Return a call on arrays that JAX already holds, in Taylor coefficients, so that it converts nothing."""
    jax = load_jax()
    from jax.experimental.jet import jet

    compiled = jax.jit(lambda primals, series: jet(function, primals, series, factorial_scaled=False))
    primals = [jax.numpy.asarray(x[0]) for x in data]
    series = [[jax.numpy.asarray(row) for row in x[1:]] for x in data]
    return lambda: jax.block_until_ready(compiled(primals, series))


def scalar_rows() -> Iterator[list[str]]:
    data = operands(2, 4, 1)
    for label, function in BINARY.items():
        theirs = functools.partial(function, *map(algopy.UTPM, data))
        kinds = both_kinds(functools.partial(function, *map(su.UTPM, data)), theirs().data)
        specialized, generic, peer = race(*kinds, theirs)
        yield [f"`{label}`", duration(specialized), ratio(peer, specialized), ratio(peer, generic)]


def array_rows() -> Iterator[list[str]]:
    cases = [(name, 1, getattr(su, name), getattr(algopy, name), getattr(load_jax().numpy, name)) for name in UNARY]
    cases += [(label, 2, function, function, function) for label, function in BINARY.items()]
    for label, arity, ours, of_algopy, of_jax in cases:
        data = operands(arity, 8, 1, 100_000)
        theirs, by_jet = functools.partial(of_algopy, *map(algopy.UTPM, data)), jitted_jet(of_jax, data)
        base, higher = by_jet()
        check_agreement(theirs().data, [base, *higher])
        kinds = both_kinds(functools.partial(ours, *map(su.UTPM, data)), theirs().data)
        # A copy reads and writes each byte, so half of all operands and the result make the same traffic.
        traffic = np.ones((arity + 1) * data[0].size // 2)
        specialized, generic, peer, jet, copy = race(*kinds, theirs, by_jet, traffic.copy)
        yield [
            f"`{label}`",
            duration(specialized),
            *(ratio(peer, specialized), ratio(jet, specialized), ratio(specialized, copy)),
            *(ratio(peer, generic), ratio(jet, generic)),
        ]


def growth_rows() -> Iterator[list[str]]:
    use_kernels("specialized")
    for count, size in [(8, 10**4), (8, 10**5), (8, 10**6), (32, 10**4), (64, 10**4), (128, 10**4)]:
        taken = seconds(functools.partial(su.sin, su.UTPM(*operands(1, count, 1, size))))
        yield [
            str(count),
            f"{size:,}",
            duration(taken),
            duration(taken / size),
            f"{taken / size / count**2 * 1e12:.0f} ps",
        ]


def start_rows() -> Iterator[list[str]]:
    def run(program: str) -> float:
        start = time.perf_counter()
        # An installed package has its bytecode, as NumPy does.
        subprocess.run([sys.executable, "-c", program], check=True, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""})
        return time.perf_counter() - start

    first_result = "import symutp as su; su.sin(su.UTPM.variable(0.5, 7))"
    for mode in ("specialized", "generic"):
        use_kernels(mode)
        run(first_result)
        pairs = [(run(first_result), run("import numpy")) for _ in range(15)]
        ours, numpy_alone = map(min, zip(*pairs, strict=True))
        yield [mode, duration(ours), ratio(ours, numpy_alone)]


def dispatch_rows() -> Iterator[list[str]]:
    x = su.UTPM.variable(0.5, 3)
    direct, through_numpy = race(functools.partial(su.sin, x), functools.partial(np.sin, x))
    yield [duration(direct), duration(through_numpy)]


def main() -> None:
    print_table("Scalars, D = 4", ["Work", "Time", "Speed over AlgoPy", "Generic over AlgoPy"], scalar_rows())
    print_table("Dispatch, for a scalar with D = 4", ["`su.sin(x)`", "`np.sin(x)`"], dispatch_rows())
    print_table(
        "100,000 elements, D = 8",
        [
            "Work",
            "Time",
            "Speed over AlgoPy",
            "Over jet",
            "Time over a copy's",
            "Generic over AlgoPy",
            "Generic over jet",
        ],
        array_rows(),
    )
    print_table("Growth of `sin`", ["D", "Elements", "Time", "Per element", "Per element and D²"], growth_rows())
    print_table("Warm start: import and first result", ["Kernels", "Time", "Over `import numpy`"], start_rows())
