"""Take tuples, lists and dictionaries apart into their numerical leaves and a structure that can be a key."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from symutp.core import UTPM, Array
from symutp.core.types import Plain
from symutp.ops.order import axes_in_order

Structure: TypeAlias = tuple[Any, ...]
"""The kind of a container and the structures of its parts, or else the description of a leaf or a fixed value."""

_LEAF = "leaf"


def memory_order(array: Plain) -> object:
    """Return what `order="K"` and `order="A"` read of an array's strides, or True if they read C's order."""
    axes = axes_in_order(array, "K")
    return True if list(axes) == sorted(axes) else (axes, array.flags.f_contiguous)


def flatten(tree: Any, leaves: list[Any]) -> Structure:
    """Append the leaves, and return the structure. Whatever is not a container or a leaf is part of the structure."""
    kind = type(tree)
    if (kind is np.ndarray and tree.dtype.kind in "biufc") or isinstance(tree, float | complex | np.inexact | Array):
        leaves.append(tree)
        data = tree.data if isinstance(tree, UTPM) else tree
        order = not isinstance(data, np.ndarray) or data.flags.c_contiguous or memory_order(data)
        return _LEAF, kind, getattr(data, "shape", None), getattr(data, "dtype", None), order
    if kind in (tuple, list) or (isinstance(tree, tuple) and hasattr(tree, "_fields")):
        return kind, *[flatten(part, leaves) for part in tree]
    if kind is dict:
        return kind, tuple(tree), *[flatten(part, leaves) for part in tree.values()]
    return None, kind, tree


def unflatten(structure: Structure, leaves: Iterator[object]) -> Any:
    """Put the leaves back."""
    kind = structure[0]
    if kind is _LEAF:
        return next(leaves)
    if kind is None:
        return structure[2]
    if kind is dict:
        return {key: unflatten(part, leaves) for key, part in zip(structure[1], structure[2:], strict=True)}
    parts = [unflatten(part, leaves) for part in structure[1:]]
    return kind(parts) if kind in (tuple, list) else kind(*parts)


def constants(structure: Structure) -> list[object]:
    """Return the values that are part of a structure."""
    if structure[0] in (_LEAF, None):
        return [] if structure[0] else [structure[2]]
    return [value for part in structure[2 if structure[0] is dict else 1 :] for value in constants(part)]
