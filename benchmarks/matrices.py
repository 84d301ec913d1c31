"""Matrix polynomials beside plain NumPy calls, AlgoPy and nested `jax.jvp`."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import algopy
import numpy as np

import symutp as su
from benchmarks.harness import check_agreement, duration, load_jax, print_table, race, ratio, seconds


def sample(count: int, directions: int, *shape: int, symmetric: bool = False) -> np.ndarray:
    data = np.random.default_rng(0).normal(size=(count, directions, *shape)) / math.sqrt(shape[-1])
    data[0] += np.eye(*shape[-2:]) * np.linspace(3, 9, shape[-1])
    return data + data.swapaxes(-1, -2) if symmetric else data


def nested_jvp(function: Callable[[Any], Any], data: np.ndarray) -> Callable[[], Any]:
    """Return a jitted call that gives all coefficients in every direction."""
    jax = load_jax()

    def coefficients(rows: Any) -> Any:
        def series(t: Any) -> Any:
            return [function(sum(row * t**d for d, row in enumerate(rows)))]

        def raised(lower: Any, order: int, t: Any) -> Any:
            values, slopes = jax.jvp(lower, (t,), (1.0,))
            return [*values, jax.tree.map(lambda slope: slope / order, slopes[-1])]

        for order in range(1, len(rows)):
            series = functools.partial(raised, series, order)
        return series(0.0)

    compiled, held = jax.jit(jax.vmap(coefficients, 1)), jax.numpy.asarray(data)
    return lambda: jax.block_until_ready(compiled(held))


def target_rows() -> Iterator[list[str]]:
    numpy_of_jax = load_jax().numpy
    for name, data, part in [("qr", sample(5, 5, 100, 5), 1), ("eigh", sample(5, 5, 20, 20, symmetric=True), 0)]:
        ours, theirs = (
            functools.partial(getattr(su, name), su.UTPM(data)),
            functools.partial(getattr(algopy, name), algopy.UTPM(data)),
        )
        by_jax, plain = nested_jvp(getattr(numpy_of_jax.linalg, name), data), getattr(np.linalg, name)
        check_agreement(ours()[part].data, theirs()[part].data)
        check_agreement(ours()[part].data, [result[part] for result in by_jax()])
        unit, *times = race(lambda plain=plain, data=data: list(map(plain, data[0])), ours, theirs, by_jax)
        label = f"`{name}` {data.shape[2]} × {data.shape[3]}, D = 5, P = 5"
        yield [label, duration(times[0]), f"5 `np.linalg.{name}`", *(ratio(x, unit) for x in times)]
    data = sample(8, 1, 256, 256)
    for name, operands in [("dot", [data, data[::-1].copy()]), ("inv", [data])]:
        ours = functools.partial(getattr(su, name), *map(su.UTPM, operands))
        theirs = functools.partial(getattr(algopy, name), *map(algopy.UTPM, operands))
        check_agreement(ours().data, theirs().data)
        product, *times = race(lambda: data[0, 0] @ data[1, 0], ours, theirs)
        ratios = (ratio(x, 36 * product) for x in times)
        yield [f"`{name}` 256 × 256, D = 8", duration(times[0]), "36 products", *ratios, ""]


def stack_rows() -> Iterator[list[str]]:
    data = sample(4, 1, 10_000, 3, 3, symmetric=True)
    for name in ("inv", "eigh"):
        taken, plain, by_jax = race(
            functools.partial(getattr(su, name), su.UTPM(data)),
            functools.partial(getattr(np.linalg, name), data[0, 0]),
            nested_jvp(getattr(load_jax().numpy.linalg, name), data),
        )
        yield [f"`{name}`", duration(taken), ratio(taken, plain), ratio(by_jax, taken)]


def growth_rows() -> Iterator[list[str]]:
    for size in (50, 100, 200, 500):
        a = su.UTPM(sample(4, 1, size, size, symmetric=True))
        times = [seconds(functools.partial(function, a)) for function in (lambda a: a @ a, su.inv, su.qr, su.eigh)]
        yield [str(size), *map(duration, times)]


def main() -> None:
    print_table(
        "Matrices: time over plain NumPy's",
        ["Work", "Time", "Unit", "symutp", "AlgoPy", "Nested `jax.jvp`"],
        target_rows(),
    )
    print_table(
        "10,000 stacked 3 × 3 matrices, D = 4",
        ["Work", "Time", "Time over NumPy's for the base", "Speed over nested `jax.jvp`"],
        stack_rows(),
    )
    print_table("Growth with the size, D = 4", ["N", "`dot`", "`inv`", "`qr`", "`eigh`"], growth_rows())
