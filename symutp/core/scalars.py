"""Values without axes. NumPy has two kinds: scalars, which `+=` replaces, and arrays, into which it writes."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from symutp.core import callers
from symutp.core.mixins import ArrayMethods

if TYPE_CHECKING:
    from symutp.core.dispatch import Array

_Result = TypeVar("_Result")

MAKING = frozenset(
    [
        *(np.copy, np.empty_like, np.expand_dims, np.full_like, np.ones_like, np.zeros_like),
        *(np.cov, np.linalg.tensordot, np.pad, np.resize, np.roll, np.select, np.tensordot, np.where),
        *(np.fft.fft2, np.fft.fftn, np.fft.ifft2, np.fft.ifftn),
    ]
)
"""The functions whose results are arrays even without axes."""

VIEWING = frozenset([np.reshape, np.squeeze, np.transpose])
"""Those whose results are arrays if their argument is one."""


def _is_ours_without_axes(x: object) -> bool:
    return issubclass(type(x), ArrayMethods) and x.shape == ()  # type: ignore[attr-defined]


def as_array(result: _Result, source: _Result | None = None) -> _Result:
    """Return a result that NumPy gives as an array even without axes. If it views a `source`, it is of that kind."""
    if not _is_ours_without_axes(result) or not callers.is_programs_call():
        return result
    if _is_ours_without_axes(source):
        return source if source.is_array else result  # type: ignore[union-attr, return-value]
    result.is_array = True  # type: ignore[attr-defined]
    return result


def as_new_array(result: _Result) -> _Result:
    """Do what `as_array` does for a result that is no view, but may be the very scalar that the function was given."""
    if issubclass(type(result), np.generic) and callers.is_programs_call():
        return np.array(result)  # type: ignore[return-value]
    if _is_ours_without_axes(result) and not result.is_array and callers.is_programs_call():  # type: ignore[attr-defined]
        result = result.copy()  # type: ignore[attr-defined]
        result.is_array = True
    return result


def fits(target: Array, result: Array) -> bool:
    """Tell whether an array without axes takes a result in place. If not, it is replaced as a scalar is."""
    if not _is_ours_without_axes(result) or not np.can_cast(result.dtype, target.dtype, "same_kind"):
        return False
    room, needed = (getattr(getattr(x, "data", None), "size", np.inf) for x in (target, result))
    if needed > room or target.is_entry:
        callers.warn(
            "this array without axes is an entry of an array of objects, or has no room for these derivatives, so "
            "other names for it do not see the operator's result; write `a = a + x` for `a += x`"
        )
        return False
    return True
