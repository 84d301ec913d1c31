"""The principal square root and logarithm of a matrix. Neither divides by a gap, so both are smooth across ties."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from symutp import ops
from symutp.core.types import Mask, Plain, Value
from symutp.matrices import primitives, schur
from symutp.matrices.arguments import as_matrices
from symutp.matrices.errors import named, require_none
from symutp.matrices.primitives import identity_like, matmul
from symutp.ops.layout import is_complex

# After 12 roots, even the logarithm of 1e308 has shrunk enough for 8 terms of atanh to reach full precision.
_ROOTS, _ATANH_TERMS = 12, 8


def _is_not_finite(a: Plain) -> Mask:
    return np.asarray(~np.isfinite(a).all(axis=(-2, -1)))


def _triangular(a: Value) -> tuple[Value, Value, Value]:
    """Return S, S⁻¹ A S, whose base value is upper triangular, and S⁻¹."""
    require_none("not finite", _is_not_finite, a)
    primitives.inv(ops.constant_part(a))  # tells a zero eigenvalue from a small one, whatever the scaling
    basis, inverse = ops.at_base(a, function=schur.triangular_basis)
    b = matmul(inverse, matmul(a, basis))
    require_none("not resolved", schur.is_unresolved, a, basis, inverse)
    require_none("on the cut", schur.touches_the_cut, b)
    return basis, b, inverse


def _back(a: Value, basis: Value, b: Value, inverse: Value) -> Value:
    result = matmul(matmul(basis, b), inverse)
    return result if is_complex(a) or not is_complex(result) else ops.real(result).copy()


@named
def sqrtm(a: ArrayLike | Value) -> Value:
    """Return the principal square root, as `scipy.linalg.sqrtm` does. No eigenvalue may be zero or negative."""
    a = as_matrices(a, square=True)
    basis, b, inverse = _triangular(a)
    return _back(a, basis, primitives.sqrtm(b), inverse)


def _with_exact_diagonal(logarithm: Plain, b: Plain) -> Plain:
    """The roots lie so close to 1 that the diagonal has lost digits. Everything else only adds them."""
    return np.triu(logarithm, 1) + np.log(np.diagonal(b, 0, -2, -1))[..., None] * identity_like(b)


@named
def logm(a: ArrayLike | Value) -> Value:
    """Return the principal logarithm, as `scipy.linalg.logm` does. No eigenvalue may be zero or negative.

    Examples
    --------
    >>> import symutp as su
    >>> print(su.linalg.logm(su.UTPM.variable([[1, 0], [0, 1]], degree=1, direction=[[0, -1], [1, 0]]))[1, 0])
    0 + 1 t + O(t^2)
    """
    a = as_matrices(a, square=True)
    basis, b, inverse = _triangular(a)
    root, identity = b, identity_like(b)
    for _ in range(_ROOTS):
        root = primitives.sqrtm(root)
    # log X = 2 atanh Z, with Z = (X + I)⁻¹(X - I).
    z = primitives.solve(root + identity, root - identity)
    square, series = matmul(z, z), identity / (2 * _ATANH_TERMS - 1)
    for term in reversed(range(_ATANH_TERMS - 1)):
        series = identity / (2 * term + 1) + matmul(square, series)
    logarithm = 2.0 ** (_ROOTS + 1) * matmul(z, series)
    return _back(a, basis, ops.with_base(logarithm, ops.at_base(logarithm, b, function=_with_exact_diagonal)), inverse)
