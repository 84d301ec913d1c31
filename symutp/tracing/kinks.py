"""Make the kinks of a program agree on a side.

At a tie, each of `maximum`, `abs` and `sort` prefers its first branch. Together those need not be the branches of any
nearby point, and then the sweep is wrong even for a smooth function such as max(0, x) + log1p(exp(-|x|)). Exchanging
the operands changes which one is preferred, and no value. A series still leaves the tie on the side of t > 0.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from symutp import ops
from symutp.core import OPERATIONS, UTPM, Array, Operation
from symutp.core.types import Mask, Operand, Plain, Shares, Value
from symutp.ops.layout import shape_of, with_rank
from symutp.tracing.graph import CONSTANT, Node, Program, forgiving
from symutp.tracing.polynomials import unpack
from symutp.tracing.rewriting import further_orders, generic_array, is_differentiated, rewritten, studied
from symutp.tracing.sides import PREFERRED, RANKED, SIGNS, STEPS, choose_sides, compared, sides_if_smooth, tied_entries
from symutp.tracing.sweep import Sweep

_KINKS = {*PREFERRED, *RANKED}


def _meet(a: Plain, b: Plain) -> np.bool_:
    found = a == b
    return found if type(found) is np.bool_ else np.bool_(np.count_nonzero(found))


def _equal_at_base(*operands: Operand) -> Mask:
    ndim = max(len(shape_of(x)) for x in operands)
    a, b = (with_rank(x.data, ndim)[0] if isinstance(x, UTPM) else x for x in operands)
    return np.any(a == b, axis=0)


are_equal = Operation("are_equal", np.equal, _equal_at_base, None)
"""`are_equal(a, b)` marks the elements whose base values are equal in some direction."""

meet = Operation("meet", _meet, lambda a, b: _equal_at_base(a, b).any(), None)
"""`meet(a, b)` tells whether there is such an element."""

find_tied_entries = Operation(
    "tied_entries", tied_entries, lambda key, pick: tied_entries(key.data[0], pick).any(axis=0), None
)
"""`find_tied_entries(key, pick=)` marks the entries that compete for a rank in some direction."""


def on_one_side(program: Program, seeds: Shares | None = None, degree: float = 0) -> Program:
    """Return a program whose sweep from these seeds, or from any, is right wherever the derivative exists."""
    slots = tied_kinks(program, degree)
    if not slots:
        return program
    nodes = program.nodes
    is_known = seeds is not None and not any(seed is not None and is_differentiated(seed) for seed in seeds)
    weights = [
        np.zeros(y.shape, y.dtype) if seed is None else seed if is_known else generic_array(y, k)
        for k, (y, seed) in enumerate(zip(program.values, program.values if seeds is None else seeds, strict=True))
    ]
    order = max(int(min(degree, 4)), 1) + further_orders(program)
    study = partial(choose_sides, order=order, is_known=is_known)
    # At w = 0, only the w of an enclosing transform lets x move the tie of w x.
    wider_study = partial(sides_if_smooth, order=order)
    found = studied(program, study, {slot: _blank(nodes[slot]) for slot in slots}, weights, wider_study)
    steps = {slot: partial(_exchanged, nodes[slot], choice) for slot, choice in found.items()}
    return rewritten(program, steps, degree) if steps else program


def may_have_kinks(program: Program) -> bool:
    """Return whether an operation occurs that has a kink somewhere."""
    return not _KINKS.isdisjoint(program.names)


def has_step_at_jump(program: Program) -> bool:
    """Return whether a program takes the sign of a zero, or the slope of a kink as a transform inside does."""
    return _has_tie_of(program, STEPS)


def has_kink_at_tie(program: Program) -> bool:
    """Return whether any kink is at a tie, be it needed or not."""
    return _has_tie_of(program, _KINKS)


def _has_tie_of(program: Program, names: Collection[str]) -> bool:
    if program.names.isdisjoint(names):
        return False
    tests = [
        _is_tied(node) for node in program.nodes if node.op is not None and node.op.name in names and _can_tie(node)
    ]
    return bool(tests and functools.reduce(operator.or_, tests))


def tied_kinks(program: Program, degree: float = 0) -> list[int]:
    """Return the slots of all kinks if one of them may be at a tie that matters, and else none."""
    if not may_have_kinks(program) or unpack in program.operations:  # No line can be followed through a series.
        return []
    nodes, kinds = program.nodes, {op for op in program.operations if op is not None and op.name in _KINKS}
    slots = [slot for slot, node in enumerate(nodes) if node[0] in kinds]
    if all(_is_scalar_apart(nodes[slot]) for slot in slots):
        return []
    slots = [slot for slot in slots if _can_tie(nodes[slot])]
    if not slots or (len(slots) == 1 and _is_on_an_input(nodes[slots[0]], program)):
        return []
    # One answer for all, so that a compiled function has few paths.
    if not functools.reduce(operator.or_, [_is_tied(nodes[slot]) for slot in slots]):
        return []
    slots = [slot for slot in slots if slot in program.last_uses]
    return slots if degree > 1 or further_orders(program) or _has_slope(program, slots) else []


def _is_scalar_apart(node: Node) -> bool:
    """A loop over entries has many kinks, each of which must be passed quickly."""
    op, _, operands, _, result = node
    if type(result) is not np.float64:
        return False
    a, b = compared(op, operands)
    return a != b


def _can_tie(node: Node) -> bool:
    assert node.op is not None
    return node.parents[1] != CONSTANT if node.op.name in RANKED else node.result.dtype.kind == "f"


def _is_on_an_input(node: Node, program: Program) -> bool:
    """The entries of an input move independently, so any choice of their sides is that of some direction."""
    assert node.op is not None
    moving = [k for k, parent in enumerate(node.parents) if parent != CONSTANT]
    is_direct = len(moving) == 1 and node.parents[moving[0]] in program.inputs
    return is_direct and node.op.name in ("absolute", "maximum", "minimum")


def _is_tied(node: Node) -> Value:
    assert node.op is not None
    if node.op.name in RANKED:
        return meet(find_tied_entries(node.operands[1], **node.params), True)
    return meet(*compared(node.op, node.operands))


def _has_slope(program: Program, slots: Sequence[int]) -> bool:
    """Tell by one short sweep whether an input moves any tie. Those of dead units and of zero data rest."""
    starts: list[tuple[int, Value, Value]] = []
    for slot in slots:
        op, parents, operands, params, result = program.nodes[slot]
        assert op is not None
        if op.name in RANKED:
            tied, like, signs = find_tied_entries(operands[1], **params), operands[1], (0, 1)
        else:
            tied, like, signs = np.equal(*compared(op, operands)), result, (1, -1)
        if isinstance(tied, Array) or tied.any():
            weights = np.random.default_rng(slot).random(like.shape) + 1
            seed = ops.where(tied, weights.astype(np.finfo(like.dtype).dtype), 0.0)
            triples = zip(parents, operands, signs, strict=False)
            starts += [(parent, x, sign * seed) for parent, x, sign in triples if sign and parent != CONSTANT]
    if not starts:
        return False
    outputs, values, seeds = zip(*starts, strict=True)
    try:
        with forgiving(np.linalg.LinAlgError), np.errstate(all="ignore"):
            bars = Sweep(Program(program.nodes, program.inputs, outputs, values)).run(seeds)
    except np.linalg.LinAlgError:
        return True
    return bool(sum(ops.sum(ops.absolute(bar)) for bar in bars if bar is not None) != 0)


def _blank(node: Node) -> Plain:
    assert node.op is not None
    if node.op.name in RANKED:
        return np.zeros(node.operands[1].shape, np.finfo(node.operands[1].dtype).dtype)
    return np.zeros(node.result.shape, node.result.dtype if node.op.name in SIGNS else bool)


def _exchanged(node: Node, choice: Value, *operands: Value, **params: object) -> Value:
    """Apply an operation so that it prefers the branches that `choose_sides` found."""
    op = node.op
    assert op is not None
    if op.name in RANKED:
        x, key = operands
        in_order = partial(OPERATIONS["take_ranked"], pick="sorted")
        if op.name == "take_ranked":
            return op(in_order(x, choice), in_order(key, choice), **params)
        return op(op(x, in_order(key, choice), **params), choice, pick="sorted")
    if op.name in SIGNS:
        # The choice is only a preference, so that a series leaves by the same side as at the other kinks.
        side = 2 * OPERATIONS["leads"](choice * operands[-1], 0) - 1
        return ops.where(choice != 0, choice * side, op(*operands))
    if op.name == "absolute":
        return op(ops.where(choice, -operands[0], operands[0]))
    a, b = operands
    if op.name == "leads":
        return ops.where(choice, 1 - op(b, a), op(a, b))
    return op(ops.where(choice, b, a), ops.where(choice, a, b))
