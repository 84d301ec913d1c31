"""Products of matrices and of arrays, which all come down to `matmul`."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import as_operand, implements
from symutp.core.types import Value, ValueLike
from symutp.matrices import primitives
from symutp.matrices.arguments import as_matrices
from symutp.matrices.errors import named
from symutp.ops.layout import shape_of


@implements(np.matmul, np.linalg.matmul)
def matmul(a: ValueLike, b: ValueLike) -> Value:
    """Return the matrix product, as `numpy.matmul` and ``a @ b`` do."""
    a, b = as_operand(a), as_operand(b)
    left, right = shape_of(a), shape_of(b)
    if not left or not right or left[-1] != right[-min(2, len(right))]:
        raise ValueError(f"matmul expected shapes (..., m, n) and (..., n, r), or vectors, not {left} and {right}")
    if len(left) == len(right) == 1:
        return primitives.matmul(a[None], b[:, None])[0, 0]
    if len(right) == 1:
        return primitives.matmul(a, b[:, None])[..., 0]
    return primitives.matmul(a[None], b)[..., 0, :] if len(left) == 1 else primitives.matmul(a, b)


@implements(np.tensordot, np.linalg.tensordot)
def tensordot(a: ValueLike, b: ValueLike, axes: Any = 2) -> Value:
    """Sum products over pairs of axes, as `numpy.tensordot` does."""
    a, b = ops.asarray(a), ops.asarray(b)
    pairs = axes if np.iterable(axes) else (range(a.ndim - axes, a.ndim), range(axes))
    summed_a, summed_b = (normalize_axis_tuple(part, x.ndim) for part, x in zip(pairs, (a, b), strict=True))
    if [a.shape[axis] for axis in summed_a] != [b.shape[axis] for axis in summed_b]:
        raise ValueError(f"expected equal lengths along axes {summed_a} of {a.shape} and {summed_b} of {b.shape}")
    free_a = [axis for axis in range(a.ndim) if axis not in summed_a]
    free_b = [axis for axis in range(b.ndim) if axis not in summed_b]
    rows, columns = [a.shape[axis] for axis in free_a], [b.shape[axis] for axis in free_b]
    inner = math.prod(a.shape[axis] for axis in summed_a)
    left = ops.transpose(a, [*free_a, *summed_a]).reshape(math.prod(rows), inner)
    right = ops.transpose(b, [*summed_b, *free_b]).reshape(inner, math.prod(columns))
    return primitives.matmul(left, right).reshape((*rows, *columns))


@implements(np.dot)
def dot(a: ValueLike, b: ValueLike) -> Value:
    """Return the product that `numpy.dot` does: over the last axis of `a` and the last but one of `b`."""
    a, b = as_operand(a), as_operand(b)
    if not shape_of(a) or not shape_of(b):
        return ops.multiply(ops.asarray(a), ops.asarray(b))
    return matmul(a, b) if b.ndim <= 2 else tensordot(a, b, (-1, -2))


@implements(np.outer, np.linalg.outer)
def outer(a: ValueLike, b: ValueLike) -> Value:
    """Return all products of an entry of `a` with one of `b`, as `numpy.outer` does."""
    return ops.reshape(a, (-1, 1)) * ops.reshape(b, (1, -1))


@implements(np.trace)
def trace(a: ValueLike, offset: int = 0, axis1: int = 0, axis2: int = 1, dtype: DTypeLike | None = None) -> Value:
    """Sum a diagonal in two axes, by default the first two, as `numpy.trace` does."""
    return ops.sum(ops.diagonal(a, offset, axis1, axis2), -1, dtype)


@implements(np.linalg.trace)
def matrix_trace(x: ValueLike, *, offset: int = 0, dtype: DTypeLike | None = None) -> Value:
    """Sum a diagonal of each matrix of a stack, as `numpy.linalg.trace` does."""
    return trace(x, offset, -2, -1, dtype)


@implements(np.linalg.matrix_power)
@named
def matrix_power(a: ValueLike, n: int) -> Value:
    """Raise a square matrix to a whole power, as `numpy.linalg.matrix_power` does."""
    a, n = as_matrices(a, square=True), operator.index(n)
    if n == 0:
        return ops.where(False, a, primitives.identity_like(a))
    result = factor = a.copy() if n > 0 else primitives.inv(a)
    for bit in bin(abs(n))[3:]:
        result = primitives.matmul(result, result)
        if bit == "1":
            result = primitives.matmul(result, factor)
    return result


@implements(np.linalg.multi_dot)
def multi_dot(arrays: Sequence[ValueLike], *, out: Value | None = None) -> Value:
    """Multiply a chain of matrices, as `numpy.linalg.multi_dot` does, the pair with the longest shared axis first."""
    chain = [as_operand(array) for array in arrays]
    if len(chain) < 2:
        raise ValueError("expected two arrays at least")
    while len(chain) > 2:
        first = max(range(len(chain) - 1), key=lambda position: chain[position].shape[-1])
        chain[first : first + 2] = [matmul(*chain[first : first + 2])]
    if out is None:
        return dot(*chain)
    out[...] = dot(*chain)
    return out
