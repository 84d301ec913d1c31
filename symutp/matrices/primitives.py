"""The matrix operations that a graph records, and the words that their generated pullbacks are written in."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp._generated import matrix_pullbacks
from symutp.core import UTPM, Array
from symutp.core.types import Plain, SameKind, Shares, Value, Wanted
from symutp.matrices.kernels import MatrixOperation
from symutp.ops.layout import is_complex

# Beyond this many multiplications, BLAS starts threads.
_LARGEST_FOR_NUMPY = 64**3


def conjugate(x: SameKind) -> SameKind:
    """Return the conjugate, which a real array already is."""
    return ops.conj(x) if is_complex(x) else x


def adjoint(x: SameKind) -> SameKind:
    """Return the conjugate transpose of each matrix."""
    return conjugate(ops.matrix_transpose(x))


@functools.lru_cache(maxsize=64)
def _triangle(size: int, lower: bool, diagonal: float, dtype: np.dtype[np.floating]) -> Plain:
    weights = np.tri(size, k=-1, dtype=dtype) + diagonal * np.eye(size, dtype=dtype)
    return weights if lower else weights.T.copy()


def identity_like(x: Value, size: int | None = None) -> Plain:
    """Return the identity matrix in the real dtype of `x`, as large as its last axis unless a size is given."""
    return np.eye(x.shape[-1] if size is None else size, dtype=np.finfo(x.dtype).dtype)


class Vocabulary:
    """What `symutp._generated.matrix_pullbacks` computes with, given the matrix T of ties where there is one."""

    adjoint = staticmethod(adjoint)
    conjugate = staticmethod(conjugate)

    def __init__(self, tied: Value | None = None) -> None:
        self._tied = tied

    def matmul(self, a: Value, b: Value) -> Value:
        return matmul(a, b)

    def adjoint_sylvester(self, x: Value, c: Value) -> Value:
        """Solve Xᴴ Y + Y Xᴴ = C."""
        return adjoint(lyapunov(x, adjoint(c)))

    def solve(self, a: Value, b: Value, lower: bool | None = None) -> Value:
        return (solve if lower is None else solve_lower if lower else solve_upper)(a, b)

    def outside(self, x: Value, basis: Value) -> Value:
        if basis.shape[-2] == basis.shape[-1]:
            return np.zeros(x.shape, x.dtype)
        return x - matmul(basis, matmul(adjoint(basis), x))

    def triangle(self, x: Value, lower: bool, diagonal: float) -> Value:
        return x * _triangle(x.shape[-1], lower, diagonal, np.finfo(x.dtype).dtype)

    def diagonal_matrix(self, values: Value) -> Value:
        return values[..., None, :] * identity_like(values)

    def over_gaps(self, x: Value, values: Value) -> Value:
        tied = identity_like(values) if self._tied is None else self._tied
        return x * (1 - tied) / (values[..., None, :] - values[..., :, None] + tied * self._scale(values))

    def over_sums(self, x: Value, values: Value) -> Value:
        """Drop the real diagonal, which cancels in the skew part but may be huge."""
        x = x - ops.real(x) * identity_like(values)
        return x / self._nonzero(values[..., None, :] + values[..., :, None])

    def over_values(self, x: Value, values: Value) -> Value:
        return x / self._nonzero(values)[..., None, :]

    def _scale(self, values: Value) -> Value:
        """Return a number that no gap between tied values can cancel."""
        return self._nonzero(ops.sum(abs(ops.constant_part(values)), axis=-1, keepdims=True))[..., None] * 4

    def _nonzero(self, x: Value) -> Value:
        """Replace a zero by one. The check for ties has made sure that only zeros are divided by it."""
        return x + (1 - ops.sign(ops.constant_part(abs(x))))


def _derived(name: str, **options: Any) -> MatrixOperation:
    rule = getattr(matrix_pullbacks, name)

    def pullback(
        bar: Value | Shares, result: Value | Shares, operands: tuple[Value, ...], wanted: Wanted, **_: object
    ) -> Shares:
        bars, results = (bar, result) if isinstance(result, tuple) else ((bar,), (result,))
        return rule(Vocabulary(), wanted, *bars, *operands, *results)

    return MatrixOperation(name, matrix_pullbacks.SIGNATURES[name], pullback, **options)


def _hermitian_pullback(
    bars: Shares, results: Sequence[Value], _operands: Sequence[Value], _wanted: Wanted, upper: bool
) -> Shares:
    return (None if bars[0] is None else 0.5 * results[1] * (bars[0] + adjoint(bars[0])),)


def _plain_product(a: Plain, b: Plain) -> Plain:
    """Keep large products on SciPy's BLAS, like the factorizations, since the threads of two libraries compete."""
    is_small = a.shape[-2] * a.shape[-1] * b.shape[-1] <= _LARGEST_FOR_NUMPY
    return np.matmul(a, b) if is_small or np.result_type(a, b).char not in "fdFD" else _product_by_kernel(a, b)


def _product_of_polynomials(a: Any, b: Any) -> UTPM:
    """With one constant matrix, all coefficients and directions make one product."""
    if not isinstance(b, Array) and b.ndim == 2 and a.data.flags.c_contiguous and a.shape[-1] == len(b) and a.size:
        rows = _plain_product(a.data.reshape(-1, len(b)), b)
        return type(a)(rows.reshape(*a.data.shape[:-1], b.shape[1]))
    if not isinstance(a, Array) and a.ndim == 2 and b.shape[-1] == 1:
        return ops.matrix_transpose(_product_of_polynomials(ops.matrix_transpose(b), a.T))
    return _series_product_by_kernel(a, b)


matmul = _derived("matmul", checks=False)
_product_by_kernel, _series_product_by_kernel = matmul.plain, matmul.taylor
matmul.plain, matmul.taylor = _plain_product, _product_of_polynomials

inv = _derived("inv")
solve = _derived("solve")
solve_lower = _derived("solve_lower")
solve_upper = _derived("solve_upper")
lu = _derived("lu")
cholesky = _derived("cholesky")
qr = _derived("qr")
eig = _derived("eig")
sqrtm = _derived("sqrtm")
lyapunov = _derived("lyapunov")

hermitian = MatrixOperation("hermitian", "nn->nn,nn", _hermitian_pullback, checks=False)
"""`hermitian(a, upper=)` is the Hermitian matrix that `a` stands for, and the weights with which `a` was read."""

ties = MatrixOperation("ties", "n,n,n,mn,mn,nn->nn", None, real_results=(0,))
"""`ties(values, adjoints, used, a, u, v, tolerance=, upper=)` is T, or an error if the pullback is not determined."""

clusters = MatrixOperation("clusters", "n,mn,mn,nn->nn,n", None, real_results=(0, 1), checks=False)
"""`clusters(values, a, u, v, tolerance=, upper=)` is T, and a mask of the singular values that count as zero."""

equilibrate = MatrixOperation("equilibrate", "mn->m,n", None, real_results=(0, 1), checks=False)
"""Powers of two for the rows and columns of a base value, which bring them to one size; ones if they have it."""

eliminators = MatrixOperation("eliminators", "mn->mm,nn,n", None, real_results=(2,), checks=False)
"""Constants L and R with det L det R = 1 that make the base value of L A R diagonal, and a mask of its pivots."""
