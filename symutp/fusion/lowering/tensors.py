"""Symbolic arrays. A large one is one term for all its elements. A small one is an array of scalar terms, in which
indexing costs nothing at run time and each zero is known by itself.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from symutp.core.types import Indices, Plain, Shape
from symutp.fusion.ir import terms
from symutp.fusion.ir.tasks import Clear
from symutp.fusion.ir.terms import GRAPH, ZERO, Buffer, Region, Task, Term, Write, broadcast_region, combine

SMALL = 16
"""The most elements that are computed one by one."""

Terms: TypeAlias = Plain
"""An array of objects, each a scalar `Term`."""

_NOWHERE = np.empty(1, np.int8)


class Tensor:
    """A symbolic array. A subclass supplies `_as_dense`."""

    __slots__ = ("_dense", "shape")

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._dense: Dense | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_scalars(self) -> bool:
        """Whether the elements are best handled one by one."""
        return self.size <= SMALL

    def dense(self) -> Dense:
        """Return the array as one term."""
        if self._dense is None:
            self._dense = self._as_dense()
        return self._dense

    def _as_dense(self) -> Dense:
        raise NotImplementedError

    def entries(self) -> Terms:
        """Return an array of scalar terms."""
        return as_objects([self.entry(position) for position in range(self.size)], self.shape)

    def entry(self, position: int) -> Term:
        """Return the element at a flat position."""
        return self.dense().entry(position)

    def writes(self, region: Region, mode: str = "store") -> list[Write]:
        """Return what puts the array into a region, to whose shape it is broadcast."""
        if not self.is_scalars or math.prod(region.shape) > max(self.size, SMALL):
            return [Write(region, self.dense().term, mode)]
        pairs = zip(offsets(region).flat, np.broadcast_to(self.entries(), region.shape).flat, strict=True)
        return [
            Write(Region(region.buffer, int(at), (), ()), term, mode)
            for at, term in pairs
            if term is not ZERO or mode == "store"
        ]

    def __add__(self, other: Tensor | float) -> Tensor:
        return apply("add", self, other)

    def __sub__(self, other: Tensor | float) -> Tensor:
        return apply("subtract", self, other)

    def __rsub__(self, other: Tensor | float) -> Tensor:
        return apply("subtract", other, self)

    def __mul__(self, other: Tensor | float) -> Tensor:
        return apply("multiply", self, other)

    def __truediv__(self, other: Tensor | float) -> Tensor:
        return apply("divide", self, other)

    def __rtruediv__(self, other: Tensor | float) -> Tensor:
        return apply("divide", other, self)

    def __neg__(self) -> Tensor:
        return apply("negative", self)

    __radd__, __rmul__ = __add__, __mul__


class Dense(Tensor):
    """A term, broadcast to a shape."""

    __slots__ = ("term",)

    def __init__(self, term: Term, shape: Shape = ()) -> None:
        self.term, self.shape = term, shape

    def dense(self) -> Dense:
        return self

    def writes(self, region: Region, mode: str = "store") -> list[Write]:
        is_computed = self.term.shape and self.term.op != "load"
        return [Write(region, self.term, mode)] if is_computed else super().writes(region, mode)

    def region(self) -> Region:
        """Return where the array lies, after writing it to a buffer if it was computed."""
        if self.term.op != "load":
            table, key = GRAPH.get().table, ("stored", self.term)
            if key not in table:
                table[key] = filled(self.term.shape, Dense(self.term, self.term.shape))
            stored = table[key]
            if self.term.shape:
                self.term = terms.load(stored)
            return broadcast_region(stored, self.shape)
        return broadcast_region(self.term.source, self.shape)

    def entry(self, position: int) -> Term:
        if not self.term.shape:
            return self.term
        region = self.region()
        offset = region.offset
        for length, stride in zip(reversed(region.shape), reversed(region.strides), strict=True):
            position, index = divmod(position, length)
            offset += index * stride
        return terms.load(Region(region.buffer, offset, (), ()))


class Entries(Tensor):
    """An array of scalar terms."""

    __slots__ = ("_array",)

    def __init__(self, array: Terms) -> None:
        self._array, self.shape, self._dense = array, array.shape, None

    @property
    def is_scalars(self) -> bool:
        return True

    def entries(self) -> Terms:
        return self._array

    def entry(self, position: int) -> Term:
        return self._array.flat[position]

    def _as_dense(self) -> Dense:
        scalars = self._array.ravel().tolist()
        if len(set(scalars)) <= 1:
            return Dense(scalars[0] if scalars else ZERO, self.shape)
        if all(term.op == "constant" for term in scalars):
            return from_array(np.reshape([term.source for term in scalars], self.shape))
        return from_region(filled(self.shape, self))


def as_objects(scalars: list[Term], shape: Shape) -> Terms:
    """Return terms as an array."""
    return np.fromiter(scalars, object, len(scalars)).reshape(shape)


def from_entries(array: Terms | Term) -> Tensor:
    """Return the tensor of one term, or of an array of them."""
    if isinstance(array, Term):
        return Dense(array)
    return Entries(array) if array.ndim else Dense(array.item())


def from_region(region: Region) -> Dense:
    """Return the contents of a region."""
    return Dense(terms.load(region) if all(region.shape) else ZERO, region.shape)


def from_array(value: ArrayLike) -> Dense:
    """Return a constant."""
    if isinstance(value, float | int | np.generic):
        return Dense(terms.constant(float(value)))
    array = np.array(value, GRAPH.get().dtype, order="C")
    bits = array.view(f"i{array.itemsize}")
    if array.size == 0 or (bits == bits.flat[0]).all():
        return Dense(terms.constant(array.flat[0]) if array.size else ZERO, array.shape)
    table, key = GRAPH.get().table, (array.shape, array.tobytes())
    if key not in table:
        table[key] = Buffer(array.shape, "constant", array).complete()
    return from_region(table[key])


def constant_value(tensor: Tensor) -> Plain | None:
    """Return the numbers of a tensor that is constant, and else None."""
    if tensor.is_scalars:
        scalars = tensor.entries().ravel().tolist()
        is_constant = all(term.op == "constant" for term in scalars)
        return np.reshape([term.source for term in scalars], tensor.shape) if is_constant else None
    term = tensor.dense().term
    if term.op == "load" and term.source.buffer.role == "constant":
        return term.source.buffer.value.ravel()[offsets(tensor.dense().region())]
    return np.full(tensor.shape, term.source) if term.op == "constant" else None


def twin_of_constant(tensor: Dense, is_structural: bool) -> Dense:
    """Return the same load from a constant buffer, with zeros of the given kind."""
    region = tensor.term.source
    twin = Buffer(region.buffer.shape, "constant", region.buffer.value)
    twin.is_structural = is_structural
    twin.complete()
    return Dense(terms.load(region._replace(buffer=twin)), tensor.shape)


def with_structural_zeros(tensor: Tensor) -> Tensor:
    """Return a tensor in which the constant zeros are `ZERO`."""
    if tensor.is_scalars:
        scalars = [ZERO if term.source == 0 else term for term in tensor.entries().flat]
        return from_entries(as_objects(scalars, tensor.shape))
    term = tensor.dense().term
    if term.op == "load" and term.source.buffer.role == "constant":
        return twin_of_constant(tensor.dense(), is_structural=True)
    return Dense(ZERO, tensor.shape) if term.source == 0 else tensor


def initial_phase(buffer: Buffer, tensor: Tensor) -> list[Write | Task]:
    """Return what fills a whole buffer with a tensor."""
    if not isinstance(tensor, Dense) or tensor.term is not ZERO:
        return list(tensor.writes(buffer.whole()))
    return [Clear(buffer.whole())]


def filled(shape: Shape, tensor: Tensor) -> Region:
    """Return a new buffer that holds a tensor."""
    buffer = Buffer(shape)
    return buffer.complete(initial_phase(buffer, tensor))


def is_contiguous(region: Region) -> bool:
    """Tell whether the elements follow one another in C's order."""
    axes = zip(region.shape, region.strides, terms.contiguous_strides(region.shape), strict=True)
    return all(length == 1 or stride == expected for length, stride, expected in axes)


def contiguous(tensor: Tensor) -> Region:
    """Return where a tensor lies in C's order, after a copy if need be."""
    dense = tensor.dense()
    if math.prod(dense.term.shape) == dense.size and is_contiguous(region := dense.region()):
        return region._replace(strides=terms.contiguous_strides(dense.shape))
    return filled(dense.shape, dense)


def offsets(region: Region) -> Indices:
    """Return the offset of each element."""
    steps = np.ix_(*(np.arange(length) * stride for length, stride in zip(region.shape, region.strides, strict=True)))
    return np.asarray(sum(steps, region.offset), np.intp)


def region_view(region: Region, function: Callable[[Plain], Plain]) -> Region:
    """Apply a function that returns a view. NumPy works out the strides, on memory that it never reads."""
    whole = as_strided(_NOWHERE, region.shape, region.strides, writeable=False)
    view = function(whole)
    shift = view.__array_interface__["data"][0] - whole.__array_interface__["data"][0]
    return Region(region.buffer, region.offset + shift, view.shape, view.strides)


def as_tensor(value: Tensor | float) -> Tensor:
    """Return a tensor, or a number of a recurrence, in which a zero is structural."""
    return value if isinstance(value, Tensor) else Dense(terms.constant(value) if value else ZERO)


@functools.cache
def _on_entries(op: str, arity: int) -> Callable[..., Terms]:
    return np.frompyfunc(functools.partial(combine, op), arity, 1)


def apply(op: str, *operands: Tensor | float) -> Tensor:
    """Apply a primitive to each element."""
    tensors = [as_tensor(operand) for operand in operands]
    shape = tensors[0].shape
    for tensor in tensors:
        if tensor.shape != shape and tensor.shape:
            shape = np.broadcast_shapes(shape, tensor.shape) if shape else tensor.shape
    if shape and math.prod(shape) <= SMALL and any(not isinstance(x, Dense) or x.term.shape for x in tensors):
        return Entries(_on_entries(op, len(tensors))(*(x.entries() if x.shape else x.dense().term for x in tensors)))
    return Dense(combine(op, *(tensor.dense().term for tensor in tensors)), shape)
