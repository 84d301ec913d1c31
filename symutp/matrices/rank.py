"""Matrices whose rank is deficient. A function of their range is smooth only while that rank stays the same."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from symutp import ops
from symutp.core import UTPM
from symutp.core.types import Plain, Value
from symutp.matrices import pivoting, primitives
from symutp.matrices.arguments import tie_tolerance
from symutp.matrices.errors import CAUSES, MatrixError, failure
from symutp.matrices.primitives import matmul
from symutp.tracing.claims import claim


def _sizes(x: UTPM) -> Plain:
    return abs(x.data).max(axis=(-2, -1), initial=0).astype(float)


def _growth(sizes: Plain) -> Plain:
    """Return the geometric series that bounds the coefficients so far. Their rounding reaches the later ones."""
    powers = np.arange(1, len(sizes)).reshape(-1, *(1,) * (sizes.ndim - 1))
    rates = (sizes[1:] / np.where(sizes[0] > 0, sizes[0], np.inf)) ** (1 / powers)
    return sizes[0] * np.maximum.accumulate(rates) ** powers


@dataclass(frozen=True)
class _ConstantRank:
    """The claim that a matrix stays the product of `columns` and `rows`."""

    def check(self, a: UTPM, b: UTPM, *factors: UTPM) -> None:
        """Compare each coefficient of the misfit with the terms that cancel in it."""
        columns, rows = (UTPM(_sizes(factor)) for factor in factors)
        terms = (columns * rows).data[1:] + _growth(_sizes(a))
        changes = (_sizes(a - b)[1:] > tie_tolerance(None, a.dtype) * terms).any(axis=0)
        if changes.any():
            raise failure("pinv", "changes rank", changes, True)

    def error(self) -> MatrixError:
        return MatrixError("pinv", f"the matrix {CAUSES['changes rank']}")


def of_constant_rank(a: Value, columns: Value, rows: Value) -> Value:
    """Return `a`, whose derivatives are an error unless it stays equal to ``columns @ rows``."""
    return claim(a, matmul(columns, rows), columns, rows, terms=_ConstantRank())


def _orders(a: Plain) -> tuple[Plain, Plain]:
    rows, columns, _ = pivoting.eliminate(a)
    return pivoting.selection(rows, a), pivoting.selection(columns, a).mT


def independent_rows(a: Value) -> Value:
    """Return as many rows of one matrix as its rank."""
    row_scales, column_scales = primitives.equilibrate(a)
    scaled = a * row_scales[:, None] * column_scales
    least, most = map(int, ops.decide(primitives.eliminators(scaled)[2], function=_range_of_ranks))
    if least == len(a):
        return a
    if least != most:
        raise _ConstantRank().error()
    left, right = ops.at_base(a, function=_orders)
    left, right = left[:least], right[:, :least]

    def checked(x: Value) -> Value:
        rows = matmul(left, x)
        return of_constant_rank(x, matmul(x, right), primitives.solve(matmul(rows, right), rows))

    # A change of rank may hide beside large entries as given, or beside the fast ones that scaling makes.
    return matmul(left, checked(checked(scaled) / column_scales / row_scales[:, None]))


def _range_of_ranks(pivots: Plain) -> Plain:
    ranks = np.count_nonzero(pivots, axis=-1)
    return np.array([np.min(ranks), np.max(ranks)])
