"""Study a recorded program at its base point, and record it again with some steps replaced.

A study is one piecewise constant operation. So an enclosing transform sees constants, and `su.jit` repeats it at every
call that takes this path.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from symutp.core import UTPM, Array, Operation
from symutp.core.types import Function, Operand, Plain, Value
from symutp.tracing.graph import CONSTANT, Node, Program
from symutp.tracing.polynomials import innermost
from symutp.tracing.replay import replay
from symutp.tracing.traced import Traced, enclosing_graphs, trace

Findings: TypeAlias = "dict[int, Plain]"
"""By slot, an array for each node that needs another form."""

# A tie that only a higher power of t would break is left as it is.
_HIGHEST_ORDER = 6


class _Step(Operation):
    """A function in the place of an operation. It is none of the registry, and no graph records it."""

    def __init__(self, function: Function) -> None:
        self.function = function

    def __call__(self, *operands: Operand, **params: object) -> Value:
        return self.function(*operands, **params)


def with_steps(program: Program, steps: Mapping[int, Function]) -> Program:
    """Return a program whose replay calls these functions at their slots."""
    nodes = list(program.nodes)
    for slot, step in steps.items():
        nodes[slot] = nodes[slot]._replace(op=_Step(step))
    return dataclasses.replace(program, nodes=nodes)


def arguments_of(program: Program) -> list[Value]:
    """Return the point at which a program was recorded."""
    return [program.nodes[slot].result for slot in program.inputs]


def rewritten(program: Program, steps: Mapping[int, Function], degree: float = 0) -> Program:
    """Record a program again at the same point, with these functions at their slots."""
    changed = with_steps(program, steps)
    with np.errstate(all="ignore"):  # The first recording has given the warnings.
        return trace(lambda *x: replay(changed, x), arguments_of(program), degree=degree)


def generic_array(like: Value, seed: int) -> Plain:
    """Return a fixed array in the shape and dtype of `like`, with no zero, symmetry or other pattern."""
    random = np.random.default_rng(seed)
    real, imag = random.uniform(0.5, 1.0, (2, *like.shape)) * random.choice([-1.0, 1.0], (2, *like.shape))
    return np.asarray(real + 1j * imag if like.dtype.kind == "c" else real, like.dtype)[()]


def is_differentiated(value: Operand) -> bool:
    """Tell whether a value carries the derivatives of an enclosing transform, or of the caller's polynomials."""
    while isinstance(value, Traced) and value.graph.guarded:
        value = value.value
    return isinstance(value, Array)


def further_orders(program: Program) -> int:
    """Return how often whatever is computed from a program may be differentiated in turn."""
    values = (*arguments_of(program), *program.values)
    total: float = 0
    for value in values:
        if isinstance(value, Array) and isinstance(found := innermost(value), UTPM):
            total = max(total, found.degree)
    for graph in set(enclosing_graphs(*values)):
        total += 0 if graph.guarded else max(graph.degree, 1)
    return int(min(total, _HIGHEST_ORDER))


def studied(
    program: Program,
    study: Callable[..., Findings],
    blanks: Findings,
    extras: Sequence[Value] = (),
    wider_study: Callable[..., Findings | None] | None = None,
) -> dict[int, Value]:
    """Return `study(program, slots, *extras)`, as it comes out for plain values at the base point.

    `blanks` has an array of the right shape and dtype for each slot that may be among the findings. A
    `wider_study` goes first, and has as further inputs the constants that an enclosing transform differentiates. It may
    give up with None, since these move independently although they may all be one variable.
    """
    outer = outer_values(program)
    operands = [*arguments_of(program), *outer.values(), *extras]
    if not any(isinstance(operand, Array) for operand in operands):
        with np.errstate(all="ignore"):
            return dict(study(program, list(blanks), *extras))
    function = partial(_study_anew, program, study, blanks, tuple(outer), wider_study)
    is_found, *arrays = _study(*operands, function=function)
    return {slot: array for slot, array, flag in zip(blanks, arrays, np.asarray(is_found), strict=True) if flag}


def outer_values(program: Program) -> dict[int, Value]:
    """Return the constants of a program that are polynomials or belong to an enclosing trace, by their `id`."""
    return {id(value): value for slot in program.last_uses for value in _outer_values(program, slot)}


def replay_with(program: Program, arguments: Sequence[Value], constants: Mapping[int, Value]) -> list[Value]:
    """Replay a program with others in the place of some of its `outer_values`."""
    return replay(dataclasses.replace(program, nodes=[_bound(node, constants) for node in program.nodes]), arguments)


def _outer_values(program: Program, slot: int) -> list[Value]:
    node = program.nodes[slot]
    if node.op is None:
        return [node.result] if isinstance(node.result, Array) and slot not in program.inputs else []
    return [x for x, p in zip(node.operands, node.parents, strict=True) if p == CONSTANT and isinstance(x, Array)]


def _study_anew(
    program: Program,
    study: Callable[..., Findings],
    blanks: Findings,
    outer: tuple[int, ...],
    wider_study: Callable[..., Findings | None] | None,
    values: Sequence[Plain],
    moving: Sequence[bool],
) -> tuple[Plain, ...]:
    count, extras = len(program.inputs), values[len(program.inputs) + len(outer) :]
    places = [k for k in range(count + len(outer)) if k < count or moving[k]]
    found = None
    with np.errstate(all="ignore"):
        if wider_study is not None and len(places) > count:
            plain, slots = _recorded_anew(program, blanks, outer, values, places)
            found = wider_study(plain, list(slots), *extras)
        if found is None:
            plain, slots = _recorded_anew(program, blanks, outer, values, range(count))
            found = study(plain, list(slots), *extras)
    found = {slots[slot]: array for slot, array in found.items()}
    return np.array([slot in found for slot in blanks]), *(blanks | found).values()


def _recorded_anew(
    program: Program, watched: Iterable[int], outer: tuple[int, ...], values: Sequence[Plain], places: Sequence[int]
) -> tuple[Program, dict[int, int]]:
    """Return a program of plain values, whose inputs are those at `places`, and its slots with the watched ones."""
    count, slots = len(program.inputs), dict[int, int]()

    def noting(slot: int, *operands: Operand, **params: object) -> Value:
        result = program.nodes[slot].op(*operands, **params)  # type: ignore[misc]
        if isinstance(result, Traced):
            slots[result.slot] = slot
        return result

    def run(*inputs: Value) -> list[Value]:
        given = dict(enumerate(values)) | dict(zip(places, inputs, strict=True))
        constants = {key: given[count + k] for k, key in enumerate(outer)}
        noted = with_steps(program, {slot: partial(noting, slot) for slot in watched})
        return replay_with(noted, inputs[:count], constants)

    return trace(run, [values[k] for k in places], degree=1), slots


def _bound(node: Node, constants: Mapping[int, Value]) -> Node:
    if node.op is None:
        return node._replace(result=constants.get(id(node.result), node.result))
    return node._replace(operands=tuple(constants.get(id(x), x) for x in node.operands))


def _in_each_direction(*operands: Value, function: Function, moving: Sequence[bool]) -> tuple[Plain, ...]:
    """Directions may have base points of their own. Then only the findings that they all share are kept."""
    bases = [x.data[0] if isinstance(x, UTPM) else np.asarray(x)[None] for x in operands]
    count = max((len(base) for base in bases if (base != base[0]).any()), default=1)
    first, *others = (function([base[p % len(base)] for base in bases], moving) for p in range(count))
    is_shared = [all(np.array_equal(first[k], other[k]) for other in others) for k in range(1, len(first))]
    return first[0] & is_shared, *first[1:]


class _Study(Operation):
    def __call__(self, *operands: Value, function: Function, moving: Sequence[bool] = ()) -> tuple[Value, ...]:
        """A replay may differentiate an operand that the recording did not."""
        known = moving or (False,) * len(operands)
        moving = tuple(flag or is_differentiated(x) for flag, x in zip(known, operands, strict=True))
        return super().__call__(*operands, function=function, moving=moving)


_study = _Study("study", lambda *operands, function, moving: function(operands, moving), _in_each_direction, None)
