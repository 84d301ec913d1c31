"""Test whether a function is differentiable in spite of a tie, or holomorphic in spite of its real and imaginary parts.

At a repeated eigenvalue, or a kink of `abs`, every direction has its own series, but they need not be the restrictions
of one polynomial. Derivatives that were read off some directions must then predict the series along further ones.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from symutp import ops
from symutp.core.types import Mask, Plain, Value
from symutp.ops.layout import is_complex
from symutp.tracing.rewriting import generic_array
from symutp.transforms.chunks import unit_vectors
from symutp.transforms.expansion import Expansion
from symutp.transforms.ties import KINKS, MATRIX_TIES, as_test, has_tie
from symutp.transforms.widths import drift, has_untied_pair

# No power of this point on the unit circle is 1, so it tells z**k from every other product of z and its conjugate.
_TURN = 0.6 + 0.8j
# Along these multiples of a direction, a series is the same but for its rounding errors.
_STRETCHES = (1.0, 0.7, 1.3)
# Variables whose effects are within this ratio do not hide each other.
_LIKE_EFFECTS = 1e3
_ROUNDINGS = 1024
_MARGIN = 64
_CANCELLED = (
    "a function of close eigenvalues or singular values has lost over two thirds of its derivative's digits; if it is "
    "smooth across the gap, write it with expm, logm or sqrtm, or pass a `tolerance` that ties them"
)
_PARTS = {ops.real, ops.imag, ops.conj}


def _agree(predicted: Plain, found: Plain, size: Plain, noise: Plain, *, skips_nan: bool) -> np.bool_:
    """Return whether two arrays are equal to half the digits of `size`, entry by entry, or else to within `noise`."""
    with np.errstate(invalid="ignore"):
        error, allowed = np.abs(predicted - found), np.sqrt(np.finfo(found.dtype).eps) * size + noise
    return np.all((error <= allowed) | (skips_nan & ~np.isfinite(error)))


def _keeps_a_third(series: Plain, noise: Plain) -> np.bool_:
    return ~(noise > _MARGIN * np.cbrt(np.finfo(series.dtype).eps) * np.max(_finite_size(series)))


agree = as_test("agree", _agree)
_has_digits = as_test("has_digits", _keeps_a_third)


def predicts(
    expansion: Expansion, polynomial: Callable[[Plain], Value], along_axes: Value, mixed: Value | float = 0.0
) -> bool:
    """Return whether `polynomial(v)` is the last coefficient of an expansion along other directions v too.

    `along_axes` holds its value for each unit vector, and `mixed` the size of the terms in each variable.
    """
    x, program = expansion.x, expansion.program
    first = generic_array(x, 1)
    directions = np.stack([first, -first, generic_array(x, 2)])
    series, noise = _with_noise(expansion, directions)
    has_matrix_tie = has_tie(program, MATRIX_TIES)
    if has_matrix_tie and expansion.direct:
        if not _has_digits(series, noise[-1]) and has_untied_pair(program):
            warnings.warn(_CANCELLED, RuntimeWarning, stacklevel=2)
        moved = drift(expansion, directions, _MARGIN).reshape(len(series), -1)
        noise = noise + np.max(_finite_size(moved), axis=1)
    # A root of zero may be defined on one side only.
    skips_nan = not (has_matrix_tie or has_tie(program, KINKS))
    if not agree(expansion.value, series[0], _finite_size(series[0]), noise[0], skips_nan=skips_nan):
        return False
    size = np.max(_finite_size(series[1:]), axis=(0, 1))
    if not agree(ops.stack(map(polynomial, directions)), series[-1], size, noise[-1], skips_nan=skips_nan):
        return False
    if is_complex(x) and skips_nan and _PARTS.isdisjoint(program.operations):
        return True
    if not _turns_with_axes(expansion, along_axes, noise[-1] if has_matrix_tie or is_complex(x) else 0.0, skips_nan):
        return False
    # Splitting a tie of a matrix leaves rounding errors of the largest term in all others.
    for weak in () if has_matrix_tie else _weaker_variables(expansion, along_axes, mixed):
        series, noise = _with_noise(expansion, weak * directions)
        predicted = ops.stack(map(polynomial, weak * directions))
        if not _agree_in_own_units(expansion, weak * directions, predicted, series[-1], noise[-1], skips_nan):
            return False
    return True


def _weaker_variables(expansion: Expansion, along_axes: Value, mixed: Value | float) -> Iterator[Mask]:
    """Mark ever fewer variables, each time without those whose effects are the largest."""
    x = expansion.x
    if x.size == 1:
        return
    sizes = _finite_size(along_axes) if expansion.degree == 1 else expansion.in_chunks(_sizes_along_axes, x.size)
    sizes = np.maximum(np.max(sizes.reshape(x.size, -1), axis=1), mixed)
    weak = np.ones(x.size, bool)
    while (weak := weak & np.asarray(_LIKE_EFFECTS * sizes < np.max(sizes[weak]))).any():
        yield weak.reshape(x.shape)


def _sizes_along_axes(expansion: Expansion, rows: range) -> Value:
    return np.max(_finite_size(expansion.along(unit_vectors(rows, expansion.x))[1:]), axis=0)


def _agree_in_own_units(
    expansion: Expansion, directions: Plain, predicted: Value, found: Value, noise: Value, skips_nan: bool
) -> bool:
    """Compare two coefficients. Near a stationary point they are rounding errors, which the next one tells."""
    if agree(predicted, found, np.max(_finite_size(found), axis=0), noise, skips_nan=skips_nan):
        return True
    longer = Expansion(expansion.function, expansion.x, expansion.degree + 1).along(directions)
    floor = _ROUNDINGS * np.finfo(found.dtype).eps * np.max(_finite_size(longer[1:]))
    return bool(agree(predicted, found, np.max(_finite_size(found), axis=0), noise + floor, skips_nan=skips_nan))


def require_holomorphic(expansion: Expansion) -> None:
    """Refuse a function of a complex argument unless its series turn with their direction, as powers of z do."""
    x, degree = expansion.x, expansion.degree
    direction = generic_array(x, 1)
    series, noise = _with_noise(expansion, np.stack([direction, _TURN * direction]).astype(x.dtype))
    size = np.max(_finite_size(series[1:]), axis=(0, 1))
    turns = all(
        agree(_TURN**k * series[k, 0], series[k, 1], size, noise[k], skips_nan=True) for k in range(1, degree + 1)
    )
    if turns and not _PARTS.isdisjoint(expansion.program.operations):
        along_axes = expansion.highest(partial(unit_vectors, like=x), x.size)
        turns = _turns_with_axes(expansion, along_axes, noise[-1], True) and all(
            _turns(expansion, weak * direction) for weak in _weaker_variables(expansion, along_axes, 0.0)
        )
    if not turns:
        raise ValueError(
            "the function is not holomorphic, so it has no complex partial derivatives; differentiate with respect to "
            "the real and imaginary parts of its argument"
        )


def _turns(expansion: Expansion, direction: Plain) -> bool:
    directions = np.stack([direction, _TURN * direction]).astype(direction.dtype)
    series, noise = _with_noise(expansion, directions)
    return all(
        _agree_in_own_units(expansion, directions, _TURN**k * series[k, :1], series[k, 1:], noise[k], True)
        for k in range(1, len(series))
    )


def _turns_with_axes(expansion: Expansion, along_axes: Value, noise: Value | float, skips_nan: bool) -> bool:
    """Test each variable alone, since in a mixed direction one of large effect hides the others."""
    x = expansion.x
    turn = _TURN if is_complex(x) else -1.0

    def along(factor: complex) -> Value:
        found = expansion.highest(partial(_turned_axes, factor, x.shape, x.dtype), x.size)
        return found.reshape(along_axes.shape) / factor**expansion.degree

    turned, size = along(turn), _finite_size(along_axes)
    if agree(along_axes, turned, size, noise, skips_nan=skips_nan):
        return True
    # A coefficient that cancels to zero is all rounding errors.
    with np.errstate(invalid="ignore"):
        scatter = sum(
            _finite_size(along(stretch) - along_axes) + _finite_size(along(stretch * turn) - turned)
            for stretch in _STRETCHES[1:]
        )
    return bool(agree(along_axes, turned, size, noise + _MARGIN * scatter, skips_nan=skips_nan))


def _turned_axes(turn: complex, shape: tuple[int, ...], dtype: np.dtype[np.inexact], rows: range) -> Plain:
    return turn * unit_vectors(rows, np.empty(shape, dtype))


def _with_noise(expansion: Expansion, directions: Plain) -> tuple[Value, Value]:
    """Return the series along some directions, and for each degree a generous measure of their rounding errors."""
    every = expansion.along(np.concatenate([stretch * directions for stretch in _STRETCHES]))
    flat = every.reshape(len(every), len(_STRETCHES), -1)
    real = np.finfo(every.dtype)
    flat = flat / (np.array(_STRETCHES) ** np.arange(len(every))[:, None]).astype(real.dtype)[..., None]
    with np.errstate(invalid="ignore"):
        scatter = np.max(_finite_size(flat - flat[:, :1]), axis=(1, 2))
    return every[:, : len(directions)], _MARGIN * (scatter + real.eps * np.max(_finite_size(flat), axis=(1, 2)))


def _finite_size(values: Value) -> Value:
    return ops.where(np.isfinite(values), ops.absolute(values), 0.0)


def not_differentiable(order: int) -> np.linalg.LinAlgError:
    """Return the error for a tie that different directions split differently."""
    return np.linalg.LinAlgError(
        f"the function has no derivative of order {order} here: it is at a tie (repeated eigenvalues or singular "
        "values, a kink of abs or maximum, or a root of zero) that different directions split differently; use "
        "a symmetric function of the tied values, or su.taylor for the one-sided series along one direction"
    )
