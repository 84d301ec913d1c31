"""Derivatives along one direction."""

from __future__ import annotations

import numpy as np

from symutp import ops
from symutp.core.types import Function, Value, ValueLike
from symutp.core.utpm import checked_degree
from symutp.transforms.arguments import Transformed, as_direction, require_room, select
from symutp.transforms.expansion import Expansion


def taylor(function: Function, degree: int) -> Function:
    """Return the function that gives the Taylor coefficients of f(x + t * direction) in t.

    Parameters
    ----------
    function
        Takes a scalar or an array, and returns one.
    degree
        The highest power of t.

    Returns
    -------
    callable
        ``(x, direction=1.0, *args, **kwargs) -> coefficients`` of shape ``(degree + 1, *out)``. Coefficient d is the
        derivative of order d divided by d!. At a kink or a tie, the series is the one for small t > 0.

    Examples
    --------
    >>> import symutp as su
    >>> su.taylor(lambda x: 1 / (1 - x), 3)(0.0, direction=2.0)
    array([1., 2., 4., 8.])
    """
    return Transformed("taylor", _taylor, function, checked_degree(degree, "degree"))


def derivative(function: Function, order: int = 1) -> Function:
    """Return a derivative of a function of one scalar.

    Parameters
    ----------
    function
        Takes a scalar as its first argument, and returns a scalar or an array.
    order
        How often to differentiate. The cost grows as its square.

    Examples
    --------
    >>> import symutp as su
    >>> print(su.derivative(lambda x: x**5, 3)(2.0))
    240.0
    """
    return Transformed("derivative", _derivative, function, checked_degree(order, "order"))


def jvp(function: Function) -> Function:
    """Return the product of a function's Jacobian with a vector, which is its derivative along that vector.

    Returns
    -------
    callable
        ``(x, v, *args, **kwargs) -> J v``, where v has the shape of x and the product that of the function's value.

    Examples
    --------
    >>> import symutp as su
    >>> su.jvp(lambda x: x**2)([1.0, 2.0], [1.0, -1.0])
    array([ 2., -4.])
    """
    return Transformed("jvp", _jvp, function)


def _taylor(
    function: Function, degree: int, /, x: ValueLike, direction: ValueLike = 1.0, *args: object, **kwargs: object
) -> Value:
    restricted, (point,) = select(function, 0, (x, *args), kwargs)
    direction = as_direction(direction, point, "the direction")
    if direction.dtype != point.dtype:
        point = ops.astype(point, dtype=direction.dtype)
    require_room((degree + 1) * point.size, point.dtype, f"a series of degree {degree}", "ask for a lower degree")
    return Expansion(restricted, point, degree, direction).along(direction[None])[:, 0]


def _derivative(function: Function, order: int, /, x: ValueLike, *args: object, **kwargs: object) -> Value:
    restricted, (point,) = select(function, 0, (x, *args), kwargs)
    if point.shape != ():
        raise ValueError(
            f"derivative takes a scalar, not an array of shape {point.shape}; use su.grad or su.jacobian for all "
            "partial derivatives, or su.taylor for those along one direction"
        )
    return Expansion(restricted, point, order, np.ones((), point.dtype)).derivative()


def _jvp(function: Function, /, x: ValueLike, v: ValueLike, *args: object, **kwargs: object) -> Value:
    return _taylor(function, 1, x, v, *args, **kwargs)[1]
