"""Seed a polynomial for a derivative, and read the derivative off the result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symutp.core import UTPM
from symutp.core.types import Indices, Plain, Value
from symutp.core.utpm import checked_degree, floating
from symutp.transforms.polarization import interpolate, multiplicities, multisets, rank, symmetric_index


def _lines(x: ArrayLike, directions: Sequence[Any] | Plain, degree: int, dtype: Any = None) -> UTPM:
    x = floating(x, "the base point")
    data = np.zeros((degree + 1, len(directions), *x.shape), np.result_type(dtype or x, np.float32))
    data[0], data[1:2] = x, np.reshape(directions, data.shape[1:])
    return UTPM(data)


def init_jacobian(x: ArrayLike, dtype: Any = None) -> UTPM:
    """Return x + t e for each unit vector e."""
    return _lines(x, np.eye(np.size(x)), 1, dtype)


def extract_jacobian(y: UTPM) -> Plain:
    """Return the Jacobian, of shape (*y.shape, n)."""
    return np.moveaxis(y.data[1], 0, -1)


def init_jac_vec(x: ArrayLike, v: ArrayLike, dtype: Any = None) -> UTPM:
    """Return x + t v."""
    return _lines(x, [v], 1, dtype)


def extract_jac_vec(y: UTPM) -> Plain:
    """Return the product of the Jacobian with v."""
    return y.data[1, 0]


def _pairs(size: int) -> tuple[Indices, Indices]:
    """Return i and j, for j = i, i - 1, ..., 0 within each i."""
    rows, columns = np.tril_indices(size)
    return rows, rows - columns


def init_hessian(x: ArrayLike) -> UTPM:
    """Return the n (n + 1) / 2 lines along the unit vectors and their pairwise sums."""
    units = np.eye(np.size(x))
    rows, columns = _pairs(len(units))
    return _lines(np.ravel(x), np.maximum(units[rows], units[columns]), 2)


def extract_hessian(N: int, y: UTPM, as_full_matrix: bool = True) -> Plain:
    """Return the Hessian, of shape (N, N, *y.shape)."""
    rows, columns = _pairs(N)
    along = np.empty((N, N, *y.shape), y.dtype)
    along[rows, columns] = along[columns, rows] = y.data[2]
    axes = along[range(N), range(N)]
    hessian = along - axes[:, None] - axes[None]
    hessian[range(N), range(N)] = 2 * axes
    return hessian


def init_hess_vec(x: ArrayLike, v: ArrayLike, dtype: Any = None) -> UTPM:
    """Return the lines along each unit vector e, along each v + e, and along v."""
    units, v = np.eye(np.size(x)), np.ravel(v)
    return _lines(x, [*units, *(v + units), v], 2, dtype)


def extract_hess_vec(N: int, y: UTPM) -> Plain:
    """Return the product of the Hessian with v."""
    return y.data[2, N:-1] - y.data[2, :N] - y.data[2, -1]


def lexicographic_multisets(size: int, order: int) -> Indices:
    """Return the sorted rows of `order` variables, in lexicographic order."""
    return (size - 1 - multisets(size, order))[::-1, ::-1]


def init_tensor(d: int, x: ArrayLike) -> UTPM:
    """Return the lines along all vectors of whole numbers with the sum `d`."""
    size = np.size(x)
    return _lines(x, multiplicities(lexicographic_multisets(size, checked_degree(d)), size), d)


def extract_tensor(N: int, y: UTPM, as_full_matrix: bool = True) -> Value:
    """Return all partial derivatives of y's degree, or else each distinct one over the factorial of its multi-index."""
    lines = lexicographic_multisets(N, y.degree)
    ranks = rank(lines)
    partials = interpolate(y.data[-1][np.argsort(ranks)].reshape(len(lines), -1), N, y.degree).reshape(-1, *y.shape)
    if as_full_matrix:
        return partials[symmetric_index(N, y.degree)]
    factorials = [math.prod(map(math.factorial, counts)) for counts in multiplicities(lines, N)]
    return (partials[ranks].T / factorials).T
