"""Choose the branches at the ties of a program of plain values.

Along a generic line, all ties are left for one smooth piece of the function. If the function is differentiable, the
derivatives of that piece are its own. If it is not, the preferred branches stay, unless their slope across some
boundary is not between those on its two sides.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from symutp.core import UTPM, Operation
from symutp.core.types import Mask, Operand, Plain, Shares, Value, Wanted
from symutp.ops.layout import broadcast_operands
from symutp.tracing.graph import Node, Program, forgiving
from symutp.tracing.polynomials import unpack
from symutp.tracing.replay import replay
from symutp.tracing.rewriting import Findings, arguments_of, generic_array, with_steps
from symutp.tracing.sweep import Sweep

PREFERRED = {"absolute": 1, "maximum": 1, "minimum": -1, "leads": 1, "sign": 0, "copysign": 0}
"""The sign that each operation takes a - b, or x, to have at a tie."""
SIGNS = ("sign", "copysign")
STEPS = (*SIGNS, "leads")
RANKED = ("take_ranked", "put_ranked")

# By how much the slope rises across the kink.
_BENDS = {"absolute": 2, "maximum": 1, "minimum": -1}
# The lines, in terms of generic directions v, u and two more. The first decides, and all test the slope.
_LINES = np.array(
    [
        [1, 0, 0, 0],
        [-1, 0, 0, 0],
        [0, 1, 0, 0],
        [-1, -1, 0, 0],
        [0, 0, 1, 0],
        [0, 0, 0, 1],
        [1, 0, 1, -1],
        [0, 1, -1, 1],
    ]
)
_GENERIC = [0, 2, 4, 5]
# These are enough for kinks that are even. That of a median is odd, and looks linear along more lines.
_FEW_LINES = 4


def compared(op: Operation | None, operands: Sequence[Operand]) -> tuple[Operand, Operand]:
    """Return the two values that are equal at the kink of an elementwise operation."""
    assert op is not None
    return (operands[-1], 0.0) if len(operands) == 1 or op.name in SIGNS else (operands[0], operands[1])


def tied_entries(key: Plain, pick: str) -> Mask:
    """Return the entries that compete for a place along the last axis."""
    if pick != "sorted":
        best = key == (np.maximum if pick == "max" else np.minimum).reduce(key, -1, keepdims=True)
        return best & (np.add.reduce(best, -1, keepdims=True) > 1)
    ordered, tied = np.sort(key, axis=-1), np.zeros(key.shape, bool)
    if (repeats := ordered[..., 1:] == ordered[..., :-1]).any():
        marks = np.zeros(key.shape, bool)
        marks[..., 1:] = repeats
        marks[..., :-1] |= repeats
        np.put_along_axis(tied, np.argsort(key, axis=-1), marks, -1)
    return tied


def choose_sides(program: Program, slots: Sequence[int], *seeds: Plain, order: int, is_known: bool) -> Findings:
    """Return where to exchange two operands, the value for a `sign` of 0, or the order in which to rank tied entries.

    Derivatives of the outputs' sum with the seeds are wanted up to `order`. Unless they are known, the seeds are
    generic and stand for all others.
    """
    survey = None
    # A matrix function may have no series or no sweep here, which the caller finds too.
    with suppress(np.linalg.LinAlgError), forgiving(np.linalg.LinAlgError):
        survey = _surveyed(program, slots, seeds, order)
    if survey is None:
        return {}
    if survey.is_smooth and (survey.is_wrong or (order > 1 and survey.is_two_sided)):
        return survey.along_first_line()
    if survey.is_smooth and survey.is_conclusive and is_known:
        return {}
    return _by_boundaries(program, survey.ties, survey.gaps, survey.bars if is_known else None, survey.eps)


def sides_if_smooth(program: Program, slots: Sequence[int], *seeds: Plain, order: int) -> Findings | None:
    """Return the same if the program has all derivatives up to `order`, and else None."""
    with suppress(np.linalg.LinAlgError), forgiving(np.linalg.LinAlgError):
        survey = _surveyed(program, slots, seeds, order)
        if survey is None:
            return {}
        if survey.is_smooth and survey.is_two_sided:
            return survey.along_first_line()
    return None


def _surveyed(program: Program, slots: Sequence[int], seeds: Sequence[Plain], order: int) -> _Survey | None:
    """Return None if no input moves a tie."""
    ties = {slot: tied for slot in slots if (tied := _ties_of(program.nodes[slot])).any()}
    if not ties or (order > 1 and not _is_any_moved(program, ties, order)):
        return None
    return _Survey(program, ties, seeds, order)


def _ties_of(node: Node) -> Mask:
    if _name(node) in RANKED:
        return tied_entries(node.operands[1], **node.params)
    return np.asarray(np.equal(*compared(node.op, node.operands)))


def _name(node: Node) -> str:
    assert node.op is not None
    return node.op.name


class _Lines:
    """A program along some lines.

    Attributes
    ----------
    gaps
        For each kink, the coefficients of the difference of its operands, or those of its key.
    """

    def __init__(self, program: Program, ties: dict[int, Mask], order: int, count: int) -> None:
        self.gaps: dict[int, Plain] = {}
        self._layout, self._ties = (order + 1, count), ties
        self.points = [self._point(np.asarray(x), position) for position, x in enumerate(arguments_of(program))]
        steps = {slot: partial(self._step, slot, program.nodes[slot]) for slot in ties}
        self.outputs = [unpack(y, layout=self._layout) for y in replay(with_steps(program, steps), self.points)]

    def _point(self, x: Plain, position: int) -> UTPM:
        data = np.zeros(self._layout + x.shape, x.dtype)
        count = self._layout[1]
        generic = [generic_array(x, 11 + 8 * position + k) for k in _GENERIC if k < count]
        data[0], data[1] = x, np.tensordot(_LINES[:count, : len(generic)], generic, 1)
        data[1] *= np.where(np.isfinite(x) & (x != 0), abs(x), 1)
        return UTPM(data)

    def _step(self, slot: int, node: Node, *operands: Operand, **params: object) -> Value:
        assert node.op is not None
        # A kernel may round a base value otherwise than NumPy did, and so miss the tie.
        given = [self._pinned(x, base) for x, base in zip(operands, node.operands, strict=True)]
        if _name(node) in RANKED:
            self.gaps[slot] = given[1].data
            return node.op(*given, **params)
        gap = self.gaps[slot] = np.subtract(*broadcast_operands(compared(node.op, given), node.result.shape))
        result: UTPM = node.op(*given)
        if _name(node) in SIGNS:
            side = _leading_sign(gap)
            result.data[0] = np.where(self._ties[slot] & (side != 0), side, result.data[0])
            result.data[1:] = 0
        return result

    def _pinned(self, x: Operand, base: Operand) -> UTPM:
        data = np.zeros(self._layout + np.shape(base), np.result_type(base, np.float32))
        if isinstance(x, UTPM):
            data[...] = x.data
        data[0] = base
        return UTPM(data)


def _leading_sign(gap: Plain) -> Plain:
    signs = np.nan_to_num(np.sign(gap[1:]))
    return np.take_along_axis(signs, np.argmax(signs != 0, axis=0)[None], 0)[0]


def _is_any_moved(program: Program, ties: dict[int, Mask], order: int) -> bool:
    values = tuple(program.nodes[slot].result for slot in ties)
    gaps = _Lines(Program(program.nodes, program.inputs, tuple(ties), values), ties, order, 1).gaps
    return any((ties[slot] & (gap[1:] != 0)).any() for slot, gap in gaps.items())


class _Adjoints(Sweep):
    """A sweep that notes the adjoint of each node."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.found: dict[int, Plain] = {}

    def pull(self, slot: int, node: Node, bar: Value, wanted: Wanted) -> Shares:
        if _name(node) in PREFERRED or _name(node) in RANKED:
            self.found[slot] = np.nan_to_num(np.asarray(bar).real, posinf=0, neginf=0)
        return super().pull(slot, node, bar, wanted)


def _paired(seed: Plain, coefficients: Plain) -> Plain:
    """Return Re sum(conj(seed) * y) for each coefficient and line. Entries that the seed does not read may be NaN."""
    terms = np.where(seed != 0, np.real(np.conj(seed) * coefficients), 0)
    return terms.reshape(*terms.shape[:2], -1).sum(axis=-1, dtype=float)


class _Survey:
    """What the lines show of the outputs' sum with the seeds.

    Attributes
    ----------
    is_smooth
        The slope is linear in the direction.
    is_two_sided
        The higher coefficients agree on both sides.
    is_wrong
        The preferred branches give another slope than the first line.
    is_conclusive
        The ties contribute more to the slope than rounding does.
    """

    def __init__(self, program: Program, ties: dict[int, Mask], seeds: Sequence[Plain], order: int) -> None:
        count = len(_LINES) if any(_name(program.nodes[slot]) in RANKED for slot in ties) else _FEW_LINES
        lines, sweep = _Lines(program, ties, order, count), _Adjoints(program)
        gradients = sweep.run(seeds)
        gaps = {slot: np.nan_to_num(gap, posinf=0, neginf=0) for slot, gap in lines.gaps.items()}
        eps = max(float(np.finfo(gap.dtype).eps) for gap in gaps.values())
        series = np.sum([_paired(seed, y) for seed, y in zip(seeds, lines.outputs, strict=True)], axis=0)
        value = sum(
            _paired(seed, np.asarray(y)[None, None]).item() for seed, y in zip(seeds, program.values, strict=True)
        )
        swept = sum(
            _paired(np.asarray(g), x.data[1:2, :1]).item()
            for g, x in zip(gradients, lines.points, strict=True)
            if g is not None
        )

        # What the ties can contribute to a slope is the measure of a difference between slopes.
        terms = sum(_contribution(program.nodes[s], sweep.found[s], ties[s], gaps[s]) for s in gaps if s in sweep.found)
        slopes, rounding = series[1], 16 * eps * np.max(abs(series[1]))
        tolerance = eps ** (2 / 3) * terms + rounding
        generic = slopes[[k for k in _GENERIC if k < count]]
        is_smooth = np.all(abs(slopes - _LINES[:count, : len(generic)] @ generic) <= tolerance)
        if any(_name(program.nodes[slot]) in STEPS for slot in gaps):
            is_smooth &= np.all(abs(series[0] - value) <= eps ** (2 / 3) * (abs(value) + terms))

        self.nodes, self.ties, self.gaps, self.bars, self.eps = program.nodes, ties, gaps, sweep.found, eps
        self.is_smooth, self.is_two_sided = bool(is_smooth), _is_two_sided(series, terms, eps)
        self.is_wrong, self.is_conclusive = not abs(swept - slopes[0]) <= tolerance, terms > 1024 * rounding

    def along_first_line(self) -> Findings:
        """Return the choices of the piece that the first line enters."""
        choices = {slot: _along_first_line(self.nodes[slot], self.ties[slot], gap) for slot, gap in self.gaps.items()}
        return {slot: choice for slot, choice in choices.items() if choice.any()}


def _contribution(node: Node, bar: Plain, tied: Mask, gap: Plain) -> float:
    slopes = np.where(tied, abs(gap[1]).max(axis=0), 0)
    return float(np.sum(abs(bar) * (slopes.max(axis=-1, keepdims=True) if _name(node) in RANKED else slopes)))


def _is_two_sided(series: Plain, terms: float, eps: float) -> bool:
    """Tell whether the series along -v is that along v, with -t for t."""
    mirrored = series[:, 1] * (-1.0) ** np.arange(len(series))
    return bool(np.all(abs(series[:, 0] - mirrored)[1:] <= np.sqrt(eps) * (np.max(abs(series[1:])) + terms)))


def _along_first_line(node: Node, tied: Mask, gap: Plain) -> Plain:
    if _name(node) in RANKED:
        real = gap[:, 0].real
        order = np.lexsort((-real if node.params["pick"] == "max" else real)[::-1], axis=-1)
        return np.argsort(order, axis=-1).astype(real.dtype)
    side = np.where(tied, _leading_sign(gap)[0], 0)
    return side.astype(node.result.dtype) if _name(node) in SIGNS else np.asarray(side * PREFERRED[_name(node)] < 0)


def _by_boundaries(
    program: Program, ties: dict[int, Mask], gaps: dict[int, Plain], bars: dict[int, Plain] | None, eps: float
) -> Findings:
    """Give a common side to the ties on each boundary across which the preferred branches have an impossible slope.

    Ties share a boundary if their gaps are proportional, which the slopes along two generic lines show. Without
    adjoints, any disagreement on a boundary counts.
    """
    nodes = program.nodes
    members = {s: ties[s] & (gap[1, 0] != 0) for s, gap in gaps.items() if PREFERRED.get(_name(nodes[s]))}
    members = {slot: member for slot, member in members.items() if member.any()}
    if not members:
        return {}
    columns = []
    for slot, member in members.items():
        name, v, u = _name(nodes[slot]), gaps[slot][1, 0, ...][member], gaps[slot][1, 2, ...][member]
        bar = np.broadcast_to(1.0 if bars is None else bars.get(slot, 0.0), member.shape)[member]
        columns.append([np.arctan(u / v), _BENDS.get(name, 0) * bar * abs(v), PREFERRED[name] * v < 0])
    angles, bends, is_behind = np.concatenate(columns, axis=1)
    order = np.argsort(angles)
    boundary = np.empty(len(order), np.intp)
    boundary[order] = np.cumsum(np.diff(angles[order], prepend=angles[order[0]]) > 64 * eps)
    if bars is None:
        is_impossible = np.bincount(boundary, is_behind) * np.bincount(boundary, 1 - is_behind) > 0
    else:
        # The slope lies between those of the sides if the bends before it and after it have one sign.
        behind, ahead = np.bincount(boundary, bends * is_behind), np.bincount(boundary, bends * (1 - is_behind))
        is_large = np.minimum(abs(behind), abs(ahead)) > 64 * eps * np.bincount(boundary, abs(bends))
        is_impossible = is_large & ((behind > 0) != (ahead > 0))
    exchanges = is_impossible[boundary] & (is_behind != 0)
    found = {slot: np.zeros(member.shape, bool) for slot, member in members.items()}
    stops = np.cumsum([np.count_nonzero(member) for member in members.values()])
    for slot, part in zip(members, np.split(exchanges, stops[:-1]), strict=True):
        found[slot][members[slot]] = part
    return {slot: choice for slot, choice in found.items() if choice.any()}
