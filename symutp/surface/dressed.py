"""A differentiated array in the dress of a class whose operators mean something else than NumPy's.

The product of a differentiated value with a pandas object or an `np.matrix` cannot be of that class, since those hold
plain numbers. As a bare array it would forget its labels, or that `*` is a matrix product.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import Array
from symutp.core.types import Plain, Shape, Value

Argument: TypeAlias = Any
"""Whatever a function of NumPy's or a method of pandas takes or returns."""

Call: TypeAlias = Callable[..., Argument]


def mapped(function: Call, tree: Argument) -> Argument:
    """Apply a function to the leaves of nested lists, tuples and dictionaries."""
    if isinstance(tree, dict):
        return {name: mapped(function, part) for name, part in tree.items()}
    return type(tree)(mapped(function, part) for part in tree) if type(tree) in (list, tuple) else function(tree)


def bare(x: Argument) -> Argument:
    """Return the entries of a dressed value, and anything else as it is."""
    return x.undressed if isinstance(x, Dressed) else x


class Dressed(NDArrayOperatorsMixin):
    """Holds the entries as `undressed`. Every function of the library reads those, through `as_operand`."""

    __slots__ = ("undressed",)
    __hash__: ClassVar[None] = None  # type: ignore[assignment]
    __array_priority__ = 2000

    def __init__(self, entries: Value) -> None:
        self.undressed = entries

    @property
    def shape(self) -> Shape:
        return self.undressed.shape

    @property
    def ndim(self) -> int:
        return self.undressed.ndim

    @property
    def size(self) -> int:
        return self.undressed.size

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return self.undressed.dtype

    def __len__(self) -> int:
        return len(self.undressed)

    def __bool__(self) -> bool:
        return bool(self.undressed)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        return np.array(self.undressed, dtype, copy=copy)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.undressed!r})"

    def operate(self, ufunc: np.ufunc, left: Argument, right: Argument) -> Argument:
        """Return the result of the operator that for arrays is `ufunc`."""
        return self.__array_ufunc__(ufunc, "__call__", left, right)


def _as_array(x: Argument) -> Argument:
    return np.asarray(x) if isinstance(x, np.matrix) else bare(x)


def sample_of(x: Argument) -> Argument:
    """Return plain numbers of the same class and shape, on which even a factorization succeeds."""
    if not isinstance(x, Array | Matrix):
        return x
    if x.dtype.kind not in "fc":
        return np.asarray(x)
    sample = np.eye(x.shape[-2], x.shape[-1]) + np.ones(x.shape) if x.ndim > 1 else np.ones(x.shape)
    return sample.view(np.matrix) if isinstance(x, Matrix) else sample


def _like_sample(result: Argument, sample: Argument) -> Argument:
    if isinstance(sample, tuple | list):
        return getattr(result, "_make", type(result))(map(_like_sample, result, sample))
    if isinstance(sample, np.matrix):
        entries = result if result.shape == sample.shape else ops.reshape(result, sample.shape)
        return Matrix(entries) if isinstance(entries, Array) else entries.view(np.matrix)
    return ops.reshape(result, ()) if isinstance(sample, np.generic) and np.ndim(result) else result


def _as_for_matrices(function: Call, *arguments: Argument, **options: Argument) -> Argument:
    """Call a function on the entries. NumPy, given samples, tells which results are matrices and of which shape."""
    with np.errstate(all="ignore"):
        sample = function(*mapped(sample_of, arguments), **mapped(sample_of, options))
    return _like_sample(function(*mapped(_as_array, arguments), **mapped(_as_array, options)), sample)


class Matrix(Dressed):
    """What `np.matrix` is to an array: `*` and `**` are those of matrices, and rows and columns keep two axes."""

    __slots__ = ()

    @property
    def A(self) -> Value:
        return self.undressed

    @property
    def A1(self) -> Value:
        return np.ravel(self.undressed)

    @property
    def H(self) -> Matrix:
        return Matrix(self.undressed.conj().T)

    @property
    def I(self) -> Matrix:  # noqa: E743
        return Matrix((np.linalg.inv if len(set(self.shape)) == 1 else np.linalg.pinv)(self.undressed))

    def operate(self, ufunc: np.ufunc, left: Argument, right: Argument) -> Argument:
        if ufunc is np.power:
            if np.ndim(right) or not isinstance(left, np.matrix | Matrix) or isinstance(right, Array):
                raise TypeError("an np.matrix has only whole powers; write np.asarray(m) for its entries")
            return np.linalg.matrix_power(left, right)
        if ufunc is np.multiply and np.ndim(left) and np.ndim(right):
            # As in NumPy, a vector is a row.
            return _as_for_matrices(np.dot, left, right if np.ndim(right) > 1 else Matrix(ops.asarray(right)[None]))
        return super().operate(ufunc, left, right)

    def __mul__(self, other: Argument) -> Argument:
        return self.operate(np.multiply, self, other)

    def __rmul__(self, other: Argument) -> Argument:
        return self.operate(np.multiply, other, self)

    def __pow__(self, other: Argument) -> Argument:
        return self.operate(np.power, self, other)

    def __rpow__(self, other: Argument) -> Argument:
        return NotImplemented

    def __imul__(self, other: Argument) -> Matrix:
        self[:] = self * other
        return self

    def __ipow__(self, other: Argument) -> Matrix:
        self[:] = self**other
        return self

    def __getitem__(self, index: Argument) -> Argument:
        return _as_for_matrices(operator.getitem, self, index)

    def __setitem__(self, index: Argument, value: Argument) -> None:
        positions = np.arange(self.size).reshape(self.shape).view(np.matrix)[mapped(sample_of, index)]
        self.undressed[np.unravel_index(np.asarray(positions), self.shape)] = _as_array(value)

    def __iter__(self) -> Iterator[Matrix]:
        return (self[row] for row in range(len(self)))

    def __getattr__(self, name: str) -> Argument:
        if name.startswith("_") or not hasattr(np.matrix, name) or not hasattr(Array, name):
            raise AttributeError(f"a differentiated np.matrix has no {name!r}; its .A is an array")
        if not callable(getattr(np.matrix, name)):
            return _as_for_matrices(getattr, self, name)
        return functools.partial(_as_for_matrices, lambda x, *given, **named: getattr(x, name)(*given, **named), self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Argument, **options: Argument) -> Argument:
        return _as_for_matrices(getattr(ufunc, method), *inputs, **options)

    def __array_function__(
        self, function: Call, types: object, arguments: Sequence[Argument], options: Mapping[str, Argument]
    ) -> Argument:
        return _as_for_matrices(function, *arguments, **options)
