"""Polynomials as values inside a graph.

A forward transform packs coefficients into polynomials, computes, and unpacks the result. Under another transform all
three steps are recorded. The adjoint of a polynomial x with D coefficients is then the polynomial that pairs with dx
through coefficient D - 1 of bar * dx, summed over the directions. Since that pairing commutes with products, every
pullback holds unchanged, and `pack` and `unpack` are each other's pullback with the coefficients reversed.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from symutp import ops
from symutp.core import UTPM, Operation, Tracer
from symutp.core.types import Operand, Plain, Value, Wanted


def innermost(value: Operand | None) -> UTPM | Plain:
    """Return the plain or polynomial value under all traces."""
    while isinstance(value, Tracer):
        value = value.value  # type: ignore[attr-defined]
    return cast("UTPM | Plain", value)


def is_polynomial(value: Operand | None) -> bool:
    """Return whether a value, traced or not, is a polynomial."""
    return isinstance(innermost(value), UTPM)


def fold(bar: Value) -> Value:
    """Return the adjoint of a plain value that was used as a constant polynomial."""
    return ops.sum(unpack(bar, layout=cast(UTPM, innermost(bar)).data.shape[:2])[-1], axis=0)


def _pack_polynomial(data: UTPM) -> UTPM:
    raise TypeError("a graph that holds a forward derivative cannot be replayed on a UTPM; record it on a UTPM instead")


def _pack_pullback(bar: Value, result: Value, operands: tuple[Value], wanted: Wanted) -> tuple[Value]:
    return (unpack(bar, layout=operands[0].shape[:2])[::-1],)


def _unpack_constant(value: Value, *, layout: tuple[int, int]) -> np.ndarray:
    data = np.zeros(layout + np.shape(value), np.result_type(value))
    data[0] = value
    return data


def _unpack_polynomial(value: UTPM, *, layout: tuple[int, int]) -> np.ndarray:
    return value.data if value.data.shape[:2] == layout else np.broadcast_to(value.data, layout + value.shape)


def _unpack_pullback(
    bar: Value, result: Value, operands: tuple[Value], wanted: Wanted, *, layout: tuple[int, int]
) -> tuple[Value]:
    return (pack(bar[::-1]),)


pack = Operation("pack", UTPM, _pack_polynomial, _pack_pullback)
"""The polynomial with the given coefficients, of shape (D, P, ...)."""

unpack = Operation("unpack", _unpack_constant, _unpack_polynomial, _unpack_pullback)
"""The coefficients of a polynomial, for `layout` = (D, P)."""
