"""What all transforms share: the object they return, and the checks of what goes in and comes out."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, TypeGuard, cast

import numpy as np

from symutp import ops
from symutp.core import Array
from symutp.core.types import Function, Value, ValueLike
from symutp.core.utpm import floating
from symutp.loader.resources import available_memory
from symutp.ops.layout import is_complex

Argnums = int | Sequence[int]

# How NumPy's and SciPy's compiled functions refuse an array of objects.
_OF_OBJECT_ARRAYS = ("dtype('O')", "which has no callable", "not supported for the input types")


class Transformed:
    """A transformed function. Unlike a closure, it can be pickled if the function can."""

    def __init__(self, name: str, evaluate: Function, function: Function, *options: object) -> None:
        if not callable(function):
            raise TypeError(f"{name} takes a function, not {type(function).__name__}: write su.{name}(f, ...)(x)")
        self.__name__ = f"{name}({getattr(function, '__name__', type(function).__name__)})"
        self.function = function
        self._evaluate = evaluate
        self._options = options

    def __call__(self, *args: object, **kwargs: object) -> Any:
        return self._evaluate(self.function, *self._options, *args, **kwargs)

    def __repr__(self) -> str:
        return f"<symutp.{self.__name__}>"


def as_numbers(value: object, role: str) -> Value:
    """Return a scalar, a nested list or an array as one floating-point array, or a scalar if it has no axes."""
    if isinstance(value, float):
        return cast(Value, np.float64(value))
    try:
        array = value if isinstance(value, Array) else ops.asarray(value)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{role} must be a number or a regular array of numbers: {error}") from error
    if not isinstance(array, Array):
        return floating(array, role)[()]
    return array if array.dtype.kind in "fc" else ops.astype(array, float)


def as_argnums(argnums: object) -> int | tuple[int, ...]:
    """Return `argnums` as an int or a tuple of ints."""
    if isinstance(argnums, tuple | list | range) and argnums and all(map(_is_position, argnums)):
        return tuple(map(int, argnums))
    if _is_position(argnums):
        return int(argnums)
    raise TypeError(f"argnums must be the position of an argument or a tuple of positions, not {argnums!r}")


def _is_position(value: object) -> TypeGuard[int]:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def select(
    function: Function, argnums: Argnums, args: Sequence[object], kwargs: dict[str, object]
) -> tuple[Function, list[Value]]:
    """Return a function of the chosen arguments alone, whose result is one array, and the values of those arguments."""
    numbers = (argnums,) if isinstance(argnums, int) else argnums
    if not all(-len(args) <= k < len(args) for k in numbers):
        raise ValueError(f"argnums={argnums} is out of range: the call has {len(args)} positional argument(s)")
    places = [k % len(args) for k in numbers]
    if len(set(places)) < len(places):
        raise ValueError(f"argnums={argnums} names an argument twice")
    restricted = functools.partial(_restricted, function, places, args, kwargs)
    return restricted, [as_numbers(args[place], f"argument {place}") for place in places]


def _restricted(
    function: Function, places: list[int], args: Sequence[object], kwargs: dict[str, object], *values: Value
) -> Value:
    given = list(args)
    for place, value in zip(places, values, strict=True):
        given[place] = value
    try:
        result = function(*given, **kwargs)
    except ValueError as error:
        if "read-only" in str(error):
            error.add_note("np.asarray(x) of a differentiated x is read-only. Write to x, or to the copy np.array(x).")
        raise
    except TypeError as error:
        if not any(words in str(error) for words in _OF_OBJECT_ARRAYS):
            raise
        raise TypeError(
            f"{error}. If np.array([...]) made this argument from differentiated values, it is an array of objects; "
            "write np.stack, np.block or np.array([...], like=x) instead"
        ) from error
    return as_numbers(result, "the function's result")


def as_direction(direction: ValueLike, like: Value, role: str) -> Value:
    """Return a direction or a seed in the shape and precision of `like`. A scalar stands for every entry."""
    direction = as_numbers(direction, role)
    if direction.shape not in ((), like.shape):
        raise ValueError(f"{role} must have shape {like.shape} or be a scalar, but has shape {direction.shape}")
    dtype = np.result_type(like.dtype, 1j) if is_complex(direction) else like.dtype
    if direction.dtype != dtype:
        direction = ops.astype(direction, dtype=dtype)
    return direction if direction.shape == like.shape else ops.broadcast_to(direction, shape=like.shape)


def require_room(entries: int, dtype: np.dtype, what: str, remedy: str) -> None:
    """Refuse, before anything is allocated, an array that would take more than a quarter of the available memory."""
    limit = available_memory() // 4
    if entries * dtype.itemsize > limit:
        raise MemoryError(
            f"{what} would have about 10^{math.log10(entries):.0f} entries, and more than {limit / 2**30:.1f} GiB "
            f"(a quarter of the memory that this process may use) is refused; {remedy}"
        )
