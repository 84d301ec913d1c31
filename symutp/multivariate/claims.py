"""The rule of a `claim`, which passes its first operand's tail on if the second has the same."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symutp import ops
from symutp.core.types import Value
from symutp.multivariate import rules
from symutp.multivariate.monomials import Monomials
from symutp.multivariate.tails import multiply
from symutp.tracing import Node
from symutp.tracing.rewriting import is_differentiated

_ROUNDINGS = 1024


def claim(monomials: Monomials, node: Node, *tails: Value | None) -> Value | tuple[Value, ...]:
    """Where the tails do not plainly agree, or would have to in their derivatives too, the claim's series decide."""
    a, b, *factors = (
        np.zeros((monomials.count, *x.shape), x.dtype) if tail is None else tail
        for x, tail in zip(node.operands, tails, strict=True)
    )
    terms = _terms_of_product(monomials, node.operands[2:], factors) if factors else 0.0
    if is_differentiated(a - b) or not np.all(abs(a - b) <= _ROUNDINGS * np.finfo(a.dtype).eps * terms):
        return rules.unknown(monomials, node)
    return a


def _terms_of_product(monomials: Monomials, bases: Sequence[Value], tails: Sequence[Value]) -> Value:
    """Return a bound, for each monomial, on the terms of the product of two matrices."""
    left0, right0, left, right = (
        np.max(ops.absolute(x), axis=(-2, -1), keepdims=True, initial=0) for x in (*bases, *tails)
    )
    return multiply(monomials, left0, left, right0, right, left0)
