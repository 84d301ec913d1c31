"""A basis in which a plain matrix is upper triangular, to the precision of its small entries too."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from symutp.core.types import Indices, Mask, Plain
from symutp.matrices.primitives import adjoint

# LAPACK's errors are relative to the largest entry. Up to this ratio within the diagonal, that is good enough for all.
_MILD_GRADING = 64
_REFINEMENTS, _PASSES = 3, 4
_ULPS = 256
_WEAKEST_LINK, _ODD_RATIO = 1e-4, 8


def triangular_basis(a: Plain) -> tuple[Plain, Plain]:
    """Return S and S⁻¹ for which S⁻¹ A S is upper triangular. They are complex if an eigenvalue of the stack is."""
    if _suits_eigh(a):
        vectors = np.linalg.eigh(a)[1]
        return vectors, adjoint(vectors)
    each = [_in_passes(matrix) for matrix in a.reshape(-1, *a.shape[-2:])]
    basis, inverse = (np.array(matrices).reshape(a.shape) for matrices in zip(*each, strict=True))
    return basis, inverse


def _suits_eigh(a: Plain) -> bool:
    diagonal = abs(np.diagonal(a, 0, -2, -1))
    rounding = 16 * np.finfo(a.dtype).eps * diagonal[..., None]
    is_hermitian = np.all(abs(a - adjoint(a)) <= np.minimum(rounding, abs(a) / 1024))
    return bool(is_hermitian and np.all(diagonal.max(axis=-1, keepdims=True, initial=0) / _MILD_GRADING <= diagonal))


def _irreducible_blocks(a: Plain) -> list[Indices]:
    """Return the smallest sets of indices that make the matrix block upper triangular, in that order."""
    reaches = (a != 0) | np.eye(len(a), dtype=bool)
    while not reaches.all():
        steps = reaches.astype(np.float32)
        if np.array_equal(further := steps @ steps > 0, reaches):
            break
        reaches = further
    leaders = (reaches & reaches.T).argmax(axis=1)
    return [np.flatnonzero(leaders == k) for k in sorted(set(leaders), key=lambda k: (-reaches[k].sum(), k))]


def _in_passes(a: Plain) -> tuple[Plain, Plain]:
    """Factor again what LAPACK has left. Each pass splits off the largest eigenvalues that remain."""
    basis, inverse = _by_blocks(a)
    for _ in range(_PASSES):
        left = _left_over(a, basis, inverse, _ULPS * np.finfo(a.dtype).eps)
        if not left.any():
            break
        further, back = _by_blocks(np.triu(inverse @ a @ basis) + left)
        basis, inverse = basis @ further, back @ inverse
    return basis, inverse


def _by_blocks(a: Plain) -> tuple[Plain, Plain]:
    """Never mix indices that the matrix does not couple both ways, since nothing tells the ratio of their units."""
    blocks = _irreducible_blocks(a)
    if len(blocks) == 1:
        return _balanced_schur(a)
    bases, inverses = zip(*(_balanced_schur(a[np.ix_(block, block)]) for block in blocks), strict=True)
    back = np.argsort(np.concatenate(blocks))
    return scipy.linalg.block_diag(*bases)[back], scipy.linalg.block_diag(*inverses)[:, back]


def _mirroring_scales(a: Plain) -> Plain:
    """Return powers of two that even out each mirrored pair of entries which only its units can have made so large.

    LAPACK's balancing stops at the size of the diagonal, and along a chain of pairs what it leaves multiplies up.
    """
    roots = np.sqrt(abs(a)).astype(float)
    means = roots * roots.T
    sizes = np.sqrt(means.max(axis=0))
    natural = np.outer(sizes, sizes)
    links = means > _WEAKEST_LINK * natural
    is_odd = links & (np.maximum(abs(a), abs(a).T) > _ODD_RATIO * natural)
    if not is_odd.any():
        return np.ones(len(a), a.real.dtype)
    if 3 * is_odd.sum() > links.sum() - len(a):  # So many that the given units say nothing about the others either.
        is_odd = links
    logarithms = np.log2(np.where(is_odd, roots, 1))
    laplacian = np.diag(links.sum(axis=1)) - links
    exponents = np.linalg.lstsq(laplacian, (logarithms - logarithms.T).sum(axis=1))[0]
    most = np.finfo(a.dtype).maxexp // 2 - 1
    return np.ldexp(a.real.dtype.type(1), np.clip(np.rint(exponents), -most, most).astype(int))


def _balanced_schur(a: Plain) -> tuple[Plain, Plain]:
    """Balance, and put the large entries first, so that the QR algorithm resolves the small ones."""
    if len(a) == 1:
        return np.ones_like(a), np.ones_like(a)
    first = _mirroring_scales(a)
    with np.errstate(invalid="ignore"):  # SciPy also casts the scales to integers.
        balanced, (scales, _) = scipy.linalg.matrix_balance(a * (first / first[:, None]), permute=False, separate=True)
    scales = first * scales.astype(a.real.dtype)
    order = np.argsort(-abs(balanced).sum(axis=0), kind="stable")
    balanced, back = balanced[np.ix_(order, order)], np.argsort(order)
    triangular, vectors = scipy.linalg.schur(balanced)
    if np.diagonal(triangular, -1).any():
        vectors = scipy.linalg.rsf2csf(triangular, vectors)[1].astype(np.result_type(a, np.complex64))
    basis, inverse = _refined(balanced, vectors)
    return basis[back] * scales[:, None], inverse[:, back] / scales


def _refined(a: Plain, vectors: Plain) -> tuple[Plain, Plain]:
    """Eliminate what is left below the diagonal beside a much larger eigenvalue, where LAPACK has neglected it."""
    basis, inverse, identity = vectors, adjoint(vectors), np.eye(len(a), dtype=a.dtype)
    for _ in range(_REFINEMENTS):
        triangular = inverse @ a @ basis
        values = np.diagonal(triangular)
        apart = np.tril(np.maximum(abs(values[:, None]), abs(triangular)) < abs(values) / _MILD_GRADING, -1)
        if not apart.any():
            break
        step = identity + np.where(apart, triangular, 0) / np.where(apart, values - values[:, None], 1)
        basis, inverse = basis @ step, scipy.linalg.solve_triangular(step, inverse, lower=True, unit_diagonal=True)
    return basis, inverse


def _left_over(a: Plain, basis: Plain, inverse: Plain, ratio: float) -> Plain:
    """Return the entries below the diagonal that rounding does not explain, if they exceed a ratio of the diagonal."""
    triangular = inverse @ a @ basis
    roots = np.sqrt(abs(np.diagonal(triangular, 0, -2, -1)))
    allowed = 16 * a.shape[-1] * np.finfo(a.dtype).eps * (abs(inverse) @ abs(a) @ abs(basis))
    return np.tril(triangular * (abs(triangular) > allowed + ratio * roots[..., None] * roots[..., None, :]), -1)


def is_unresolved(a: Plain, basis: Plain, inverse: Plain) -> Mask:
    """Mark the matrices that the basis leaves so far from triangular that half the digits would be lost."""
    return np.asarray(_left_over(a, basis, inverse, np.finfo(a.dtype).eps ** 0.5).any(axis=(-2, -1)))


def touches_the_cut(triangular: Plain) -> Mask:
    """Mark the matrices that have an eigenvalue on the negative real axis or at zero, to working precision.

    Rounding moves a defective eigenvalue much further than a simple one, so the test is whether T - x I is singular.
    """
    values = np.diagonal(triangular, 0, -2, -1)
    found = np.array(((values.real <= 0) & (values.imag == 0)).any(axis=-1))
    for *place, k in np.argwhere(abs(values.imag) < -values.real / 4):
        matrix = np.triu(triangular[*place])
        distances = np.linalg.svdvals(matrix - values[*place, k].real * np.eye(len(matrix), dtype=matrix.dtype))
        found[*place] |= distances[-1] <= 4 * len(matrix) * np.finfo(matrix.dtype).eps * abs(matrix).max()
    return found
