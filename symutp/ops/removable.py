"""Functions n(x) / x with n(0) = 0, near zero, where dividing series would magnify rounding errors without bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from symutp.core import UTPM, Operation
from symutp.core.elementwise import Elementwise
from symutp.core.types import Plain, Value, Wanted
from symutp.core.utpm import floating
from symutp.ops.singular import Coefficients, Singularity, compose

if TYPE_CHECKING:
    from symutp.ops.elementwise import ElementaryFunction

# The downward sweep starts this far above twice the last coefficient wanted, so that its false start has died out.
_SPARE_COEFFICIENTS = 40


def _ladder(singularity: Singularity, x0: Plain, count: int) -> Coefficients:
    """Return the first Taylor coefficients f[k] of the quotient about `x0`, whose axes are (P, *shape).

    They satisfy x0 f[k] + f[k - 1] = n[k]. Solving upward is stable far from zero and downward near it, so both are
    done, each with a running bound on its error, and the better one is taken coefficient by coefficient.
    """
    assert singularity.detail is not None
    x0 = x0.astype(np.promote_types(x0.dtype, np.float64))
    n = singularity.detail(UTPM.variable(x0, 2 * count + _SPARE_COEFFICIENTS)).data[:, 0]
    result, bounds = np.empty((count, *x0.shape), n.dtype), np.empty((count, *x0.shape))
    with np.errstate(all="ignore"):
        value, bound = np.zeros_like(x0), (abs(n[-1]) + abs(n[-2])) / np.finfo(np.float64).eps
        for k in range(len(n) - 1, 0, -1):
            value, bound = n[k] - x0 * value, abs(n[k]) + abs(x0) * bound
            if k <= count:
                result[k - 1], bounds[k - 1] = value, bound
        value, bound = np.zeros_like(x0), np.zeros(x0.shape)
        for k in range(count):
            value, bound = (n[k] - value) / x0, (abs(n[k]) + bound) / abs(x0)
            result[k] = np.where((bound < bounds[k]) | ~np.isfinite(bounds[k]), value, result[k])
    return result


def near_zero(
    _function: Elementwise, singularity: Singularity, y: Coefficients, operands: Sequence[UTPM]
) -> Coefficients:
    """Compose the argument with the quotient's own Taylor series."""
    x = operands[0].data
    return compose(_ladder(singularity, x[0], len(y)), x)


def _derivative_series(x: UTPM, function: ElementaryFunction, order: int) -> UTPM:
    data = x.data
    if function.singularity is not None and function.singularity.kind == "removable":
        ladder = _ladder(function.singularity, data[0], len(data) + order)[order:]
    else:
        line = UTPM.variable(data[0].astype(np.promote_types(data.dtype, np.float64)), len(data) + order - 1)
        ladder = function(line).data[order:, 0]
    for n, rung in enumerate(ladder):
        rung *= math.perm(n + order, order)
    return UTPM(compose(ladder, data).astype(data.dtype))


def _derivative_value(x: Plain, function: ElementaryFunction, order: int) -> Plain:
    return _derivative_series(UTPM(floating(x, "an argument")[None, None]), function, order).data[0, 0]


def _derivative_pullback(
    bar: Value, _result: Value, operands: tuple[Value], _wanted: Wanted, function: ElementaryFunction, order: int
) -> list[Value]:
    return [bar * np.conjugate(derivative(*operands, function=function, order=order + 1))]


derivative: Operation = Operation("removable_derivative", _derivative_value, _derivative_series, _derivative_pullback)
"""`derivative(x, function=, order=)` is that derivative, from the series of this or any other function."""
