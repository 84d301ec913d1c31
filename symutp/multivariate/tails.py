"""The arithmetic of tails: polynomials in several variables without their constant term.

A tail is an array of shape (monomials, *shape). Plain ones go to compiled loops. Traced ones go through operations, so
that an enclosing transform sees every step.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from symutp import ops
from symutp.core import Array
from symutp.core.types import Operand, Value
from symutp.multivariate.monomials import Monomials
from symutp.tracing.polynomials import pack, unpack

_NUMBERS_AT_ONCE = 1 << 17


def as_directions(tail: Value) -> Value:
    """Return a constant polynomial with a direction for each row, on which any operation acts row by row."""
    return pack(tail[None])


def as_rows(directions: Value, count: int) -> Value:
    """Undo `as_directions`."""
    return unpack(directions, layout=(1, count))[0]


def aligned(tail: Value, like: Value) -> Value:
    """Give the rows as many axes as `like` has, so that they broadcast as the values did."""
    missing = like.ndim + 1 - tail.ndim
    return tail[(slice(None), *(None,) * missing)] if missing else tail


def multiply(monomials: Monomials, a0: Operand, a: Value, b0: Operand, b: Value, like: Value) -> Value:
    """Return the tail of (a0 + a)(b0 + b), with rows like `like`."""
    a, b = aligned(a, like), aligned(b, like)
    if _are_plain(a0, a, b0, b):
        return monomials.products.multiply(a0, a, b0, b, like)
    return a0 * b + a * b0 + cross_terms(monomials, ops.multiply, a, b, slice(0, monomials.count))


def horner(monomials: Monomials, ladder: Value, h: Value, like: Value) -> Value:
    """Return the tail of the sum of ladder[k] * h**(k + 1), for k below the degree."""
    if _are_plain(ladder, h):
        return monomials.products.horner(ladder, h, like)
    result = ladder[-1] * h[: monomials.ends[1]]
    for degree in range(2, monomials.degree + 1):
        rows = slice(0, monomials.ends[degree])
        result = ladder[-degree] * h[rows] + cross_terms(monomials, ops.multiply, h, result, rows)
    return result


def size_of(monomials: Monomials, h: Value, like: Value) -> Value:
    """Return, as a constant, about the size of the largest term in each element of h, or 1 if all are zero.

    Terms of higher degree count up to 1, since in large units they grow with their degree.
    """
    if _are_plain(h):
        return monomials.products.size_of(h, like)
    sizes = abs(ops.constant_part(h))
    linear, every = ops.sum(sizes[: monomials.ends[1]], axis=0), ops.sum(sizes, axis=0)
    return ops.where(every > 0, ops.maximum(linear, ops.minimum(every, 1.0)), 1.0)


def linear_size_of(monomials: Monomials, h: Value, otherwise: Value) -> Value:
    """Return, as a constant, about the size of the terms of degree 1 in each element of h that has any."""
    linear = ops.sum(abs(ops.constant_part(h[: monomials.ends[1]])), axis=0)
    return ops.where(linear > 0, linear, otherwise)


def cross_terms(
    monomials: Monomials, product: Callable[[Value, Value], Value], a: Value, b: Value, rows: slice
) -> Value | float:
    """Return some rows of the product of two tails, where `product` is bilinear and maps over the first axis."""
    first, stop = monomials.starts[rows.start], monomials.starts[rows.stop]
    step = max(1, _NUMBERS_AT_ONCE * len(a) // max(1, a.size, b.size))
    total: Value | float = 0.0
    for start in range(first, stop, step):
        pairs = slice(start, min(start + step, stop))
        terms = product(a[monomials.left[pairs]], b[monomials.right[pairs]])
        targets, shape = monomials.targets[pairs] - rows.start, (rows.stop - rows.start, *terms.shape[1:])
        if isinstance(terms, Array):
            total = total + ops.scatter(terms, index=targets, shape=shape)
            continue
        if not isinstance(total, np.ndarray):
            total = np.zeros(shape, terms.dtype)
        runs = np.flatnonzero(np.diff(targets, prepend=-1))
        total[targets[runs]] += np.add.reduceat(terms, runs)
    return total


def _are_plain(*values: Operand) -> bool:
    for value in values:  # noqa: SIM110  (a generator would cost as much as the product of two scalars)
        if isinstance(value, Array):
            return False
    return True
