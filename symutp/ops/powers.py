"""The cases of a**b in which the recurrence, which divides by the base value of a, is inexact or undefined."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symutp.core import OPERATIONS, UTPM, Array, Operation
from symutp.core.elementwise import Elementwise
from symutp.core.types import Indices, Operand, Plain, Value, Wanted
from symutp.ops.constants import all_finite, at_base, constant_part
from symutp.ops.layout import as_coefficients, result_type
from symutp.ops.parts import conj, real
from symutp.ops.selection import where
from symutp.ops.singular import (
    Coefficients,
    Singularity,
    base_of,
    blocks,
    compose,
    every_coefficient,
    factor_out_zero,
    leading_order,
    take,
)

# Beyond this, the recurrence is as accurate as products are, and cheaper.
_LARGEST_BY_PRODUCTS = 1024
_NUMBERS_AT_ONCE = 1 << 15
_NEGLIGIBLE = 2.0**-23
"""Beside 1, in single precision."""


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


def by_products(a: Value, b: Operand) -> UTPM | None:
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


def _by_binomials(a: Coefficients, b: Plain) -> Coefficients:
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
    limits, size = np.finfo(result.dtype), abs(base_of(a) * result[0, 0])
    is_in_range = (size * np.minimum(abs(b), 1) >= limits.tiny / limits.eps) & (size <= limits.eps / limits.tiny)
    far = ~is_whole & ~at_zero & ~is_in_range & np.isfinite(base_of(a))
    result[1:, :, far] = _by_binomials(a[far].data, b[far])[1:]
    return result


def at_special_power(
    power: Elementwise, _singularity: Singularity, y: Coefficients, operands: Sequence[Any]
) -> Coefficients:
    """Mend a**b where b starts at a whole number, or where a or the result is zero or nearly out of range."""
    a, b = operands
    if not isinstance(a, UTPM):
        result = np.where((a == 0) & (y[0] == 0), 0, y)
        result[0] = np.where(base_of(b) == 0, 1, result[0])
        return result
    result = _with_constant_exponent(power, a, base_of(b))
    if isinstance(b, UTPM) and b.degree:
        moves, at_zero = (b.data[1:, 0] != 0).any(axis=0), base_of(a) == 0
        away, near = moves & ~at_zero, moves & at_zero
        change = b[away].data.copy()
        change[0] = 0  # Subtracting an infinite base value would leave NaN.
        result[1:, :, away] = (UTPM(result[:, :, away]) * power.regular(a[away], UTPM(change))).data[1:]
        # a**b = a**b0 (1 + (b - b0) log(a) + ...), and the logarithm ends the series.
        end = _vanishing_order(a[near].data, base_of(b)[near]) + leading_order(b[near].data[1:]) + 1
        result[1:, :, near] = np.where(_powers_of_t(result)[1:] < end, result[1:, :, near], np.nan)
    return result


def _powers_of_t(like: Coefficients) -> Indices:
    return np.arange(len(like))[:, None, None]


def _vanishing_order(a: Coefficients, b: Plain) -> Plain:
    """Return the power of t with which a**b starts at a zero of a, or -inf where a real log(a) does not exist."""
    order = leading_order(a)
    leading = np.take_along_axis(a[:, 0], np.minimum(order, len(a) - 1)[None], 0)[0]
    return np.where(np.isrealobj(a) & (leading.real < 0), -np.inf, order * b.real)


def _power_log_value(a: Operand, b: Operand, order: int) -> Plain:
    power = OPERATIONS["power"](a, b)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((power == 0) & (a == 0), 0, power * np.log(np.asarray(a, power.dtype)) ** order)[()]


def _power_log_series(a: Operand, b: Operand, order: int) -> UTPM:
    power = OPERATIONS["power"](a, b)
    with np.errstate(all="ignore"):
        data = (power * np.log(a if isinstance(a, UTPM) else np.asarray(a, power.dtype)) ** order).data
        for block in blocks(data):
            base, exponent = take(a, data, block), base_of(take(b, data, block))
            end = _vanishing_order(base.data, exponent) if isinstance(base, UTPM) else np.inf
            is_zero = (base_of(base) == 0) & (exponent.real > 0) & (_powers_of_t(data)[:, 0] < np.maximum(end, 1))
            data[every_coefficient(block)] = np.where(is_zero, 0, data[every_coefficient(block)])
    return UTPM(data)


def _power_log_pullback(
    bar: Value, _result: Value, operands: tuple[Operand, Operand], wanted: Wanted, order: int
) -> list[Value | None]:
    a, b = operands
    slopes = (
        b * _power_log(a, b - 1.0, order) + order * _power_log(a, b - 1.0, order - 1) if wanted[0] else None,
        _power_log(a, b, order + 1) if wanted[1] else None,
    )
    return [slope if slope is None else bar * conj(slope) for slope in slopes]


_POWER_LOG = Operation("power_log", _power_log_value, _power_log_series, _power_log_pullback)


def _power_log(a: Operand, b: Operand, order: int) -> Value:
    """Return a**b log(a)**order, a derivative by b. Unlike the product, it has its limit at a = 0."""
    return _POWER_LOG(a, b, order=order) if order else OPERATIONS["power"](a, b)


def _is_zero(x: Plain) -> Plain:
    return np.asarray(x == 0, np.float32)


def _may_be_zero(x: Operand) -> bool:
    return isinstance(x, Array) or not (x if isinstance(x, int | float) else np.all(x))


def _is_clear_of_zero(x: Plain | complex) -> bool:
    return abs(x) > _NEGLIGIBLE if isinstance(x, int | float) else bool(np.all(np.abs(x) > _NEGLIGIBLE))


def _times_slope(rule: Callable[..., Value], bar: Value, y: Value, a: Operand, b: Any) -> Value:
    """For b < 0, a**(b - 1) may leave the range where y and the result do not. So bar y is divided by a there."""
    if isinstance(b, Array):
        by_rule = OPERATIONS["leads"](constant_part(real(b)), 0)
        return bar * a ** (b - by_rule) / (a * (1 - by_rule) + by_rule) * b
    is_negative = b.real < 0
    if not (is_negative if isinstance(is_negative, bool) else is_negative.any()):
        return rule(bar, y, a, b)
    if np.all(is_negative):
        return bar * y / a * b
    return bar * a ** np.where(is_negative, b, b - 1.0) / where(is_negative, a, 1.0) * b


def adjoint_of_base(rule: Callable[..., Value], bar: Value, y: Value, a: Operand, b: Operand) -> Value:
    """Apply the rule for b a**(b - 1), which must be 0 and not 0 * inf for the constant a**0."""
    if isinstance(b, Array):
        found = _times_slope(rule, bar, y, a, b)
        if all_finite(found) and all_finite(y):
            return found
        # Here b may be differentiated again. 0**0 in place of 0**-1 has no derivative by b either.
        found = bar * b * a ** (b - 1.0 + at_base(np.abs(a) + abs(b), function=_is_zero))
    elif _is_clear_of_zero(b):
        return _times_slope(rule, bar, y, a, b)
    else:
        found = _times_slope(rule, bar, y, where(b == 0, 1.0, a), b)
    # If b - 1 rounds to a whole number, a negative a gets a power although y is NaN.
    return found * OPERATIONS["defined"](y)


def adjoint_of_exponent(rule: Callable[..., Value], bar: Value, y: Value, a: Operand, b: Operand) -> Value:
    """Apply the rule for y log(a), which must be 0 and not 0 * inf for the constant 0**b."""
    found = rule(bar, y, a, b)
    return found if not _may_be_zero(a) or all_finite(found) else bar * _power_log(a, b, 1)
