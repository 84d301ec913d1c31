"""Turn a recorded program into the program of its tails, and run that."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from symutp import ops
from symutp.core import Operation
from symutp.core.elementwise import Elementwise
from symutp.core.types import Operand, Value
from symutp.multivariate import claims, factors, rules, spectral
from symutp.multivariate.monomials import Monomials
from symutp.multivariate.tails import aligned, as_directions, as_rows
from symutp.multivariate.tangents import results_of, tangent_program
from symutp.tracing import Node, Program, replay, trace
from symutp.tracing.graph import CONSTANT, item
from symutp.tracing.recording import is_inexact

Tails: TypeAlias = Value | tuple[Value, ...]
Rule: TypeAlias = Callable[..., Tails]

# An operation acts on tails as it does on values, if it is linear in the operands that vary. These are linear in all
# their operands at once, so the tail of a constant among them is zero.
_LINEAR = {
    *("add", "subtract", "negative", "positive", "real", "imag", "conj", "astype", "sum", "cumsum", "fft"),
    *("reshape", "transpose", "broadcast_to", "getitem", "scatter", "diagonal", "assigned", "concatenate", "stack"),
    *("where", "take_ranked", "put_ranked"),
}
# The operand that only steers one of those, and keeps its base value.
_STEERING = {"where": 0, "take_ranked": 1, "put_ranked": 1}
# These are linear in either operand while the other one is a constant.
_BILINEAR: dict[str, Rule] = {"multiply": rules.product, "matmul": rules.bilinear, "convolve": rules.bilinear}
_MATRIX_RULES: dict[str, Rule] = {
    "inv": rules.inverse,
    "cholesky": factors.cholesky,
    "lu": factors.lu,
    "qr": factors.qr,
    "eigh": spectral.decomposition,
    "svd": spectral.decomposition,
    "resolvent": spectral.resolvent,
    "claim": claims.claim,
}
_OTHER_ELEMENTWISE = {"removable_derivative", "power_log"}
_OF_BASE_VALUES = (ops.at_base, ops.constant_part)

_NO_TAIL = Node(None, (), (), {}, None)


def propagate(
    program: Program, monomials: Monomials, tails: Sequence[Value], within: frozenset[str] = frozenset()
) -> list[Value]:
    """Return the tails of a program's outputs, given those of its inputs. The program must have kept its values.

    What depends on a point at which an operation has no series is NaN. At a kink, one side is taken. `within` names
    the operations whose tangent map this program is a part of.
    """
    return _propagator(program, within)(monomials, tails)


def _propagator(program: Program, within: frozenset[str]) -> Callable[[Monomials, Sequence[Value]], list[Value]]:
    """Return `propagate` for one program, which is then translated once for any number of calls."""
    step = _Step(within)
    translated = _of_tails(program, step)

    def run(monomials: Monomials, tails: Sequence[Value]) -> list[Value]:
        step.monomials = monomials
        found = replay(translated, list(map(as_directions, tails)))
        return [
            np.zeros((monomials.count, *value.shape), value.dtype) if tail is None else as_rows(tail, monomials.count)
            for tail, value in zip(found, program.values, strict=True)
        ]

    return run


def _of_tails(program: Program, step: _Step) -> Program:
    """Return a program with the same slots, whose values are the tails of the old ones, held as directions."""
    nodes, varying = [_NO_TAIL] * len(program.nodes), set(program.inputs)
    for slot in program.last_uses:
        node = program.nodes[slot]
        op, parents, operands, params, result = node
        if op is None or varying.isdisjoint(parents) or op in _OF_BASE_VALUES:
            continue
        if not (is_inexact(result) or (isinstance(result, tuple) and op.pullback is not None)):
            continue
        steering = _STEERING.get(op.name)
        parents = tuple([p if p in varying and k != steering else CONSTANT for k, p in enumerate(parents)])
        if op.name in _LINEAR:
            if CONSTANT in parents:
                if varying.isdisjoint(parents):
                    continue
                operands = tuple(
                    _zero(x) if p == CONSTANT and k != steering else x
                    for k, (p, x) in enumerate(zip(parents, operands, strict=True))
                )
            nodes[slot] = Node(op, parents, operands, params, None)
        elif op is item or (rule := _rule(op, parents, step)) is None:
            nodes[slot] = Node(op, parents, operands, params, None)
        else:
            nodes[slot] = Node(step, parents, (None,) * len(parents), {"rule": rule, "node": node}, None)
        varying.add(slot)
    return Program(nodes, program.inputs, program.outputs, program.values)


def _zero(constant: Operand) -> Operand:
    return (
        type(constant)(0) if isinstance(constant, int | float | complex) else np.zeros(constant.shape, constant.dtype)
    )


def _rule(op: Operation, parents: tuple[int, ...], step: _Step) -> Rule | None:
    """Return the rule for an operation whose constant operands have no parent, or None if it is linear in the rest."""
    count = len(parents) - parents.count(CONSTANT)
    if op.name in _BILINEAR:
        return _BILINEAR[op.name] if count == 2 else None
    if op.name == "divide":
        return None if parents[1] == CONSTANT else rules.quotient
    if op.name in rules.EQUATIONS:
        return None if parents[0] == CONSTANT else rules.solution
    if op.name in _MATRIX_RULES:
        return _MATRIX_RULES[op.name]
    if (isinstance(op, Elementwise) or op.name in _OTHER_ELEMENTWISE) and count <= 2:
        return rules.of_one_argument if count == 1 else rules.of_two_arguments
    if op.pullback is None:
        return rules.piecewise_constant
    if op.name in step.within:
        return rules.unknown
    return step.by_composition if getattr(op, "composition", None) else step.by_tangent


class _Step(Operation):
    """Applies a rule in a replay. It is no operation of the registry, and no graph records it."""

    monomials: Monomials

    def __init__(self, within: frozenset[str]) -> None:
        self.within = within

    def __call__(self, *held: Value | None, rule: Rule, node: Node) -> Tails:
        count = self.monomials.count
        found = rule(self.monomials, node, *[tail if tail is None else as_rows(tail, count) for tail in held])
        return tuple(map(as_directions, found)) if isinstance(found, tuple) else as_directions(found)

    def by_composition(self, monomials: Monomials, node: Node, *tails: Value | None) -> Tails:
        """Run the same function as it is written in other operations."""
        assert node.op is not None
        varying = {position: tail for position, tail in enumerate(tails) if tail is not None}
        options = {} if isinstance(node.op, Elementwise) else {"degree": monomials.degree, **node.params}
        composition = node.op.composition  # type: ignore[attr-defined]

        def composed(*values: Value) -> list[Value]:
            given = dict(zip(varying, values, strict=True))
            return [composition(*(given.get(position, x) for position, x in enumerate(node.operands)), **options)]

        program = trace(composed, [node.operands[position] for position in varying], degree=math.inf)
        (tail,) = propagate(program, monomials, list(varying.values()), self.within | {node.op.name})
        return ops.broadcast_to(aligned(tail, node.result), (monomials.count, *node.result.shape))

    def by_tangent(self, monomials: Monomials, node: Node, *tails: Value | None) -> Tails:
        """Use E y = y'(x) E x, where E multiplies each monomial by its degree.

        Since E x has no constant term, degree k of the right side needs the result y only below degree k.
        """
        assert node.op is not None
        positions = [position for position, tail in enumerate(tails) if tail is not None]
        try:
            tangent = _propagator(tangent_program(node, positions), self.within | {node.op.name})
        except np.linalg.LinAlgError:
            return rules.unknown(monomials, node)
        x = [tail for tail in tails if tail is not None]
        degrees = np.repeat(np.arange(1, monomials.degree + 1, dtype=np.float32), np.diff(monomials.ends))
        x += [tail * degrees.reshape(-1, *(1,) * (tail.ndim - 1)) for tail in x]
        y: list[Value] = [np.zeros((0, *result.shape), result.dtype) for result in results_of(node)]
        for degree in range(1, monomials.degree + 1):
            lower, rows = monomials.up_to(degree), monomials.rows_of(degree)
            so_far = [ops.concatenate([t, np.zeros((rows.stop - rows.start, *t.shape[1:]), t.dtype)]) for t in y]
            slopes = tangent(lower, [*(t[: lower.count] for t in x), *so_far])
            y = [ops.concatenate([known, slope[rows] / degree]) for known, slope in zip(y, slopes, strict=True)]
        return tuple(y) if isinstance(node.result, tuple) else y[0]
