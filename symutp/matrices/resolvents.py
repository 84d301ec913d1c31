"""Pullbacks of eigenvectors and singular vectors that may be differentiated again.

The derived pullbacks sum over all vectors. That is exact, but the derivatives of two close ones are as large as gap⁻ᵈ,
and they cancel. Here each column solves a system of its own, and reads no derivative of another vector.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symutp import ops
from symutp.core.types import Shares, Value, Wanted
from symutp.matrices.kernels import MatrixOperation
from symutp.matrices.primitives import Vocabulary, adjoint, conjugate, matmul
from symutp.ops.layout import is_complex


def _sides(x: Value, a: Value) -> list[Value]:
    """Return the vectors of a Hermitian `a`, or else the left and the right ones."""
    rows = a.shape[-2]
    return [x] if x.shape[-2] == rows else [x[..., :rows, :], x[..., rows:, :]]


def _joined(sides: Sequence[Value]) -> Value:
    return sides[0] if len(sides) == 1 else ops.concatenate(sides, -2)


def _overlaps(x: Value, y: Value) -> Value:
    return ops.sum(conjugate(x) * y, axis=-2, keepdims=True)


def _share_of_matrix(x: Sequence[Value], y: Sequence[Value]) -> Value:
    """Return the gradient of Re tr(Xᴴ A Y), where [[0, A], [Aᴴ, 0]] stands for A if there are two sides."""
    share = matmul(x[0], adjoint(y[-1]))
    return share if len(x) == 1 else share + matmul(y[0], adjoint(x[1]))


def _pullback(bar: Value, result: Value, operands: Sequence[Value], wanted: Wanted) -> Shares:
    """With the Hermitian resolvent R, dy = R (db - (dλ - dA) y - dw wᴴb) - w dwᴴy."""
    a, values, vectors, right_side = operands
    solved = resolvent(a, values, vectors, bar)
    if not any(wanted[:3]):
        return None, None, None, solved
    z, y, w, b, y_bar = (_sides(x, a) for x in (solved, result, vectors, right_side, bar))
    turns = [z[s] * _overlaps(b[s], w[s]) + y[s] * _overlaps(y_bar[s], w[s]) for s in range(len(w))]
    return _share_of_matrix(z, y), -ops.real(_overlaps(solved, result))[..., 0, :], -_joined(turns), solved


resolvent = MatrixOperation("resolvent", "mn,n,pn,pn->pn", _pullback, checks=False)
"""Column j of `resolvent(a, values, vectors, b)` is (λⱼ - A)⁺ bⱼ, for the decomposition of a Hermitian A.

If `vectors` holds U above V, then [[0, A], [Aᴴ, 0]] stands for A, and the result is orthogonal to both uⱼ and vⱼ.
The column of a tied value means nothing, unless bⱼ is zero.
"""


def pull_back_by_columns(
    a: Value, values: Value, factors: Sequence[Value], values_bar: Value | None, bars: Shares, live: Value | None
) -> Value:
    """Return the adjoint of `a`, given those of its values and of its `factors`: Q, or U and V.

    `live` marks the columns that have an adjoint. Leaving the others out tells a second sweep that nothing reads them.
    """
    basis = _joined(factors)
    right_side = _joined([np.zeros(q.shape, q.dtype) if b is None else b for q, b in zip(factors, bars, strict=True)])
    if live is None:
        solved = resolvent(a, values, basis, right_side)
    else:
        columns = live[..., None, :]
        values = ops.where(live, values, ops.constant_part(values))
        solved = resolvent(a, values, ops.where(columns, basis, ops.constant_part(basis)), right_side)
        solved, factors = ops.where(columns, solved, 0.0), [ops.where(columns, q, 0.0) for q in factors]
    y, b = _sides(solved, a), _sides(right_side, a)
    if values_bar is not None:
        y[0] = y[0] + factors[0] * values_bar[..., None, :]
    if len(factors) == 2 and is_complex(a):
        # The phases of u and v turn against each other by Im(uᴴ dA v) / σ.
        turn = 0.5j * ops.imag(_overlaps(factors[0], b[0]) - _overlaps(factors[1], b[1]))
        y[0] = y[0] + factors[0] * Vocabulary().over_values(turn, values)
    return _share_of_matrix(y, factors)
