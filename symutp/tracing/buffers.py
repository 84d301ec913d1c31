"""Write into arrays in place where nobody else holds them, so that a loop over elements takes linear time."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np

from symutp import ops
from symutp.core import UTPM, Tracer
from symutp.core.types import Index, Operand, Plain, Value
from symutp.ops.indexing import is_basic
from symutp.tracing.polynomials import innermost


def write(target: Value, index: Index, value: Operand, owned: bool) -> Value:
    """Return `target` with `value` at `index`: the same array if the caller owns it and it can hold the value."""
    if owned and can_hold(target, value):
        target[index] = value
        return target
    return ops.assigned(target, value, index=index)


def can_hold(target: Value, value: Operand) -> bool:
    """Return whether `value` fits into `target` without a change of trace level, of kind or of directions."""
    if isinstance(target, np.generic):
        return False
    if isinstance(value, Tracer) and not (isinstance(target, Tracer) and target.level >= value.level):
        return False
    target, value = innermost(target), innermost(value)
    return not isinstance(value, UTPM) or (isinstance(target, UTPM) and target.data.shape[1] >= value.data.shape[1])


def memory(value: Value) -> Plain:
    """Return the NumPy array, or scalar, that stores a value."""
    stored = innermost(value)
    return stored.data if isinstance(stored, UTPM) else stored


def positions(shape: tuple[int, ...], cache: dict[Hashable, Plain]) -> np.ndarray:
    """Return an array of the given shape that holds the flat position of each entry."""
    if shape not in cache:
        cache[shape] = np.arange(math.prod(shape)).reshape(shape)
    return cache[shape]


def has_repeats(index: Index, shape: tuple[int, ...], cache: dict[Hashable, Plain]) -> bool:
    """Return whether an index selects some entry twice."""
    if is_basic(index):
        return False
    selected = positions(shape, cache)[index]
    return np.unique(selected).size < selected.size
