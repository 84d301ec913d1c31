"""Determinants and their logarithms."""

from __future__ import annotations

import functools
import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symutp import ops
from symutp.core import UTPM, Array, Operation, implements
from symutp.core.types import Indices, Mask, Plain, Value, ValueLike, Wanted
from symutp.matrices import pivoting, primitives
from symutp.matrices.arguments import as_matrices
from symutp.matrices.errors import MatrixError, named
from symutp.matrices.primitives import adjoint, identity_like, matmul
from symutp.ops.layout import is_complex

# A determinant is a polynomial, but its logarithm has a pole where the matrix turns singular, so coefficients that
# come through the logarithm cancel. The block of the smallest pivots is therefore expanded without division.
_SIZE_BY_MINORS = 8
# With more pivots that vanish, the block grows. Minors cost n 2ⁿ operations, but no units can spoil them.
_LARGEST_BY_MINORS = 14
# Up to this size, the minors are as accurate as the entries allow. Larger ones may lose this factor to cancellation.
_SIZE_WITHOUT_PIVOTS, _CANCELLATION = 3, 256
# A series whose terms cancel by more than this factor is expanded again with fewer divisions.
_TOLERATED_GROWTH = 1e4


class SlogdetResult(NamedTuple):
    """The determinant is ``sign * exp(logabsdet)``."""

    sign: Any
    logabsdet: Any


def _equilibrated(a: Plain) -> tuple[Plain, Indices]:
    """Return the matrix in units that suit the choice of pivots, and the power of two that its determinant lost."""
    rows, columns = primitives.equilibrate(a)
    exponents = np.frexp(rows)[1] + np.frexp(columns)[1] - 2
    return a * rows[..., None] * columns[..., None, :], -exponents.sum(axis=-1)


def _times_power_of_two(x: Plain, exponent: Indices) -> Plain:
    if not is_complex(x):
        return np.ldexp(x, exponent)
    return np.ldexp(np.stack([x.real, x.imag], -1), exponent[..., None]).view(x.dtype)[..., 0][()]


def _plain_det(a: Plain) -> Plain:
    scaled, exponent = _equilibrated(a)
    return _times_power_of_two(np.linalg.det(scaled), exponent)


def _plain_slogdet(a: Plain) -> SlogdetResult:
    scaled, exponent = _equilibrated(a)
    sign, logarithm = np.linalg.slogdet(scaled)
    return SlogdetResult(sign, (logarithm + exponent * np.log(2)).astype(logarithm.dtype))


def _log_value(a: Plain) -> Plain:
    sign, logarithm = _plain_slogdet(a)
    return logarithm + 1j * np.angle(sign) if is_complex(a) else logarithm


def _log_series(a: UTPM) -> UTPM:
    """Integrate Jacobi's formula (log det A)' = tr(A⁻¹ A'), both sides times t."""
    powers = np.arange(len(a.data), dtype=np.finfo(a.dtype).dtype).reshape(-1, *(1,) * (a.ndim - 1))
    data = ops.sum(primitives.inv(a).mT * UTPM(a.data * powers[..., None, None]), axis=(-2, -1)).data
    data[1:] /= powers[1:]
    data[0] = _log_value(a.data[0])
    return UTPM(data)


def _log_pullback(bar: Value, _result: Value, operands: tuple[Value], _wanted: Wanted) -> tuple[Value]:
    try:
        return (bar[..., None, None] * adjoint(primitives.inv(operands[0])),)
    except MatrixError as error:
        raise MatrixError("logdet", error.args[1]) from None


_log = Operation("logdet", _log_value, _log_series, _log_pullback)
"""log |det A| of a real matrix, and the principal log det A of a complex one."""


def _sign(a: Any) -> Value:
    return _plain_slogdet(a).sign


@implements(np.linalg.slogdet)
@named
def slogdet(a: ValueLike) -> SlogdetResult:
    """Return the sign and the logarithm of the modulus of the determinant, as `numpy.linalg.slogdet` does."""
    a = as_matrices(a, square=True)
    if not isinstance(a, Array):
        return _plain_slogdet(a)
    logarithm = _log(a)
    sign = ops.exp(1j * ops.imag(logarithm)) if is_complex(a) else ops.at_base(a, function=_sign)
    return SlogdetResult(sign, ops.real(logarithm))


@named
def logdet(a: ValueLike) -> Value:
    """Return log(det(a)) without overflow. Like `numpy.log`, it is NaN where a real determinant is negative."""
    a = as_matrices(a, square=True)
    return _log(a) if is_complex(a) else _log(a) * ops.at_base(a, function=_one_or_nan)


def _one_or_nan(a: Value) -> Value:
    return np.where(_sign(a) < 0, np.nan, 1).astype(a.dtype)


@functools.cache
def _expansions(size: int) -> list[tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]]:
    """For each row from the second on: the columns of every minor that ends there, its own minors, and their signs."""
    tables = []
    for order in range(2, size + 1):
        smaller = {columns: place for place, columns in enumerate(itertools.combinations(range(size), order - 1))}
        minors = list(itertools.combinations(range(size), order))
        without = [[smaller[columns[:j] + columns[j + 1 :]] for j in range(order)] for columns in minors]
        tables.append((np.array(minors), np.array(without), np.float32(-1) ** np.arange(order, dtype="f")[::-1]))
    return tables


def _by_minors(a: Value) -> Value:
    minors = a[..., 0, :]
    for row, (columns, without, signs) in enumerate(_expansions(a.shape[-1]), 1):
        minors = ops.sum(a[..., row, :][..., columns] * signs * minors[..., without], axis=-1)
    return minors[..., 0].copy()


def _by_products(a: Value) -> Value:
    """R. S. Bird's division-free algorithm (Information Processing Letters 111, 2011), in O(n⁴) operations.

    It adds entries of different rows, so they need like units. Where the base value vanishes, only a series has any.
    """
    rows, columns = _units(abs(a.data[:2]).max(axis=(0, 1))) if isinstance(a, UTPM) else ops.at_base(a, function=_units)
    a = a * rows * columns
    size, identity = a.shape[-1], identity_like(a)
    above, product = np.tri(size, k=-1, dtype=identity.dtype).T, a
    for _ in range(size - 1):
        trailing = ops.sum(above * ops.diagonal(product, 0, -2, -1)[..., None, :], axis=-1)
        product = matmul(above * product - identity * trailing[..., None], a)
    return (-1) ** (size - 1) * product[..., 0, 0]


def _by_blocks(b: Value, split: int) -> Value:
    """Divide by a regular leading block, and expand its Schur complement."""
    if split == 0:
        return _by_minors(b) if b.shape[-1] <= _LARGEST_BY_MINORS else _by_products(b)
    logarithm, rest = _factors(b, split)
    return ops.exp(logarithm) * rest


def _factors(b: Value, split: int) -> tuple[Value, Value]:
    """Return the `_log` of the leading block, and what its exponential is multiplied by."""
    leading = b[..., :split, :split]
    logarithm, sign = _log(leading), 1 if is_complex(b) else ops.at_base(leading, function=_sign)
    rest = b[..., split:, split:] - matmul(b[..., split:, :split], primitives.solve(leading, b[..., :split, split:]))
    return logarithm, sign * _by_blocks(rest, 0)


def _eliminated(a: Plain) -> tuple[Plain, Plain, Plain, Plain]:
    """Return the equilibrated matrix, its eliminators, and the mask of its pivots."""
    scaled = _equilibrated(a)[0]
    left, right, pivots = primitives.eliminators(scaled)
    return scaled, left, right, pivots


def _nullities(a: Plain) -> Indices:
    return np.sum(_eliminated(a)[-1] == 0, axis=-1)


def _range_of_nullities(a: Plain) -> Indices:
    nullities = _nullities(a)
    return np.array([np.min(nullities, initial=a.shape[-1]), np.max(nullities, initial=0)])


def _is_of_low_rank(a: Plain) -> Plain:
    return np.asarray(_nullities(a) > _SIZE_BY_MINORS, a.real.dtype)[..., None, None]


def _in_two_groups(a: Value, nullity: int) -> Value:
    """Keep the other matrices of a stack from the method for those of low rank. Constants fill each group up."""
    low, identity = ops.at_base(a, function=_is_of_low_rank), identity_like(a)
    filler = identity * (np.arange(len(identity)) >= nullity)
    return det(a * low + filler * (1 - low)) + det(a * (1 - low) + identity * low) * (1 - low[..., 0, 0])


def _centred(scales: Plain) -> Plain:
    """Return powers of two with about the same ratios, whose product is 1."""
    exponents, size = np.frexp(scales)[1], scales.shape[-1]
    return np.ldexp(scales.dtype.type(1), exponents - (exponents.sum(axis=-1, keepdims=True) + np.arange(size)) // size)


def _units(a: Plain) -> tuple[Plain, Plain]:
    """Return factors for the rows and columns that keep the determinant, and keep the minors within range."""
    rows, columns = map(_centred, primitives.equilibrate(a))
    return rows[..., None], columns[..., None, :]


def _minors_cancel(scaled: Plain, left: Plain, right: Plain) -> Mask:
    """Compare the pivots with the terms that they are sums of. No derivative needs the last one."""
    pivots = abs(np.sum((left @ scaled) * right.mT, axis=-1))
    terms = np.sum((abs(left) @ abs(scaled)) * abs(right.mT), axis=-1)
    shares = np.divide(pivots, terms, out=np.ones_like(terms), where=terms > 0)
    return np.prod(shares[..., :-1], axis=-1) < 1 / _CANCELLATION


def _reducers(a: Plain, spare: int = _SIZE_BY_MINORS) -> tuple[Plain, Plain]:
    """Return L and R with det L det R = 1, for the matrix in its `_units`, that put the smallest pivots last.

    Minors do not depend on units at all, and sums of rows do. So rows are added only where that is needed.
    """
    with np.errstate(all="ignore"):
        scaled, left, right, _ = _eliminated(a)
        is_needed = a.shape[-1] > _SIZE_BY_MINORS or _minors_cancel(scaled, left, right)
        is_odd = np.asarray(is_needed & (scaled != a).any(axis=(-2, -1)))
        if is_odd.any():
            odd = a[is_odd]
            rows, columns, lower = pivoting.eliminate(odd, spare)
            first, second = pivoting.selection(rows, a), pivoting.selection(columns, a).mT
            second[..., 0] *= np.linalg.det(first @ second)[..., None]
            # The multipliers are those of the equilibrated rows.
            ratios = (_units(odd)[0][..., 0] / primitives.equilibrate(odd)[0])[..., None]
            left[is_odd], right[is_odd] = ((first @ ratios) / ratios.mT) * (lower @ first), second
    left, right = (np.where(np.asarray(is_needed)[..., None, None], x, identity_like(a)) for x in (left, right))
    return left, right


def _reduced(a: Value, spare: int = _SIZE_BY_MINORS) -> Value:
    """Return a matrix with the same determinant, in like units and with its smallest pivots in the last places."""
    rows, columns = ops.at_base(a, function=_units)
    reduced = a * rows * columns
    if a.shape[-1] <= _SIZE_WITHOUT_PIVOTS:
        return reduced
    reducers = _reducers if spare == _SIZE_BY_MINORS else functools.partial(_reducers, spare=spare)
    left, right = ops.at_base(a, function=reducers)
    return matmul(matmul(left, reduced), right)


def _with_growth(a: UTPM, spare: int) -> tuple[UTPM, Plain]:
    """Return the series by blocks, and for each matrix and direction the factor by which its terms exceed it.

    A polynomial may end, so a coefficient is also measured by the others, in the time that the matrix takes to change.
    """
    logarithm, rest = _factors(_reduced(a, spare), a.shape[-1] - spare)
    result = ops.exp(logarithm) * rest
    assert isinstance(logarithm, UTPM) and isinstance(rest, UTPM) and isinstance(result, UTPM)
    with np.errstate(all="ignore"):
        bound = abs(logarithm.data)
        bound[0] = logarithm.data[0].real
        terms = (ops.exp(UTPM(bound)) * UTPM(abs(rest.data))).data
        entries = np.log(abs(a.data).max(axis=(-2, -1)))
        degrees = np.arange(len(entries)).reshape(-1, *(1,) * (entries.ndim - 1))
        time = degrees * np.min((entries[0] - entries[1:]) / degrees[1:], axis=0)
        growth = np.exp(np.max(np.log(terms) + time, axis=0) - np.max(np.log(abs(result.data)) + time, axis=0))
    return result, growth


def _in_units_of_motion(a: UTPM) -> UTPM:
    """Where most entries move, their speeds tell a small unit from a passage near zero, which no base value can."""
    speeds = abs(a.data[1:]).max(axis=0)
    is_telling = (np.mean(speeds > 0, axis=(-2, -1)) > 0.5) & np.isfinite(speeds).all(axis=(-2, -1))
    rows, columns = _units(np.where(is_telling[..., None, None], speeds, 1))
    return UTPM(a.data * rows * columns)


def _checked_series(a: UTPM) -> Value:
    """Only the series shows whether a leading pivot moves too fast to be divided by. If so, divide by fewer."""
    a, size = _in_units_of_motion(a), a.shape[-1]
    result, growth = _with_growth(a, _SIZE_BY_MINORS)
    if not (growth > _TOLERATED_GROWTH).any():
        return result
    if size <= _LARGEST_BY_MINORS:
        return _by_minors(_reduced(a, size))
    other, other_growth = _with_growth(a, _LARGEST_BY_MINORS)
    if (np.fmin(growth, other_growth) > np.finfo(a.dtype).eps ** -0.5 + _TOLERATED_GROWTH).any():
        message = "det: small pivots move so fast that the higher coefficients may have lost most of their digits"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return UTPM(np.where(other_growth < growth, other.data, result.data))


@implements(np.linalg.det)
@named
def det(a: ValueLike) -> Value:
    """Return the determinant, as `numpy.linalg.det` does. The matrix may be singular.

    Examples
    --------
    >>> import numpy as np, symutp as su
    >>> print(su.det(su.UTPM.variable([[1, 3], [2, 6]], degree=2, direction=np.eye(2))))
    0 + 7 t + 1 t^2 + O(t^3)
    """
    a = as_matrices(a, square=True)
    size = a.shape[-1]
    if not isinstance(a, Array):
        return _plain_det(a)
    if size <= 2:
        return _by_minors(a) if size else ops.sum(a, axis=(-2, -1)) + 1
    least, most = map(int, ops.decide(a, function=_range_of_nullities)) if size > _SIZE_BY_MINORS else (0, 0)
    if least <= _SIZE_BY_MINORS < most:
        return _in_two_groups(a, most)
    last = min(size, max(_SIZE_BY_MINORS, most))
    if last > _SIZE_BY_MINORS:
        # So small a rank says little about the units.
        left, right, _ = primitives.eliminators(a)
        result = _by_blocks(matmul(matmul(left, a), right), size - last)
    elif size > last and isinstance(a, UTPM) and len(a.data) > 2:
        result = _checked_series(a)
    else:
        result = _by_blocks(_reduced(a), size - last)
    return ops.with_base(result, ops.at_base(a, function=_plain_det))
