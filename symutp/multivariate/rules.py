"""The tail of an operation's result, by the kind of the operation.

A rule takes the monomials, the recorded node, and for each operand its tail, or None if it is a constant. The base
values are those of the node.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from symutp import ops
from symutp.core import OPERATIONS
from symutp.core.types import Operand, Value
from symutp.multivariate.monomials import Monomials
from symutp.multivariate.tails import (
    aligned,
    as_directions,
    as_rows,
    cross_terms,
    horner,
    linear_size_of,
    multiply,
    size_of,
)
from symutp.multivariate.tangents import results_of
from symutp.tracing import Node
from symutp.tracing.polynomials import pack, unpack


def product(monomials: Monomials, node: Node, a: Value, b: Value) -> Value:
    """The rule of `multiply`."""
    return multiply(monomials, node.operands[0], a, node.operands[1], b, node.result)


def quotient(monomials: Monomials, node: Node, a: Value | None, b: Value) -> Value:
    """(a0 + a) / (b0 + b) = (y0 + a / b0) / (1 + b / b0)."""
    b0, y0 = node.operands[1], node.result
    ladder = np.ones((monomials.degree, *y0.shape), y0.dtype)
    ladder[::2] = -1
    reciprocal = horner(monomials, ladder, aligned(b / b0, y0), y0)
    return y0 * reciprocal if a is None else multiply(monomials, y0, aligned(a, y0) / b0, 1.0, reciprocal, y0)


def of_one_argument(monomials: Monomials, node: Node, *tails: Value | None) -> Value:
    """Put a tail into the Taylor series of an elementwise function, which its kernel gives."""
    series, (unit,) = _scaled_series(monomials, node, tails, (1,), monomials.degree)
    return horner(monomials, series[1:], unit, node.result)


def of_two_arguments(monomials: Monomials, node: Node, *tails: Value | None) -> Value:
    """Do the same with a series in two variables.

    Along (t^(d + 1), t^(d + 2)), each of their monomials through degree d has a power of t to itself.
    """
    degree, like = monomials.degree, node.result
    series, (a, b) = _scaled_series(monomials, node, tails, (degree + 1, degree + 2), degree * (degree + 2))
    result: Value = np.zeros((0, *like.shape), like.dtype)
    for power in reversed(range(degree)):
        # Horner's scheme in b, whose coefficients are series in a.
        lower, start = monomials.up_to(degree - power), power * (degree + 2)
        in_a = horner(lower, series[start :: degree + 1][1 : lower.degree + 1], a[: lower.count], like)
        padded = ops.concatenate([result, np.zeros((lower.count - len(result), *like.shape), like.dtype)])
        result = in_a + multiply(lower, 0.0, b[: lower.count], series[start + degree + 2], padded, like)
    return result


def _varying(tails: Sequence[Value | None]) -> list[tuple[int, Value]]:
    return [(position, tail) for position, tail in enumerate(tails) if tail is not None]


def _scaled_series(
    monomials: Monomials, node: Node, tails: Sequence[Value | None], powers: tuple[int, ...], degree: int
) -> tuple[Value, list[Value]]:
    """Return the series for operands that move by their tails' sizes times powers of t, and the tails over those sizes.

    In odd units, the powers of a tail and the series would each leave the range. A size that is too small would let
    the series underflow unnoticed, so a large one is tried first.
    """
    varying = dict(_varying(tails))

    def series_for(sizes: list[Value]) -> Value:
        with np.errstate(over="ignore"):
            return _series(node, dict(zip(varying, zip(powers, sizes, strict=True), strict=True)), degree)

    sizes = [size_of(monomials, tail, node.operands[position]) for position, tail in varying.items()]
    series = series_for(sizes)
    if not ops.all_finite(series):
        fits = np.all(np.isfinite(series), axis=0)
        pairs = zip(varying.values(), sizes, strict=True)
        smaller = [linear_size_of(monomials, tail, size) for tail, size in pairs]
        series = ops.where(fits, series, series_for(smaller))
        sizes = [ops.where(fits, *pair) for pair in zip(sizes, smaller, strict=True)]
    return series, [aligned(tail, node.result) / size for tail, size in zip(varying.values(), sizes, strict=True)]


def _series(node: Node, steps: dict[int, tuple[int, Value]], degree: int) -> Value:
    """Return the coefficients of a node's result, if the operand at each position moves by size * t**power."""
    assert node.op is not None
    operands = list(node.operands)
    for position, (power, size) in steps.items():
        base = operands[position]
        data = np.zeros((degree + 1, 1, *base.shape), base.dtype)
        if isinstance(base, np.ndarray | np.generic) and isinstance(size, np.ndarray):
            data[0], data[power] = base, size
        else:
            data = ops.assigned(ops.assigned(data, base, index=0), size, index=power)
        operands[position] = pack(data)
    return unpack(node.op(*operands, **node.params), layout=(degree + 1, 1))[:, 0]


def bilinear(monomials: Monomials, node: Node, a: Value, b: Value) -> Value:
    """The rule of a product such as `matmul`."""
    assert node.op is not None
    times, (a0, b0) = partial(node.op, **node.params), node.operands
    linear = as_rows(times(a0, as_directions(b)) + times(as_directions(a), b0), len(a))
    return linear + cross_terms(monomials, partial(_row_by_row, times), a, b, slice(0, monomials.count))


def _row_by_row(times: Callable[[Value, Value], Value], a: Value, b: Value) -> Value:
    return as_rows(times(as_directions(a), as_directions(b)), len(a))


def _matmul(a: Operand, b: Operand) -> Value:
    return OPERATIONS["matmul"](a, b)


EQUATIONS: dict[str, Callable[[Value, Value], Value]] = {
    "solve": _matmul,
    "solve_lower": lambda a, y: _matmul(np.tril(a), y),
    "solve_upper": lambda a, y: _matmul(np.triu(a), y),
    "lyapunov": lambda a, y: _matmul(a, y) + _matmul(y, a),
}
"""For each operation y = op(a, b) that solves a linear equation, its left side as a function of a and y."""


def solution(monomials: Monomials, node: Node, a: Value, b: Value | None) -> Value:
    """Solve for one degree after another, always with the base value of the matrix."""
    assert node.op is not None
    left_side, a0, y0 = EQUATIONS[node.op.name], node.operands[0], node.result
    known = -as_rows(left_side(as_directions(a), y0), len(a))
    if b is not None:
        known = known + aligned(b, y0)
    y: Value = np.zeros((0, *y0.shape), y0.dtype)
    for degree in range(1, monomials.degree + 1):
        rows = monomials.rows_of(degree)
        rest = known[rows] - cross_terms(monomials, partial(_row_by_row, left_side), a, y, rows)
        y = ops.concatenate([y, as_rows(node.op(a0, as_directions(rest), **node.params), len(rest))])
    return y


def inverse(monomials: Monomials, node: Node, a: Value) -> Value:
    """Solve A Y = I."""
    return solution(monomials, node._replace(op=OPERATIONS["solve"]), a, None)


def piecewise_constant(monomials: Monomials, node: Node, *tails: Value | None) -> Value:
    """Return zeros, or NaN where the operands sit on a jump."""
    steps = {position: (1, size_of(monomials, tail, node.operands[position])) for position, tail in _varying(tails)}
    return ops.broadcast_to(_series(node, steps, 1)[1], (monomials.count, *node.result.shape))


def unknown(monomials: Monomials, node: Node, *_: Value | None) -> Value | tuple[Value, ...]:
    """Return NaN, so that the caller takes another way to whatever depends on this result."""
    tails = tuple(
        np.full((monomials.count, *y.shape), np.nan, np.result_type(y.dtype, np.float32)) for y in results_of(node)
    )
    return tails if isinstance(node.result, tuple) else tails[0]
