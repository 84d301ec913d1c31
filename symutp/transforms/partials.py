"""Partial derivatives of any order."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core.utpm import checked_degree
from symutp.ops.layout import is_complex
from symutp.transforms.arguments import Function, Transformed, require_room, select
from symutp.transforms.expansion import Expansion
from symutp.transforms.polarization import interpolate, multiplicities, multisets, single_partial, symmetric_index
from symutp.transforms.ties import has_tie, not_differentiable, predicts
from symutp.transforms.workers import Workers, as_workers

MAX_MIXED_ORDER = 24
"""Past this order, interpolation between directions leaves no correct digit in a mixed partial derivative."""


def tensor(function: Function, order: int, *, executor: Any = None, progress: bool = False) -> Function:
    """Return all partial derivatives of one order, from C(n + order - 1, order) univariate series.

    Parameters
    ----------
    function
        Takes a scalar or an array of n entries as its first argument, and returns a scalar or an array.
    order
        How often to differentiate.
    executor, progress
        As for `jacobian`.

    Returns
    -------
    callable
        Takes the function's arguments, and returns a symmetric array of shape ``(*out, n, ..., n)``. For an argument
        that is not a vector, its shape stands in place of each n.

    Examples
    --------
    >>> import symutp as su
    >>> su.tensor(lambda x: x[0] * x[1] ** 2, 3)([3.0, 2.0])[1].round(12) + 0
    array([[0., 2.],
           [2., 0.]])
    """
    return Transformed("tensor", _tensor, function, checked_degree(order, "order"), as_workers(executor, progress))


def partial(function: Function, orders: Sequence[int]) -> Function:
    """Return one mixed partial derivative.

    Parameters
    ----------
    function
        Takes an array as its first argument, and returns a scalar or an array.
    orders
        How often to differentiate with respect to each entry of that argument.

    Examples
    --------
    >>> import symutp as su
    >>> print(su.partial(lambda x: x[0] ** 3 * x[1] * x[2], (2, 0, 1))([1.0, 2.0, 3.0]))
    12.0
    """
    counts = tuple(checked_degree(count, "order") for count in np.ravel(np.array(orders, object)))
    return Transformed("partial", _partial, function, counts)


def _tensor(function: Function, order: int, workers: Workers, /, *args: Any, **kwargs: Any) -> Any:
    restricted, (x,) = select(function, 0, args, kwargs)
    if order == 0:
        return restricted(x.copy())
    _check_order(order, x.size)
    what, remedy = f"a tensor of order {order} in {x.size} variables", "su.partial gives single entries"
    require_room(x.size**order, x.dtype, what, remedy)
    expansion = Expansion(restricted, x, order, workers=workers)
    value = expansion.value
    require_room(value.size * x.size**order, value.dtype, what, remedy)
    shape = value.shape + x.shape * order
    if 0 in shape:
        return np.zeros(shape, value.dtype)
    distinct = ops.transpose(_distinct_partials(expansion))
    if x.size == 1:
        return distinct.reshape(shape) if shape else distinct[0, 0]
    return distinct[:, symmetric_index(x.size, order).ravel()].reshape(shape)


def _check_order(order: int, variables: int) -> None:
    if variables > 1 and order > MAX_MIXED_ORDER:
        raise ValueError(
            f"mixed partial derivatives go up to order {MAX_MIXED_ORDER}, not {order}, since rounding errors swamp "
            "higher ones; su.taylor expands to any degree along one direction"
        )


def _distinct_partials(expansion: Expansion) -> Any:
    """Return the partial derivatives of the expansion's degree, one row for each multiset, if they exist."""
    x = expansion.x
    if not is_complex(x) and not (expansion.direct and has_tie(expansion.program)):
        return _interpolated(expansion)
    # A function that is not differentiable to a lower order may have a consistent last coefficient.
    for order in range(1, expansion.degree + 1):
        lower = (
            expansion
            if order == expansion.degree
            else Expansion(expansion.function, x, order, workers=expansion.workers)
        )
        partials = _interpolated(lower)
        if predicts(lower, _Polynomial(partials, lower)):
            continue
        if is_complex(x):
            raise ValueError(
                "the function is not holomorphic, so it has no complex partial derivatives; differentiate with "
                "respect to the real and imaginary parts of its argument"
            )
        raise not_differentiable(order)
    return partials


def _interpolated(expansion: Expansion) -> Any:
    x, order = expansion.x, expansion.degree
    if x.size == 1:
        result = expansion.along(np.ones((1, *x.shape), x.dtype))[-1].reshape(1, expansion.value.size)
        return math.prod(range(2, order + 1), start=result)
    lines = multisets(x.size, order)
    coefficients = expansion.highest(functools.partial(_directions, lines, x.shape, x.dtype), len(lines))
    return interpolate(coefficients.reshape(len(lines), expansion.value.size), x.size, order)


def _directions(lines: np.ndarray, shape: tuple[int, ...], dtype: np.dtype, rows: range) -> np.ndarray:
    return multiplicities(lines[rows.start : rows.stop], math.prod(shape)).astype(dtype).reshape(len(rows), *shape)


class _Polynomial:
    """The last Taylor coefficient as a function of the direction v: the sum of partial_i v^i / i!."""

    def __init__(self, partials: Any, expansion: Expansion) -> None:
        self._partials, self._shape = partials, expansion.value.shape
        self._lines = multisets(expansion.x.size, expansion.degree)
        # In a sorted row, the product of how often each variable has occurred so far is i!.
        self._repeats = np.tril(self._lines[:, :, None] == self._lines[:, None, :]).sum(axis=2)

    def __call__(self, direction: np.ndarray) -> Any:
        monomials = np.prod(direction.ravel()[self._lines] / self._repeats, axis=1)
        return ops.sum(self._partials * monomials[:, None], axis=0).reshape(self._shape)


def _partial(function: Function, counts: tuple[int, ...], /, *args: Any, **kwargs: Any) -> Any:
    restricted, (x,) = select(function, 0, args, kwargs)
    if len(counts) != x.size:
        raise ValueError(f"partial needs one order for each of the {x.size} variables, but got {len(counts)}")
    support, pattern = np.flatnonzero(counts), tuple(filter(None, counts))
    if not pattern:
        return restricted(x.copy())
    _check_order(sum(pattern), len(pattern))
    require_room(math.prod(k + 1 for k in pattern) * 32, x.dtype, "the table of directions", "ask for a lower order")

    def on_support(step: Any) -> Any:
        return restricted(x + ops.scatter(step, index=support, shape=(x.size,)).reshape(x.shape))

    expansion = Expansion(on_support, np.zeros(len(pattern), x.dtype), sum(pattern))
    if len(pattern) == 1 or is_complex(x) or (expansion.direct and has_tie(expansion.program)):
        lines = multiplicities(multisets(len(pattern), sum(pattern)), len(pattern))
        result = _distinct_partials(expansion)[lines.tolist().index(list(pattern))]
    else:
        lines, weights = single_partial(pattern)
        coefficients = expansion.highest(lambda rows: lines[rows.start : rows.stop].astype(x.dtype), len(lines))
        result = ops.sum(coefficients.reshape(len(lines), -1) * weights[:, None].astype(coefficients.dtype), axis=0)
    return result.reshape(expansion.value.shape) if expansion.value.shape else result[0]
