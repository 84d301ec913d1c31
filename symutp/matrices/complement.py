"""Extend orthonormal columns to a unitary matrix, smoothly."""

from __future__ import annotations

import numpy as np

from symutp import ops
from symutp.core.types import Plain, SameKind, Value
from symutp.matrices import primitives
from symutp.matrices.primitives import adjoint, identity_like, matmul


def frame_around(q: Plain) -> Plain:
    """Return a unitary matrix that starts with the columns of the plain array `q`."""
    return np.concatenate([q, np.linalg.qr(q, "complete")[0][..., q.shape[-1] :]], -1)


def complete(q: SameKind, frame: Value) -> SameKind:
    """Return Q, followed by G₂ - (Q + G₁)(I + QᴴG₁)⁻¹ QᴴG₂ for the constant unitary `frame` (G₁, G₂)."""
    near, rest = frame[..., : q.shape[-1]], frame[..., q.shape[-1] :]
    turned = primitives.solve(identity_like(q) + matmul(adjoint(q), near), matmul(adjoint(q), rest))
    return ops.concatenate([q, rest - matmul(q + near, turned)], -1)
