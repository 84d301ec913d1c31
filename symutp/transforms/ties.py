"""Notice that a program passes through a point at which one of its operations may have no derivative."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from symutp.core import UTPM, Operation
from symutp.core.elementwise import Elementwise
from symutp.core.types import Operand, Plain, Value
from symutp.tracing import Node, Program
from symutp.tracing.graph import CONSTANT
from symutp.tracing.polynomials import is_polynomial


def as_test(name: str, plain: Callable[..., np.bool_ | bool]) -> Operation:
    """Return a test as an operation, so that a graph which is replayed at other points repeats it."""
    return Operation(name, lambda *operands, **params: np.bool_(plain(*operands, **params)), _holds, None)


def _holds(*_operands: Operand, **_params: object) -> np.bool_:
    return np.True_


def _tolerance(values: Plain, tolerance: float) -> Plain:
    """Return the gap below which values are suspect. An infinite `tolerance` is a decomposition's default."""
    ratio = max(np.sqrt(np.finfo(values.dtype).eps), tolerance if tolerance < np.inf else 0)
    return ratio * np.abs(values).max(axis=-1, keepdims=True, initial=0)


def _has_close_pair(values: Plain, tolerance: float = 0.0) -> np.bool_:
    return np.any(abs(np.diff(values, axis=-1)) <= _tolerance(values, tolerance))


def _has_small_entry(values: Plain, tolerance: float) -> np.bool_:
    return np.any(np.abs(values) <= _tolerance(values, tolerance))


def _has_kink(*operands: Plain, function: Elementwise, positions: tuple[int, ...]) -> bool:
    """Tell whether the slopes of a function differ on the two sides of some element."""
    dtype = np.result_type(*operands, np.float32)
    moving: list[Operand] = list(operands)
    for position in positions:
        base = np.asarray(operands[position], dtype)
        slopes = np.multiply.outer([1, -1], np.full(base.shape, (position + 2) ** 0.5, dtype))
        moving[position] = UTPM(np.array([[base, base], slopes], dtype))
    with np.errstate(all="ignore"):
        right, left = function(*moving).data[1]
        return bool(np.any(abs(right + left) > np.sqrt(np.finfo(dtype).eps) * abs(right)))


has_close_pair = as_test("has_close_pair", _has_close_pair)
has_small_entry = as_test("has_small_entry", _has_small_entry)
has_equal_entry = as_test("has_equal_entry", lambda a, b: np.any(a == b))
has_root_of_zero = as_test("has_root_of_zero", lambda a, b: np.any((a == 0) & (b != np.floor(np.real(b)))))
has_kink = as_test("has_kink", _has_kink)


def _result(node: Node, position: int) -> Value:
    return node.result[position] if isinstance(node.result, tuple) else node.result


def _eigenvalues_tie(node: Node) -> bool:
    return bool(has_close_pair(_result(node, 0), tolerance=node.params["tolerance"]))


def _singular_values_tie(node: Node) -> bool:
    values, tolerance = _result(node, 1), node.params["tolerance"]
    return bool(has_close_pair(values, tolerance=tolerance) or has_small_entry(values, tolerance=tolerance))


def _is_zero(node: Node) -> bool:
    return bool(has_equal_entry(node.result, 0.0))


def _is_root_of_zero(node: Node) -> bool:
    base, exponent = node.operands
    if node.parents[0] == CONSTANT:
        return False
    if isinstance(exponent, int | float):
        return exponent % 1 != 0 and bool(has_equal_entry(base, 0.0))
    return bool(has_root_of_zero(base, exponent))


def _is_at_kink(node: Node) -> bool:
    positions = tuple(position for position, parent in enumerate(node.parents) if parent != CONSTANT)
    return bool(has_kink(*node.operands, function=node.op, positions=positions))


Tests = dict[str, Callable[[Node], bool]]

MATRIX_TIES: Tests = {"eigh": _eigenvalues_tie, "svd": _singular_values_tie}
LENGTHS: Tests = dict.fromkeys(("hypot", "length"), _is_zero)
KINKS: Tests = {
    **LENGTHS,
    **dict.fromkeys(("absolute", "sign"), _is_zero),
    **dict.fromkeys(("maximum", "minimum"), lambda node: bool(has_equal_entry(*node.operands))),
    "take_ranked": lambda node: bool(has_close_pair(np.sort(node.operands[1]))),
    "user": _is_at_kink,
    "implicit": lambda node: node.op.is_at_kink(node),  # type: ignore[union-attr]
}
ROOTS: Tests = {
    **dict.fromkeys(("sqrt", "cbrt"), _is_zero),
    "power": _is_root_of_zero,
}
ALL_TIES: Tests = MATRIX_TIES | KINKS | ROOTS


def may_have_tie(program: Program, tests: Tests) -> bool:
    """Return whether an operation occurs that is at a tie somewhere."""
    return any(_kind(op) in tests for op in program.operations if op is not None)


def has_tie(program: Program, tests: Tests = ALL_TIES, only_live: bool = False) -> bool:
    """Return whether an operation of a program that kept its values is at a tie, or one that its outputs need."""
    kinds = {op: _kind(op) for op in program.operations if op is not None}
    suspects = {op: tests[kind] for op, kind in kinds.items() if kind in tests}
    if not suspects:
        return False
    candidates = (program.nodes[slot] for slot in program.last_uses) if only_live else program.nodes
    nodes = (node for node in candidates if node.op in suspects)
    return any(not is_polynomial(_result(node, 0)) and suspects[node.op](node) for node in nodes)  # type: ignore[index]


def _kind(op: Operation) -> str:
    return "user" if type(op).__module__.startswith("symutp.user") else op.name
