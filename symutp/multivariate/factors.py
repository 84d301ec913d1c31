"""The rules of `cholesky`, `lu` and `qr`, whose equations are quadratic in the factors.

Each degree solves the linearized equations at the base point, as coefficient 1 of a series does. So the kernel gives
it, with the products of the lower degrees moved to the right side.
"""

from __future__ import annotations

import numpy as np

from symutp import ops
from symutp.core import OPERATIONS
from symutp.core.types import Value
from symutp.multivariate.monomials import Monomials
from symutp.multivariate.tails import cross_terms
from symutp.multivariate.tangents import results_of
from symutp.ops.layout import is_complex
from symutp.tracing import Node
from symutp.tracing.polynomials import pack, unpack


def adjoint(x: Value) -> Value:
    """Return the conjugate transpose of each matrix."""
    return ops.matrix_transpose(ops.conj(x) if is_complex(x) else x)


def _slopes(node: Node, directions: Value) -> list[Value]:
    """Return the derivative of each result along each row of `directions`."""
    assert node.op is not None
    base = ops.broadcast_to(node.operands[0], directions.shape)
    found = node.op(pack(ops.stack([base, directions])), **node.params)
    return [unpack(y, layout=(2, len(directions)))[1] for y in (found if isinstance(found, tuple) else (found,))]


def _empty(node: Node) -> list[Value]:
    return [np.zeros((0, *y.shape), y.dtype) for y in results_of(node)]


def _extended(tails: list[Value], rows: list[Value]) -> list[Value]:
    return [ops.concatenate(pair) for pair in zip(tails, rows, strict=True)]


def cholesky(monomials: Monomials, node: Node, a: Value) -> Value:
    """Solve L Lᴴ = A."""
    tails = _empty(node)
    for rows in map(monomials.rows_of, range(1, monomials.degree + 1)):
        known = cross_terms(monomials, OPERATIONS["matmul"], tails[0], adjoint(tails[0]), rows)
        tails = _extended(tails, _slopes(node, a[rows] - known))
    return tails[0]


def lu(monomials: Monomials, node: Node, a: Value) -> tuple[Value, ...]:
    """Solve L U = P A."""
    tails, matmul = _empty(node), OPERATIONS["matmul"]
    for degree in range(1, monomials.degree + 1):
        rows = monomials.rows_of(degree)
        rest = a[rows]
        if degree > 1:
            rest = rest - matmul(adjoint(node.result[0]), cross_terms(monomials, matmul, tails[1], tails[2], rows))
        tails = _extended(tails, _slopes(node, rest))
    return tuple(tails)


def qr(monomials: Monomials, node: Node, a: Value) -> tuple[Value, ...]:
    """Solve Q R = A and Qᴴ Q = I. The part Q₀ S / 2 of the new rows settles the second, whose right side is S."""
    (q0, r0), matmul = node.result, OPERATIONS["matmul"]
    q, r = _slopes(node, a[monomials.rows_of(1)])
    for rows in map(monomials.rows_of, range(2, monomials.degree + 1)):
        part = matmul(q0, -0.5 * cross_terms(monomials, matmul, adjoint(q), q, rows))
        new_q, new_r = _slopes(node, a[rows] - cross_terms(monomials, matmul, q, r, rows) - matmul(part, r0))
        q, r = _extended([q, r], [new_q + part, new_r])
    return q, r
