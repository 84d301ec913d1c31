"""The root as an operation: its value, its series by Newton-Hensel lifting, and its pullback."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symutp.core import UTPM, Operation
from symutp.core.types import Plain, Value
from symutp.implicit_functions.linear import solve
from symutp.implicit_functions.newton import find_root
from symutp.implicit_functions.residual import Branch, Residual, base_points
from symutp.ops.layout import common_axes
from symutp.tracing import Node, pull_back, trace, trace_for_pullback
from symutp.tracing.recording import is_inexact
from symutp.tracing.solvers import Solver
from symutp.transforms.ties import KINKS, has_tie

# After the branches of the kinks have settled, Newton's method needs a few steps for any degree.
_SPARE_STEPS = 12
# One equation is on its side after two steps. Coupled kinks may settle one after another.
_MOST_STEPS_TO_A_SIDE = 4


def _value(start: Plain, *parameters: Plain, residual: Residual, max_iterations: int) -> Plain:
    with np.errstate(all="ignore"):
        return np.asarray(residual.from_blocks(_root(residual, max_iterations, start, *parameters)))[()]


def _root(residual: Residual, max_iterations: int, start: Plain, *parameters: Plain) -> Plain:
    blocks = np.array(residual.as_blocks(np.broadcast_to(start, residual.shape).astype(residual.dtype)))
    return find_root(residual, parameters, blocks, max_iterations) if blocks.size else blocks


def _series(start: Value, *parameters: Value, residual: Residual, max_iterations: int) -> Value:
    points = base_points([start, *parameters])
    with np.errstate(all="ignore"):
        roots = [_root(residual, max_iterations, *point) for point in points]
        data = np.zeros((*common_axes([start, *parameters]), *residual.block_shape), roots[0].dtype)
        data[0] = roots
        if data.size:
            branch = residual.at(UTPM(data), parameters)
            _lift(branch, parameters, data)
            kinks = (_has_kink(branch, point[1:], root) for point, root in zip(points, roots, strict=True))
            if residual.may_have_kinks and any(kinks):
                _follow_kinks(branch, parameters, data)
        return residual.from_blocks(UTPM(data))


def _lift(branch: Branch, parameters: Sequence[Value], data: Plain) -> None:
    """Fill in the coefficients of a root. Each step doubles the number of those that are right."""

    def truncated(count: int) -> list[Value]:
        return [UTPM(x.data[:count]) if isinstance(x, UTPM) else x for x in (*parameters, UTPM(data))]

    known = 1
    while known < len(data):
        gained = min(known, len(data) - known)
        *longer, root = truncated(known + gained)
        defect = branch(longer, root)
        shorter = truncated(gained)
        if gained == 1 and len(points := base_points(shorter)) == 1:
            shorter = list(points[0])  # One slope serves all directions.
        if isinstance(defect, UTPM):
            step = solve(branch.slope(shorter[:-1], shorter[-1]), shorter[-1], UTPM(defect.data[known:]))
            data[known : known + gained] = -step.data
        known += gained


def _has_kink(branch: Branch, parameters: Sequence[Plain], root: Plain) -> bool:
    return has_tie(trace(lambda blocks: [branch(parameters, blocks)], [root]), KINKS)


def _follow_kinks(branch: Branch, parameters: Sequence[Value], data: Plain) -> None:
    """Mend a series that was lifted with the slope of one side of a kink, but leaves to the other."""
    tolerance = np.sqrt(np.finfo(data.dtype).eps)
    for _ in range(len(data) + _SPARE_STEPS):
        root = UTPM(data)
        defect = branch(parameters, root).data.copy()
        defect[0] = 0
        slope = branch.slope(parameters, root)
        step = solve(slope, root, UTPM(defect)).data
        data[1:] -= step[1:]  # A slope that is NaN must not reach the root itself.
        if not np.any(abs(step) > tolerance * np.max(abs(data), axis=-1, keepdims=True)):
            return
    raise np.linalg.LinAlgError(
        "implicit: the residual has a kink at the root, and no root continues it in this direction; move off the kink"
    )


def _pullback(
    bar: Value, y: Value, operands: tuple[Value, ...], wanted: tuple[bool, ...], *, residual: Residual, **_: int
) -> list[Value | None]:
    """Solve (∂F/∂y)ᵀ λ = -ȳ, and pull λ back through F to the parameters."""
    parameters, blocks = operands[1:], residual.as_blocks(y)
    places = [place for place, x in enumerate(parameters) if wanted[place + 1] and is_inexact(x)]
    if not blocks.size or not places:
        return [None] * len(operands)
    branch = residual.at(blocks, parameters)
    multiplier = -solve(branch.slope(parameters, blocks), blocks, residual.as_blocks(bar), transposed=True)

    def of_wanted(*chosen: Value) -> list[Value]:
        given = dict(zip(places, chosen, strict=True))
        return [branch([given.get(place, x) for place, x in enumerate(parameters)], blocks)]

    program = trace_for_pullback(of_wanted, [parameters[place] for place in places], [multiplier])
    shares = dict(zip(places, pull_back(program, [multiplier]), strict=True))
    return [None, *map(shares.get, range(len(parameters)))]


def _is_at_kink(y: Plain, *parameters: Plain, residual: Residual) -> np.bool_:
    blocks = np.asarray(residual.as_blocks(y))
    return np.bool_(_has_kink(residual.at(blocks, parameters), parameters, blocks))


def _is_any_at_kink(*operands: Value, residual: Residual) -> np.bool_:
    return np.any([_is_at_kink(*point, residual=residual) for point in base_points(operands)])


_at_kink = Operation("implicit_at_kink", _is_at_kink, _is_any_at_kink, None)


class _Solution(Solver):
    def is_at_kink(self, node: Node) -> bool:
        residual: Residual = node.params["residual"]
        if not node.result.size or not residual.may_have_kinks:
            return False
        with np.errstate(all="ignore"):
            return bool(_at_kink(node.result, *node.operands[1:], residual=residual))

    def unrolled(self, node: Node, *operands: Value, **_: object) -> Value:
        """Take Newton's steps from the recorded root. They are zero, but their derivatives find the root's side."""
        residual: Residual = node.params["residual"]
        root = blocks = residual.as_blocks(node.result)
        branch = residual.at(root, node.operands[1:])
        rounding = branch(node.operands[1:], root)
        for _step in range(min(1 + root.shape[-1], _MOST_STEPS_TO_A_SIDE)):
            blocks = blocks - solve(branch.slope(operands[1:], blocks), root, branch(operands[1:], blocks) - rounding)
        return residual.from_blocks(blocks)


solution = _Solution("implicit", _value, _series, _pullback)
"""`solution(start, *parameters, residual=, max_iterations=)` is the root that Newton's method reaches from `start`."""
