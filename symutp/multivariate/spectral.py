"""The rules of `eigh`, `svd` and their resolvent, in which no column reads the tail of another.

The singular vectors, U above V, are eigenvectors of [[0, A], [Aᴴ, 0]]. Its two blocks of rows are called sides, and a
Hermitian A has only one. Each degree is solved with the resolvent of the base value.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from symutp import ops
from symutp.core import OPERATIONS
from symutp.core.types import Value
from symutp.multivariate.factors import adjoint
from symutp.multivariate.monomials import Monomials
from symutp.multivariate.rules import unknown
from symutp.multivariate.tails import aligned, cross_terms, multiply
from symutp.multivariate.tangents import results_of
from symutp.ops.layout import is_complex
from symutp.tracing import Node


def _conjugate(x: Value) -> Value:
    return ops.conj(x) if is_complex(x) else x


def _times(a: Value, x: Value) -> Value:
    """Multiply by A, or by [[0, A], [Aᴴ, 0]]."""
    matmul, rows = OPERATIONS["matmul"], a.shape[-2]
    if x.shape[-2] == rows:
        return matmul(a, x)
    lower = matmul(adjoint(a), x[..., :rows, :])
    return ops.concatenate([matmul(a, x[..., rows:, :]), lower], -2)


def _summed(x: Value, rows: int) -> Value:
    """Sum each column over each side, in a shape that broadcasts against `x`."""
    if x.shape[-2] == rows:
        return ops.sum(x, axis=-2, keepdims=True)
    sides = x[..., :rows, :], x[..., rows:, :]
    return ops.concatenate([ops.broadcast_to(ops.sum(s, axis=-2, keepdims=True), s.shape) for s in sides], -2)


def _inner(x: Value, y: Value) -> Value:
    return _conjugate(x) * y


def decomposition(monomials: Monomials, node: Node, a: Value) -> Value | tuple[Value, ...]:
    """Solve W Λ = A W, where each side of a column keeps its length and has a real product with its base value."""
    (a0,), results = node.operands, results_of(node)
    is_svd, rows = len(results) == 3, a0.shape[-2]
    values0, left, right = results[is_svd], results[not is_svd], results[-1]
    nothing = np.zeros(values0.shape[-1], values0.dtype)
    try:
        OPERATIONS["ties"](values0, nothing, nothing + 2, a0, left, right, **{**node.params, "upper": is_svd})
    except np.linalg.LinAlgError:
        return unknown(monomials, node)
    w0 = ops.concatenate([left, right], -2) if is_svd else left
    known = _times(a, w0)
    w: Value = np.zeros((0, *w0.shape), w0.dtype)
    values: Value = np.zeros((0, *w0.shape[:-2], 1, w0.shape[-1]), values0.dtype)
    for degree in range(1, monomials.degree + 1):
        new = monomials.rows_of(degree)
        rest = known[new] + cross_terms(monomials, _times, a, w, new)
        rest = rest - cross_terms(monomials, ops.multiply, w, values, new)
        along = _inner(w0, rest)
        step = OPERATIONS["resolvent"](a0, values0, w0, rest)
        if degree > 1:
            squares = ops.real(cross_terms(monomials, _inner, w, w, new))
            step = step - w0 * (0.5 * _summed(squares, rows))
        if is_svd and is_complex(a0):
            step = step + _turn(w0, along, values0, rows)
        w = ops.concatenate([w, step])
        values = ops.concatenate([values, ops.real(ops.sum(along, axis=-2, keepdims=True)) / (1 + is_svd)])
    return (w[..., :rows, :], values[..., 0, :], w[..., rows:, :]) if is_svd else (values[..., 0, :], w)


def _turn(w0: Value, along: Value, values0: Value, rows: int) -> Value:
    """Return the change of phase of u against v, which keeps a singular value real."""
    signs = np.where(np.arange(w0.shape[-2]) < rows, 1, -1).astype(values0.dtype)[:, None]
    return w0 * signs * (0.25j * ops.imag(ops.sum(signs * along, axis=-2, keepdims=True)) / values0[..., None, :])


def resolvent(monomials: Monomials, node: Node, *tails: Value | None) -> Value:
    """Solve Y Λ - A Y = B - W diag(Wᴴ B), with diag(Wᴴ Y) = 0 on each side."""
    (a0, values0, w0, b0), y0 = node.operands, node.result
    a, values, w, b = (
        np.zeros((monomials.count, *x.shape), x.dtype) if tail is None else tail
        for x, tail in zip(node.operands, tails, strict=True)
    )
    a, values, w, b = (aligned(tail, y0) for tail in (a, values[..., None, :], w, b))
    summed = partial(_summed, rows=a0.shape[-2])
    overlaps = summed(multiply(monomials, _conjugate(w0), _conjugate(w), b0, b, y0))
    known = b - multiply(monomials, w0, w, summed(_inner(w0, b0)), overlaps, y0) + _times(a, y0) - y0 * values
    y: Value = np.zeros((0, *y0.shape), y0.dtype)
    for degree in range(1, monomials.degree + 1):
        new = monomials.rows_of(degree)
        rest = known[new] + cross_terms(monomials, _times, a, y, new)
        rest = rest - cross_terms(monomials, ops.multiply, y, values, new)
        along = summed(_inner(w[new], y0) + cross_terms(monomials, _inner, w, y, new))
        y = ops.concatenate([y, OPERATIONS["resolvent"](a0, values0, w0, rest) - w0 * along])
    return y
