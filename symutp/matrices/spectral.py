"""Eigenvalues and singular values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from symutp import ops
from symutp._generated import matrix_pullbacks
from symutp.core import Array, implements
from symutp.core.types import Indices, Mask, Plain, Shares, Value, ValueLike, Wanted
from symutp.matrices import primitives, splitting
from symutp.matrices.arguments import as_matrices, kernel_tolerance, tie_tolerance
from symutp.matrices.complement import complete, frame_around
from symutp.matrices.errors import named, require_none
from symutp.matrices.kernels import MatrixOperation
from symutp.matrices.primitives import Vocabulary, adjoint, conjugate, matmul, ties
from symutp.matrices.resolvents import pull_back_by_columns
from symutp.ops.layout import is_complex
from symutp.tracing.graph import ACTIVE
from symutp.tracing.polynomials import is_polynomial


def _decomposition(name: str, position: int, untie: Callable[..., None]) -> MatrixOperation:
    """Return a decomposition into vectors and real values, which are its result at `position` and may be tied."""

    def pullback(
        bars: Shares,
        results: Sequence[Value],
        operands: Sequence[Value],
        wanted: Wanted,
        tolerance: float,
        upper: bool,
        live: Shares | None = None,
    ) -> Shares:
        (a,), values, places = operands, results[position], [k for k in range(len(results)) if k != position]
        factors, factor_bars = [results[k] for k in places], [bars[k] for k in places]
        used = nothing = np.zeros(values.shape[-1], values.dtype)
        for weights in ((live or bars)[k] for k in places):
            if weights is not None:
                used = used + (ops.sign(ops.sum(ops.absolute(weights), axis=-2)) if live else 1)
        is_nested = isinstance(a, Array) and (is_polynomial(a) or not all(graph.guarded for graph in ACTIVE.get()))
        # With no forward mode to fall back on, the null vectors of a square matrix keep the signs that they have.
        counts = ops.sign(used) if is_nested else used
        values_bar = nothing if bars[position] is None else bars[position]
        tied = ties(values, values_bar, counts, a, factors[0], factors[-1], tolerance=tolerance, upper=name == "svd")
        if isinstance(a, Array) and any(bar is not None for bar in factor_bars):
            read = live[position] if live else None
            is_live = None if live is None else used + (nothing if read is None else abs(read)) != 0
            return (pull_back_by_columns(a, values, factors, bars[position], factor_bars, is_live),)
        return getattr(matrix_pullbacks, name)(Vocabulary(tied), wanted, *bars, a, *results)

    return MatrixOperation(name, matrix_pullbacks.SIGNATURES[name], pullback, (position,), untie)


_eigh = _decomposition("eigh", 0, splitting.untie_eigenvalues)
_svd = _decomposition("svd", 1, splitting.untie_singular_values)


class EigResult(NamedTuple):
    """Column i of `eigenvectors` belongs to entry i of `eigenvalues`."""

    eigenvalues: Any
    eigenvectors: Any


class SVDResult(NamedTuple):
    """The matrix is ``(U * S) @ Vh``."""

    U: Any
    S: Any
    Vh: Any


def _with_fixed_phases(*factors: Value) -> tuple[Value, ...]:
    """Turn the complex columns q(t) so that q(0)ᴴq(t) is real, which makes them one function for both modes."""
    if not is_complex(factors[0]) or not isinstance(factors[0], Array):
        return factors
    overlap = sum(ops.sum(ops.constant_part(q) * conjugate(q), axis=-2, keepdims=True) for q in factors)
    phases = overlap / ops.absolute(overlap)
    return tuple(q * phases for q in factors)


@implements(np.linalg.eigh)
@named
def eigh(
    a: ValueLike,
    b: Any = None,
    *,
    UPLO: str = "L",
    lower: bool | None = None,
    eigvals_only: bool = False,
    subset_by_index: tuple[int, int] | None = None,
    tolerance: float | None = None,
) -> Any:
    """Return the ascending eigenvalues and the eigenvectors of a symmetric or Hermitian matrix.

    Eigenvalues may be repeated. They are then ordered as for small t > 0, and the base vectors are those that continue
    analytically. If two split at order k, the data do not determine how the last k coefficients of their vectors turn
    into one another; those returned satisfy the defining equations.

    Parameters
    ----------
    a
        A matrix, or a stack of them.
    b
        A positive definite matrix, for the problem a v = w b v with Vᴴ b V = I, as in `scipy.linalg.eigh`.
    UPLO, lower
        NumPy's and SciPy's way to say which triangle is read.
    eigvals_only
        Whether to return the eigenvalues alone.
    subset_by_index
        The first and the last eigenvalue to return, as in SciPy.
    tolerance
        The gap, relative to the largest eigenvalue, up to which two are tied. By default they are tied if they agree
        to within their noise, or to two thirds of their own digits.

    Examples
    --------
    >>> import symutp as su
    >>> w, Q = su.eigh(su.UTPM.variable([[2, 0], [0, 2]], degree=1, direction=[[0, 1], [1, 0]]))
    >>> print(*w, sep=",  ")
    2 - 1 t + O(t^2),  2 + 1 t + O(t^2)
    """
    if isinstance(b, str):
        b, UPLO = None, b
    if UPLO.upper() not in ("L", "U"):
        raise ValueError(f"expected UPLO to be 'L' or 'U', not {UPLO!r}")
    upper = UPLO.upper() == "U" if lower is None else not lower
    a, _ = primitives.hermitian(as_matrices(a, square=True), upper=upper)
    if b is not None:
        factor = primitives.cholesky(primitives.hermitian(as_matrices(b, square=True), upper=upper)[0])
        a = primitives.solve_lower(factor, adjoint(primitives.solve_lower(factor, a)))
    values, vectors = _eigh(a, tolerance=kernel_tolerance(tolerance, a.dtype), upper=upper)
    if subset_by_index is not None:
        first, last = subset_by_index
        if not 0 <= first <= last < a.shape[-1]:
            raise ValueError(f"expected a subset within 0 to {a.shape[-1] - 1}, not {subset_by_index}")
        values, vectors = values[..., first : last + 1], vectors[..., first : last + 1]
    if eigvals_only:
        return values
    (vectors,) = _with_fixed_phases(vectors)
    return EigResult(values, vectors if b is None else primitives.solve_upper(adjoint(factor), vectors))


@implements(np.linalg.eigvalsh)
@named
def eigvalsh(
    a: ValueLike,
    b: ValueLike | None = None,
    *,
    UPLO: str = "L",
    lower: bool | None = None,
    tolerance: float | None = None,
) -> Value:
    """Return the eigenvalues that `eigh` does."""
    return eigh(a, b, UPLO=UPLO, lower=lower, eigvals_only=True, tolerance=tolerance)


def eigh1(A: ValueLike, epsilon: float | None = None) -> tuple[Value, Value, list[Indices]]:
    """Return, as AlgoPy does, Λ as a matrix, Q, and for each direction the bounds of the clusters of base values."""
    values, vectors = eigh(A, tolerance=epsilon)
    closest = tie_tolerance(epsilon, values.dtype)
    gaps = ops.decide(values, function=lambda w: np.diff(w) > closest * np.abs(w).max(axis=-1, keepdims=True))
    return np.diag(values), vectors, [np.flatnonzero([True, *row, True]) for row in np.atleast_2d(np.asarray(gaps))]


def _full_frame(a: Plain, u: Plain) -> Plain:
    """Return a frame around `u` that ends in NumPy's further columns, unless a zero singular value has claimed them."""
    left, _, right = np.linalg.svd(a)
    rest = (left if a.shape[-2] > a.shape[-1] else adjoint(right))[..., u.shape[-1] :]
    is_free = abs(adjoint(u) @ rest).max(axis=(-2, -1), keepdims=True, initial=0) < 100 * np.finfo(a.dtype).eps
    return np.where(is_free, np.concatenate([u, rest], -1), frame_around(u))


@implements(np.linalg.svd)
@named
def svd(
    a: ValueLike,
    full_matrices: bool = True,
    compute_uv: bool = True,
    hermitian: bool = False,
    *,
    tolerance: float | None = None,
) -> Any:
    """Return U, the descending singular values and Vᴴ, as `numpy.linalg.svd` does. `symutp.svd` returns V instead.

    Singular values may be repeated or zero, on the terms that `eigh` explains along with `tolerance`.
    """
    a = as_matrices(a)
    a = primitives.hermitian(a, upper=False)[0] if hermitian else a
    is_wide = a.shape[-2] < a.shape[-1]
    u, values, v = _svd(adjoint(a) if is_wide else a, tolerance=kernel_tolerance(tolerance, a.dtype), upper=is_wide)
    if not compute_uv:
        return values
    u, v = _with_fixed_phases(*((v, u) if is_wide else (u, v)))
    if full_matrices and is_wide:
        v = complete(v, ops.at_base(a, v, function=_full_frame))
    elif full_matrices and a.shape[-2] > a.shape[-1]:
        u = complete(u, ops.at_base(a, u, function=_full_frame))
    return SVDResult(u, values, adjoint(v))


@implements(np.linalg.svdvals)
@named
def svdvals(a: ValueLike, *, tolerance: float | None = None) -> Value:
    """Return the singular values that `svd` does."""
    return svd(a, compute_uv=False, tolerance=tolerance)


def _is_not_simple(a: Plain, values: Plain, vectors: Plain, tolerance: float | None) -> Mask:
    """Mark the matrices with two eigenvalues that are tied, or that rounding errors could make meet.

    An eigenvalue with the vectors y and x moves by yᴴ E x, where E is the rounding of the entries or LAPACK's residual.
    """
    rows, columns = primitives.equilibrate(vectors)
    rows, columns, eps = rows[..., None], columns[..., None, :], np.finfo(a.dtype).eps
    left = abs(np.linalg.pinv(vectors * rows * columns, rcond=eps**2)).mT * rows * columns
    errors = 10 * eps * abs(a) @ abs(vectors) + 2 * abs(a @ vectors - vectors * values[..., None, :])
    sizes = abs(values) if tolerance is None else abs(values).max(axis=-1, keepdims=True)
    reach = np.sum(left * errors, axis=-2) + tie_tolerance(tolerance, a.dtype) / 2 * sizes
    meet = abs(values[..., None] - values[..., None, :]) <= reach[..., None] + reach[..., None, :]
    return np.triu(meet, 1).any(axis=(-2, -1))


def _eigenbasis(a: Plain) -> tuple[Plain, Plain, Plain]:
    """Return NumPy's decomposition, and a mask of the entry of each vector that LAPACK keeps real."""
    values, vectors = np.linalg.eig(a)
    real_entries = np.where(abs(vectors.imag) <= 4 * np.finfo(a.dtype).eps * abs(vectors), abs(vectors), 0)
    rows = np.where(real_entries.any(axis=-2, keepdims=True), real_entries, abs(vectors)).argmax(-2, keepdims=True)
    anchors = np.arange(a.shape[-1])[:, None] == rows
    return values, vectors, np.where(anchors, np.sign(vectors), 0).astype(vectors.dtype)


@implements(np.linalg.eig)
@named
def eig(a: ValueLike, *, tolerance: float | None = None) -> EigResult:
    """Return the eigenvalues and the unit eigenvectors of a general matrix, as `numpy.linalg.eig` does.

    The eigenvalues must be simple at the base point; `eigh` explains `tolerance`.
    """
    a = as_matrices(a, square=True)
    if not isinstance(a, Array):
        return EigResult(*np.linalg.eig(a))
    if a.shape[-1] == 0:
        return EigResult(ops.sum(a, axis=-1), a.copy())
    base_values, basis, anchors = ops.at_base(a, function=_eigenbasis)
    require_none("not simple", partial(_is_not_simple, tolerance=tolerance), a, base_values, basis)
    values, vectors = primitives.eig(primitives.solve(basis, matmul(a, basis)), tolerance=-1.0)
    vectors = matmul(basis, vectors)
    if is_complex(vectors):
        vectors = vectors * ops.sum(anchors * conjugate(vectors), axis=-2, keepdims=True)
    vectors = vectors / ops.sqrt(ops.sum(ops.real(conjugate(vectors) * vectors), axis=-2, keepdims=True))
    return EigResult(ops.with_base(values, base_values), vectors)


@implements(np.linalg.eigvals)
@named
def eigvals(a: ValueLike, *, tolerance: float | None = None) -> Value:
    """Return the eigenvalues that `eig` does."""
    return eig(a, tolerance=tolerance).eigenvalues
