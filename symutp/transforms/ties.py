"""Notice a tie, and test whether a function is differentiable in spite of it.

At a repeated eigenvalue, or a kink of `abs`, every direction has its own series, but they need not be the restrictions
of one polynomial. Derivatives that were interpolated from them must then predict the series along further directions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import Operation
from symutp.tracing import Node, Program
from symutp.tracing.polynomials import is_polynomial
from symutp.transforms.chunks import generic_array
from symutp.transforms.expansion import Expansion


def _test(name: str, plain: Callable[..., Any]) -> Operation:
    """Return a test as an operation, so that a graph which is replayed at other points repeats it."""
    return Operation(name, plain, lambda *operands: np.True_, None)


def _tolerance(values: Any) -> Any:
    return np.sqrt(np.finfo(values.dtype).eps) * np.abs(values).max(axis=-1, keepdims=True, initial=0)


def _has_close_pair(values: Any) -> Any:
    return np.any(abs(np.diff(values, axis=-1)) <= _tolerance(values))


def _has_small_entry(values: Any) -> Any:
    return np.any(np.abs(values) <= _tolerance(values))


def _agree(predicted: Any, series: Any) -> Any:
    """Return whether a prediction meets the last coefficient of a series, on the scale of the whole series."""
    eps = np.finfo(series.dtype).eps
    noise = np.sqrt(eps) * np.abs(series[min(1, len(series) - 1) :]).max(axis=(0, 1))
    noise = noise + 1e3 * eps * np.abs(series[1:] if len(series) > 1 else series).max(initial=0)
    return np.all(np.abs(predicted - series[-1]) <= noise + 1e3 * eps * np.abs(series[0]).max(initial=0))


has_close_pair = _test("has_close_pair", _has_close_pair)
has_small_entry = _test("has_small_entry", _has_small_entry)
has_equal_entry = _test("has_equal_entry", lambda a, b: np.any(a == b))
agree = _test("agree", _agree)


def _result(node: Node, position: int) -> Any:
    return node.result[position] if isinstance(node.result, tuple) else node.result


def _eigenvalues_tie(node: Node) -> bool:
    return bool(has_close_pair(_result(node, 0)))


def _singular_values_tie(node: Node) -> bool:
    return bool(has_close_pair(_result(node, 1)) or has_small_entry(_result(node, 1)))


Tests = dict[str, Callable[[Node], Any]]

MATRIX_TIES: Tests = {"eigh": _eigenvalues_tie, "svd": _singular_values_tie}
ALL_TIES: Tests = {
    **MATRIX_TIES,
    **dict.fromkeys(("absolute", "sign", "hypot", "length"), lambda node: has_equal_entry(node.result, 0.0)),
    **dict.fromkeys(("maximum", "minimum"), lambda node: has_equal_entry(*node.operands)),
    "take_ranked": lambda node: has_close_pair(np.sort(node.operands[1])),
}


def has_tie(program: Program, tests: Tests = ALL_TIES) -> bool:
    """Return whether an operation of a program that kept its values is at a tie."""
    suspects = {op: tests[op.name] for op in program.operations if op is not None and op.name in tests}
    nodes = (node for node in program.nodes if node.op in suspects) if suspects else ()
    return any(not is_polynomial(_result(node, 0)) and suspects[node.op](node) for node in nodes)  # type: ignore[index]


def predicts(expansion: Expansion, polynomial: Callable[[np.ndarray], Any]) -> bool:
    """Return whether `polynomial(v)` is the last coefficient of an expansion along other directions v too."""
    directions = np.stack(
        [generic_array(expansion.x, 1), -generic_array(expansion.x, 1), generic_array(expansion.x, 2)]
    )
    series = expansion.along(directions)
    predicted = ops.stack(map(polynomial, directions))
    return bool(agree(expansion.value, series[:1]) and agree(predicted, series))


def not_differentiable(order: int) -> np.linalg.LinAlgError:
    """Return the error for a tie that different directions split differently."""
    return np.linalg.LinAlgError(
        f"the function has no derivative of order {order} here: it is at a tie (repeated eigenvalues or singular "
        "values, or a kink of abs or maximum) that different directions split differently; use "
        "a symmetric function of the tied values, or su.taylor for the one-sided series along one direction"
    )
