"""Formulas that hold only while two values stay equal, such as a matrix and its approximation of lower rank.

A pullback cannot tell whether they do, since it does not see where its operands came from. A sweep of its own can.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from symutp import ops
from symutp.core import UTPM, Operation
from symutp.core.types import Plain, Value
from symutp.tracing.graph import CONSTANT, Program
from symutp.tracing.polynomials import innermost, is_polynomial


class Claim(Protocol):
    """What is claimed of two values."""

    def check(self, a: UTPM, b: UTPM, *others: UTPM) -> None:
        """Raise an error if two polynomials differ. The other operands may help to judge that."""

    def error(self) -> Exception:
        """Return the error for two values whose first derivatives differ."""


def _series(a: UTPM, b: UTPM, *others: UTPM, terms: Claim, checked: bool = False) -> UTPM:
    terms.check(a, b, *others)
    return a.copy()


def _pullback(
    bar: Value, _result: Value, operands: Sequence[Value], _wanted: object, terms: Claim, checked: bool = False
) -> list[Value | None]:
    if not checked:
        raise terms.error()
    return [bar, *[None] * (len(operands) - 1)]


claim = Operation("claim", lambda a, *_, **__: a.copy(), _series, _pullback)
"""`claim(a, b, *others, terms=)` is `a`, whose derivatives are an error unless they are those of `b`."""


def _differ(a: Plain, b: Plain) -> np.bool_:
    eps = np.finfo(a.dtype).eps
    return np.any(abs(a - b) > np.sqrt(eps) * abs(a) + 64 * eps * abs(a).max(initial=0))


def _seed(program: Program, like: Value) -> Value:
    """Return a generic adjoint. For a polynomial of a forward transform inside, it pairs with the base value alone."""
    real, imag = np.random.default_rng(0).normal(size=(2, *like.shape))
    seed = (real + 1j * imag if like.dtype.kind == "c" else real).astype(like.dtype)
    if not is_polynomial(like) or any(is_polynomial(program.nodes[slot].result) for slot in program.inputs):
        return seed
    data = np.zeros_like(innermost(like).data)
    data[-1] = seed
    return UTPM(data)


def with_checked_claims(program: Program, sweep: Callable[[Program, Sequence[Value]], list[Value]]) -> Program:
    """Return a program through whose claims adjoints may pass, or raise the error of one that does not hold."""
    nodes = list(program.nodes)
    for slot, node in enumerate(nodes):
        if node.op is not claim or "checked" in node.params:
            continue
        if CONSTANT in node.parents[:2]:
            raise node.params["terms"].error()
        seed = _seed(program, node.result)
        left, right = (
            sweep(Program(nodes, program.inputs, (parent,), (operand,)), [seed])
            for parent, operand in zip(node.parents[:2], node.operands[:2], strict=True)
        )
        if any(ops.decide(a, b, function=_differ) for a, b in zip(left, right, strict=True)):
            raise node.params["terms"].error()
        nodes[slot] = node._replace(params={**node.params, "checked": True})
    return dataclasses.replace(program, nodes=nodes)
