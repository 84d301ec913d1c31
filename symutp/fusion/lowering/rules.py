"""Lower the elementwise and the linear operations. A rule returns None to leave an operation to its usual kernel."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from symutp._generated import recurrences
from symutp.core.types import Index, Shape
from symutp.fusion.ir.terms import GRAPH, ZERO
from symutp.fusion.lowering import movement, series
from symutp.fusion.lowering import vocabulary as words
from symutp.fusion.lowering.series import Series, fitted, linear, plain
from symutp.fusion.lowering.tensors import Dense, Tensor, apply, from_array, from_region, is_contiguous
from symutp.ops import multiply, reciprocal, square
from symutp.ops.elementwise import ElementaryFunction
from symutp.ops.indexing import is_basic

Check = Callable[[Tensor], None]
"""Makes the compiled function give up if any element of a tensor is not zero."""

RULES: dict[str, Callable[..., Series | None]] = {}
"""By the name of the operation: `rule(check, shape of the result, *operands, **params)`."""

_LARGEST_BY_PRODUCTS = 64
_EVERY = slice(None)


def _rule(*names: str) -> Callable[[Any], Any]:
    return lambda function: RULES.update(dict.fromkeys(names, function)) or function


def elementwise(function: ElementaryFunction, check: Check, shape: Shape, *operands: Series) -> Series | None:
    """Run the recurrence of a function of the catalogue."""
    count = max(len(operand.coefficients) for operand in operands)
    pattern = "".join("s" if len(operand.coefficients) == count else "c" for operand in operands)
    recurrence = getattr(recurrences, f"{function.key}_{pattern}", None)
    kind = function.singularity.kind if function.singularity else None
    if recurrence is None or kind == "removable":
        return None
    if kind == "power" and (product := _whole_power(check, shape, *operands)) is not None:
        return product
    aligned = (operand.aligned(len(shape)) for operand in operands)
    limits = np.finfo(GRAPH.get().dtype)
    given = (tensors if letter == "s" else tensors[0] for tensors, letter in zip(aligned, pattern, strict=True))
    coefficients, singular = recurrence(count, float(limits.tiny / limits.eps), *given)
    if singular is not None and count > 1:
        check(singular)
    return fitted(coefficients, shape, operands)


def _whole_power(check: Check, shape: Shape, a: Series, b: Series) -> Series | None:
    exponent = b.base.term.source if isinstance(b.base, Dense) and b.base.term.op == "constant" else math.nan
    if len(b.coefficients) > 1 or not abs(exponent) <= (_LARGEST_BY_PRODUCTS if a.directions else 4) or exponent % 1:
        return None
    result: Any = a if exponent >= 0 else elementwise(reciprocal, check, a.shape, a)
    factor = result
    for bit in bin(abs(int(exponent)))[3:]:
        result = elementwise(square, check, a.shape, result)
        result = elementwise(multiply, check, a.shape, result, factor) if bit == "1" else result
    one = [from_array(1.0), *[Dense(ZERO)] * (len(a.coefficients) - 1)]
    return fitted(result.aligned(len(shape)) if exponent else one, shape, (a, b))


def _predicate(test: Callable[..., Tensor], check: Check, shape: Shape, *operands: Series) -> Series:
    answers = test(*(operand.aligned(len(shape))[0] for operand in operands))
    if len(answers.shape) > len(shape):
        answers, everywhere = movement.getitem(answers, (0,)), answers
        check(words.not_equal(everywhere, answers))
    return plain(movement.broadcast_to(answers, shape))


def _on_truths(name: str) -> Callable[..., Tensor]:
    return lambda *operands: apply(name, *(words.not_equal(operand, 0) for operand in operands))


_PREDICATES: dict[str, Callable[..., Tensor]] = {
    **{name: getattr(words, name) for name in ("less", "less_equal", "equal", "not_equal", "greater", "greater_equal")},
    **dict.fromkeys(("logical_and", "bitwise_and"), _on_truths("minimum")),
    **dict.fromkeys(("logical_or", "bitwise_or"), _on_truths("maximum")),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), _on_truths("not_equal")),
    **dict.fromkeys(("logical_not", "invert"), lambda x: words.equal(x, 0)),
    "isnan": words.is_nan,
    "isinf": lambda x: words.equal(words.absolute(x), math.inf),
    "isfinite": lambda x: words.less(words.absolute(x), math.inf),
}
RULES.update({name: functools.partial(_predicate, test) for name, test in _PREDICATES.items()})


def _total(tensor: Tensor) -> Tensor:
    return movement.total(tensor, range(len(tensor.shape)))


def _finite_sum(tensor: Tensor) -> Tensor:
    """Return zero if all entries are finite, and else NaN. Views of one whole buffer share the answer."""
    if tensor.is_scalars:
        return _total(tensor - tensor)
    term = tensor.dense().term
    if term.op == "load":
        order = np.argsort(term.source.strides)[::-1]
        region = term.source._replace(
            shape=tuple(np.take(term.shape, order).tolist()),
            strides=tuple(np.take(term.source.strides, order).tolist()),
        )
        if is_contiguous(region):
            region = region._replace(shape=(math.prod(term.shape),), strides=(1,))
        term = from_region(region).term
    table, entries = GRAPH.get().table, Dense(term, term.shape)
    if ("finite", term) not in table:
        table["finite", term] = _total(entries - entries)
    return table["finite", term]


@_rule("all_finite")
def _all_finite(_check: Check, _shape: Shape, x: Series) -> Series:
    return plain(words.equal(words.total(map(_finite_sum, x.coefficients)), 0))


@_rule("has_equal_entry")
def _has_equal_entry(_check: Check, _shape: Shape, a: Series, b: Series) -> Series | None:
    return None if a.directions or b.directions else plain(words.greater(_total(words.equal(a.base, b.base)), 0))


@_rule("where")
def _where(_check: Check, shape: Shape, condition: Series, *branches: Series) -> Series:
    count = max(len(branch.coefficients) for branch in branches)
    first, second = ([*branch.aligned(len(shape)), *[Dense(ZERO)] * count][:count] for branch in branches)
    return fitted([apply("choose", condition.base, *pair) for pair in zip(first, second, strict=True)], shape, branches)


@_rule("real", "conj", "astype")
def _unchanged(_check: Check, _shape: Shape, x: Series, dtype: np.dtype[np.generic] | None = None) -> Series | None:
    return None if dtype is not None and dtype.kind == "b" else x


def as_value(x: Series) -> Series:
    """Return `+x`, with which a reverse sweep hands over an adjoint."""
    return x._replace(coefficients=[movement.with_plain_zeros(x.base), *x.coefficients[1:]])


@_rule("constant_part")
def _constant_part(_check: Check, shape: Shape, x: Series) -> Series:
    return fitted([x.base, *[Dense(ZERO)] * (len(x.coefficients) - 1)], shape, [x])


@_rule("pack")
def _pack(_check: Check, _shape: Shape, data: Series) -> Series:
    return series.pack(data.base)


@_rule("unpack")
def _unpack(_check: Check, _shape: Shape, x: Series, layout: Shape) -> Series:
    return plain(movement.with_plain_zeros(series.unpack(x, layout)))


@_rule("reshape")
def _reshape(_check: Check, _shape: Shape, x: Series, shape: Shape) -> Series:
    return linear(lambda lead, tensor: movement.reshape(tensor, lead + shape), shape, [x])


@_rule("broadcast_to")
def _broadcast_to(_check: Check, _shape: Shape, x: Series, shape: Shape) -> Series:
    return fitted(x.aligned(len(shape)), shape, [x])


@_rule("transpose")
def _transpose(_check: Check, shape: Shape, x: Series, axes: Shape) -> Series:
    def transposed(lead: Shape, tensor: Tensor) -> Tensor:
        order = (*range(len(lead)), *(axis + len(lead) for axis in axes))
        return movement.view(tensor, lambda array: array.transpose(order))

    return x if list(axes) == sorted(axes) else linear(transposed, shape, [x])


@_rule("diagonal")
def _diagonal(_check: Check, shape: Shape, x: Series, offset: int) -> Series:
    return linear(lambda _, tensor: movement.view(tensor, lambda array: array.diagonal(offset, -2, -1)), shape, [x])


@_rule("sum")
def _sum(_check: Check, shape: Shape, x: Series, axes: Shape, keepdims: bool) -> Series:
    def summed(lead: Shape, tensor: Tensor) -> Tensor:
        return movement.total(tensor, [axis + len(lead) for axis in axes], keepdims)

    return linear(summed, shape, [x])


@_rule("concatenate")
def _concatenate(_check: Check, shape: Shape, *parts: Series, axis: int) -> Series:
    return linear(lambda lead, *tensors: movement.concatenate(tensors, axis + len(lead)), shape, parts)


@_rule("stack")
def _stack(check: Check, shape: Shape, *parts: Series, axis: int) -> Series:
    slab = (*shape[:axis], 1, *shape[axis + 1 :])
    return _concatenate(check, shape, *(_reshape(check, slab, part, slab) for part in parts), axis=axis)


def _past_directions(lead: Shape, shape: Shape, index: Index) -> tuple[Any, ...]:
    """Return the index for a coefficient. Index arrays are made adjacent, or NumPy would move them before `lead`."""
    index = index if isinstance(index, tuple) else (index,)
    if not lead:
        return index
    if is_basic(index):
        return (_EVERY, *index)
    return (_EVERY, *(np.broadcast_to(axis, shape)[index] for axis in np.indices(shape, sparse=True)))


@_rule("getitem")
def _getitem(_check: Check, shape: Shape, x: Series, index: Index) -> Series | None:
    if not x.shape and not is_basic(index):
        return None
    return linear(lambda lead, tensor: movement.getitem(tensor, _past_directions(lead, x.shape, index)), shape, [x])


@_rule("assigned")
def assigned(_check: Check, shape: Shape, x: Series, value: Series, index: Index, mode: str = "store") -> Series | None:
    """Store or accumulate into part of a copy."""
    if not shape and not is_basic(index):
        return None
    ndim = len(movement.selection(shape, index))
    slab = ((1,) * ndim + value.shape)[len(value.shape) :]

    def edited(lead: Shape, target: Tensor, part: Tensor) -> Tensor:
        return movement.edit(target, _past_directions(lead, shape, index), movement.reshape(part, lead + slab), mode)

    return linear(edited, shape, [x, value])


@_rule("scatter")
def _scatter(check: Check, _shape: Shape, values: Series, index: Index, shape: Shape) -> Series | None:
    return assigned(check, shape, plain(Dense(ZERO, shape)), values, index, "accumulate")
