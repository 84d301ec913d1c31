"""Partial derivatives of any order."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from symutp import ops
from symutp.core.types import Function, Indices, Value
from symutp.core.utpm import checked_degree
from symutp.multivariate import count_pairs, dividing, propagate
from symutp.ops.layout import is_complex
from symutp.tracing.claims import claim
from symutp.transforms.arguments import Transformed, require_room, select
from symutp.transforms.expansion import Expansion
from symutp.transforms.interpolation import MAX_DIRECTIONS, across_singularity, by_differences
from symutp.transforms.models import modelled, needs_model
from symutp.transforms.polarization import multisets, symmetric_index
from symutp.transforms.smoothness import require_holomorphic
from symutp.transforms.ties import has_tie
from symutp.transforms.workers import Executor, Workers, as_workers

MAX_MIXED_ORDER = 24
"""The highest order of a mixed partial derivative."""

_MAX_PAIRS = 5_000_000
"""The most terms in one product of polynomials. Their table takes about 100 bytes a term while it is made."""


def tensor(function: Function, order: int, *, executor: Executor | None = None, progress: bool = False) -> Function:
    """Return all partial derivatives of one order, each to its own precision.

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
    >>> su.tensor(lambda x: x[0] * x[1] ** 2, 3)([3.0, 2.0])[1]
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


def _tensor(function: Function, order: int, workers: Workers, /, *args: object, **kwargs: object) -> Value:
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
    if needs_model(expansion.program) and (found := modelled(tensor, restricted, x, order)) is not None:
        return found
    distinct = ops.transpose(_partials(expansion, multisets(x.size, order)))
    if x.size == 1:
        return distinct.reshape(shape) if shape else distinct[0, 0]
    return distinct[:, symmetric_index(x.size, order).ravel()].reshape(shape)


def _check_order(order: int, variables: int) -> None:
    if variables > 1 and order > MAX_MIXED_ORDER:
        raise ValueError(
            f"mixed partial derivatives go up to order {MAX_MIXED_ORDER}, not {order}; "
            "su.taylor expands to any degree along one direction"
        )


def _partial(function: Function, counts: tuple[int, ...], /, *args: object, **kwargs: object) -> Value:
    restricted, (x,) = select(function, 0, args, kwargs)
    if len(counts) != x.size:
        raise ValueError(f"partial needs one order for each of the {x.size} variables, but got {len(counts)}")
    support, pattern = np.flatnonzero(counts), tuple(filter(None, counts))
    if not pattern:
        return restricted(x.copy())
    _check_order(sum(pattern), len(pattern))
    if math.prod(count + 1 for count in pattern) > MAX_DIRECTIONS:
        raise MemoryError(
            f"this partial derivative rests on more than {MAX_DIRECTIONS:,} of lower order; ask for a lower order or "
            "for fewer variables"
        )

    def on_support(step: Value) -> Value:
        return restricted(x + ops.scatter(step, index=support, shape=(x.size,)).reshape(x.shape))

    expansion = Expansion(on_support, np.zeros(len(pattern), x.dtype), sum(pattern))
    order = sum(pattern)
    if needs_model(expansion.program) and (found := modelled(tensor, on_support, expansion.x, order)) is not None:
        return ops.getitem(found, index=(Ellipsis, *np.repeat(np.arange(len(pattern)), pattern).tolist()))[()]
    if len(pattern) > 1 and count_pairs(pattern) > _MAX_PAIRS:
        result = by_differences(expansion, pattern)
    else:
        result = _partials(expansion, np.repeat(np.arange(len(pattern)), pattern)[None])[0]
    return result.reshape(expansion.value.shape) if expansion.value.shape else result[0]


def _partials(expansion: Expansion, wanted: Indices) -> Value:
    """Return partial derivatives of the expansion's degree if they exist: one row for each multiset, by rank."""
    x, size = expansion.x, expansion.value.size
    if is_complex(x):
        require_holomorphic(expansion)
    if x.size == 1:
        found = expansion.derivative().reshape(1, size)
    elif expansion.direct:
        # Neighbouring multisets share most of their divisors, of which each has up to 2**order.
        found = expansion.in_chunks(functools.partial(_by_monomials, wanted), len(wanted), 2**expansion.degree)
    else:
        axes = np.eye(x.size, dtype=x.dtype).reshape(x.size, *x.shape)
        found = ops.stack([expansion.mixed(axes[row]) for row in wanted]).reshape(len(wanted), size)
    is_in_doubt = claim in expansion.program.operations and not ops.all_finite(found)
    is_tied = expansion.direct and (is_in_doubt or has_tie(expansion.program))
    if is_tied or (expansion.direct and x.size > 1 and not ops.all_finite(found)):
        if not ops.all_finite(found) and expansion.hold_still():
            return _partials(expansion, wanted)
        return across_singularity(expansion, wanted, found, is_tied)
    return found


def _by_monomials(wanted: Indices, expansion: Expansion, rows: range) -> Value:
    x, monomials = expansion.x, dividing(wanted[rows.start : rows.stop])
    tail = np.zeros((monomials.count, x.size), x.dtype)
    tail[np.arange(len(monomials.variables)), monomials.variables] = 1
    # An element that has no series may be one that nothing reads.
    with np.errstate(invalid="ignore", divide="ignore"):
        (result,) = propagate(expansion.program, monomials, [tail.reshape(-1, *x.shape)])
        factorials = monomials.factorials[-len(rows) :, None].astype(np.finfo(result.dtype).dtype)
        return result[-len(rows) :].reshape(len(rows), expansion.value.size) * factorials
