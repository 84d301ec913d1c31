"""The cases of a**b in which the recurrence, which divides by the base value of a, is inexact or undefined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp.core import OPERATIONS, UTPM, Array
from symutp.core.elementwise import Elementwise
from symutp.ops.layout import as_coefficients, result_type
from symutp.ops.selection import where
from symutp.ops.singular import (
    Coefficients,
    Singularity,
    base_of,
    blocks,
    compose,
    every_coefficient,
    factor_out_zero,
    take,
)

# Beyond this, the recurrence is as accurate as products are, and cheaper.
_LARGEST_BY_PRODUCTS = 1024
_NUMBERS_AT_ONCE = 1 << 15


def _multiply_out(a: UTPM, exponent: int) -> UTPM:
    if exponent == 0:
        return UTPM(np.broadcast_to(as_coefficients(np.ones(a.shape), len(a.data), a.dtype), a.data.shape).copy())
    factor = a if exponent > 0 else OPERATIONS["reciprocal"](a)
    result = factor
    for bit in bin(abs(exponent))[3:]:
        result = OPERATIONS["square"](result)
        if bit == "1":
            result = result * factor
    if abs(exponent) > 4:
        # Every product adds a rounding error, which the base value need not have.
        with np.errstate(all="ignore"):
            np.power(a.data[0], exponent, out=result.data[0])
    return result.copy() if result is a else result


def by_products(a: Any, b: Any) -> UTPM | None:
    """Return a**b if b is one whole number, else None."""
    if type(b) is int and b == 2:
        return OPERATIONS["square"](a)
    if not isinstance(b, int | float | np.integer | np.floating) or not abs(float(b)) <= _LARGEST_BY_PRODUCTS or b % 1:
        return None
    if type(b) not in (int, float) and result_type((a, b)) != a.dtype:
        return None
    if a.data.size <= _NUMBERS_AT_ONCE:
        return _multiply_out(a, int(b))
    result = np.empty(a.data.shape, a.dtype)
    for block in blocks(result):
        result[every_coefficient(block)] = _multiply_out(take(a, result, block), int(b)).data[:, 0]
    return UTPM(result)


def _by_binomials(a: Coefficients, b: Any) -> Coefficients:
    """Expand about the base value, for an a whose products with a**b leave the range of its dtype."""
    scale = abs(a).max(axis=0)
    unit = a / scale
    binomial, ladder = np.ones_like(b), np.empty_like(a)
    for n in range(len(a)):
        ladder[n] = np.where(binomial == 0, 0, binomial * unit[0] ** (b - n))
        binomial = binomial * (b - n) / (n + 1)
    return compose(ladder, unit) * scale**b


def _with_constant_exponent(power: Elementwise, a: UTPM, b: Any) -> Coefficients:
    result = power.regular(a, b).data
    is_whole = (b == np.floor(b.real)) & (abs(b) <= _LARGEST_BY_PRODUCTS)
    for exponent in np.unique(b[is_whole].real):
        result[:, :, b == exponent] = _multiply_out(a[b == exponent], int(exponent)).data
    at_zero = ~is_whole & (base_of(a) == 0)
    result[:, :, at_zero] = factor_out_zero(
        lambda reduced: power.regular(reduced, b[at_zero]), [a[at_zero].data], b[at_zero], result[0][:, at_zero]
    )
    far = ~is_whole & ~at_zero & np.isfinite(base_of(a))
    result[1:, :, far] = _by_binomials(a[far].data, b[far])[1:]
    return result


def at_special_power(
    power: Elementwise, _singularity: Singularity, y: Coefficients, operands: Sequence[Any]
) -> Coefficients:
    """Mend a**b where b starts at a whole number, or where a or the result is zero or nearly out of range."""
    a, b = operands
    if not isinstance(a, UTPM):
        return np.where((a == 0) & (y[0] == 0), 0, y)
    result = _with_constant_exponent(power, a, base_of(b))
    if isinstance(b, UTPM):
        moves = (b.data[1:, 0] != 0).any(axis=0)
        rest = power.regular(a[moves], b[moves] - base_of(b)[moves])
        result[:, :, moves] = (UTPM(result[:, :, moves]) * rest).data
    return result


def without_idle_zeros(a: Any, b: Any) -> tuple[Any, Any]:
    """Replace a by 1 where a**b is constant, as in a**0 and 0**b, so that its derivative is 0 and not 0 * inf."""
    if not isinstance(b, Array):
        if b != 0 if type(b) in (int, float) else np.all(b):
            return a, b
        return where(b == 0, 1.0, a), b
    if not isinstance(a, Array) and not np.all(a):
        return where(where(a == 0, b, 0.0) > 0, 1.0, a), b
    return a, b
