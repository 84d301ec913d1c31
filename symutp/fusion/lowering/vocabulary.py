"""What the generated recurrences are written in: the words of `templates/lanes.h`, on symbolic arrays."""

import functools
from collections.abc import Callable, Iterable
from math import inf as INFINITY
from math import nan as NAN

from symutp.fusion.lowering.tensors import Tensor, apply, as_tensor

__all__ = [
    "INFINITY", "NAN", "absolute", "both", "choose", "either", "equal", "everywhere", "floor", "greater",
    "greater_equal", "is_nan", "less", "less_equal", "maximum", "minimum", "not_equal", "primitive", "sign", "splat",
    "square", "total",
]  # fmt: skip


def primitive(name: str) -> Callable[..., Tensor]:
    """Return a primitive as a function."""
    return functools.partial(apply, name)


absolute, floor, sign, maximum, minimum = map(primitive, ("absolute", "floor", "sign", "maximum", "minimum"))
equal, not_equal, less, less_equal = map(primitive, ("equal", "not_equal", "less", "less_equal"))
both, either, splat, everywhere = minimum, maximum, as_tensor, bool


def greater(a: Tensor | float, b: Tensor | float) -> Tensor:
    return less(b, a)


def greater_equal(a: Tensor | float, b: Tensor | float) -> Tensor:
    return less_equal(b, a)


def is_nan(a: Tensor | float) -> Tensor:
    return not_equal(a, a)


def square(a: Tensor) -> Tensor:
    return a * a


def choose(condition: Tensor | bool, a: Tensor, b: Tensor) -> Tensor:
    return (a if condition else b) if isinstance(condition, bool) else apply("choose", condition, a, b)


def total(summands: Iterable[Tensor]) -> Tensor:
    return as_tensor(sum(summands))
