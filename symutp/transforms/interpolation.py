"""Partial derivatives from series along straight lines, where polynomials in several variables cannot give them.

A series exists at a tie too. But a sum over directions loses an entry that is small beside its neighbours, so each
result comes with the size of its terms, and a warning says when too few digits are left.
"""

from __future__ import annotations

import math
import warnings
from functools import partial

import numpy as np

from symutp import ops
from symutp.core import Operation
from symutp.core.types import Indices, Plain, Shape, Value
from symutp.ops.layout import is_complex
from symutp.transforms.expansion import Expansion
from symutp.transforms.polarization import interpolate, multiplicities, multisets, rank, single_partial
from symutp.transforms.smoothness import not_differentiable, predicts, require_holomorphic
from symutp.transforms.ties import as_test, has_tie

MAX_DIRECTIONS = 1 << 18
"""The most directions, or derivatives of lower order, that one partial derivative may rest on."""

# An entry is accurate if it has this share of the digits of its dtype.
_DIGITS_KEPT = 0.6
# The error of a sum is taken to be at most this many roundings of its terms.
_ROUNDINGS = 1000
# Sizes within this ratio of each other gain nothing from rescaling.
_LIKE_UNITS = 16
_AT_A_TIE = "at a tie or a singular point of one of the function's operations"


def _are_accurate(values: Plain, terms: Plain, *, rows: Indices | int) -> np.bool_:
    """Judge the entries of some rows by their size. One that may be zero has the smallest true size in its column."""
    eps, sizes = np.finfo(values.dtype).eps, abs(values)
    smallest = np.min(sizes, axis=0, where=sizes > _ROUNDINGS * eps * terms, initial=np.inf)
    scale = np.maximum(sizes[rows], np.where(np.isfinite(smallest), smallest, 0))
    return ~np.any(eps * terms[rows] > eps**_DIGITS_KEPT * scale)


are_accurate = as_test("are_accurate", _are_accurate)


def across_singularity(expansion: Expansion, wanted: Indices, candidates: Value, is_tied: bool) -> Value:
    """Return the wanted partial derivatives where an operation has a kink or no series, if the function has them.

    The candidates come from one side of each kink. They lose no digits, and so are kept where the series confirm them.
    """
    x, order = expansion.x, expansion.degree
    if len(wanted) == 1 and math.comb(x.size + order - 1, order) > MAX_DIRECTIONS:
        if is_tied:
            raise _too_many_directions()
        return candidates
    # A function that is not differentiable to a lower order may have a consistent last coefficient.
    lower = [Expansion(expansion.function, x, k, workers=expansion.workers) for k in range(1, order if is_tied else 0)]
    by_order = {each.degree: _checked(each) for each in (*lower, expansion)}
    if x.size == 1:
        return candidates
    values, terms = by_order[order]
    rows = rank(wanted)
    is_kept = _is_confirmed(candidates, values[rows], terms[rows]) if is_tied else np.isfinite(candidates)
    values = ops.assigned(values, ops.where(is_kept, candidates, values[rows]), index=rows)
    terms = ops.assigned(terms, ops.where(is_kept, 0.0, terms[rows]), index=rows)
    for degree, (partials, _) in by_order.items():
        steps = _balancing_steps(_pure(partials, x.size, degree), degree)
        if np.max(steps) > _LIKE_UNITS * np.min(steps) and np.any(terms[rows] > _LIKE_UNITS * abs(values[rows])):
            balanced, fewer = _interpolated(expansion, steps)
            is_better = (fewer < terms) & _is_confirmed(balanced, values, terms)
            values, terms = ops.where(is_better, balanced, values), ops.where(is_better, fewer, terms)
    _warn_unless(are_accurate(values, terms, rows=rows), circumstance=_AT_A_TIE)
    return values[rows]


def by_differences(expansion: Expansion, pattern: tuple[int, ...]) -> Value:
    """Return one partial derivative in so many variables that their products are too long to tabulate."""
    if is_complex(expansion.x):
        require_holomorphic(expansion)
    if expansion.direct and has_tie(expansion.program):
        raise _too_many_directions()
    lines, weights = single_partial(pattern)
    series = expansion.highest(lambda rows: lines[rows.start : rows.stop].astype(expansion.x.dtype), len(lines))
    terms = series.reshape(len(lines), -1) * weights[:, None].astype(series.dtype)
    result = ops.sum(terms, axis=0)
    sizes = ops.sum(abs(terms), axis=0)
    _warn_unless(are_accurate(result[None], sizes[None], rows=0), circumstance="in so many variables")
    return result


def _checked(expansion: Expansion) -> tuple[Value, Value]:
    """Return what `_interpolated` does, if those derivatives hold in other directions too."""
    x, order = expansion.x, expansion.degree
    if x.size == 1:
        values = expansion.derivative().reshape(1, -1)
        terms = ops.absolute(values)
    else:
        values, terms = _interpolated(expansion, np.ones(x.size, np.finfo(x.dtype).dtype))
    lines = multisets(x.size, order)
    # In a sorted row, the product of how often each variable has occurred so far is i!.
    repeats = np.tril(lines[:, :, None] == lines[:, None, :]).sum(axis=2)

    def last_coefficient(direction: Plain) -> Value:
        """The sum of partial_i v^i / i!."""
        monomials = np.prod(direction.ravel()[lines] / repeats, axis=1).astype(x.dtype)
        return ops.sum(values * monomials[:, None], axis=0).reshape(expansion.value.shape)

    sizes = ops.sum(ops.where(np.isfinite(values), ops.absolute(values), 0.0), axis=1)
    mixed = sum(ops.scatter(sizes, index=column, shape=(x.size,)) for column in lines.T) if x.size > 1 else 0.0
    along_axes = _pure(values, x.size, order) * math.exp(-math.lgamma(order + 1))
    if not predicts(expansion, last_coefficient, along_axes, mixed):
        raise not_differentiable(order)
    return values, terms


def _interpolated(expansion: Expansion, steps: Value) -> tuple[Value, Value]:
    """Return all distinct partial derivatives and the sizes of their terms, from directions with these unit steps."""
    x, order = expansion.x, expansion.degree
    lines = multisets(x.size, order)
    series = expansion.highest(partial(_directions, lines, steps, x.shape, x.dtype), len(lines)).reshape(len(lines), -1)
    units = np.prod(steps[lines], axis=1)[:, None]
    with np.errstate(invalid="ignore"):
        return interpolate(series, x.size, order) / units, interpolate(series, x.size, order, unsigned=True) / units


def _directions(lines: Indices, steps: Value, shape: Shape, dtype: np.dtype[np.inexact], rows: range) -> Value:
    return (multiplicities(lines[rows.start : rows.stop], len(steps)).astype(dtype) * steps).reshape(len(rows), *shape)


def _pure(partials: Value, variables: int, order: int) -> Value:
    return partials[rank(np.repeat(np.arange(variables)[:, None], order, axis=1))]


def _balancing_steps(pure: Value, order: int) -> Value:
    """Return a step for each variable, such that its own derivative of one order is as large as those of the others."""
    sizes = np.max(abs(ops.constant_part(pure)), axis=1)
    sizes = ops.where(np.isfinite(sizes), sizes, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return ops.where(sizes > 0, np.max(sizes) / sizes, 1.0) ** (1 / order)


def _is_confirmed(candidates: Value, values: Value, terms: Value) -> Value:
    with np.errstate(invalid="ignore"):
        return abs(candidates - values) <= _ROUNDINGS * np.finfo(values.dtype).eps * terms


def _warn(is_accurate: np.bool_, *, circumstance: str) -> np.bool_:
    if not is_accurate:
        warnings.warn(
            f"{circumstance}, partial derivatives are interpolated between directions, and some of these have lost "
            "more than a third of their digits beside larger ones; rescale the variables, or use su.taylor along one "
            "direction",
            RuntimeWarning,
            stacklevel=2,
        )
    return is_accurate


# As an operation, it is a step of a compiled function too.
_warn_unless = Operation("warn_unless_accurate", _warn, _warn, None, checks=True)


def _too_many_directions() -> np.linalg.LinAlgError:
    return np.linalg.LinAlgError(
        f"the function is at a tie, and to learn whether it has this derivative would take more than "
        f"{MAX_DIRECTIONS:,} directions; move off the tie, or ask for a lower order"
    )
