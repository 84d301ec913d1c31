"""AlgoPy's tools for multi-indices, and for mixed partial derivatives by interpolation. `symutp.tensor` is simpler."""

import math
from collections.abc import Iterable, Iterator, Sequence
from math import factorial
from typing import Any, TypeAlias

import numpy as np

from symutp.compat.drivers import lexicographic_multisets as _lexicographic_multisets
from symutp.core.types import Indices, Operand, Plain, Value
from symutp.transforms import polarization as _polarization
from symutp.transforms.arguments import require_room as _require_room

__all__ = [
    "convert_multi_indices_to_pos", "factorial", "gamma", "generate_Gamma_and_rays", "generate_multi_indices",
    "generate_permutations", "increment", "multi_index_abs", "multi_index_binomial", "multi_index_factorial",
    "multi_index_pow",
]  # fmt: skip

# The weights are sums of products of long integers. This many take some seconds.
MultiIndex: TypeAlias = Sequence[int] | Indices

_MOST_PRODUCTS = 10**8
_INSTEAD = "su.partial gives one derivative, and su.taylor all of them along a line"


def generate_multi_indices(N: int, deg: int) -> Indices:
    """Return all rows of N whole numbers with the sum `deg`, in descending lexicographic order."""
    _require_room(_count(N, deg) * (N + 3 * deg), np.dtype(np.intp), "the table of multi-indices", _INSTEAD)
    return _polarization.multiplicities(_lexicographic_multisets(N, deg), N)


def convert_multi_indices_to_pos(in_I: Iterable[MultiIndex]) -> Indices:
    """Return, for each multi-index, its sorted position in the tensor of derivatives."""
    return np.array([np.repeat(np.arange(len(counts)), counts) for counts in in_I])


def generate_permutations(in_x: Sequence[Any]) -> Iterator[list[Any]]:
    """Yield every order of the items."""
    if len(in_x) <= 1:
        yield list(in_x)
        return
    for rest in generate_permutations(in_x[1:]):
        yield from ([*rest[:place], in_x[0], *rest[place:]] for place in range(len(in_x)))


def increment(i: MultiIndex, k: Indices) -> Indices:
    """Advance `k` in place to the next multi-index below `i`, the last entry fastest, and return it."""
    bounds = np.add(i, 1)
    k[:] = np.unravel_index((np.ravel_multi_index(k, bounds) + 1) % bounds.prod(), bounds)
    return k


def multi_index_abs(z: MultiIndex) -> np.integer:
    """Return the sum of the entries."""
    return np.sum(z)


def multi_index_factorial(i: MultiIndex) -> int:
    """Return the product of the entries' factorials."""
    return math.prod(map(factorial, i))


def multi_index_pow(x: Value, i: MultiIndex) -> Operand:
    """Return the product of x[n] ** i[n]."""
    return math.prod(x[n] ** int(power) for n, power in enumerate(i))


def multi_index_binomial(i: Sequence[float] | Plain, j: MultiIndex) -> float:
    """Return the product of the binomial coefficients of the entries. Those of `i` need not be whole."""
    return float(math.prod((top - k) / (k + 1) for top, count in zip(i, j, strict=True) for k in range(int(count))))


def gamma(i: MultiIndex, j: MultiIndex) -> float:
    """Return the weight of the direction `j` in the Taylor coefficient with the multi-index `i` of the same sum."""
    if sum(i) != sum(j):
        raise ValueError(f"expected multi-indices with the same sum, not {sum(i)} and {sum(j)}")
    _require_few_products([i])
    return float(_weights(np.asarray(i, np.intp), np.array([j], np.intp))[0])


def generate_Gamma_and_rays(N: int, deg: int, S: Plain | None = None) -> tuple[Plain, Plain]:
    """Return the matrix of all `gamma`, and the directions, which are combinations of the rows of `S` if given."""
    _require_room(_count(N, deg) ** 2, np.dtype(float), "the matrix of weights", _INSTEAD)
    indices = generate_multi_indices(N, deg)
    _require_few_products(np.unique(np.sort(indices), axis=0).tolist())
    weights = np.empty((len(indices), len(indices)))
    for row, i in zip(weights, indices, strict=True):
        row[:] = _weights(i, indices)
    return weights, indices @ (np.eye(N) if S is None else S)


def _count(variables: int, order: int) -> int:
    """Return the number of multi-indices, or 2**64 if there are surely more, since counting would take long."""
    return 2**64 if min(variables - 1, order) >= 64 else math.comb(max(variables + order - 1, 0), order)


def _require_few_products(multi_indices: Iterable[MultiIndex]) -> None:
    products = 0
    for i in multi_indices:
        pattern = [int(count) for count in i if count]
        order, terms = sum(pattern), math.prod(count + 1 for count in pattern)
        products += terms * len(pattern) * (_count(len(pattern), order) + order) * (1 + order // 16)
        if products > _MOST_PRODUCTS:
            raise ValueError(f"the exact weights of order {order} would take too long to sum; {_INSTEAD}")


def _weights(i: Indices, directions: Indices) -> Plain:
    """Return `gamma(i, j)` for each row j. It is zero unless j moves only the variables of i."""
    if not i.any():
        return np.ones(len(directions))
    variables = np.argsort(i)[-np.count_nonzero(i) :]  # Sorted patterns share their tables.
    is_inside = directions[:, variables].sum(axis=1) == i.sum()
    weights = np.zeros(len(directions))
    if is_inside.any():
        ends = directions[is_inside][:, variables].cumsum(axis=1)
        lines = (ends[:, None] <= np.arange(i.sum())[:, None]).sum(axis=-1)
        table = _polarization.weights_of(tuple(i[variables].tolist()))
        weights[is_inside] = table[_polarization.rank(lines)] / multi_index_factorial(i)
    return weights
