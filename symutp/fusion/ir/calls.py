"""Operations that run through their usual kernels, and the values that only they can hold."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from symutp.core import UTPM
from symutp.core.types import Plain, Value
from symutp.fusion.ir.terms import Region, Task

Frame = list[Any]
"""The arrays of one call, and last the dictionary of its opaque values."""


class Opaque:
    """A value that is not an array or a short polynomial in the working precision. It is its own key in a frame."""

    def __init__(self, task: Task | None = None, constant: object = None) -> None:
        self.task, self.constant = task, constant

    def read(self, frame: Frame) -> Any:
        """Return the value."""
        return frame[-1].get(self, self.constant)

    def write(self, frame: Frame, value: object) -> bool:
        """Store the value, which cannot fail."""
        frame[-1][self] = value
        return False


class Stored(NamedTuple):
    """A value in a region, and what it is to Python."""

    region: Region
    dtype: np.dtype[Any]
    is_polynomial: bool

    def array(self, frame: Frame) -> Plain:
        """Return a view of the region."""
        array, offset = self.region.located()
        memory = frame[array]
        strides = [stride * memory.itemsize for stride in self.region.strides]
        return np.ndarray(self.region.shape, memory.dtype, memory, offset * memory.itemsize, strides)

    def read(self, frame: Frame) -> Value:
        """Return a copy of the value."""
        data = np.array(self.array(frame), self.dtype, order="C")
        return UTPM(data) if self.is_polynomial else data[()]

    def write(self, frame: Frame, value: object) -> bool:
        """Store the value. Return true if it is not of the kind that was traced."""
        data = value.data if isinstance(value, UTPM) else np.asarray(value)
        if (data.shape, data.dtype, isinstance(value, UTPM)) != (self.region.shape, self.dtype, self.is_polynomial):
            return True
        self.array(frame)[...] = data
        return False


Place = Opaque | Stored


class Call:
    """One step in Python. It returns whether the compiled function must give up."""

    def __init__(self, name: str, function: Callable[..., Any], operands: Sequence[Place]) -> None:
        self.name, self.function, self.operands = name, function, operands
        self.results: list[Place] = []
        self.kinds: list[Hashable] = []
        self.released: list[Opaque] = []

    def __call__(self, frame: Frame) -> bool:
        try:
            with np.errstate(all="ignore"):
                found = self.function(*(operand.read(frame) for operand in self.operands))
        except Exception:
            # It may be on a path that a guard rules out. If not, the uncompiled function raises it again.
            return True
        values = found if isinstance(found, tuple) else (found,)
        for value in self.released:
            frame[-1].pop(value, None)
        if list(map(kind_of, values)) != self.kinds:
            return True
        return any(result.write(frame, value) for result, value in zip(self.results, values, strict=True))


def kind_of(value: object) -> Hashable:
    """Return what the rest of a trace may have relied on."""
    data = value.data if isinstance(value, UTPM) else value
    return isinstance(value, UTPM), getattr(data, "shape", None), getattr(data, "dtype", None)
