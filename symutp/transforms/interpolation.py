"""Partial derivatives from series along straight lines, where polynomials in several variables cannot give them.

A series exists at a tie too. But a sum over directions loses an entry that is small beside its neighbours, so each
result comes with the size of its terms, and a warning says when too few digits are left.
"""

from __future__ import annotations

import math
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from symutp import ops
from symutp.core import Operation
from symutp.core.types import Function, Indices, Plain, Shape, Value
from symutp.ops.layout import is_complex
from symutp.transforms.expansion import Expansion
from symutp.transforms.polarization import interpolate, multiplicities, multisets, rank, single_partial
from symutp.transforms.smoothness import not_differentiable, predicts, require_holomorphic
from symutp.transforms.ties import MATRIX_TIES, as_test, has_tie
from symutp.transforms.units import natural_steps, steps_of_matrices

MAX_DIRECTIONS = 1 << 18
"""The most directions, or derivatives of lower order, that one partial derivative may rest on."""

# An entry is accurate if it has this share of the digits of its dtype.
_DIGITS_KEPT = 0.6
# The error of a sum is taken to be at most this many roundings of its terms.
_ROUNDINGS = 1000
# A sum within this many has not even a sign.
_NOISE = 16
# Sizes within this ratio of each other gain nothing from rescaling.
_LIKE_UNITS = 16
_RESCALINGS = 3
# Along this multiple of a direction, a series is the same but for its rounding errors.
_STRETCH = 0.7
_AT_A_TIE = "at a tie or a singular point of one of the function's operations"


class _Estimate(NamedTuple):
    """All distinct partial derivatives of an expansion's degree, and the sizes to which their errors are relative."""

    expansion: Expansion
    values: Value
    terms: Value

    def known_sizes(self) -> Value:
        """Return the largest size in each row, of the entries that are more than rounding errors."""
        sizes = ops.absolute(self.values)
        with np.errstate(invalid="ignore"):
            return np.max(ops.where(sizes > _ROUNDINGS * np.finfo(sizes.dtype).eps * self.terms, sizes, 0.0), axis=1)


def _are_accurate(values: Plain, terms: Plain, *, rows: Indices | int, may_vanish: bool = False) -> np.bool_:
    """Judge the entries of some rows by their size. One that may be zero has the smallest true size in its column.

    With `may_vanish`, a column that has no true size is zero, as in a linear function.
    """
    eps, sizes = np.finfo(values.dtype).eps, abs(values)
    smallest = np.min(sizes, axis=0, where=sizes > _ROUNDINGS * eps * terms, initial=np.inf)
    scale = np.maximum(sizes[rows], np.where(np.isfinite(smallest) | may_vanish, smallest, 0))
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
    estimates, steps = [_estimate(each) for each in (*lower, expansion)], None
    if is_tied and x.size > 1:
        estimates, steps = _in_natural_units(estimates)
    for estimate in estimates:
        _require_smooth(estimate)
    if x.size == 1:
        return candidates
    if steps is None:
        return _most_accurate(estimates, rank(wanted), candidates, is_tied)
    units = np.prod(steps[wanted], axis=1)[:, None]
    return _most_accurate(estimates, rank(wanted), candidates * units, is_tied) / units


def _in_natural_units(estimates: list[_Estimate]) -> tuple[list[_Estimate], Value | None]:
    """Return the estimates for variables of like effects, and the unit of each, or None if the given ones serve.

    Each change of units may show derivatives that were lost beside larger ones.
    """
    given, steps = estimates[-1].expansion, None
    if has_tie(given.program, MATRIX_TIES):
        change = steps_of_matrices(given.program, given.x, given.degree)
        if np.max(change) > _LIKE_UNITS * np.min(change):
            estimates, steps = _in_units(given, change), change
    for _ in range(_RESCALINGS):
        change = natural_steps(_sizes_of_all_variables(estimates), given.x.size)
        if np.max(change) <= _LIKE_UNITS * np.min(change):
            break
        proposed = change if steps is None else steps * change
        rescaled = _in_units(given, proposed)
        # Too few derivatives cannot outvote one that is small by chance.
        if not (merged := _merged(rescaled[-1], estimates[-1], change)):
            break
        estimates, steps = [*rescaled[:-1], merged], proposed
    return estimates, steps


def _in_units(given: Expansion, steps: Value) -> list[_Estimate]:
    function, origin = partial(_moved, given.function, given.x, steps), np.zeros(given.x.shape, given.x.dtype)
    return [_estimate(Expansion(function, origin, k + 1, workers=given.workers)) for k in range(given.degree)]


def _sizes_of_all_variables(estimates: list[_Estimate]) -> list[Value]:
    """Return the known sizes of each order. A variable that shows in none may be hidden, and so gets longer steps."""
    expansion, sizes = estimates[-1].expansion, [estimate.known_sizes() for estimate in estimates]
    real, count = np.finfo(expansion.x.dtype), expansion.x.size
    tables, steps = [multisets(count, k + 1) for k in range(expansion.degree)], np.ones(count, real.dtype)
    bits = 3 * real.nmant // 4
    for _ in range(min(_RESCALINGS, real.maxexp // (2 * expansion.degree * bits))):
        is_hidden = np.ones(count, bool)
        for lines, known in zip(tables, sizes, strict=True):
            is_hidden[lines[np.asarray(known > 0)]] = False
        if is_hidden.all() or not is_hidden.any():
            break
        steps = np.ldexp(steps, bits * is_hidden)
        # Too long a step makes errors that look like derivatives, but those depend on the step.
        probes = zip(sizes, _probed(expansion, steps), _probed(expansion, np.ldexp(steps, 4 * is_hidden)), strict=True)
        sizes = [
            ops.where((known == 0) & (4 * ops.absolute(new - again) < new), new, known) for known, new, again in probes
        ]
    return sizes


def _probed(expansion: Expansion, steps: Value) -> list[Value]:
    with np.errstate(all="ignore"):
        return [
            estimate.known_sizes() / np.prod(steps[multisets(len(steps), k + 1)], axis=1)
            for k, estimate in enumerate(_in_units(expansion, steps))
        ]


def _merged(new: _Estimate, old: _Estimate, change: Value) -> _Estimate | None:
    """Return an estimate in new units with the entries that the old ones gave better, or None if it gains nothing."""
    units = np.prod(change[multisets(len(change), new.expansion.degree)], axis=1)[:, None]
    with np.errstate(all="ignore"):
        values, terms = old.values * units, old.terms * units
        gains = np.log(ops.constant_part(terms / new.terms))
        if ops.sum(ops.where(np.isfinite(gains), gains, 0.0)) < 0 and ops.all_finite(terms):
            return None
    return _Estimate(new.expansion, *_better(new.values, new.terms, values, terms))


def _better(values: Value, terms: Value, rivals: Value, their_terms: Value) -> tuple[Value, Value]:
    """Take each rival that has smaller terms, and lies within the error of the value."""
    is_better = (their_terms < terms) & _is_confirmed(rivals, values, terms)
    return ops.where(is_better, rivals, values), ops.where(is_better, their_terms, terms)


def _moved(function: Function, x: Value, steps: Value, u: Value) -> Value:
    return function(x + steps.reshape(x.shape) * u)


def _most_accurate(estimates: list[_Estimate], rows: Indices, candidates: Value, is_tied: bool) -> Value:
    """Return some rows of the last estimate, with each entry from the source in which it has the smallest terms."""
    expansion, values, terms = estimates[-1]
    is_kept = _is_confirmed(candidates, values[rows], terms[rows]) if is_tied else np.isfinite(candidates)
    values = ops.assigned(values, ops.where(is_kept, candidates, values[rows]), index=rows)
    terms = ops.assigned(terms, ops.where(is_kept, 0.0, terms[rows]), index=rows)
    for estimate in estimates:
        degree = estimate.expansion.degree
        steps = _balancing_steps(_pure(estimate.known_sizes(), expansion.x.size, degree), degree)
        if np.max(steps) > _LIKE_UNITS * np.min(steps) and np.any(terms[rows] > _LIKE_UNITS * abs(values[rows])):
            values, terms = _better(values, terms, *_interpolated(expansion, steps))
    # Rounding errors in the units of other variables could pass for an effect of one that has none.
    with np.errstate(invalid="ignore"):
        is_noise = abs(values) < _NOISE * np.finfo(values.dtype).eps * terms
    values = values - ops.where(is_noise, ops.constant_part(values), 0.0)
    axes = _pure(np.arange(len(values)), expansion.x.size, expansion.degree)  # These are not interpolated.
    terms = ops.assigned(terms, ops.absolute(values[axes]), index=axes)
    _warn_unless(are_accurate(values, terms, rows=rows, may_vanish=True), circumstance=_AT_A_TIE)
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


def _estimate(expansion: Expansion) -> _Estimate:
    x = expansion.x
    if x.size > 1:
        return _Estimate(expansion, *_interpolated(expansion, np.ones(x.size, np.finfo(x.dtype).dtype)))
    values = expansion.derivative().reshape(1, -1)
    return _Estimate(expansion, values, ops.absolute(values))


def _require_smooth(estimate: _Estimate) -> None:
    """Refuse derivatives that do not hold in other directions too."""
    expansion, values, _ = estimate
    x, order = expansion.x, expansion.degree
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


def _interpolated(expansion: Expansion, steps: Value) -> tuple[Value, Value]:
    """Return all distinct partial derivatives and the sizes of their terms, from directions with these unit steps."""
    x, order = expansion.x, expansion.degree
    lines = multisets(x.size, order)

    def along(steps: Value) -> Value:
        directions = partial(_directions, lines, steps, x.shape, x.dtype)
        return expansion.highest(directions, len(lines)).reshape(len(lines), -1)

    series, units = along(steps), np.prod(steps[lines], axis=1)[:, None]
    with np.errstate(invalid="ignore"):
        sizes = ops.absolute(series)
        if has_tie(expansion.program):
            # Large series cancel: those of the pieces of a smooth function, or of vectors that are barely split.
            scatter = ops.absolute(along(_STRETCH * steps) / _STRETCH**order - series)
            sizes = sizes + scatter / np.finfo(series.dtype).eps
        return interpolate(series, x.size, order) / units, interpolate(sizes, x.size, order, unsigned=True) / units


def _directions(lines: Indices, steps: Value, shape: Shape, dtype: np.dtype[np.inexact], rows: range) -> Value:
    return (multiplicities(lines[rows.start : rows.stop], len(steps)).astype(dtype) * steps).reshape(len(rows), *shape)


def _pure(partials: Value, variables: int, order: int) -> Value:
    return partials[rank(np.repeat(np.arange(variables)[:, None], order, axis=1))]


def _balancing_steps(pure: Value, order: int) -> Value:
    """Return a step for each variable, such that its own derivative of one order is as large as those of the others."""
    sizes = ops.constant_part(pure)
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
