"""Fill a Jacobian column by column, or row by row."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from symutp import ops
from symutp.core.types import Value
from symutp.ops import all_finite
from symutp.ops.layout import is_complex
from symutp.tracing import Program, pull_back
from symutp.tracing.kinks import on_one_side, tied_kinks
from symutp.tracing.polynomials import pack, unpack
from symutp.tracing.solvers import solvers_at_kinks
from symutp.tracing.sweep import Sweep
from symutp.transforms.arguments import require_room
from symutp.transforms.chunks import unit_vectors
from symutp.transforms.expansion import Expansion
from symutp.transforms.smoothness import not_differentiable, predicts
from symutp.transforms.ties import LENGTHS, MATRIX_TIES, has_tie

# Up to this many rows, a plain sweep for each is faster than one sweep on polynomials.
_FEW_ROWS = 3
# At a kink, up to this many rows each choose their own sides.
_MOST_ROWS_AT_A_KINK = 32
# A gradient should not take much longer to be NaN than to be a number.
_MOST_COLUMNS_AT_ORIGIN = 1000


def jacobian_matrix(expansion: Expansion) -> Value:
    """Return the Jacobian of a first-degree expansion, by the cheaper mode that gives a right answer."""
    x, value = expansion.x, expansion.value
    shape = value.shape + x.shape
    require_room(value.size * x.size, value.dtype, "the Jacobian", "su.jvp, su.vjp and su.hvp give products with it")
    if 0 in shape:
        return np.zeros(shape, np.result_type(x.dtype, value.dtype))
    if is_complex(value):
        return by_columns(expansion)
    # Without polynomials, columns take two sweeps more than they number.
    if is_complex(x) or value.size < x.size + (0 if expansion.direct else 3):
        try:
            return _by_rows(expansion)
        except np.linalg.LinAlgError as error:
            return across_tie(expansion, error)
    try:
        matrix = by_columns(expansion)
    except np.linalg.LinAlgError:
        return _by_rows(expansion)
    # Forward mode multiplies an infinite slope by the zeros of the other directions; reverse mode masks them.
    return matrix if all_finite(matrix) else _by_rows(expansion)


def across_tie(expansion: Expansion, error: np.linalg.LinAlgError) -> Value:
    """Return the Jacobian by forward mode after a pullback raised `error` at a tie, or raise that error.

    The adjoints of tied eigenvectors do not determine the gradient of Q f(Λ) Qᵀ, but its series along each axis do.
    """
    if expansion.direct and not is_complex(expansion.x) and has_tie(expansion.program, MATRIX_TIES):
        try:
            return by_columns(expansion)
        except np.linalg.LinAlgError:
            raise error from None
    raise error


def require_swept(program: Program, derivatives: Sequence[Value]) -> None:
    """Refuse the NaN of a sweep through the series that a transform inside took at a tie of a matrix."""
    if unpack in program.operations and has_tie(program, MATRIX_TIES) and not all(map(all_finite, derivatives)):
        raise not_differentiable(1)


def is_stuck_at_origin(program: Program, derivatives: Sequence[Value]) -> bool:
    """Return whether a length at the origin may be why derivatives are not finite, and series can be afforded."""
    if program.names.isdisjoint(LENGTHS) or all(map(all_finite, derivatives)):
        return False
    is_small = all(program.nodes[slot].result.size <= _MOST_COLUMNS_AT_ORIGIN for slot in program.inputs)
    return is_small and has_tie(program, LENGTHS)


def across_origin(expansion: Expansion, swept: Value) -> Value:
    """Replace the NaN of a sweep through a length at the origin, if the series along the axes determine them."""
    if all_finite(swept) or not expansion.direct:
        return swept
    try:
        columns = _by_columns_of_parts(expansion) if is_complex(expansion.x) else by_columns(expansion)
    except np.linalg.LinAlgError:
        return swept
    # A pole in one element spoils every column, but the sweep only where it depends on that element.
    return columns if all_finite(columns) else ops.where(np.isfinite(columns), columns, swept)


def _by_columns_of_parts(expansion: Expansion) -> Value:
    parts = ops.stack([ops.real(expansion.x), ops.imag(expansion.x)])
    columns = by_columns(Expansion(lambda parts: expansion.function(parts[0] + 1j * parts[1]), parts, 1))
    real, imag = (ops.getitem(columns, index=(*(slice(None),) * expansion.value.ndim, part)) for part in (0, 1))
    return real + 1j * imag


def by_columns(expansion: Expansion) -> Value:
    """Return the Jacobian by forward mode."""
    x, value = expansion.x, expansion.value
    columns = expansion.highest(partial(unit_vectors, like=x), x.size).reshape(x.size, value.size)
    matrix = ops.transpose(columns).copy()

    def product(direction: np.ndarray) -> Value:
        return ops.sum(matrix * direction.ravel(), axis=1).reshape(value.shape)

    if is_complex(x) and not predicts(expansion, product, columns):
        raise ValueError(
            "the function is not holomorphic, so it has no complex Jacobian; differentiate with respect to the real "
            "and imaginary parts of its argument, or use su.jvp or su.vjp"
        )
    if expansion.direct and has_tie(expansion.program) and not predicts(expansion, product, columns):
        raise not_differentiable(1)
    return _shaped(matrix, expansion)


def _by_rows(expansion: Expansion) -> Value:
    value = expansion.value
    if (
        expansion.direct
        and value.size > _FEW_ROWS
        and not has_tie(expansion.program, MATRIX_TIES)
        and not solvers_at_kinks(expansion.program)
        and (value.size > _MOST_ROWS_AT_A_KINK or not tied_kinks(expansion.program))
    ):
        matrix = expansion.in_chunks(_sweep_together, value.size)
        if all_finite(matrix):
            return _shaped(matrix, expansion)
    seeds = (unit_vectors(range(row, row + 1), value)[0] for row in range(value.size))
    rows = [pull_back(expansion.reversible, [seed])[0] for seed in seeds]
    require_swept(expansion.reversible, rows)
    matrix = rows[0] if value.shape == () else _shaped(ops.stack(rows), expansion)
    return across_origin(expansion, matrix) if is_stuck_at_origin(expansion.program, [matrix]) else matrix


def _sweep_together(expansion: Expansion, rows: range) -> Value:
    """Return rows of the Jacobian from one sweep, whose seeds are the directions of a constant polynomial."""
    with np.errstate(invalid="ignore", divide="ignore"):
        (bar,) = Sweep(on_one_side(expansion.program)).run([pack(unit_vectors(rows, expansion.value)[None])])
    if bar is None:
        return np.zeros((len(rows), *expansion.x.shape), expansion.x.dtype)
    return unpack(bar, layout=(1, len(rows)))[0].copy()


def _shaped(matrix: Value, expansion: Expansion) -> Value:
    shape = expansion.value.shape + expansion.x.shape
    return matrix.reshape(shape) if shape else matrix[(0,) * matrix.ndim]
