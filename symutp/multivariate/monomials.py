"""Sets of monomials that hold every divisor of their members, and their tables of products.

A monomial is written as a *multiset*, a sorted row of variables with repeats, or as two short rows: its distinct
variables and their exponents.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from symutp.core.products import Products
from symutp.core.types import Indices, Plain

# Small sets are asked for again and again, and listing them takes longer than computing with them.
_MOST_PAIRS_REMEMBERED = 1 << 18


@dataclass(frozen=True)
class Monomials:
    """The monomials of a tail, by rising degree.

    Attributes
    ----------
    variables
        The variable of each row of degree 1.
    ends
        For each degree from 0 on, the number of rows up to that degree.
    starts, left, right
        Row t is the product of the rows `left[p]` and `right[p]` for each p from `starts[t]` up to `starts[t + 1]`.
    factorials
        For each row, the product of the factorials of its exponents: a partial derivative over its coefficient.
    """

    variables: Indices
    ends: tuple[int, ...]
    starts: Indices
    left: Indices
    right: Indices
    factorials: Plain

    @functools.cached_property
    def degree(self) -> int:
        """The highest degree."""
        return len(self.ends) - 1

    @functools.cached_property
    def count(self) -> int:
        """The number of rows."""
        return self.ends[-1]

    @functools.cached_property
    def products(self) -> Products:
        """The compiled arithmetic."""
        return Products(self.starts, self.left, self.right, self.ends)

    @functools.cached_property
    def targets(self) -> Indices:
        """For each pair, the row of its product."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def rows_of(self, degree: int) -> slice:
        """Return the rows of one degree."""
        return slice(self.ends[degree - 1], self.ends[degree])

    def up_to(self, degree: int) -> Monomials:
        """Return the first monomials, through a degree."""
        return self if degree == self.degree else self._lower.up_to(degree)

    @functools.cached_property
    def _lower(self) -> Monomials:
        return replace(self, ends=self.ends[:-1])


def count_pairs(exponents: tuple[int, ...]) -> int:
    """Return how many terms a product has on the divisors of one monomial."""
    return math.prod(math.comb(exponent + 2, 2) for exponent in exponents)


def dividing(multisets: Indices) -> Monomials:
    """Return the monomials that divide some multisets of one degree. Those come last, by `polarization.rank`."""
    if len(multisets) << min(multisets.shape[1], 10) > _MOST_PAIRS_REMEMBERED:
        return _dividing(multisets)
    return _remembered(multisets.astype(np.intp).tobytes(), multisets.shape[1])


@functools.lru_cache(maxsize=16)
def _remembered(entries: bytes, degree: int) -> Monomials:
    return _dividing(np.frombuffer(entries, np.intp).reshape(-1, degree))


def _dividing(multisets: Indices) -> Monomials:
    degree = multisets.shape[1]
    variables, exponents = _runs(multisets)
    binomials = _binomials(int(multisets.max()) + 1, degree)

    owners, digits = _divisors(exponents)
    divisors = np.stack(list(digits))
    numbers, first = np.unique(_number(variables[:, owners], iter(divisors), binomials), return_index=True)
    # The first of them is the constant 1.
    numbers, variables, exponents = numbers[1:], variables[:, owners[first[1:]]], divisors[:, first[1:]]

    owners, digits = _divisors(exponents)
    factors = _number((row[owners] for row in variables), digits, binomials)
    # The divisors of a monomial run from 1 to itself, and read backwards they are the cofactors.
    counts = np.bincount(owners)
    stops = np.cumsum(counts)
    mirrored = (2 * stops - counts - 1)[owners] - np.arange(len(owners))
    is_proper = (factors != 0) & (factors[mirrored] != 0)
    rows = np.searchsorted(numbers, factors)

    ends = np.searchsorted(exponents.sum(axis=0), np.arange(degree + 1), "right")
    factorials = np.array([float(math.factorial(k)) for k in range(degree + 1)])
    return Monomials(
        variables=numbers[: ends[1]] - 1,
        ends=tuple(ends.tolist()),
        starts=np.concatenate([[0], np.cumsum(counts - 2)]),
        left=rows[is_proper],
        right=rows[mirrored[is_proper]],
        factorials=factorials[exponents].prod(axis=0),
    )


def _runs(multisets: Indices) -> tuple[Indices, Indices]:
    """Return the distinct variables and their exponents, with a column for each multiset. Spare exponents are zero."""
    places = np.cumsum(np.diff(multisets, axis=1, prepend=multisets[:, :1]) != 0, axis=1)
    index = (places, np.arange(len(multisets))[:, None])
    variables, exponents = np.zeros((2, places.max() + 1, len(multisets)), np.intp)
    variables[index] = multisets
    np.add.at(exponents, index, 1)
    return variables, exponents


def _divisors(exponents: Indices) -> tuple[Indices, Iterator[Indices]]:
    """Count through the divisors of each column. Return the column of each, and their exponents one row at a time."""
    counts = (exponents + 1).prod(axis=0)
    owners = np.repeat(np.arange(len(counts)), counts)

    def digits(rest: Indices) -> Iterator[Indices]:
        for row in exponents:
            rest, digit = np.divmod(rest, row[owners] + 1)
            yield digit

    return owners, digits(np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners])


def _binomials(variables: int, degree: int) -> Indices:
    """Return C(v + k, k) at [v, k]. A last column of zeros serves for k = -1."""
    table = np.zeros((variables + 1, degree + 2), np.intp)
    table[:, 0] = 1
    for k in range(degree):
        table[:, k + 1] = np.cumsum(table[:, k])
    return table


def _number(variables: Indices | Iterator[Indices], exponents: Iterator[Indices], binomials: Indices) -> Indices:
    """Return the place of monomials among all of any degree: those of lower degree, plus the rank of the multiset.

    The rank adds C(v + p, p + 1) for the variable v at each place p, and a run of one variable telescopes.
    """
    total: Indices = np.zeros(1, np.intp)
    degree: Indices = np.zeros(1, np.intp)
    for variable, exponent in zip(variables, exponents, strict=True):
        total = total + (binomials[variable, degree + exponent] - binomials[variable, degree])
        degree = degree + exponent
    return total + binomials[-1, degree - 1]
