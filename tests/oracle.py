"""Taylor coefficients from mpmath, which shares no code or formula with the package."""

import functools
import itertools

import mpmath as mp
import numpy as np

from symutp import UTPM

FUNCTIONS = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "negative": lambda x: -x,
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "power": mp.power,
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "exp2": lambda x: mp.power(2, x),
    "log2": lambda x: mp.log(x, 2),
    "logaddexp": lambda a, b: mp.log(mp.exp(a) + mp.exp(b)),
    "sinc": mp.sincpi,
    "absolute": abs,
    "maximum": lambda a, b: max(a, b, key=mp.re),
    "minimum": lambda a, b: min(a, b, key=mp.re),
    **{name: getattr(mp, name) for name in ("sqrt", "hypot", "exp", "expm1", "log", "log10", "log1p", "sign")},
    **{name: getattr(mp, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": getattr(mp, f"a{name}") for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
}


@functools.cache
def _coefficients(function, degree, step_bits, arguments):
    def along(t):
        return function(*(mp.polyval(argument[::-1], t) for argument in arguments))

    # One table of forward differences, with a step so small that only the working precision has to pay for it.
    with mp.workprec((degree + 3) * step_bits):
        step = mp.ldexp(1, -step_bits)
        values, result = [along(j * step) for j in range(degree + 1)], []
        for d in range(degree + 1):
            result.append(complex(values[0] / (step**d * mp.factorial(d))))
            values = [right - left for left, right in itertools.pairwise(values)]
    return np.array(result)


def taylor(function, degree, *arguments, step_bits=72):
    """Return the coefficients, for small t > 0, of `function` of polynomials given by their coefficients."""
    return _coefficients(
        function, degree, step_bits, tuple(tuple(np.atleast_1d(argument).tolist()) for argument in arguments)
    )


def series(*coefficients, degree=None, dtype=None):
    """Return a scalar polynomial, padded with zeros up to `degree`."""
    padding = [0] * (0 if degree is None else degree + 1 - len(coefficients))
    return UTPM(np.array([*coefficients, *padding], dtype)[:, None])


def ulps(computed, expected):
    """Return the largest error, in units of the last place of the largest coefficient so far."""
    scale = np.maximum.accumulate(np.maximum(abs(expected), np.finfo(computed.dtype).tiny))
    return float(np.max(abs(computed - expected) / scale) / np.finfo(computed.dtype).eps)
