"""Operations that run a matrix kernel on every matrix of a stack."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symutp.core import UTPM, Operation
from symutp.core.stacks import STATUSES, StackCall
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
        self, operands: Sequence[Any], results: Sequence[Any], tolerance: float = 0.0, upper: bool = False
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

    @functools.lru_cache(maxsize=1024)  # noqa: B019 (operations live as long as the process)
    def _sizes(self, shapes: tuple[Shape, ...]) -> dict[str, int]:
        sizes: dict[str, int] = {}
        for axes, shape in zip(self.operand_axes, shapes, strict=True):
            if any(sizes.setdefault(axis, n) != n for axis, n in zip(axes, shape[-len(axes) :], strict=True)):
                expected = " and ".join(" × ".join(axes) for axes in self.operand_axes)
                raise ValueError(f"{self.name} expected shapes {expected}, not {' and '.join(map(str, shapes))}")
        return sizes

    def run(self, data: Sequence[NDArray[Any]], **params: Any) -> tuple[list[NDArray[Any]], NDArray[Any] | None]:
        """Run the kernel on coefficients. Return those of the results, and which matrices are tied if any are."""
        dtype = np.result_type(*data, np.float32)
        operands = [x if len(axes) == 2 else x[..., None, :] for x, axes in zip(data, self.operand_axes, strict=True)]
        ndim = max(x.ndim for x in operands)
        for position, x in enumerate(operands):
            flags = x.flags
            if (
                x.dtype != dtype
                or not flags.aligned
                or not (flags.c_contiguous or suits_blas(x.shape, x.strides, x.itemsize))
            ):
                x = np.array(x, dtype, order="C")
            operands[position] = x if x.ndim == ndim else x[(slice(None), slice(None), *(None,) * (ndim - x.ndim))]
        is_empty = any(x.size == 0 for x in operands)
        shapes = self.result_shapes(tuple(x.shape for x in operands))
        results = [np.zeros(shape, dtype) if is_empty else np.empty(shape, dtype) for shape in shapes]
        statuses, flagged = np.empty(shapes[0][1:-2], np.uint8), 0
        if not is_empty and (flagged := self.prepare(operands, results, **params)(operands + results, statuses)):
            raise_for(self.name, statuses)
        for position, axes in enumerate(self.result_axes):
            if len(axes) == 1:
                results[position] = results[position][..., 0, :]
            if dtype.kind == "c" and position in self.real_results:
                results[position] = results[position].real.copy()
        return results, statuses & STATUSES["tied"] if flagged else None

    def _on_arrays(self, *operands: Any, **params: Any) -> Any:
        results, _ = self.run([np.asarray(x)[None, None] for x in operands], **params)
        return results[0][0, 0] if len(results) == 1 else tuple(x[0, 0] for x in results)

    def _on_polynomials(self, *operands: Any, **params: Any) -> Any:
        if len(operands) > 1:
            common_axes(operands)
        data = [x.data if isinstance(x, UTPM) else np.asarray(x)[None, None] for x in operands]
        results, tied = self.run(data, **params)
        if tied is not None and self.untie is not None:
            for place in np.argwhere(tied):
                one = (slice(None), None, *place)
                self.untie(data[0][one], [x[one] for x in results], params["tolerance"])
        return UTPM(results[0]) if len(results) == 1 else tuple(map(UTPM, results))
