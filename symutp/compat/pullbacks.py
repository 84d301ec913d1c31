"""`UTPM.pb_qr` and its like: the pullback of one function, on Taylor polynomials."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from symutp import linalg, ops, special
from symutp.compat import factorizations, functions
from symutp.core import UTPM
from symutp.tracing import pull_back, trace_for_pullback
from symutp.transforms.arguments import as_numbers

_SPELLINGS: dict[str, Callable[..., Any]] = {
    "Id": np.positive,
    "getitem": operator.getitem,
    "truediv": operator.truediv,
    "__iadd__": operator.add,
    "sum": lambda x, axis=None, *_: np.sum(x, axis),
}
_RESULTS = {"eig": 2, "eigh": 2, "qr": 2, "qr_full": 2, "sincos": 2, "slogdet": 2, "lu": 3, "lu2": 3, "svd": 3}
# These take their further arguments after the result.
_UNARY = ("diag", "fft", "ifft", "sum")
# These return both adjoints, even that of a plain array.
_BINARY = ("add", "dot", "mul", "outer", "solve", "sub", "truediv")


def _find(name: str) -> Callable[..., Any]:
    if name in _SPELLINGS:
        return _SPELLINGS[name]
    places = (operator,) if name.startswith("__") else (functions, factorizations, linalg, ops, special)
    return next(getattr(place, name) for place in places if hasattr(place, name))


@functools.cache
def pullback(name: str) -> Callable[..., Any]:
    """Return ``pb(*adjoints of the results, *arguments, *results, out=None)`` for a function."""
    function, count = _find(name), _RESULTS.get(name, 1)

    def pb(*given: Any, out: Any = None, **options: Any) -> Any:
        bars, rest = given[:count], list(given[count:])
        arguments = [rest[0], *rest[2:]] if name in _UNARY else rest[:-count]
        is_binary = name in _BINARY
        places = [place for place, argument in enumerate(arguments) if is_binary or isinstance(argument, UTPM)]
        arguments = [as_numbers(argument, "an argument") if is_binary else argument for argument in arguments]

        def of_polynomials(*values: Any) -> list[Any]:
            replaced = dict(zip(places, values, strict=True))
            result = function(*(replaced.get(place, argument) for place, argument in enumerate(arguments)), **options)
            return list(result) if count > 1 else [result]

        # The function runs again, so the given results are not needed, and cannot disagree with the arguments.
        shares = pull_back(trace_for_pullback(of_polynomials, [arguments[place] for place in places], bars), bars)
        if out is not None:
            targets = [out] if isinstance(out, UTPM) else out
            targets = [targets[place] for place in places] if len(targets) > places[-1] else targets
            for position, target in enumerate(targets):
                if isinstance(target, UTPM):
                    target[...] = target + shares[position]
                    shares[position] = target
        return shares[0] if len(shares) == 1 else tuple(shares)

    pb.__name__ = f"pb_{name}"
    pb.__doc__ = (
        f"Pull back through {name}: pass the adjoints of its results, its arguments, and its results.\n\n"
        "Returns the adjoint of each argument that is a UTPM, after adding it to the one in `out` if that is given."
    )
    return pb
