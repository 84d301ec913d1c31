"""The exponential, square root and logarithm of a matrix. None divides by a gap, so all are smooth across ties."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.linalg

from symutp import ops
from symutp.core import UTPM, Operation
from symutp.matrices import primitives
from symutp.matrices.arguments import as_matrices
from symutp.matrices.errors import failure, named
from symutp.matrices.primitives import adjoint, identity_like, matmul

# With a base value of norm 1 at most, this many terms beyond the degree leave less than 1/20! in each coefficient.
_SPARE_TERMS = 20
# After 12 roots, even the logarithm of 1e308 has shrunk enough for 8 terms of atanh to reach full precision.
_ROOTS, _ATANH_TERMS = 12, 8


def _exponential_value(a: Any) -> Any:
    return scipy.linalg.expm(a).astype(a.dtype, copy=False) if a.size else a.copy()


def _exponential_series(a: UTPM) -> UTPM:
    """Scale, sum the power series by the scheme of Paterson and Stockmeyer, and square."""
    norms = abs(a.data[0]).sum(axis=-2).max(axis=-1, initial=0)
    squarings = np.maximum(np.frexp(np.where(np.isfinite(norms), norms, 0))[1], 0)[..., None, None]
    x = UTPM(a.data * np.ldexp(norms.dtype.type(1), -squarings))
    terms = a.degree + _SPARE_TERMS
    width = math.isqrt(terms) + 1
    powers = [identity_like(a), x]
    while len(powers) <= width:
        powers.append(matmul(powers[-1], x))
    result = None
    for first in reversed(range(0, terms + 1, width)):
        # The block is divided by first!, one block at a time, since that factorial may overflow.
        block = sum(powers[j] / math.perm(first + j, j) for j in range(width))
        result = block if result is None else block + matmul(powers[width], result) / math.perm(first + width, width)
    assert isinstance(result, UTPM)
    for done in range(squarings.max(initial=0)):
        result = UTPM(np.where(squarings > done, matmul(result, result).data, result.data))
    return result


def _power_of_two(x: Any) -> Any:
    largest = abs(x).max(axis=(-2, -1), keepdims=True, initial=0)
    return np.ldexp(np.ones_like(largest), np.frexp(largest)[1] + x.shape[-1].bit_length())


def _exponential_pullback(bar: Any, _result: Any, operands: tuple[Any], _wanted: Any) -> tuple[Any]:
    """The derivative at Aᴴ along E is the upper right block of exp [[Aᴴ, E], [0, Aᴴ]]."""
    a, size = adjoint(operands[0]), bar.shape[-1]
    scale = ops.at_base(bar, function=_power_of_two)
    halves = ([a, bar / scale], [np.zeros(a.shape, a.dtype), a])
    return (
        _exponential(ops.concatenate([ops.concatenate(half, -1) for half in halves], -2))[..., :size, size:] * scale,
    )


_exponential: Operation = Operation("expm", _exponential_value, _exponential_series, _exponential_pullback)


def expm(a: Any) -> Any:
    """Return the exponential of a square matrix, as `scipy.linalg.expm` does."""
    return _exponential(as_matrices(a, square=True))


def _is_not_hermitian(a: Any) -> Any:
    noise = np.sqrt(np.finfo(a.dtype).eps) * abs(a).max(axis=(-2, -1), initial=0)
    return ~(abs(a - adjoint(a)).max(axis=(-2, -1), initial=0) <= noise)


def _eigenvectors(a: Any) -> Any:
    return np.linalg.eigh(a)[1]


def _in_eigenbasis(a: Any) -> tuple[Any, Any]:
    """Return Q and QᴴAQ, whose base value is diagonal, for a positive definite matrix."""
    a = as_matrices(a, square=True)
    failed = np.asarray(ops.decide(a, function=_is_not_hermitian))
    if failed.any():
        raise failure("sqrtm", "not hermitian", failed, failed.ndim == a.ndim - 1)
    a, _ = primitives.hermitian(a, upper=False)
    primitives.cholesky(ops.constant_part(a))  # tells a zero eigenvalue from a small one, whatever the scaling
    basis = ops.at_base(a, function=_eigenvectors)
    return basis, matmul(adjoint(basis), matmul(a, basis))


@named
def sqrtm(a: Any) -> Any:
    """Return the positive definite square root of a symmetric or Hermitian positive definite matrix."""
    basis, b = _in_eigenbasis(a)
    return matmul(matmul(basis, primitives.sqrtm(b)), adjoint(basis))


def _diagonal_logarithm(b: Any) -> Any:
    return np.log(np.diagonal(b, 0, -2, -1).real)[..., None] * np.eye(b.shape[-1], dtype=b.dtype)


@named
def logm(a: Any) -> Any:
    """Return the logarithm of a symmetric or Hermitian positive definite matrix."""
    basis, b = _in_eigenbasis(a)
    root, identity = b, identity_like(b)
    for _ in range(_ROOTS):
        root = primitives.sqrtm(root)
    # log X = 2 atanh Z, with Z = (X + I)⁻¹(X - I).
    z = primitives.solve(root + identity, root - identity)
    square, series = matmul(z, z), identity / (2 * _ATANH_TERMS - 1)
    for term in reversed(range(_ATANH_TERMS - 1)):
        series = identity / (2 * term + 1) + matmul(square, series)
    logarithm = ops.with_base(2.0 ** (_ROOTS + 1) * matmul(z, series), ops.at_base(b, function=_diagonal_logarithm))
    return matmul(matmul(basis, logarithm), adjoint(basis))
