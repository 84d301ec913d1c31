"""Bilinear functions. All but the convolution are rewritten as elementwise or matrix products."""

from __future__ import annotations

import functools
import math
import string
import sys
from collections import Counter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import UTPM, Operation, implements
from symutp.core.types import Shape, Shares, Value, ValueLike
from symutp.ops.layout import common_axes, is_complex, result_type, shape_of
from symutp.ops.order import as_order, in_order, stored
from symutp.ops.parts import require_cast

Label: TypeAlias = str | int
Labels: TypeAlias = tuple[Label, ...]

implements(np.vdot)(lambda a, b: ops.reshape(ops.conj(ops.asarray(a)), -1) @ ops.reshape(b, -1))


@implements(np.inner)
def inner(a: Value, b: Value) -> Value:
    a, b = ops.asarray(a), ops.asarray(b)
    return np.tensordot(a, b, (-1, -1)) if a.ndim and b.ndim else a * b


@implements(np.vecdot, np.linalg.vecdot)
def vecdot(x1: ValueLike, x2: ValueLike, *, axis: int = -1, keepdims: bool = False) -> Value:
    x1, x2 = (np.moveaxis(ops.asarray(x), axis, -1) for x in (x1, x2))
    if x1.shape[-1] != x2.shape[-1]:
        raise ValueError(f"expected vectors of one length, not {x1.shape[-1]} and {x2.shape[-1]}")
    products = (ops.conj(x1) if is_complex(x1) else x1) * x2
    total = ops.sum(products, -1, products.dtype)
    return np.expand_dims(total, axis) if keepdims else total


@implements(np.kron)
def kron(a: ValueLike, b: ValueLike) -> Value:
    a, b = ops.asarray(a), ops.asarray(b)
    left, right = ((1,) * (max(a.ndim, b.ndim) - x.ndim) + x.shape for x in (a, b))
    blocks = ops.reshape(a, [n for length in left for n in (length, 1)])
    within = ops.reshape(b, [n for length in right for n in (1, length)])
    return (blocks * within).reshape([m * n for m, n in zip(left, right, strict=True)])


@implements(np.cross, np.linalg.cross)
def cross(
    a: ValueLike, b: ValueLike, axisa: int = -1, axisb: int = -1, axisc: int = -1, axis: int | None = None
) -> Value:
    axisa, axisb, axisc = (axisa, axisb, axisc) if axis is None else (axis,) * 3
    a, b = np.moveaxis(ops.asarray(a), axisa, -1), np.moveaxis(ops.asarray(b), axisb, -1)
    if a.shape[-1] != 3 or b.shape[-1] != 3:
        raise ValueError(f"expected vectors of length 3, not {a.shape[-1]} and {b.shape[-1]}")
    following, preceding = (..., [1, 2, 0]), (..., [2, 0, 1])
    return np.moveaxis(in_order(a[following] * b[preceding] - a[preceding] * b[following], "C"), -1, axisc)  # type: ignore[type-var]


def _convolve_series(a: Value, v: Value) -> UTPM:
    count, directions = common_axes((a, v))
    left, right = (x.data if isinstance(x, UTPM) else x[None, None] for x in (a, v))
    data = np.zeros((count, directions, len(a) + len(v) - 1), result_type((a, v)))
    for p, i, j in np.ndindex(directions, len(left), len(right)):
        if i + j < count:
            data[i + j, p] += np.convolve(left[i, p % left.shape[1]], right[j, p % right.shape[1]])
    return UTPM(data)


def _convolve_pullback(bar: Value, _result: Value, operands: tuple[Value, Value], wanted: tuple[bool, bool]) -> Shares:
    others = zip(reversed(operands), wanted, strict=True)
    return [correlate(bar, other) if is_wanted else None for other, is_wanted in others]


_convolve = Operation("convolve", np.convolve, _convolve_series, _convolve_pullback)


@implements(np.convolve)
def convolve(a: ValueLike, v: ValueLike, mode: str = "full") -> Value:
    a, v = (np.atleast_1d(ops.asarray(x)) for x in (a, v))
    shorter, longer = sorted((len(a), len(v)))
    windows = {
        "full": slice(None),
        "same": slice((shorter - 1) // 2, (shorter - 1) // 2 + longer),
        "valid": slice(shorter - 1, longer),
    }
    if mode not in windows or a.ndim != 1 or v.ndim != 1 or shorter == 0:
        raise ValueError(
            f"expected two vectors and one of {list(windows)}, not shapes {a.shape}, {v.shape} and {mode!r}"
        )
    return _convolve(a, v)[windows[mode]]


@implements(np.correlate)
def correlate(a: ValueLike, v: ValueLike, mode: str = "valid") -> Value:
    a, v = ops.asarray(a), ops.asarray(v)
    if len(v) > len(a):
        return ops.conj(correlate(v, a, mode))[::-1]
    return convolve(a, ops.conj(v)[::-1], mode)


def _labels(given: tuple[Any, ...]) -> tuple[list[Value], list[list[Label]], list[Label]]:
    """Return einsum's operands, their labels and the result's. The axes of an ellipsis get negative numbers."""
    if isinstance(given[0], str):
        inputs, arrow, output = given[0].replace(" ", "").replace("...", ".").partition("->")
        arrays, terms = list(given[1:]), inputs.split(",")
    else:
        letters = string.ascii_uppercase + string.ascii_lowercase
        spelled = [
            "".join("." if n is ... else letters[n] for n in part)
            for part in (*given[1::2], given[-1] if len(given) % 2 else ())
        ]
        arrays, terms, arrow, output = list(given[:-1:2]), spelled[:-1], "->" * (len(given) % 2), spelled[-1]
    arrays = [ops.asarray(array) for array in arrays]
    # NumPy checks the subscripts and words the errors, on arrays with one entry.
    np.einsum(f"{','.join(terms)}{arrow}{output}".replace(".", "..."), *(np.ones((1,) * x.ndim) for x in arrays))

    def spread(term: str, count: int) -> list[Label]:
        return [label for letter in term for label in (range(-count, 0) if letter == "." else letter)]

    counts = [x.ndim - len(term) + 1 if "." in term else 0 for x, term in zip(arrays, terms, strict=True)]
    if not arrow:
        single = [letter for letter, n in Counter("".join(terms)).items() if n == 1 and letter != "."]
        output = "." + "".join(sorted(single))
    return arrays, list(map(spread, terms, counts)), spread(output, max(counts))


def _reduced(x: Value, labels: list[Label], needed: set[Label]) -> tuple[Value, list[Label]]:
    """Take the diagonal of each repeated label, and sum over the labels that nothing else needs."""
    for label in dict.fromkeys(labels):
        while labels.count(label) > 1:
            first, second, *_ = (axis for axis, each in enumerate(labels) if each == label)
            if x.shape[first] != x.shape[second]:
                raise ValueError(f"expected equal lengths for the repeated subscript {label!r}")
            x = ops.diagonal(x, 0, first, second)
            labels = [*(each for axis, each in enumerate(labels) if axis not in (first, second)), label]
    summed = [axis for axis, label in enumerate(labels) if label not in needed]
    return ops.sum(x, summed, x.dtype) if summed else x, [label for label in labels if label in needed]


def _contracted(
    a: Value, left: list[Label], b: Value, right: list[Label], needed: set[Label]
) -> tuple[Value, list[Label]]:
    (a, left), (b, right) = _reduced(a, left, needed | set(right)), _reduced(b, right, needed | set(left))
    lengths = dict(zip(right, shape_of(b), strict=True))
    for label, length in zip(left, shape_of(a), strict=True):
        (lengths[label],) = np.broadcast_shapes(length, lengths.get(label, 1))
    batch = [label for label in left if label in right and label in needed]
    inner = [label for label in left if label in right and label not in needed]
    rows, columns = [label for label in left if label not in right], [label for label in right if label not in left]

    def grouped(x: Value, labels: list[Label], *groups: list[Label]) -> Value:
        x = ops.broadcast_to(x, [lengths[label] for label in labels])
        x = ops.transpose(x, [labels.index(label) for group in groups for label in group])
        return ops.reshape(x, [math.prod(lengths[label] for label in group) for group in groups])

    a, b = grouped(a, left, batch, rows, inner), grouped(b, right, batch, inner, columns)
    labels = [*batch, *rows, *columns]
    return ops.reshape(a @ b if inner else a * b, [lengths[label] for label in labels]), labels


@functools.lru_cache(256)
def _path(terms: tuple[Labels, ...], shapes: tuple[Shape, ...], output: Labels) -> list[tuple[int, ...]]:
    """Return the positions of the operands to contract at each step. The result of a step joins them at the end."""
    if len(terms) < 3:
        return [tuple(range(len(terms)))]
    numbers = {label: number for number, label in enumerate(dict.fromkeys(label for term in terms for label in term))}
    interleaved: list[Any] = []
    for term, shape in zip(terms, shapes, strict=True):
        interleaved += [np.broadcast_to(0.0, shape), [numbers[label] for label in term]]
    path, _ = np.einsum_path(*interleaved, [numbers[label] for label in output], optimize=("greedy", sys.maxsize))
    return [tuple(step) for step in path[1:]]


@implements(np.einsum)
def einsum(
    *given: Any, optimize: object = False, dtype: DTypeLike | None = None, order: str = "K", casting: str = "safe"
) -> Value:
    """The path is always NumPy's greedy one, whatever `optimize` says."""
    arrays, terms, output = _labels(given)
    dtype, order = result_type(arrays) if dtype is None else dtype, as_order(order, "K")
    if len(arrays) == 1 and set(terms[0]) == set(output):  # NumPy returns a view, whatever else was asked for.
        dtype, order = arrays[0].dtype, "K"
    if order == "A":
        order = "F" if all(stored(x).flags.f_contiguous for x in arrays) else "C"
    for x in arrays:
        require_cast(x.dtype, dtype, casting)
    arrays = [ops.astype(x, dtype, copy=False) for x in arrays]
    pending = list(zip(arrays, terms, strict=True))
    for step in _path(tuple(map(tuple, terms)), tuple(x.shape for x in arrays), tuple(output)):
        (x, labels), *others = [pending.pop(place) for place in sorted(step, reverse=True)][::-1]
        while others:
            following = others.pop()
            needed = {*output, *(label for _, term in (*pending, *others) for label in term)}
            x, labels = _contracted(x, labels, *following, needed)
        pending.append((x, labels))
    x, labels = _reduced(*pending[0], set(output))
    return in_order(ops.transpose(x, [labels.index(label) for label in output]), order)
