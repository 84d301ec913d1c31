"""The stack and split families."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import implements
from symutp.core.types import Value, ValueLike
from symutp.surface.shapes import along, at_least, plain, stand_in


@implements(np.vstack)
def vstack(tup: Iterable[Value], **options: Any) -> Value:
    return ops.concatenate([at_least(np.atleast_2d, part) for part in tup], 0, **options)


@implements(np.hstack)
def hstack(tup: Iterable[Value], **options: Any) -> Value:
    parts = [at_least(np.atleast_1d, part) for part in tup]
    return ops.concatenate(parts, int(bool(parts) and parts[0].ndim > 1), **options)


@implements(np.dstack)
def dstack(tup: Iterable[Value]) -> Value:
    return ops.concatenate([at_least(np.atleast_3d, part) for part in tup], 2)


@implements(np.column_stack)
def column_stack(tup: Iterable[Value]) -> Value:
    return ops.concatenate([ops.reshape(x, (-1, 1)) if x.ndim < 2 else x for x in map(ops.asarray, tup)], 1)


@implements(np.append)
def append(arr: ValueLike, values: ValueLike, axis: int | None = None) -> Value:
    return ops.concatenate([ops.asarray(arr), ops.asarray(values)], axis)


@implements(np.insert)
def insert(arr: ValueLike, obj: Any, values: ValueLike, axis: int | None = None) -> Value:
    arr = ops.asarray(arr)
    values = ops.astype(ops.asarray(values), arr.dtype, copy=False)
    old, new = np.arange(arr.size).reshape(arr.shape), arr.size + np.arange(values.size).reshape(values.shape)
    return ops.concatenate([arr, values], None)[np.insert(old, plain(obj), new, axis)]


def _leaves(blocks: object, depth: int = 0) -> list[tuple[Any, int]]:
    if not isinstance(blocks, list):
        return [(ops.asarray(blocks), depth)]
    return [leaf for part in blocks for leaf in _leaves(part, depth + 1)]


@implements(np.block)
def block(arrays: ValueLike) -> Value:
    leaves = _leaves(arrays)
    if len({depth for _, depth in leaves}) != 1:
        raise ValueError("expected lists of blocks that are not empty and all nested to the same depth")
    levels = leaves[0][1]
    ndim = max(levels, *(leaf.ndim for leaf, _ in leaves))

    def join(blocks: ValueLike, axis: int) -> Value:
        if isinstance(blocks, list):
            return ops.concatenate([join(part, axis + 1) for part in blocks], axis)
        leaf = ops.asarray(blocks)
        return leaf[(None,) * (ndim - leaf.ndim)] if leaf.ndim < ndim else leaf

    return join(arrays, ndim - levels) if levels else leaves[0][0].copy()


def _splitting(function: Callable[..., Any], fixed_axis: Callable[[int], int] | None = None) -> None:
    def split(ary: Value, indices_or_sections: int | Sequence[int] | Value, axis: int = 0) -> list[Value]:
        cuts = plain(indices_or_sections)
        pieces = function(stand_in(ary), cuts) if fixed_axis else function(stand_in(ary), cuts, axis)
        axis = fixed_axis(ary.ndim) if fixed_axis else axis
        ends = [0, *cuts, None] if np.ndim(cuts) else itertools.accumulate((x.shape[axis] for x in pieces), initial=0)
        return [along(ary, axis, slice(*bounds)) for bounds in itertools.pairwise(ends)]

    implements(function)(split)


_splitting(np.split)
_splitting(np.array_split)
_splitting(np.vsplit, lambda _: 0)
_splitting(np.hsplit, lambda ndim: int(ndim > 1))
_splitting(np.dsplit, lambda _: 2)

if hasattr(np, "unstack"):  # since NumPy 2.1
    implements(np.unstack)(lambda x, axis=0: tuple(along(x, axis, place) for place in range(x.shape[axis])))


@implements(np.meshgrid)
def meshgrid(*xi: Value, copy: bool = True, sparse: bool = False, indexing: str = "xy") -> tuple[Value, ...]:
    if indexing not in ("xy", "ij"):
        raise ValueError(f"expected the indexing 'xy' or 'ij', not {indexing!r}")
    axes = [1, 0, *range(2, len(xi))] if indexing == "xy" and len(xi) > 1 else range(len(xi))
    grids = [
        ops.reshape(ops.asarray(x), [-1 if each == axis else 1 for each in range(len(xi))])
        for x, axis in zip(xi, axes, strict=True)
    ]
    return tuple(x.copy() if copy else x for x in (grids if sparse else np.broadcast_arrays(*grids)))
