"""Pivots for a matrix that moves, chosen from its base value.

A small row may be in small units, and then moves slowly, or it may pass near zero at full speed. The base value cannot
tell which. So a step of elimination has to be harmless both in the given units and in the equilibrated ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from symutp.core.types import Indices, Mask, Plain
from symutp.matrices import primitives

# A pivot may be this much smaller than the largest entry, and a multiplier this large.
_SLACK = 16
# The series is divided by the leading pivots, so their shortfall is raised to the power of the degree.
_LEADING_SLACK = 2
# A row or column stands out if its unit is this much smaller than that of the others.
_OUTLYING = 64
# Leading pivots that are this much smaller than the largest entry, as given, are worth a second search.
_SHORTFALL = 16

# Derivatives that divide by a pivot which is this much smaller than other entries lose digits.
_SMALL_PIVOT = 1024


class Elimination(NamedTuple):
    """For each matrix, the rows and the columns in the order of their pivots, and operations on the ordered rows."""

    rows: Indices
    columns: Indices
    lower: Plain


def _outliers(scales: Plain, most: int) -> Mask:
    return scales / _OUTLYING > np.sort(scales, axis=-1)[:, [max(scales.shape[-1] - 1 - most, 0)]]


def _exchange(k: int, others: Indices, *arrays: Plain) -> None:
    each = np.arange(len(others))
    for x in arrays:
        x[each, k], x[each, others] = x[each, others], x[each, k]


def eliminate(a: Plain, spare: int = 0) -> Elimination:
    """Of the entries that are large once equilibrated, take the largest as given. Omit what is not harmless in both.

    Only the rows of the last `spare` pivots are added to each other; the leading ones are merely put in order. Rows
    and columns that stand out as small are kept for the last pivots, in up to half of those places.
    """
    *stack, height, width = a.shape
    a = a.reshape(math.prod(stack), height, width)
    found, least = _eliminate(a, spare, spare // 2, _LEADING_SLACK)
    largest = abs(a).max(axis=(1, 2), initial=0)
    if spare and (least < largest / _SHORTFALL).any():
        # A triangular matrix has many equilibrations, so the rows that stand out need not be those of its small pivots.
        other, other_least = _eliminate(a, spare, 0, _SLACK)
        is_better = (least < other_least / 2) & (least < largest / _SHORTFALL) & (other_least > largest / _SMALL_PIVOT)
        for x, y in zip(found, other, strict=True):
            x[is_better] = y[is_better]
    return Elimination(*(x.reshape(*stack, *x.shape[1:]) for x in found))


def _eliminate(a: Plain, spare: int, outliers: int, leading_slack: int) -> tuple[Elimination, Plain]:
    """Return the elimination of a flat stack, and the smallest leading pivot of each matrix in the given units."""
    _, height, width = a.shape
    least = np.full(len(a), np.inf)
    row_scales, column_scales = primitives.equilibrate(a)
    rest = a * row_scales[:, :, None] * column_scales[:, None]
    reluctance = np.finfo(a.dtype).eps ** (1 / 3)
    row_weights, column_weights = (np.where(_outliers(x, outliers), reluctance, 1) for x in (row_scales, column_scales))
    row_units, column_units = 1 / row_scales.astype(float), 1 / column_scales.astype(float)
    rows, columns = (np.tile(np.arange(size), (len(a), 1)) for size in (height, width))
    lower = np.zeros((len(a), height, height), a.dtype)
    for k in range(min(height, width)):
        sizes = abs(rest[:, k:, k:])
        is_leading = k < min(height, width) - spare
        if is_leading:
            sizes = sizes * row_weights[:, k:, None] * column_weights[:, None, k:]
        is_large = sizes >= sizes.max(axis=(1, 2), keepdims=True) / (leading_slack if is_leading else _SLACK)
        given = np.where(is_large, sizes * row_units[:, k:, None] * column_units[:, None, k:], -1)
        row, column = np.divmod(given.reshape(len(a), (height - k) * (width - k)).argmax(axis=1), width - k)
        _exchange(k, k + row, rest, lower, rows, row_units, row_weights)
        _exchange(k, k + column, rest.mT, columns, column_units, column_weights)
        pivots = rest[:, k, k, None]
        factors = rest[:, k + 1 :, k] / np.where(pivots == 0, 1, pivots)
        rest[:, k + 1 :, k:] -= factors[:, :, None] * rest[:, None, k, k:]
        growth = abs(factors) * np.maximum(row_units[:, k + 1 :] / row_units[:, k, None], 1)
        lower[:, k, k] = 1
        if is_leading:
            least = np.minimum(least, abs(pivots[:, 0]) * row_units[:, k] * column_units[:, k])
        else:
            harmless = np.where(growth <= _SLACK, factors, 0)
            lower[:, k + 1 :, : k + 1] -= harmless[:, :, None] * lower[:, None, k, : k + 1]
    lower[:, range(height), range(height)] = 1
    return Elimination(rows, columns, lower), least


def has_small_last_pivot(triangular: Plain) -> np.bool_:
    """Tell whether any of these square factors is better found without dividing by its last pivot, which none needs."""
    sizes = abs(triangular)
    return (sizes[..., -1:, -1:] < sizes.max(axis=(-2, -1), keepdims=True, initial=0) / _SMALL_PIVOT).any()


def selection(order: Indices, like: Plain) -> Plain:
    """Return the matrix that puts rows in this order."""
    return primitives.identity_like(like, order.shape[-1])[order]
