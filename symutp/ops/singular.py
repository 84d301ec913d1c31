"""Series at the points where a recurrence would divide by zero or read the wrong branch.

A kernel only reports that it met such a point. `repair` finds the elements and hands them to a remedy, which gets
the function, its `Singularity`, and the operands and the kernel's result as coefficients of shape (D, 1, n). Operands
that are constants stay so, with shape (n,). It returns the right coefficients.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symutp.core import UTPM
from symutp.core.elementwise import Elementwise
from symutp.core.types import Indices, Operand, Plain
from symutp.ops.layout import as_coefficients, with_rank

Coefficients = NDArray[Any]

_NUMBERS_IN_BLOCK = 1 << 15
_HIGHEST_DEGREE_OF_ANY_CURVE = 2000
# A rung that has underflowed may meet a power that has overflowed, and their product must stay NaN.
_RUNGS_ALWAYS_TAKEN = 256


class Singularity(NamedTuple):
    """`symutp.catalogue.record.Singularity`, with its expressions as functions."""

    kind: str
    where: Callable[..., Any]
    detail: Callable[..., Any] | None = None


Remedy = Callable[[Elementwise, Singularity, Coefficients, Sequence[Any]], Coefficients]


def blocks(result: Coefficients) -> Iterator[tuple[NDArray[np.intp], ...]]:
    """Index the axes (P, *shape) a piece at a time, so that temporaries have a fixed size."""
    size, step = result[0].size, max(1, _NUMBERS_IN_BLOCK // len(result))
    for start in range(0, size, step):
        yield np.unravel_index(np.arange(start, min(start + step, size)), result.shape[1:])


def every_coefficient(block: Sequence[NDArray[np.intp]]) -> tuple[slice | Indices, ...]:
    """Extend an index of the axes (P, *shape) to D."""
    return (slice(None), *block)


def take(operand: Operand, like: Coefficients, block: tuple[NDArray[np.intp], ...]) -> UTPM | Plain:
    """Return a block of an operand as a vector, in the dtype of the result `like`."""
    if not isinstance(operand, UTPM):
        return np.broadcast_to(np.asarray(operand), like.shape[1:])[block].astype(like.dtype)
    data = np.broadcast_to(with_rank(operand.data, like.ndim - 2), like.shape)
    return UTPM(data[every_coefficient(block)][:, None].astype(like.dtype))


def base_of(operand: UTPM | Plain) -> Plain:
    """Return the base values of a block."""
    return operand.data[0, 0] if isinstance(operand, UTPM) else operand


def repair(
    function: Elementwise, singularity: Singularity, remedy: Remedy, result: UTPM, operands: Sequence[Operand]
) -> None:
    """Overwrite the singular elements of `result`."""
    data = result.data
    limits = np.finfo(data.dtype)
    with np.errstate(all="ignore"):
        for block in blocks(data):
            given = [take(operand, data, block) for operand in operands]
            found = singularity.where(len(data), limits.tiny / limits.eps, data[0][block], *map(base_of, given))
            if found.any():
                elements = every_coefficient([axis[found] for axis in block])
                mended = remedy(function, singularity, data[elements][:, None], [x[found] for x in given])
                data[elements] = mended[:, 0]


def leading_order(*series: Coefficients) -> NDArray[np.intp]:
    """Return the first power of t at which one of the series is not zero, or D if there is none."""
    nonzero = np.logical_or.reduce([data[:, 0] != 0 for data in series])
    return np.where(nonzero.any(axis=0), nonzero.argmax(axis=0), len(nonzero))


def factor_out_zero(
    function: Callable[..., UTPM], series: Sequence[Coefficients], degree: Plain | float, base: Plain
) -> Coefficients:
    """Use f(t**m u) = t**(m p) f(u) for t > 0, where f is homogeneous of degree p and u(0) is not zero.

    Coefficients below m p are zero. If m p is whole, the D - m known coefficients of u give as many more. The rest do
    not exist or are not determined, and are NaN.
    """
    count = len(series[0])
    powers = np.arange(count)[:, None, None]
    order = leading_order(*series)
    reduced = function(*(UTPM(np.take_along_axis(x, np.minimum(powers + order, count - 1), 0)) for x in series)).data
    shift = np.real(order * degree)
    whole = np.rint(shift)
    is_whole = (abs(shift - whole) <= 2 * np.finfo(base.dtype).eps * whole) & (np.imag(degree) == 0)
    position = powers - np.where(is_whole, np.minimum(whole, count), count).astype(np.intp)
    known = (position >= 0) & (position < count - order)
    result = np.where(known, np.take_along_axis(reduced, np.clip(position, 0, count - 1), 0), np.nan)
    result[(powers < np.where(is_whole, whole, shift)) & ~np.isnan(reduced[0])] = 0
    result[0] = base
    return result


def at_common_zero(
    function: Elementwise, singularity: Singularity, y: Coefficients, operands: Sequence[UTPM | Plain]
) -> Coefficients:
    """Mend a homogeneous function where its arguments vanish, as in hypot(t, 0) and sqrt(t**2)."""
    assert singularity.detail is not None
    series = [as_coefficients(operand, len(y), y.dtype) for operand in operands]
    return factor_out_zero(function.regular, series, singularity.detail(*operands), y[0])


def at_jump(
    _function: Elementwise, _singularity: Singularity, y: Coefficients, operands: Sequence[UTPM]
) -> Coefficients:
    """Keep NumPy's value, and give NaN from the power of t on at which the argument leaves the jump."""
    y[1:] = np.where(np.arange(1, len(y))[:, None, None] >= leading_order(operands[0].data), np.nan, 0)
    return y


def at_tie(
    function: Elementwise, _singularity: Singularity, y: Coefficients, operands: Sequence[UTPM | Plain]
) -> Coefficients:
    """Let the first coefficients that differ decide a comparison."""
    series = [as_coefficients(operand, len(y), y.dtype) for operand in operands]
    order = np.minimum(leading_order(series[0] != series[1]), len(y) - 1)[None, None]
    y[:1] = function.regular(*(UTPM(np.take_along_axis(x, order, 0)) for x in series)).data
    return y


def by_another_form(
    _function: Elementwise, singularity: Singularity, y: Coefficients, operands: Sequence[UTPM | Plain]
) -> Coefficients:
    """Take all but the value from a form of the function that is stable here, in the range of double precision."""
    assert singularity.detail is not None
    y[1:] = singularity.detail(*(x.astype(np.promote_types(x.dtype, np.float64)) for x in operands)).data[1:]
    return y


def compose(ladder: Coefficients, x: Coefficients) -> Coefficients:
    """Return the sum of ladder[n] * (x - x[0])**n, in O(D**3) operations, or in O(D) if x is a line."""
    result = np.zeros(x.shape, np.result_type(ladder, x))
    result[0] = ladder[0]
    power = steps = x[1:].astype(result.dtype, copy=False)
    is_finite = np.logical_and.accumulate(np.isfinite(ladder[1:]))
    # (x - x[0])**n starts at t**n. Leaving out its zeros keeps an infinite rung away from the lower coefficients.
    if not steps[1:].any():
        power = np.cumprod(np.broadcast_to(steps[:1], steps.shape), axis=0)
        result[1:] = np.where(power == 0, 0, ladder[1:] * power)
    else:
        for n in range(1, _useful_rungs(ladder, is_finite)):
            if n > 1:
                power = (UTPM(power[:-1]) * UTPM(steps[: len(power) - 1])).data
            result[n:] += np.where(power == 0, 0, ladder[n] * power)
    if not is_finite.all():
        # Let x start to move with t**m, and rung n + 1 be the first that is not finite. If that one overflowed, it
        # enters at t**((n + 1) m). At the singular points 0 and 1, a power between n and n + 1 enters before that.
        n, m = is_finite.sum(axis=0), 1 + (~np.logical_or.accumulate(steps != 0)).sum(axis=0)
        degrees = np.arange(len(x)).reshape(-1, *(1,) * (x.ndim - 1))
        is_lost = degrees > np.where((x[0] == 0) | (x[0] == 1), n * m, (n + 1) * m - 1)
        result[is_lost & np.isfinite(result)] = np.nan
    return result


def _useful_rungs(ladder: Coefficients, is_finite: NDArray[np.bool_]) -> int:
    """Count the rungs up to where all have underflowed or overflowed, and refuse if that takes minutes."""
    is_useful = (is_finite & (ladder[1:] != 0)).reshape(len(is_finite), -1).any(axis=1)
    count = min(len(ladder), max(_RUNGS_ALWAYS_TAKEN, np.flatnonzero(is_useful).max(initial=0) + 3))
    if count * len(ladder) ** 2 > _HIGHEST_DEGREE_OF_ANY_CURVE**3:
        raise ValueError(
            f"this function takes O(D³) operations, too many at degree {len(ladder) - 1}; stay below degree "
            f"{_HIGHEST_DEGREE_OF_ANY_CURVE}, or give it a line such as UTPM.variable"
        )
    return int(count)
