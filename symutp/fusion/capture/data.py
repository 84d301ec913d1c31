"""Plain data under `su.jit`: values that are traced for it alone, and that the uncompiled function sees as NumPy's.

An array of objects does not behave as one of floats. Where data would become one, the function runs uncompiled. The
exception is the program's own conversion of finite real numbers, as in `np.array([a, b])`,
which guards can keep right.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import UTPM, Array, callers
from symutp.core.types import Plain, ValueLike
from symutp.tracing.traced import Traced

_OBJECTS = (
    "an argument became an array of objects, which NumPy and pandas treat otherwise than numbers; write x for "
    "np.asarray(x), pass arrays for lists, or close over the data"
)
# These do nothing to objects, and say nothing.
_BLIND = frozenset(("nan_to_num", "select_dtypes", "numeric_only", "issubdtype", "isdtype"))
# pandas takes a list apart by itself. The only sign is that these modules ask for the class of its first entry.
_CONSTRUCTORS = ("pandas.core.construction", "pandas.core.internals.construction")


class NotCompilable(Exception):
    """The trace would not compute what the function does."""


class NotCompilableHere(NotCompilable):
    """That holds for these values, and says nothing about others."""


@dataclass
class _Watch:
    has_objects: bool = False
    guarded: set[int] = field(default_factory=set)
    shared: list[tuple[Traced, int]] = field(default_factory=list)
    """The arrays that NumPy would not have copied, and their slots then. The objects miss a later write."""
    problem: NotCompilable | None = None


_WATCHES: dict[int, _Watch] = {}
"""By the level of each graph that `su.jit` is recording."""


@contextlib.contextmanager
def watching(level: int) -> Iterator[None]:
    """Raise at the end what went wrong with the data of a graph. Raised at once, the function might catch it."""
    watch = _WATCHES[level] = _Watch()
    try:
        yield
    finally:
        del _WATCHES[level]
        if any(root.slot != slot for root, slot in watch.shared):
            raise NotCompilable(_OBJECTS)
        if watch.problem is not None:
            raise watch.problem


class DataTraced(Traced):
    """A traced value that, if it has no derivatives, gives the answers of the plain one."""

    __slots__ = ()

    @property
    def is_data(self) -> bool:
        return self.level in _WATCHES and not isinstance(self.value, Array)

    def _apparent_class(self, frame: FrameType) -> type:
        if self.is_data and callers.module_of(frame) in _CONSTRUCTORS:
            _WATCHES[self.level].problem = NotCompilable(_OBJECTS)
        if not callers.asks_isinstance(frame):
            return type(self)
        if self.is_data:
            return np.ndarray if self.shape or self.is_array else self.dtype.type
        found = super()._apparent_class(frame)
        return UTPM if found is type(self) and isinstance(self.value, UTPM) else found

    def _require_finite(self) -> None:
        watch = _WATCHES[self.level]
        self.refresh()
        if self.dtype.kind == "f" and self.slot not in watch.guarded:
            watch.guarded.add(self.slot)
            if not (np.all(np.isfinite(self)) if self.shape else np.isfinite(self)):
                watch.problem = watch.problem or NotCompilableHere(_OBJECTS)

    def _become_entry(self, frame: FrameType) -> None:
        watch = _WATCHES[self.level]
        watch.has_objects = True
        if self.dtype.kind == "c" or callers.mentions(frame, _BLIND):
            watch.problem = NotCompilable(_OBJECTS)
        self._require_finite()

    def _may_be_an_entry(self) -> bool:
        return self.is_data and _WATCHES[self.level].has_objects and not self.shape and self.dtype.kind == "f"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        if self.is_data and not self.is_discrete():
            frame = sys._getframe(1)
            if callers.split_stack(frame)[1] is not frame:
                _WATCHES[self.level].problem = problem = NotCompilable(_OBJECTS)
                raise problem
            self._become_entry(frame)
            if self.shape and not copy:
                root = self if self.window is None else self.window.root
                _WATCHES[self.level].shared.append((root, root.slot))
        return super().__array__(dtype, copy)

    def _before_ordering(self, other: ValueLike) -> None:
        """Among objects, `np.max` and its kin pass over a NaN, which may have arisen since the conversion."""
        for operand in (self, other):
            if isinstance(operand, DataTraced) and operand._may_be_an_entry():
                operand._require_finite()

    def _repeats(self, other: object) -> bool:
        return isinstance(other, list | tuple) and not self.shape and not self.is_array and self.dtype.kind in "iu"

    def __mul__(self, other: Any) -> Any:
        return other * int(self) if self._repeats(other) else super().__mul__(other)

    def __rmul__(self, other: Any) -> Any:
        return other * int(self) if self._repeats(other) else super().__rmul__(other)

    def __bool__(self) -> bool:
        if self._may_be_an_entry() and not self.is_discrete():  # Among objects, np.logical_and gives its operands.
            _WATCHES[self.level].problem = NotCompilable(_OBJECTS)
        return super().__bool__()

    def __str__(self) -> str:
        # The text may steer the program, as a key for instance, so the value is guarded.
        return str(np.asarray(ops.constant_part(self))[()]) if self.is_data and not self.shape else repr(self)


def _ordering(name: str) -> object:
    def method(self: DataTraced, other: ValueLike) -> object:
        self._before_ordering(other)
        return getattr(Traced, name)(self, other)

    return method


for _name in ("__lt__", "__le__", "__gt__", "__ge__"):
    setattr(DataTraced, _name, _ordering(_name))
