"""Mixed partial derivatives of order k from the coefficients of t^k along straight lines.

That coefficient is a homogeneous polynomial of degree k in the direction, so its values at the C(n + k - 1, k) vectors
of whole numbers with sum k determine it. The exact weights are those of Griewank, Utke and Walther, "Evaluating higher
derivative tensors by forward propagation of univariate Taylor series", Math. Comp. 69 (2000).

Both a direction and a partial derivative are written as a *multiset*: a sorted row of k variables, with repeats.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from symutp import ops
from symutp.core.types import Value
from symutp.transforms.chunks import in_chunks


def multisets(variables: int, order: int) -> np.ndarray:
    """Return all multisets of `order` out of so many variables, each in the row that `rank` gives."""
    # Lexicographic order on rows that descend, read backwards, compares the largest variable first.
    descending = itertools.combinations_with_replacement(reversed(range(variables)), order)
    return _table(descending, math.comb(variables + order - 1, order), order)[::-1, ::-1]


def _table(rows: Iterable[tuple[int, ...]], count: int, width: int) -> np.ndarray:
    return np.fromiter(itertools.chain.from_iterable(rows), np.intp, count * width).reshape(count, width)


def rank(rows: np.ndarray) -> np.ndarray:
    """Return the number of each multiset along the last axis, in the combinatorial number system."""
    total = np.zeros(rows.shape[:-1], np.intp)
    for place in range(rows.shape[-1]):
        binomials = np.array([math.comb(v + place, place + 1) for v in range(rows.max(initial=0) + 1)])
        total += binomials[rows[..., place]]
    return total


def multiplicities(rows: np.ndarray, variables: int) -> np.ndarray:
    """Return how often each variable occurs in each multiset."""
    counts = np.zeros((len(rows), variables), np.intp)
    np.add.at(counts, (np.arange(len(rows))[:, None], rows), 1)
    return counts


def symmetric_index(variables: int, order: int) -> np.ndarray:
    """Return the array of shape (variables,) * order that holds, at each position, the rank of that position sorted."""
    index = np.zeros((), np.intp)
    for size in range(order):
        shorter = multisets(variables, size)
        longer = np.empty((len(shorter), variables, size + 1), np.min_scalar_type(variables))
        longer[..., :size] = shorter[:, None]
        longer[..., size] = np.arange(variables)
        index = rank(np.sort(longer))[index]
    return index


def interpolate(coefficients: Value, variables: int, order: int, unsigned: bool = False) -> Value:
    """Return the distinct partial derivatives, given coefficient `order` along each multiset; both go by rank.

    With `unsigned`, return the sums of the sizes of their terms instead, to which their rounding errors are relative.
    """
    coefficients = ops.absolute(coefficients) if unsigned else coefficients
    blocks, ranks = [], []
    for size in range(1, min(variables, order) + 1):
        supports = _table(itertools.combinations(range(variables), size), math.comb(variables, size), size)
        for cuts in itertools.combinations(range(1, order), size - 1):
            pattern = np.diff([0, *cuts, order])
            ranks.append(rank(np.repeat(supports, pattern, axis=1)))
            # The weights are tabulated for sorted patterns only.
            by_count = np.argsort(pattern)
            weights = weights_of(tuple(pattern[by_count].tolist()))
            used = np.flatnonzero(weights)
            lines = np.sort(by_count[multisets(size, order)[used]])
            combine = partial(
                _combine, coefficients, supports, lines, abs(weights[used]) if unsigned else weights[used]
            )
            blocks.append(in_chunks(combine, len(supports), len(used) * (order + coefficients.shape[1])))
    return ops.concatenate(blocks)[np.argsort(np.concatenate(ranks))]


def _combine(coefficients: Value, supports: np.ndarray, lines: np.ndarray, weights: np.ndarray, rows: range) -> Value:
    taken = coefficients[rank(supports[rows.start : rows.stop][:, lines])]
    return ops.sum(taken * weights[:, None].astype(coefficients.dtype), axis=1)


@lru_cache(maxsize=256)
def weights_of(pattern: tuple[int, ...]) -> np.ndarray:
    """Return the weight of each direction j in the partial derivative with multi-index i = `pattern`, |i| = |j| = k.

    It is the sum over 0 < m <= i of (-1)^|i - m| C(i, m) C(k m / |m|, j) (|m| / k)^k. Times k^k j!, each term is a
    whole number, so the sum is exact and is rounded once.
    """
    order = sum(pattern)
    lines = multiplicities(multisets(len(pattern), order), len(pattern))
    total = np.zeros(len(lines), object)
    for steps, weight in _difference_terms(pattern):
        term = np.full(len(lines), weight, object)
        for step, counts in zip(steps, lines.T, strict=True):
            factors = (order * step - sum(steps) * r for r in range(order))
            term = term * np.array(list(itertools.accumulate(factors, int.__mul__, initial=1)), object)[counts]
        total = total + term
    scales = (order**order * math.prod(map(math.factorial, line)) for line in lines.tolist())
    return np.array([numerator / scale for numerator, scale in zip(total, scales, strict=True)])


def _difference_terms(pattern: tuple[int, ...]) -> Iterable[tuple[tuple[int, ...], int]]:
    """Yield the points m and weights of the forward difference of multi-order `pattern`, without the origin."""
    for steps in itertools.product(*(range(count + 1) for count in pattern)):
        if any(steps):
            yield steps, (-1) ** (sum(pattern) - sum(steps)) * math.prod(map(math.comb, pattern, steps))


def single_partial(pattern: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return directions, and weights for their coefficients, that give the one partial derivative `pattern`.

    A forward difference of a homogeneous polynomial is exact. Parallel points share a direction. Where that leaves more
    directions than interpolation has, those of interpolation are returned.
    """
    order = sum(pattern)
    weights: Counter[tuple[int, ...]] = Counter()
    for steps, weight in _difference_terms(pattern):
        common = math.gcd(*steps)
        weights[tuple(step // common for step in steps)] += weight * common**order
    if len(weights) > math.comb(len(pattern) + order - 1, order):
        return multiplicities(multisets(len(pattern), order), len(pattern)), weights_of(pattern)
    return np.array(list(weights)), np.array(list(weights.values()), float)
