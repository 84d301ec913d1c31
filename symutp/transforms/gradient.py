"""Gradients, and other products of a vector with a Jacobian, by reverse mode."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from symutp import ops
from symutp.core.types import Function, Value, ValueLike
from symutp.ops.layout import is_complex
from symutp.tracing import pull_back, trace_for_pullback
from symutp.transforms.arguments import Argnums, Transformed, as_argnums, as_direction, as_numbers, select
from symutp.transforms.expansion import Expansion
from symutp.transforms.modes import across_origin, across_tie, is_stuck_at_origin, require_swept
from symutp.transforms.series import jvp


def grad(function: Function, argnums: Argnums = 0) -> Function:
    """Return the gradient of a function whose value is a real scalar.

    Parameters
    ----------
    function
        Takes scalars, lists or arrays, and any other arguments.
    argnums
        The position of the argument to differentiate, or a tuple of positions.

    Returns
    -------
    callable
        Takes the function's arguments, and returns the gradient in the shape of the chosen one, or a tuple of such.
        For a complex argument z it is df/d(Re z) + i df/d(Im z), the direction of steepest ascent.

    Examples
    --------
    >>> import symutp as su
    >>> su.grad(lambda x: x[0] * x[1] ** 2)([3.0, 2.0])
    array([ 4., 12.])
    """
    return Transformed("grad", _grad, function, as_argnums(argnums))


def value_and_grad(function: Function, argnums: Argnums = 0) -> Function:
    """Return the function that gives a function's value and its gradient, as `grad` does, from one evaluation.

    This is what ``scipy.optimize.minimize(..., jac=True)`` takes.

    Examples
    --------
    >>> import symutp as su
    >>> print(*su.value_and_grad(lambda x: x**3)(2.0))
    8.0 12.0
    """
    return Transformed("value_and_grad", _value_and_grad, function, as_argnums(argnums))


def vjp(function: Function) -> Function:
    """Return the product of a vector with a function's Jacobian.

    Returns
    -------
    callable
        ``(x, w, *args, **kwargs) -> Jᴴ w``, where w has the shape of the function's value and the product that of x.
        It is the gradient of Re sum(conj(w) * f(x)).

    Examples
    --------
    >>> import symutp as su
    >>> su.vjp(lambda x: x[0] * x)([1.0, 2.0], [0.0, 1.0])
    array([2., 1.])
    """
    return Transformed("vjp", _vjp, function)


def hvp(function: Function) -> Function:
    """Return the product of a function's Hessian with a vector, at the cost of a few gradients.

    Returns
    -------
    callable
        ``(x, v, *args, **kwargs) -> H v``, as ``scipy.optimize.minimize`` takes for ``hessp``.

    Examples
    --------
    >>> import symutp as su
    >>> su.hvp(lambda x: x[0] * x[1] ** 2)([3.0, 2.0], [0.0, 1.0])
    array([4., 6.])
    """
    return Transformed("hvp", _hvp, function)


def _grad(function: Function, argnums: Argnums, /, *args: object, **kwargs: object) -> Value | tuple[Value, ...]:
    return _value_and_grad(function, argnums, *args, **kwargs)[1]


def _value_and_grad(
    function: Function, argnums: Argnums, /, *args: object, **kwargs: object
) -> tuple[Value, Value | tuple[Value, ...]]:
    restricted, inputs = select(function, argnums, args, kwargs)
    program = trace_for_pullback(lambda *values: [restricted(*values)], inputs)
    (value,) = program.values
    if value.shape != ():
        raise ValueError(
            f"grad needs a function whose value is a scalar, but it has shape {value.shape}; sum it, pick one entry, "
            "or use su.jacobian"
        )
    if is_complex(value):
        raise TypeError("grad needs a function whose value is real; take its real part or modulus, or use su.jacobian")
    try:
        gradients = pull_back(program, [value.dtype.type(1)])
    except np.linalg.LinAlgError as error:
        gradients = [across_tie(expansion, error) for expansion in _in_each_argument(restricted, inputs)]
    require_swept(program, gradients)
    if is_stuck_at_origin(program, gradients):
        gradients = list(map(across_origin, _in_each_argument(restricted, inputs), gradients))
    if isinstance(value, np.ndarray):
        value = value[()]
    return value, gradients[0] if isinstance(argnums, int) else tuple(gradients)


def _vjp(function: Function, /, x: ValueLike, w: ValueLike, *args: object, **kwargs: object) -> Value:
    restricted, inputs = select(function, 0, (x, *args), kwargs)
    seed = as_numbers(w, "w")
    program = trace_for_pullback(lambda x: [restricted(x)], inputs, [seed])
    seed = as_direction(seed, program.values[0], "w")
    (product,) = pull_back(program, [seed])
    require_swept(program, [product])
    if is_stuck_at_origin(program, [product]):
        paired = Expansion(lambda x: ops.real(ops.sum(ops.conj(seed) * restricted(x))), inputs[0], 1)
        return across_origin(paired, product)
    return product


def _in_each_argument(function: Function, inputs: Sequence[Value]) -> Iterator[Expansion]:
    for position in range(len(inputs)):
        part, (x,) = select(function, position, inputs, {})
        yield Expansion(part, x, 1)


def _hvp(function: Function, /, x: ValueLike, v: ValueLike, *args: object, **kwargs: object) -> Value:
    return jvp(grad(function))(x, v, *args, **kwargs)
