"""AlgoPy's tools for multi-indices, and for mixed partial derivatives by interpolation. `symutp.tensor` is simpler."""

import itertools
import math
from collections.abc import Iterator, Sequence
from math import factorial
from typing import Any

import numpy as np

from symutp.compat.drivers import lexicographic_multisets as _lexicographic_multisets
from symutp.transforms import polarization as _polarization

__all__ = [
    "convert_multi_indices_to_pos", "factorial", "gamma", "generate_Gamma_and_rays", "generate_multi_indices",
    "generate_permutations", "increment", "multi_index_abs", "multi_index_binomial", "multi_index_factorial",
    "multi_index_pow",
]  # fmt: skip


def generate_multi_indices(N: int, deg: int) -> Any:
    """Return all rows of N whole numbers with the sum `deg`, in descending lexicographic order."""
    return _polarization.multiplicities(_lexicographic_multisets(N, deg), N)


def convert_multi_indices_to_pos(in_I: Any) -> Any:
    """Return, for each multi-index, its sorted position in the tensor of derivatives."""
    return np.array([np.repeat(np.arange(len(counts)), counts) for counts in in_I])


def generate_permutations(in_x: Sequence[Any]) -> Iterator[list[Any]]:
    """Yield every order of the items."""
    if len(in_x) <= 1:
        yield list(in_x)
        return
    for rest, place in itertools.product(generate_permutations(in_x[1:]), range(len(in_x))):
        yield [*rest[:place], in_x[0], *rest[place:]]


def increment(i: Any, k: Any) -> Any:
    """Advance `k` in place to the next multi-index below `i`, the last entry fastest, and return it."""
    bounds = np.add(i, 1)
    k[:] = np.unravel_index((np.ravel_multi_index(k, bounds) + 1) % bounds.prod(), bounds)
    return k


def multi_index_abs(z: Any) -> Any:
    """Return the sum of the entries."""
    return np.sum(z)


def multi_index_factorial(i: Any) -> int:
    """Return the product of the entries' factorials."""
    return math.prod(map(factorial, i))


def multi_index_pow(x: Any, i: Any) -> Any:
    """Return the product of x[n] ** i[n]."""
    return math.prod(x[n] ** int(power) for n, power in enumerate(i))


def multi_index_binomial(i: Any, j: Any) -> float:
    """Return the product of the binomial coefficients of the entries. Those of `i` need not be whole."""
    return float(math.prod((top - k) / (k + 1) for top, count in zip(i, j, strict=True) for k in range(int(count))))


def gamma(i: Any, j: Any) -> float:
    """Return the weight of the direction `j` in the Taylor coefficient with the multi-index `i` of the same sum."""
    if sum(i) != sum(j):
        raise ValueError(f"expected multi-indices with the same sum, not {sum(i)} and {sum(j)}")
    if not sum(i):
        return 1.0
    (line,) = convert_multi_indices_to_pos([j])
    return float(_polarization.weights_of(tuple(map(int, i)))[_polarization.rank(line)] / multi_index_factorial(i))


def generate_Gamma_and_rays(N: int, deg: int, S: Any = None) -> tuple[Any, Any]:
    """Return the matrix of all `gamma`, and the directions, which are combinations of the rows of `S` if given."""
    indices = generate_multi_indices(N, deg)
    weights = np.array([[gamma(i, j) for j in indices] for i in indices])
    return weights, indices @ (np.eye(N) if S is None else S)
