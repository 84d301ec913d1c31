"""Eigenvalues and singular values that are tied at the base point.

The kernel leaves a block B(t) = b(t) I + tᵏ C(t) for each cluster. The decomposition of C splits the cluster, and may
have ties of its own. The data give only D - k coefficients of C. The rest are taken to be zero, which changes nothing
that the data determine. Everything here works on one matrix in one direction.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symutp import ops
from symutp.core import OPERATIONS, UTPM
from symutp.matrices.complement import complete, frame_around
from symutp.matrices.primitives import adjoint, matmul

Coefficients = NDArray[Any]

# Values that were called tied although they differ a little leave that much in the next coefficient of their block.
_WIDENING = 30.0
_WIDEST = 30.0**3


class _Noise(NamedTuple):
    """For each coefficient that the data give, the size up to which a difference is taken to be zero."""

    scales: NDArray[np.float64]
    tolerance: float
    order: int = 0

    def at(self, k: int) -> float:
        return float(self.tolerance * min(_WIDENING ** min(self.order + k, 9), _WIDEST) * self.scales[k])

    def between(self, vectors: UTPM) -> _Noise:
        """Return the noise of the block that is cut out with these vectors."""
        lengths = _sizes(vectors.data)
        scales = [(self.scales[: k + 1] * lengths[k::-1]).max() for k in range(len(self.scales))]
        return self._replace(scales=np.array(scales) / lengths[0])

    def shifted(self, k: int) -> _Noise:
        return _Noise(self.scales[k:], self.tolerance, self.order + k)


def _sizes(data: Coefficients) -> NDArray[np.float64]:
    return abs(data).max(axis=(1, 2, 3), initial=0).astype(float)


def _noise(data: Coefficients, tolerance: float) -> _Noise:
    """Take the log-concave envelope of the sizes, so that a coefficient that is all rounding is not its own scale."""
    sizes = _sizes(data)
    corners: list[tuple[int, float]] = []
    for k in np.flatnonzero((sizes > 0) & np.isfinite(sizes)).tolist():
        height = np.log(sizes[k])
        while len(corners) > 1 and corners[-1][1] <= np.interp(
            corners[-1][0], [corners[-2][0], k], [corners[-2][1], height]
        ):
            corners.pop()
        corners.append((k, height))
    if corners:
        places, heights = np.transpose(corners)
        sizes = np.exp(np.interp(np.arange(len(data)), places, heights, left=-np.inf, right=-np.inf))
    return _Noise(sizes, tolerance)


def _shifted(data: Coefficients, k: int) -> Coefficients:
    return np.concatenate([data[k:], np.zeros_like(data[:k])])


def _clusters(values: NDArray[Any], tolerance: float) -> list[slice]:
    """Return the runs that the kernel has called tied."""
    cuts = np.flatnonzero(abs(np.diff(values)).astype(float) > tolerance * float(abs(values).max())) + 1
    return [slice(start, stop) for start, stop in itertools.pairwise([0, *cuts, len(values)]) if stop - start > 1]


def _split(block: UTPM, noise: _Noise) -> tuple[Coefficients, Any]:
    """Return the eigenvalues of a block that is tied at the base point, ascending for small t > 0, and its vectors."""
    size = block.shape[-1]
    means = np.trace(block.data, axis1=-2, axis2=-1).real[..., None] / size
    values = np.repeat(means, size, axis=-1)
    rest = block.data - means[..., None] * np.eye(size, dtype=means.dtype)
    spreads = _sizes(rest)
    for k in range(1, len(noise.scales)):
        if spreads[k] > noise.at(k):
            inner = _shifted(rest, k)
            tolerance = noise.at(k) / float(np.linalg.norm(inner[0, 0], 2))
            results, tied = OPERATIONS["eigh"].run([inner], tolerance=tolerance)
            if tied is not None:
                _split_eigenvalues(inner, results, tolerance, noise.shifted(k))
            values[k:] += results[0][:-k]
            return values, UTPM(results[1])
    return values, np.eye(size, dtype=means.dtype)


def _split_eigenvalues(data: Coefficients, results: list[Coefficients], tolerance: float, noise: _Noise) -> None:
    values, vectors = results
    for cluster in _clusters(values[0, 0], tolerance):
        q = UTPM(vectors[..., cluster])
        split, rotation = _split(matmul(adjoint(q), matmul(UTPM(data), q)), noise.between(q))
        values[1:, :, cluster], vectors[..., cluster] = split[1:], matmul(q, rotation).data


def untie_eigenvalues(data: Coefficients, results: list[Coefficients], tolerance: float) -> None:
    """Overwrite the block-diagonal results of the `eigh` kernel with those that continue analytically."""
    _split_eigenvalues(data, results, tolerance, _noise(data, tolerance))


def untie_singular_values(data: Coefficients, results: list[Coefficients], tolerance: float) -> None:
    """Do the same for the `svd` kernel, whose matrix has no more columns than rows."""
    left, values, right = results
    rank = int(np.sum(values[0, 0].astype(float) > tolerance * float(values[0, 0, 0])))
    if rank < values.shape[-1]:
        _decompose_deficient(data, results, tolerance, rank)
        return
    for cluster in _clusters(values[0, 0], tolerance):
        u, v = UTPM(left[..., cluster]), UTPM(right[..., cluster])
        split, rotation = _split(-matmul(adjoint(u), matmul(UTPM(data), v)), _noise(data, tolerance).between(v))
        values[1:, :, cluster] = -split[1:]
        left[..., cluster], right[..., cluster] = matmul(u, rotation).data, matmul(v, rotation).data


def _decompose_deficient(data: Coefficients, results: list[Coefficients], tolerance: float, rank: int) -> None:
    """Take the nonzero values from the eigenproblem of [[0, A], [Aᴴ, 0]], and decompose what is left over tᵏ."""
    left, values, right = results
    rows, columns = data.shape[-2:]
    joined = np.zeros((len(data), 1, rows + columns, rows + columns), data.dtype)
    joined[..., :rows, rows:], joined[..., rows:, :rows] = -data, -adjoint(data)
    negated, pairs = OPERATIONS["eigh"](UTPM(joined), tolerance=tolerance, upper=False)
    overlaps = np.sum(right[0, 0, :, :rank].conj() * pairs.data[0, 0, rows:, :rank], axis=0)
    pairs = pairs[:, :rank] * (2**0.5 * np.where(abs(overlaps) > 0.5, np.sign(overlaps).conj(), 1))
    u, v = (complete(part, frame_around(part.data[0, 0])) for part in (pairs[:rows], pairs[rows:]))
    rest = matmul(adjoint(u[:, rank:]), matmul(UTPM(data), v[:, rank:])).data
    noise = _noise(data, tolerance).between(v[:, rank:])
    values[1:, :, :rank], values[1:, :, rank:] = -negated.data[1:, :, :rank], 0
    for k, size in enumerate(_sizes(rest)):
        if k and size > noise.at(k):
            inner = UTPM(_shifted(rest, k))
            inner_u, inner_values, inner_v = OPERATIONS["svd"](inner, tolerance=noise.at(k) / size, upper=False)
            values[k:, :, rank:] = inner_values.data[:-k]
            u = ops.concatenate([u[:, :rank], matmul(u[:, rank:], inner_u)], -1)
            v = ops.concatenate([v[:, :rank], matmul(v[:, rank:], inner_v)], -1)
            break
    left[...], right[...] = u.data[..., :columns], v.data
