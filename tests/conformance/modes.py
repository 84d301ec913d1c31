"""Every way to the first and second derivatives of a real function of one real array.

Each mode takes the function, and returns one whose result has the shape (*out, *in) or (*out, *in, *in).
"""

import numpy as np

import symutp as su


def _unit_vectors(like):
    return np.eye(like.size, dtype=like.dtype).reshape(like.size, *like.shape)


def forward(function):
    """One series along each axis."""

    def jacobian(x):
        columns = np.stack([su.jvp(function)(x, unit) for unit in _unit_vectors(x)], -1)
        return columns.reshape(columns.shape[:-1] + x.shape)

    return jacobian


def reverse(function):
    """One sweep for each entry of the result, which reads no other entry."""

    def jacobian(x):
        shape = np.shape(function(x.copy()))
        rows = [su.grad(lambda x, place=place: function(x)[place])(x) for place in np.ndindex(shape)]
        return np.stack(rows).reshape(shape + x.shape)

    return jacobian


def compiled(mode):
    """The mode under `su.jit`. The second call is the one that runs the compiled code alone."""

    def transform(function):
        jitted = su.jit(mode(function))
        return lambda x: (jitted(x), jitted(x))[1]

    return transform


def nested(outer, inner):
    return lambda function: outer(inner(function))


FIRST_ORDER = {
    "forward": forward,
    "reverse": reverse,
    "jacobian": su.jacobian,
    "compiled forward": compiled(forward),
    "compiled reverse": compiled(reverse),
}

SECOND_ORDER = {
    "tensor": lambda function: su.tensor(function, 2),
    "hessian": su.hessian,
    "forward over reverse": nested(forward, reverse),
    "reverse over forward": nested(reverse, forward),
    "reverse over reverse": nested(reverse, reverse),
    "compiled hessian": compiled(su.hessian),
}
