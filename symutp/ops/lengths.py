"""The adjoint of a Euclidean length r = |x| at the origin, where the slope x / r is bounded but has no value.

If the adjoint of r vanishes there, so does its product with the slope. That is why |x|**2 has a gradient at 0, and |x|
has none.
"""

from __future__ import annotations

import numpy as np

from symutp.core import OPERATIONS, UTPM, Operation
from symutp.core.types import Operand, Plain, Value
from symutp.ops.layout import broadcast_operands, shape_of
from symutp.ops.parts import conj, real
from symutp.ops.singular import leading_order


def weights_in_norm(unit: Value, order: float) -> Value:
    """Return |u|**(p - 2), by which the slope of a p-norm differs from u = x / r. An even power has no kink."""
    if order % 2:
        return OPERATIONS["absolute"](unit) ** (order - 2)
    return real(unit * conj(unit)) ** (order / 2 - 1)


def _value(bar: Plain, x: Plain, r: Plain) -> Plain:
    with np.errstate(invalid="ignore"):
        return np.where((bar == 0) & (r == 0), 0, bar * np.divide(x, r))[()]


def _series(*operands: Operand) -> UTPM:
    """Cancel t**m, the leading power of r. D - m coefficients of the slope remain, and each zero of bar adds one."""
    shape = np.broadcast_shapes(*map(shape_of, operands))
    given = broadcast_operands(operands, shape)
    bar, x, r = (data.reshape(len(data), 1, -1) for data in given)
    count, order = len(r), leading_order(r)
    powers = np.arange(count)[:, None, None]
    x_rest, r_rest = (UTPM(np.take_along_axis(data, np.minimum(powers + order, count - 1), 0)) for data in (x, r))
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = np.where(powers + order < count, (x_rest / r_rest).data, 0)
        product = (UTPM(bar) * UTPM(slope)).data
    zeros = leading_order(bar)
    is_known = (order == 0) | ((zeros > 0) & (powers < count - order + zeros))
    return UTPM(np.where(is_known, product, np.nan).reshape(given[0].shape))


def _pullback(weight: Value, result: Value, operands: tuple[Value, ...], _wanted: tuple[bool, ...]) -> list[Value]:
    """At the origin these are NaN: how the product changes depends on the direction in which x leaves."""
    bar, x, r = operands
    return [weight * conj(x / r), weight * conj(bar / r), -weight * conj(result / r)]


times_slope = Operation("times_slope_of_length", _value, _series, _pullback)
"""`times_slope(bar, x, r)` is bar * x / r for an entry x of a vector of length r, and zero where bar and r are."""
