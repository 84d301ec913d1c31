"""Lower the matrix operations to calls of their kernels."""

from __future__ import annotations

import math

import numpy as np

from symutp.core.types import Params, Shape
from symutp.fusion.ir.tasks import KernelCall
from symutp.fusion.ir.terms import GRAPH, ZERO, Buffer, Region, Task
from symutp.fusion.lowering import movement, series
from symutp.fusion.lowering.series import Series, fitted, plain
from symutp.fusion.lowering.tensors import (
    Dense,
    Tensor,
    constant_value,
    contiguous,
    from_array,
    from_region,
    region_view,
)
from symutp.matrices.kernels import MatrixOperation, suits_blas

# Up to this many multiplications, a product of small arrays is written out, and its zeros dropped.
_WRITTEN_OUT = 128


def _as_operand(x: Series, is_vector: bool, ndim: int) -> Region:
    if x.directions:
        region = x.stored or contiguous(series.unpack(x, (len(x.coefficients), x.directions)))
    else:
        region = region_view(x.base.dense().region(), lambda array: array[None, None])
    filling = (None,) * (ndim - len(region.shape) - is_vector)
    index = (slice(None), slice(None), *filling)
    region = region_view(region, lambda array: (array[..., None, :] if is_vector else array)[index])
    return region if suits_blas(region.shape, region.strides, 1) else contiguous(from_region(region))


def call_kernel(
    op: MatrixOperation, operands: list[Series], params: Params, roots: list[Buffer | Task]
) -> list[Series]:
    """Return the results of a `MatrixOperation`."""
    are_vectors = [len(axes) == 1 for axes in op.operand_axes]
    ndim = 2 + max(len(x.shape) + is_vector for x, is_vector in zip(operands, are_vectors, strict=True))
    reads = [_as_operand(x, is_vector, ndim) for x, is_vector in zip(operands, are_vectors, strict=True)]
    table, key = GRAPH.get().table, (op, *reads, *params.items())
    if key not in table:
        task = table[key] = KernelCall(op, reads, params)
        task.writes = [Buffer(shape).complete([task]) for shape in op.result_shapes(tuple(x.shape for x in reads))]
        roots.extend([task] * op.checks)
    results = []
    for axes, region in zip(op.result_axes, table[key].writes, strict=True):
        region = region_view(region, lambda array: array[..., 0, :]) if len(axes) == 1 else region
        result = series.pack(from_region(region), region)
        if result.lead(0) and not any(x.lead(0) for x in operands):
            result = result._replace(coefficients=[movement.getitem(result.base, (0,)), *result.coefficients[1:]])
        results.append(result if any(x.directions for x in operands) else plain(result.base))
    return results


def _product(op: MatrixOperation, a: Tensor, b: Tensor) -> Tensor:
    shape = (*np.broadcast_shapes(a.shape[:-2], b.shape[:-2]), a.shape[-2], b.shape[-1])
    if any(isinstance(x, Dense) and x.term is ZERO for x in (a, b)):
        return Dense(ZERO)
    if a.is_scalars and b.is_scalars and math.prod(shape) * a.shape[-1] <= _WRITTEN_OUT:
        outer = (
            movement.getitem(a, (..., slice(k, k + 1))) * movement.getitem(b, (..., slice(k, k + 1), slice(None)))
            for k in range(a.shape[-1])
        )
        return sum(outer, Dense(ZERO))
    if (left := constant_value(a)) is not None and (right := constant_value(b)) is not None:
        return from_array(left @ right)
    if len(a.shape) == 2 and len(b.shape) > 2 and b.shape[-1] == 1:
        # A stack of vectors is one matrix.
        vectors = movement.reshape(b, (b.size // a.shape[1], a.shape[1]))
        return movement.reshape(_product(op, vectors, movement.view(a, np.transpose)), shape)
    if len(b.shape) == 2 and len(a.shape) > 2:
        return movement.reshape(_product(op, movement.reshape(a, (a.size // b.shape[0], b.shape[0])), b), shape)
    return call_kernel(op, [plain(a), plain(b)], {}, [])[0].base


def multiply(op: MatrixOperation, shape: Shape, a: Series, b: Series) -> Series:
    """Return the matrix product coefficient by coefficient, so that zeros drop out."""
    left, right = a.aligned(len(shape)), b.aligned(len(shape))
    if min(len(left), len(right)) > 3:
        return call_kernel(op, [a, b], {}, [])[0]
    pairs = (
        [(k, d - k) for k in range(d + 1) if k < len(left) and d - k < len(right)]
        for d in range(max(len(left), len(right)))
    )
    coefficients = [sum((_product(op, left[i], right[j]) for i, j in terms), Dense(ZERO)) for terms in pairs]
    return fitted(coefficients, shape, (a, b))
