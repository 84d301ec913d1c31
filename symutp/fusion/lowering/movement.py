"""The linear operations on symbolic arrays: views, indexing, joining and sums."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symutp.core.types import Indices, Plain, Shape
from symutp.fusion.ir.tasks import Move
from symutp.fusion.ir.terms import ZERO, Buffer, Region, Task, Term, Write, combine, constant, contiguous_strides
from symutp.fusion.lowering.tensors import (
    SMALL,
    Dense,
    Entries,
    Tensor,
    as_objects,
    contiguous,
    from_entries,
    from_region,
    initial_phase,
    offsets,
    region_view,
    twin_of_constant,
)
from symutp.ops.indexing import is_basic

MOST_ROWS = 17
"""The most coefficients of a polynomial that are compiled one by one."""

Index = tuple[Any, ...]
_EVERY = slice(None)


class Rows(Tensor):
    """Tensors along a first axis, kept apart because they may be the coefficients of a polynomial."""

    __slots__ = ("rows",)

    def __init__(self, rows: Sequence[Tensor], row_shape: Shape) -> None:
        super().__init__((len(rows), *row_shape))
        self.rows = list(rows)

    def _as_dense(self) -> Dense:
        return _assembled(self.shape, [((place,), row) for place, row in enumerate(self.rows)])


class Edited(Tensor):
    """A tensor after large parts were stored or accumulated into it. All edits go into one buffer."""

    __slots__ = ("base", "edits")

    def __init__(self, before: Tensor, index: Index, value: Tensor, mode: str) -> None:
        super().__init__(before.shape)
        self.base: Tensor = before.base if isinstance(before, Edited) and len(before.edits) < 8 else before.dense()
        self.edits: tuple[tuple[Index, Tensor, str], ...] = (
            *(before.edits if isinstance(before, Edited) and self.base is before.base else ()),
            (index, value, mode),
        )

    def _as_dense(self) -> Dense:
        buffer = Buffer(self.shape)
        phases, previous = [initial_phase(buffer, self.base)], "store"
        for index, value, mode in self.edits:
            if "store" in (mode, previous):
                phases.append([])
            if is_basic(index):
                phases[-1] += value.writes(_indexed(buffer.whole(), index), mode)
            else:
                places = _positions(self.shape, index)
                move = Move(contiguous(broadcast_to(value, places.shape)), mode, places)
                move.writes.append(buffer.whole())
                phases[-1].append(move)
            previous = mode
        return from_region(buffer.complete(*phases))


class Patched(Tensor):
    """A large tensor after single elements were written. Successive versions share one log, so a write takes O(1)."""

    __slots__ = ("base", "clock", "log", "version")

    def __init__(self, before: Tensor, patches: dict[int, Term]) -> None:
        super().__init__(before.shape)
        self.base: Tensor = before.base if isinstance(before, Patched) else before
        self.log: dict[int, list[tuple[int, Term]]] = {}
        self.clock = [0]
        if isinstance(before, Patched) and before.version == before.clock[0]:
            self.log, self.clock = before.log, before.clock
        elif isinstance(before, Patched):
            patches = before.patches() | patches
        self.version: int = self.clock[0] + 1
        self.clock[0] = self.version
        for position, term in patches.items():
            self.log.setdefault(position, []).append((self.version, term))

    def _patch(self, position: int) -> Term | None:
        return next((term for version, term in reversed(self.log.get(position, ())) if version <= self.version), None)

    def patches(self) -> dict[int, Term]:
        """Return the elements that differ from the base."""
        return {position: term for position in self.log if (term := self._patch(position))}

    def entry(self, position: int) -> Term:
        return self._patch(position) or self.base.entry(position)

    def _as_dense(self) -> Dense:
        buffer = Buffer(self.shape)
        writes: list[Write | Task] = [
            Write(Region(buffer, at, (), ()), term, "store") for at, term in self.patches().items()
        ]
        return from_region(buffer.complete(initial_phase(buffer, self.base) if len(writes) < self.size else [], writes))


def _as_view(index: Index) -> Callable[[Plain], Plain]:
    """Return the function that applies a basic index. With an ellipsis, even a single element is a view."""
    return lambda x: x[index if Ellipsis in index else (*index, ...)]


def _indexed(region: Region, index: Index) -> Region:
    return region_view(region, _as_view(index))


def _selects_all_in_order(tensor: Tensor, index: Index, shape: Shape) -> bool:
    """Tell whether an index, whose selection has `shape`, only reshapes."""
    return (
        is_basic(index)
        and math.prod(shape) == tensor.size
        and all(not isinstance(part, slice) or part.step is None for part in index)
    )


def selection(shape: Shape, index: Any) -> Shape:
    """Return the shape of what an index selects."""
    return np.empty(shape, dtype=[])[index].shape


def _positions(shape: Shape, index: Index) -> Indices:
    """Return the flat positions that an index selects, at a cost that depends only on their number."""
    if is_basic(index):
        return offsets(_indexed(Buffer(shape).whole(), index))
    steps = np.ix_(
        *(np.arange(length) * stride for length, stride in zip(shape, contiguous_strides(shape), strict=True))
    )
    return np.asarray(sum(np.broadcast_to(step, shape)[index] for step in steps), np.intp)


def view(tensor: Tensor, function: Callable[[Plain], Plain]) -> Tensor:
    """Apply a NumPy function that returns a view."""
    if isinstance(tensor, Entries):
        return from_entries(function(tensor.entries()))
    dense = tensor.dense()
    if not dense.term.shape:
        return Dense(dense.term, function(np.empty(dense.shape, dtype=[])).shape)
    return from_region(region_view(dense.region(), function))


def broadcast_to(tensor: Tensor, shape: Shape) -> Tensor:
    """Repeat along further axes, and along those of length one."""
    if tensor.shape == shape:
        return tensor
    if isinstance(tensor, Entries) and math.prod(shape) <= SMALL**2:
        return Entries(np.broadcast_to(tensor.entries(), shape))
    return Dense(tensor.dense().term if all(shape) else ZERO, shape)


def reshape(tensor: Tensor, shape: Shape) -> Tensor:
    """Give the elements another shape."""
    if tensor.shape == shape:
        return tensor
    if isinstance(tensor, Entries):
        return from_entries(tensor.entries().reshape(shape))
    dense = tensor.dense()
    if not dense.term.shape or _without_leading_ones(shape) == _without_leading_ones(dense.shape):
        return Dense(dense.term, shape)
    if [n for n in shape if n != 1] == [n for n in dense.shape if n != 1]:
        return view(dense, lambda x: np.expand_dims(x.squeeze(), [axis for axis, n in enumerate(shape) if n == 1]))
    return from_region(contiguous(dense)._replace(shape=shape, strides=contiguous_strides(shape)))


def _without_leading_ones(shape: Shape) -> Shape:
    return tuple(itertools.dropwhile((1).__eq__, shape))


def getitem(tensor: Tensor, index: Index) -> Tensor:
    """Return `tensor[index]`."""
    if isinstance(tensor, Entries):
        return from_entries(tensor.entries()[index])
    shape, first = selection(tensor.shape, index), index[0] if index else ...
    if isinstance(tensor, Patched) and math.prod(shape) <= SMALL:
        scalars = list(map(tensor.entry, _positions(tensor.shape, index).ravel().tolist()))
        return from_entries(as_objects(scalars, shape))
    if not is_basic(index):
        task = Move(contiguous(tensor), "load", _positions(tensor.shape, index))
        task.writes.append(Buffer(shape).complete([task]))
        return from_region(task.writes[0])
    if isinstance(tensor, Rows) and isinstance(first, slice):
        return Rows([getitem(row, index[1:]) for row in tensor.rows[first]], shape[1:])
    if isinstance(tensor, Rows) and isinstance(first, int | np.integer):
        return getitem(tensor.rows[first], index[1:])
    if _selects_all_in_order(tensor, index, shape):
        return reshape(tensor, shape)
    if isinstance(first, int) and len(index) == 1 and len(tensor.dense().term.shape) < len(tensor.shape):
        return Dense(tensor.dense().term, shape)
    return view(tensor, _as_view(index))


def edit(tensor: Tensor, index: Index, value: Tensor, mode: str) -> Tensor:
    """Return the tensor after `tensor[index] = value` in the mode "store", or after `np.add.at` in "accumulate"."""
    shape = selection(tensor.shape, index)
    value = reshape(value, value.shape[max(len(value.shape) - len(shape), 0) :])
    if not all(shape) or (mode == "accumulate" and isinstance(value, Dense) and value.term is ZERO):
        return tensor
    if math.prod(shape) <= SMALL:
        patches: dict[int, Term] = {}
        for at, term in zip(
            _positions(tensor.shape, index).ravel().tolist(), np.broadcast_to(value.entries(), shape).flat, strict=True
        ):
            patches[at] = term if mode == "store" else combine("add", patches.get(at) or tensor.entry(at), term)
        if tensor.size > SMALL**2 or (tensor.size > SMALL and not isinstance(tensor, Entries)):
            return Patched(tensor, patches)
        array = tensor.entries().copy()
        array.flat[list(patches)] = as_objects(list(patches.values()), (-1,))
        return from_entries(array)
    if _selects_all_in_order(tensor, index, shape):
        whole = reshape(broadcast_to(value, shape), tensor.shape)
        return whole if mode == "store" else tensor + whole
    is_rows = isinstance(tensor, Rows) or (isinstance(tensor, Dense) and not tensor.term.shape)
    if is_rows and is_basic(index) and isinstance(index[0], int) and tensor.shape[0] <= MOST_ROWS:
        rows = rows_of(tensor)
        rows[index[0]] = edit(rows[index[0]], index[1:], value, mode)
        return Rows(rows, tensor.shape[1:])
    return Edited(tensor, index, value, mode)


def with_plain_zeros(tensor: Tensor) -> Tensor:
    """Return a tensor in which each `ZERO` is the number 0, whose quotient by 0 and product with infinity are NaN."""

    def plain(term: Term) -> Term:
        return constant(0) if term is ZERO else term

    if isinstance(tensor, Entries):
        return Entries(as_objects(list(map(plain, tensor.entries().flat)), tensor.shape))
    if isinstance(tensor, Rows):
        return Rows(list(map(with_plain_zeros, tensor.rows)), tensor.shape[1:])
    if isinstance(tensor, Patched):
        return Patched(with_plain_zeros(tensor.base), {at: plain(term) for at, term in tensor.patches().items()})
    if not isinstance(tensor, Dense):
        return tensor
    if tensor.term.op == "load" and tensor.term.source.buffer.is_structural:
        return twin_of_constant(tensor, is_structural=False)
    return Dense(plain(tensor.term), tensor.shape)


def rows_of(tensor: Tensor) -> list[Tensor]:
    """Return the tensors along the first axis."""
    return [getitem(tensor, (place,)) for place in range(tensor.shape[0])]


def concatenate(parts: Sequence[Tensor], axis: int) -> Tensor:
    """Join tensors along an axis that they have."""
    if all(part.is_scalars for part in parts):
        return Entries(np.concatenate([part.entries() for part in parts], axis))
    ends = list(itertools.accumulate((part.shape[axis] for part in parts), initial=0))
    shape = (*parts[0].shape[:axis], ends[-1], *parts[0].shape[axis + 1 :])
    if axis == 0 and len(shape) > 1 and shape[0] <= MOST_ROWS:
        return Rows([row for part in parts for row in rows_of(part)], shape[1:])
    slots = ((*(_EVERY,) * axis, slice(*bounds)) for bounds in itertools.pairwise(ends))
    return _assembled(shape, list(zip(slots, parts, strict=True)))


def _assembled(shape: Shape, parts: list[tuple[Index, Tensor]]) -> Dense:
    buffer = Buffer(shape)
    writes = [write for index, part in parts if part.size for write in part.writes(_indexed(buffer.whole(), index))]
    return from_region(buffer.complete(writes))


def _pairwise_sum(line: list[Term]) -> Term:
    if len(line) <= SMALL:
        return functools.reduce(functools.partial(combine, "add"), line)
    return combine("add", _pairwise_sum(line[: len(line) // 2]), _pairwise_sum(line[len(line) // 2 :]))


def total(tensor: Tensor, axes: Sequence[int], keepdims: bool = False) -> Tensor:
    """Sum along some axes."""
    kept = tuple(1 if axis in axes else length for axis, length in enumerate(tensor.shape))
    shape = kept if keepdims else tuple(length for axis, length in enumerate(kept) if axis not in axes)
    if kept == tensor.shape:
        return reshape(tensor, shape)
    if tensor.size == 0:
        return Dense(constant(0), shape)
    if isinstance(tensor, Dense) and tensor.term is ZERO:
        return Dense(ZERO, shape)
    if tensor.is_scalars:
        lines = np.moveaxis(tensor.entries(), axes, range(-len(axes), 0)).reshape(math.prod(shape), -1)
        return from_entries(as_objects(list(map(_pairwise_sum, lines.tolist())), shape))
    buffer = Buffer(kept)
    write = Write(
        region_view(buffer.whole(), lambda x: np.broadcast_to(x, tensor.shape)), tensor.dense().term, "accumulate"
    )
    return reshape(from_region(buffer.complete(initial_phase(buffer, Dense(ZERO)), [write])), shape)
