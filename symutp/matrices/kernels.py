"""Operations that run a matrix kernel on every matrix of a stack."""

from __future__ import annotations

import functools
import importlib
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symutp.core import UTPM, Operation
from symutp.core.stacks import STATUSES, StackCall
from symutp.core.types import Plain, Value
from symutp.matrices.errors import raise_for
from symutp.ops.layout import common_axes

Shape = tuple[int, ...]
_DTYPES = {"f": "float32", "d": "float64", "F": "complex64", "D": "complex128"}


@functools.cache
def _kernels(dtype: str) -> dict[str, tuple[int, Callable[..., int]]]:
    if dtype not in _DTYPES:
        raise TypeError(f"expected float32, float64, complex64 or complex128, not {np.dtype(dtype)}; use astype")
    return importlib.import_module(f"symutp._generated.matrix_{_DTYPES[dtype]}").KERNELS


def suits_blas(shape: Shape, strides: Shape, itemsize: int) -> bool:
    """Tell whether the last two axes are a matrix that BLAS can read where it lies."""
    (rows, columns), (down, across) = shape[-2:], strides[-2:]
    by_rows = (columns == 1 or across == itemsize) and (rows == 1 or down >= columns * itemsize)
    by_columns = (rows == 1 or down == itemsize) and across >= rows * itemsize
    return (by_rows or by_columns) and not any(stride % itemsize for stride in strides)


class Layout(NamedTuple):
    """What a kernel needs to know of an array. The strides count bytes."""

    shape: Shape
    strides: Shape
    dtype: np.dtype[Any]


def _contiguous(shape: Shape, dtype: np.dtype[Any]) -> Layout:
    return Layout(shape, tuple(math.prod(shape[axis + 1 :]) * dtype.itemsize for axis in range(len(shape))), dtype)


class _Plan(NamedTuple):
    """How to run on operands of one layout: the call unless one is empty, which to copy, and the shapes to allocate."""

    call: StackCall | None
    dtype: np.dtype[Any]
    copied: list[int]
    shapes: list[Shape]
    stack: Shape


class MatrixOperation(Operation):
    """An operation with a kernel in `symutp._generated.matrix_*`.

    Parameters
    ----------
    signature
        The axes of each operand and result, as in ``mn->mn,nn``.
    real_results
        The positions of the results that are real even if the operands are complex.
    untie
        `(data, results, tolerance)` overwrites the results for one matrix whose values are tied at the base point.
    """

    def __init__(
        self,
        name: str,
        signature: str,
        pullback: Callable[..., Any] | None,
        real_results: tuple[int, ...] = (),
        untie: Callable[..., None] | None = None,
        checks: bool = True,
    ) -> None:
        super().__init__(name, self._on_arrays, self._on_polynomials, pullback, checks=checks)
        self.operand_axes, self.result_axes = (side.split(",") for side in signature.split("->"))
        self.real_results = real_results
        self.untie = untie
        self.uses_liveness = untie is not None

    def prepare(
        self, operands: Sequence[Layout], results: Sequence[Layout], tolerance: float = 0.0, upper: bool = False
    ) -> StackCall:
        """Return the call for arrays of these shapes and strides, with the axes (D, P, *stack, rows, columns)."""
        dtype = results[0].dtype
        address, scratch = _kernels(dtype.char)[self.name]
        sizes = self._sizes(tuple(x.shape[-2:] for x in operands))
        numbers = scratch(results[0].shape[0], **sizes)
        return StackCall(address, numbers, list(operands), list(results), dtype.itemsize, tolerance, upper)

    def result_shapes(self, shapes: tuple[Shape, ...]) -> list[Shape]:
        """Return the results' shapes for those of the operands. In both, a vector is a matrix of one row."""
        sizes, outer = self._sizes(tuple(shape[-2:] for shape in shapes)), shapes[0][:-2]
        if any(shape[:-2] != outer for shape in shapes):
            try:
                outer = np.broadcast_shapes(*(shape[:-2] for shape in shapes))
            except ValueError:
                stacks = [shape[2:-2] for shape in shapes]
                raise ValueError(f"{self.name} expected stacks that broadcast together, not {stacks}") from None
        return [(*outer, sizes[axes[0]] if axes[1:] else 1, sizes[axes[-1]]) for axes in self.result_axes]

    def _sizes(self, shapes: tuple[Shape, ...]) -> dict[str, int]:
        sizes: dict[str, int] = {}
        for axes, shape in zip(self.operand_axes, shapes, strict=True):
            if any(sizes.setdefault(axis, n) != n for axis, n in zip(axes, shape[-len(axes) :], strict=True)):
                expected = " and ".join(" × ".join(axes) for axes in self.operand_axes)
                raise ValueError(f"{self.name} expected shapes {expected}, not {' and '.join(map(str, shapes))}")
        return sizes

    @functools.lru_cache(maxsize=1024)  # noqa: B019 (operations live as long as the process)
    def _plan(
        self, layouts: tuple[tuple[Shape, Shape, Any], ...], tolerance: float = 0.0, upper: bool = False
    ) -> _Plan:
        dtype = np.result_type(*(layout[2] for layout in layouts), np.float32)
        _kernels(dtype.char)
        ndim = max(len(layout[0]) + 2 - len(axes) for layout, axes in zip(layouts, self.operand_axes, strict=True))
        operands, copied = [], []
        for position, (shape, strides, own_dtype) in enumerate(layouts):
            if len(self.operand_axes[position]) == 1:
                shape, strides = (*shape[:-1], 1, shape[-1]), (*strides[:-1], 0, strides[-1])
            filling = ndim - len(shape)
            operands.append(
                Layout(shape[:2] + (1,) * filling + shape[2:], strides[:2] + (0,) * filling + strides[2:], dtype)
            )
            if own_dtype != dtype or not suits_blas(shape, strides, dtype.itemsize):
                operands[-1] = _contiguous(operands[-1].shape, dtype)
                copied.append(position)
        results = [_contiguous(shape, dtype) for shape in self.result_shapes(tuple(x.shape for x in operands))]
        shapes = [x.shape[:-2] + x.shape[-len(axes) :] for x, axes in zip(results, self.result_axes, strict=True)]
        call = self.prepare(operands, results, tolerance, upper) if all(all(x.shape) for x in operands) else None
        return _Plan(call, dtype, copied, shapes, results[0].shape[1:-2])

    def run(self, data: list[NDArray[Any]], **params: Any) -> tuple[list[NDArray[Any]], NDArray[Any] | None]:
        """Run the kernel on coefficients. Return those of the results, and which matrices are tied if any are."""
        data = [x if x.flags.aligned else x.copy() for x in data]
        call, dtype, copied, shapes, stack = self._plan(tuple([(x.shape, x.strides, x.dtype) for x in data]), **params)
        for position in copied:
            data[position] = np.array(data[position], dtype, order="C")
        results = [np.empty(shape, dtype) if call else np.zeros(shape, dtype) for shape in shapes]
        statuses = np.empty(stack, np.uint8)
        if flagged := call and call(data + results, statuses):
            raise_for(self.name, statuses)
        for position in self.real_results if dtype.kind == "c" else ():
            results[position] = results[position].real.copy()
        return results, statuses & STATUSES["tied"] if flagged else None

    def _on_arrays(self, *operands: Value, **params: Any) -> Plain | tuple[Plain, ...]:
        results, _ = self.run([np.asarray(x)[None, None] for x in operands], **params)
        return results[0][0, 0] if len(results) == 1 else tuple([x[0, 0] for x in results])

    def _on_polynomials(self, *operands: Value, **params: Any) -> UTPM | tuple[UTPM, ...]:
        if len(operands) > 1:
            common_axes(operands)
        data = [x.data if isinstance(x, UTPM) else np.asarray(x)[None, None] for x in operands]
        results, tied = self.run(data, **params)
        if tied is not None and self.untie is not None:
            for place in np.argwhere(tied):
                one = (slice(None), None, *place)
                self.untie(data[0][one], [x[one] for x in results], params["tolerance"])
        return UTPM(results[0]) if len(results) == 1 else tuple(map(UTPM, results))
