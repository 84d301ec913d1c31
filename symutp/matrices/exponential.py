"""The exponential of a matrix. It takes only sums and products, which commute with a change of units D A D⁻¹."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from symutp import ops
from symutp.core import UTPM, Operation
from symutp.core.types import Indices, Mask, Plain, Value
from symutp.matrices.arguments import as_matrices
from symutp.matrices.primitives import adjoint, identity_like, matmul

# With a base value of norm 1 at most, this many terms beyond the degree leave less than 1/20! in each coefficient.
_SPARE_TERMS = 20
# An entry may be reached only by a long path through the matrix. That takes a term for each step, up to this many.
_LONGEST_PATH = 15
# SciPy's errors are relative to the norm. It serves unless balancing could shrink that by more than this factor.
_IMBALANCE = 16


def _norms(a: Plain) -> Plain:
    return abs(a).sum(axis=-2, keepdims=True).max(axis=-1, keepdims=True, initial=0)


def _squarings(a: Plain) -> Indices:
    norms = _norms(a)
    return np.maximum(np.frexp(np.where(np.isfinite(norms), norms, 0))[1], 0)


def _shrinking(a: Plain) -> Plain:
    return np.ldexp(a.real.dtype.type(1), -_squarings(a))


def _range_of_squarings(a: Plain) -> Indices:
    counts = _squarings(a)
    return np.array([counts.min(), counts.max()])


def _is_due(a: Plain, done: int) -> Plain:
    return (_squarings(a) > done).astype(a.real.dtype)


def _exp_minus_identity(x: Value, terms: int) -> Value:
    """Sum the power series by the scheme of Paterson and Stockmeyer."""
    width = math.isqrt(terms) + 1
    powers = [x]
    while len(powers) < width:
        powers.append(matmul(powers[-1], x))
    result = None
    for first in reversed(range(0, terms, width)):
        # The block is divided by first!, one block at a time, since that factorial may overflow.
        block = sum((powers[j - 1] / math.perm(first + j, j) for j in range(2, width + 1)), x / (first + 1))
        result = block if result is None else block + matmul(powers[-1], result) / math.perm(first + width, width)
    assert result is not None
    return result


def _ones_to_keep(rest: Plain, ones: Plain) -> Plain:
    return ones * (abs(1 + np.diagonal(rest, 0, -2, -1)) > 0.5)[..., None, :]


def _scaled_and_squared(a: Value, degree: int) -> Value:
    """Hold the result as `rest` + diag(`ones`), in which a one stays apart until its entry has decayed.

    So an entry near 1 keeps the digits of its difference from 1, and squaring more often than needed loses nothing.
    """
    if a.size == 0:
        return a.copy()
    counts = ops.decide(a, function=_range_of_squarings)
    shrinking, identity = ops.at_base(a, function=_shrinking), identity_like(a)
    rest = _exp_minus_identity(a * shrinking, degree + _SPARE_TERMS + min(a.shape[-1], _LONGEST_PATH))
    ones = np.ones((1, a.shape[-1]), identity.dtype)
    for done in range(int(counts[1])):
        kept = ops.at_base(rest, ones + 0 * shrinking, function=_ones_to_keep)
        rest, ones = rest + (ones - kept) * identity, kept
        if done < counts[0]:
            rest = matmul(rest, rest) + rest * (ones + ones.mT)
        else:
            due = rest * ops.at_base(a, function=partial(_is_due, done=done))
            rest = matmul(due, due) + due * (ones + ones.mT) + (rest - due)
    return rest + ones * identity


def _is_unbalanced(a: Plain) -> Mask:
    """No change of units alters the geometric mean of two mirrored entries."""
    roots = np.sqrt(abs(a))
    return _norms(a) / _IMBALANCE > np.maximum(_norms(roots * roots.mT), 1)


def _value(a: Plain, entrywise: bool = False) -> Plain:
    if entrywise or a.size == 0 or (np.isfinite(a).all() and _is_unbalanced(a).any()):
        return np.asarray(_scaled_and_squared(a, 0))
    return scipy.linalg.expm(a).astype(a.dtype, copy=False)


def _series(a: UTPM, entrywise: bool = False) -> Value:
    return _scaled_and_squared(a, a.degree)


def _power_of_two(x: Plain) -> Plain:
    largest = abs(x).max(axis=(-2, -1), keepdims=True, initial=0)
    return np.ldexp(np.ones_like(largest), np.frexp(largest)[1] + x.shape[-1].bit_length())


def _pullback(bar: Value, _result: Value, operands: tuple[Value], _wanted: object, **_: bool) -> tuple[Value]:
    """The derivative at Aᴴ along E is the upper right block of exp [[Aᴴ, E], [0, Aᴴ]], however small that block is."""
    a, size = adjoint(operands[0]), bar.shape[-1]
    scale = ops.at_base(bar, function=_power_of_two)
    halves = ([a, bar / scale], [np.zeros(a.shape, a.dtype), a])
    joined = ops.concatenate([ops.concatenate(half, -1) for half in halves], -2)
    return (_exponential(joined, entrywise=True)[..., :size, size:] * scale,)


class _Exponential(Operation):
    def composition(self, a: Value, *, degree: int, entrywise: bool = False) -> Value:
        """Return the same function in other operations, right through derivatives of order `degree`."""
        return _scaled_and_squared(a, degree)


_exponential: Operation = _Exponential("expm", _value, _series, _pullback)


def expm(a: ArrayLike | Value) -> Value:
    """Return the exponential of a square matrix, as `scipy.linalg.expm` does."""
    return _exponential(as_matrices(a, square=True))
