"""An element that no input moves is a constant, whatever its slope formula says.

A zero dose times a parameter, or the diagonal of x[:, None] - x, is zero for all inputs. Its root has no slope, where
the rules give 0 * inf. Values cannot show that, since x**4 looks the same to three orders. So each element gets a
*tag*: 0 if it is still by structure, and else a hash of the expression that computes it.
"""

from __future__ import annotations

import functools
import operator
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from symutp import ops
from symutp.core import OPERATIONS, Array
from symutp.core.elementwise import Elementwise
from symutp.core.types import Mask, Operand, Plain, Value
from symutp.tracing.graph import CONSTANT, Node, Program, item
from symutp.tracing.kinks import meet
from symutp.tracing.polynomials import unpack
from symutp.tracing.recording import is_inexact
from symutp.tracing.replay import replay
from symutp.tracing.rewriting import Findings, arguments_of, rewritten, studied, with_steps

Tags: TypeAlias = "Plain | tuple[Plain, ...]"

_ROOTS = {"sqrt", "cbrt", "power", "hypot", "length"}
_COPYING = {"reshape", "transpose", "broadcast_to", "getitem", "diagonal", "assigned", "concatenate", "stack", "where"}
_ADDING = {"sum", "cumsum", "scatter"}
_PARTS = {"real", "imag", "conj", "astype"}
# Their rules hold for all finite values.
_REGULAR = {"add", "subtract", "multiply", "divide", "negative", "positive", "square", "exp", "sin", "cos"}
_PIECEWISE = {"absolute", "maximum", "minimum", "leads", "sign", "defined"}
# No function of the catalogue has a singular point here.
_ORDINARY = 0.75


def may_have_roots(program: Program) -> bool:
    """Return whether an operation occurs that may have no slope at zero."""
    return not _ROOTS.isdisjoint(program.names)


def roots_in(program: Program) -> list[Node]:
    """Return the nodes that have no slope where their result, or the base of their power, is zero."""
    kinds = {OPERATIONS[name] for name in _ROOTS & program.names}
    nodes = [node for node in program.nodes if node[0] in kinds] if kinds else []
    return [node for node in nodes if node.op is not ops.power or not _is_polynomial_power(node)]


def _is_polynomial_power(node: Node) -> bool:
    exponent = node.operands[1]
    return node.parents[0] == CONSTANT or (isinstance(exponent, int | float) and exponent % 1 == 0)


def has_root_of_zero(program: Program) -> bool:
    """Return whether a root or a length is taken at zero, in a program that kept its values."""
    tests = [meet(node.operands[0] if node.op is ops.power else node.result, 0.0) for node in roots_in(program)]
    return bool(tests and functools.reduce(operator.or_, tests))


def held_still(program: Program, degree: float = 0) -> Program:
    """Return a program in which still elements take no part in any singular rule, or the same one if there are none."""
    if unpack in program.operations:  # The forward transform inside has seen to its own.
        return program
    nodes = program.nodes
    blanks = {slot: np.zeros(nodes[slot].result.shape, bool) for slot in program.last_uses if _can_hold(nodes[slot])}
    found = studied(program, _still_elements, blanks, wider_study=_still_elements) if blanks else {}
    steps = {slot: partial(_holding, nodes[slot], still) for slot, still in found.items()}
    return rewritten(program, steps, degree) if steps else program


def _can_hold(node: Node) -> bool:
    op = node.op
    return op is not None and (isinstance(op, Elementwise) or op.name == "length") and is_inexact(node.result)


def _holding(node: Node, still: Value, *operands: Operand, **params: object) -> Value:
    assert node.op is not None
    is_length = node.op.name == "length"
    places = [k for k, x in enumerate(operands) if isinstance(x, Array | np.ndarray)]
    spread = [operands[k] if is_length else ops.broadcast_to(operands[k], still.shape) for k in places]
    fixed = {k: x for k, x in enumerate(operands) if k not in places}
    value = ops.at_base(*spread, function=partial(_evaluated, partial(node.op, **params), places, fixed))
    mask = still[..., None] if is_length else still
    moved = [ops.where(mask, _ORDINARY, x) if isinstance(x, Array) else x for x in operands]
    return ops.where(still, value, node.op(*moved, **params))


def _evaluated(function: Callable[..., Plain], places: list[int], fixed: dict[int, Operand], *values: Plain) -> Plain:
    given = fixed | dict(zip(places, values, strict=True))
    with np.errstate(all="ignore"):
        return function(*(given[k] for k in range(len(given))))


def _still_elements(program: Program, slots: Sequence[int]) -> Findings:
    """Run the program on tags. Return the still elements of those nodes whose rule may fail on them."""
    found: Findings = {}
    random, wanted = np.random.default_rng(0), set(slots)
    # An infinity is a constant on the way to a finite result, as in 1 / (1 + c / 0). The slope of inf * x stays inf.
    infinity = np.inf if all(map(ops.all_finite, program.values)) else np.nan

    def step(slot: int, *tags: Tags, **_: object) -> Tags:
        node = program.nodes[slot]
        result = _tags_of(node, tags, random, infinity)
        if slot in wanted and (still := np.asarray(result == 0)).any() and _is_delicate(node, still):
            found[slot] = still
        return result

    nodes = [_on_tags(node) for node in program.nodes]
    computed = [k for k, node in enumerate(nodes) if node.op not in (None, item) and not _copies(node)]
    tagged = Program(nodes, program.inputs, program.outputs, program.values)
    fresh = [1 + np.asarray(random.random(x.shape)) for x in arguments_of(program)]
    replay(with_steps(tagged, {slot: partial(step, slot) for slot in computed}), fresh)
    return found


def _copies(node: Node) -> bool:
    return node.op is not None and node.op.name in _COPYING


def _on_tags(node: Node) -> Node:
    """Give the constants of a node the tag 0. A condition keeps its value."""
    if node.op is None:
        return node._replace(result=np.zeros(np.shape(node.result)))
    is_where = node.op.name == "where"
    operands = [
        np.zeros(np.shape(x)) if parent == CONSTANT and not (is_where and k == 0) else x
        for k, (parent, x) in enumerate(zip(node.parents, node.operands, strict=True))
    ]
    return node._replace(operands=tuple(operands), parents=(CONSTANT, *node.parents[1:]) if is_where else node.parents)


def _is_delicate(node: Node, still: Mask) -> bool:
    assert node.op is not None
    if node.op.name not in _REGULAR and node.op.name not in _PIECEWISE:
        return True
    return any((still & ~np.isfinite(x)).any() for x in (node.result, *node.operands))


def _tags_of(node: Node, tags: Sequence[Tags], random: np.random.Generator, infinity: float) -> Tags:
    op, _, operands, params, result = node
    assert op is not None
    if op.name in _ADDING:
        total = op(*tags, **params)
        return np.where(total == 0, 0.0, _hash(op.name, total))
    if isinstance(op, Elementwise) or op.name in _PARTS:
        label = f"{op.name} {id(op)} {params} {result.dtype}"
        return np.where(_is_still(node, tags, infinity), 0.0, _hash(label, *tags, *operands))
    moves = [np.asarray(each) != 0 for each in tags]
    if op.name in ("matmul", "convolve"):
        (a, b), times = (move | (x != 0) for move, x in zip(moves, operands, strict=True)), OPERATIONS[op.name]
        moving = times(1.0 * moves[0], 1.0 * b, **params) + times(1.0 * a, 1.0 * moves[1], **params) != 0
    elif op.name in ("length", "take_ranked"):
        moving = moves[0].any(axis=-1, keepdims=op.name != "length")
    else:
        moving = op not in (ops.at_base, ops.constant_part) and any(move.any() for move in moves)
    results = result if isinstance(result, tuple) else (result,)
    found = tuple(np.asarray((moving & is_inexact(y)) * (1 + random.random(np.shape(y)))) for y in results)
    return found if isinstance(result, tuple) else found[0]


def _is_still(node: Node, tags: Sequence[Tags], infinity: float) -> Mask:
    """An elementwise result is still if all operands are, or if a still one decides it for all nearby others."""
    assert node.op is not None
    name, rests, y = node.op.name, [np.asarray(each == 0) for each in tags], node.result
    still = np.broadcast_to(functools.reduce(operator.and_, rests), y.shape)
    if len(tags) != 2:
        return still
    a, b = node.operands
    decides = [rest & ((x == 0) | (abs(x) == infinity)) for rest, x in zip(rests, (a, b), strict=True)]
    if name in ("multiply", "divide", "power"):
        return still | ((decides[0] | (decides[1] & (name != "power"))) & ((y == 0) | (abs(y) == infinity)))
    if name in ("add", "subtract"):
        is_infinite = (decides[0] & (a != 0)) | (decides[1] & (b != 0))
        return still | is_infinite | ((name == "subtract") & (tags[0] == tags[1]) & (y == 0))
    if name in ("maximum", "minimum"):
        return still | ((a != b) & np.where(y == a, *rests))
    return still


def _hash(label: str, *arrays: Tags | Operand) -> Plain:
    """Return numbers from 1 to 2 that are equal only where all the arrays are."""
    state = np.full(1, zlib.crc32(label.encode()), np.uint64)
    for array in map(np.asarray, arrays):
        for part in (array.real, array.imag) if array.dtype.kind == "c" else (array,):
            state = state + part.astype(np.float64).view(np.uint64)
            for _ in range(2):
                state = (state ^ (state >> 32)) * np.uint64(0x9E3779B97F4A7C15)
    return (1 + (state >> 12) * 2.0**-52).reshape(np.broadcast_shapes(*map(np.shape, arrays)))
