"""Symbolic polynomials: one tensor for each coefficient."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from symutp.core.types import Shape
from symutp.fusion.ir.terms import ZERO, Region
from symutp.fusion.lowering import movement
from symutp.fusion.lowering.tensors import Dense, Entries, Tensor, from_entries, with_structural_zeros


class Series(NamedTuple):
    """A coefficient has `shape` if all directions share it, and else a first axis of directions too.

    A plain array is a series with one coefficient and no `directions`.
    """

    coefficients: Sequence[Tensor]
    shape: Shape
    directions: int = 0
    stored: Region | None = None
    """Where it lies with the axes (D, P, *shape), if it is known to."""

    @property
    def base(self) -> Tensor:
        return self.coefficients[0]

    def coefficient(self, d: int) -> Tensor:
        """Return a coefficient, which is zero past the last."""
        return self.coefficients[d] if d < len(self.coefficients) else Dense(ZERO, self.shape)

    def lead(self, d: int) -> Shape:
        """Return the axes of a coefficient that come before `shape`."""
        return self.coefficient(d).shape[: len(self.coefficient(d).shape) - len(self.shape)]

    def aligned(self, ndim: int) -> list[Tensor]:
        """Return the coefficients, ready to broadcast against those of a series with `ndim` axes."""
        filling = (1,) * (ndim - len(self.shape))
        return [
            movement.reshape(tensor, (self.directions, *filling, *self.shape)) if filling and self.lead(d) else tensor
            for d, tensor in enumerate(self.coefficients)
        ]


def plain(tensor: Tensor) -> Series:
    """Return a plain array."""
    return Series((tensor,), tensor.shape)


def fitted(coefficients: Sequence[Tensor], shape: Shape, operands: Sequence[Series]) -> Series:
    """Return the result of an elementwise operation, whose coefficients may not yet have its whole shape."""
    directions = max(operand.directions for operand in operands)
    shapes = ((directions, *shape) if len(tensor.shape) > len(shape) else shape for tensor in coefficients)
    return Series(list(map(movement.broadcast_to, coefficients, shapes)), shape, directions)


def linear(function: Callable[..., Tensor], shape: Shape, operands: Sequence[Series]) -> Series:
    """Apply `function(lead, *tensors)` to each coefficient. Either all the tensors have the directions or none."""
    coefficients = []
    for d in range(max(len(operand.coefficients) for operand in operands)):
        lead = max(operand.lead(d) for operand in operands)
        tensors = (movement.broadcast_to(x.coefficient(d), lead + x.shape) for x in operands)
        coefficients.append(function(lead, *tensors))
    return Series(coefficients, shape, max(operand.directions for operand in operands))


def _shared(tensor: Tensor) -> Tensor:
    """Drop the axis of directions if it is known that they all agree."""
    if isinstance(tensor, Entries):
        array = tensor.entries()
        return from_entries(array[0]) if (array == array[:1]).all() else tensor
    is_repeated = tensor.shape[0] == 1 or len(tensor.dense().term.shape) < len(tensor.shape)
    return movement.getitem(tensor, (0,)) if is_repeated else tensor


def pack(data: Tensor, stored: Region | None = None) -> Series:
    """Return the polynomial with the coefficients `data`, of shape (D, P, ...)."""
    base, *higher = movement.rows_of(data)
    coefficients = [_shared(base), *(_shared(with_structural_zeros(row)) for row in higher)]
    return Series(coefficients, data.shape[2:], data.shape[1], stored)


def unpack(series: Series, layout: Shape) -> Tensor:
    """Return the coefficients with the axes (D, P, ...), for `layout` = (D, P)."""
    rows = (movement.broadcast_to(series.coefficient(d), (layout[1], *series.shape)) for d in range(layout[0]))
    return movement.concatenate([movement.reshape(row, (1, *row.shape)) for row in rows], 0)
