"""Eigenvalues and singular values that are tied at the base point.

The kernel leaves a block B(t) = b(t) I + tᵏ C(t) for each cluster. The decomposition of C splits the cluster, and may
have ties of its own. The data give only D - k coefficients of C. The rest are taken to be zero, which changes nothing
that the data determine. Everything here works on one matrix in one direction.
"""

from __future__ import annotations

import itertools
import math
import warnings
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg

from symutp.core import OPERATIONS, UTPM
from symutp.core.types import Plain
from symutp.matrices.arguments import tie_tolerance
from symutp.matrices.complement import frame_around
from symutp.matrices.primitives import adjoint, clusters, matmul

Coefficients: TypeAlias = Plain

# Values that were called tied although they differ a little leave a multiple of that in the next coefficient of their
# block. So the tolerance follows what was left, but widens by a bounded factor at each order.
_GROWTH = 1000.0
_WIDENING = 30.0
_WIDEST = 30.0**3
_ULPS_OF_ROUNDING = 64


class _Noise(NamedTuple):
    """What decides whether a difference within a block counts as zero.

    `terms` holds the moduli that were added up in each entry of the block. `earlier` holds the size of each coefficient
    that was divided out of it, and `left` the largest relative difference that was ignored in those.
    """

    terms: Coefficients
    tolerance: float
    earlier: tuple[float, ...] = ()
    left: float = 0.0

    def between(self, u: UTPM, v: UTPM) -> _Noise:
        """Return the noise of the block that is cut out with these vectors."""
        left, right = (UTPM(abs(x.data[: len(self.terms)]).astype(float)) for x in (u, v))
        return self._replace(terms=matmul(left.mT, matmul(UTPM(self.terms), right)).data)

    def scales(self) -> Plain:
        return _envelope(np.concatenate([self.earlier, _sizes(self.terms)]))[len(self.earlier) :]

    def ratio(self, k: int, left: float) -> float:
        widest = self.tolerance * min(_WIDENING ** min(len(self.earlier) + k, 9), _WIDEST)
        return min(widest, max(self.tolerance, _GROWTH * left))

    def first_beyond(self, spreads: Plain) -> tuple[int, float, _Noise] | None:
        """Return the first order whose spread is no noise, the largest that would be, and the noise from there on."""
        scales, left = self.scales().tolist(), self.left
        for k, (spread, scale) in enumerate(zip(spreads.tolist(), scales, strict=False)):
            if k and spread > (limit := self.ratio(k, left) * scale):
                return k, limit, _Noise(self.terms[k:], self.tolerance, (*self.earlier, *scales[:k]), left)
            left = max(left, spread / scale if scale else 0.0)
        return None


def _sizes(data: Coefficients) -> Plain:
    return abs(data).max(axis=(1, 2, 3), initial=0).astype(float)


def _envelope(sizes: Plain) -> Plain:
    """Take the log-concave envelope, so that a coefficient that is all rounding is not its own scale."""
    corners: list[tuple[int, float]] = []
    for k in np.flatnonzero((sizes > 0) & np.isfinite(sizes)).tolist():
        height = np.log(sizes[k])
        while len(corners) > 1 and corners[-1][1] <= np.interp(
            corners[-1][0], [corners[-2][0], k], [corners[-2][1], height]
        ):
            corners.pop()
        corners.append((k, height))
    if not corners:
        return sizes
    places, heights = np.transpose(corners)
    return np.exp(np.interp(np.arange(len(sizes)), places, heights, left=-np.inf, right=-np.inf))


def _noise(data: Coefficients, tolerance: float) -> _Noise:
    return _Noise(abs(data).astype(float), tie_tolerance(None, data.dtype) if math.isinf(tolerance) else tolerance)


def _shifted(data: Coefficients, k: int) -> Coefficients:
    return np.concatenate([data[k:], np.zeros_like(data[:k])])


def _runs(tied: Plain) -> list[slice]:
    """Return the runs that the matrix T marks."""
    cuts = np.flatnonzero(np.diagonal(tied, 1) == 0) + 1
    return [slice(start, stop) for start, stop in itertools.pairwise([0, *cuts, len(tied)]) if stop - start > 1]


def _diagonal_and_coupling(data: Coefficients) -> tuple[Coefficients, Plain]:
    return np.diagonal(data, 0, -2, -1).real, _sizes(data * (1 - np.eye(data.shape[-1])))


def _split(block: UTPM, noise: _Noise, base_noise: float) -> tuple[Coefficients, UTPM]:
    """Return the eigenvalues of a block that is tied at the base point, and its vectors.

    The values ascend for small t > 0. Base values that differ by more than `base_noise` keep their own vectors.
    """
    data, size = block.data, block.shape[-1]
    identity = np.eye(size, dtype=data.real.dtype)
    means = np.trace(data, axis1=-2, axis2=-1).real[..., None] / size
    values, rotation = np.repeat(means, size, axis=-1), np.zeros_like(data)
    rotation[0], k = identity, len(noise.terms)
    if found := noise.first_beyond(_sizes(data - means[..., None] * identity)):
        k, limit, inner_noise = found
        inner = _shifted(data, k)
        tolerance = limit / float(np.linalg.norm(inner[0, 0], 2))
        results, tied = OPERATIONS["eigh"].run([inner], tolerance=tolerance)
        if tied is not None:
            _split_eigenvalues(inner, results, tolerance, inner_noise)
        values[k:], rotation = results[0][:-k], results[1]
    # A difference that was too small to choose the vectors still belongs to the values, where it is plain in the data.
    diagonals, couplings = _diagonal_and_coupling(adjoint(rotation[0]) @ data[:k] @ rotation[0])
    spreads = np.ptp(diagonals, axis=(1, 2))
    is_plain = spreads > np.maximum(_rounding(data) * _sizes(noise.terms[:k]), _GROWTH * couplings)
    values[:k][is_plain] = diagonals[is_plain]
    order = _by_base_values(diagonals[0, 0], couplings[0], base_noise)
    return values[..., order], UTPM(rotation[..., order])


def _rounding(data: Coefficients) -> float:
    return _ULPS_OF_ROUNDING * float(np.finfo(data.dtype).eps)


def _by_base_values(values: Plain, coupling: float, noise: float) -> Plain:
    """Return the order that sorts the branches by their base values, as far as those differ by more than noise."""
    if coupling > noise:
        warnings.warn(
            f"eigenvalues or singular values that differ by about {2 * coupling:.0e}, which is more than the rounding "
            "of the matrix, were taken to be tied; pass a small `tolerance` to keep them apart, or a larger one to "
            "confirm the tie",
            RuntimeWarning,
            stacklevel=2,
        )
        return np.arange(len(values))
    order = np.argsort(values)
    groups = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > 2 * noise)
    return order[np.lexsort([order, groups])]


def _base_noise(data: Coefficients, tolerance: float, noise: _Noise) -> float:
    """Return the noise of a block's base value. The rounding of the vectors adds a term of second order."""
    if noise.earlier:
        return noise.ratio(0, noise.left) * noise.scales()[0]
    if math.isfinite(tolerance):
        return math.inf
    return _rounding(data) * (noise.terms[0].max() + _rounding(data) * float(abs(data[0]).max()))


def _split_eigenvalues(data: Coefficients, results: list[Coefficients], tolerance: float, noise: _Noise) -> None:
    values, vectors = results
    tied, _ = clusters(values[0, 0], data[0, 0], vectors[0, 0], vectors[0, 0], tolerance=tolerance)
    for cluster in _runs(tied):
        q = UTPM(vectors[..., cluster])
        own = noise.between(q, q)
        split, rotation = _split(matmul(adjoint(q), matmul(UTPM(data), q)), own, _base_noise(data, tolerance, own))
        values[1:, :, cluster], vectors[..., cluster] = split[1:], matmul(q, rotation).data


def untie_eigenvalues(data: Coefficients, results: list[Coefficients], tolerance: float) -> None:
    """Overwrite the block-diagonal results of the `eigh` kernel with those that continue analytically."""
    _split_eigenvalues(data, results, tolerance, _noise(data, tolerance))


def untie_singular_values(data: Coefficients, results: list[Coefficients], tolerance: float) -> None:
    """Do the same for the `svd` kernel, whose matrix has no more columns than rows."""
    left, values, right = results
    tied, zero = clusters(values[0, 0], data[0, 0], left[0, 0], right[0, 0], tolerance=tolerance, upper=True)
    rank = int(np.sum(zero == 0))
    nulls = _separate_nonzero(data, results, tied[:rank, :rank]) if rank < len(zero) else None
    for cluster in _runs(tied[:rank, :rank]):
        u, v = UTPM(left[..., cluster]), UTPM(right[..., cluster])
        own = _noise(data, tolerance).between(u, v)
        split, rotation = _split(-matmul(adjoint(u), matmul(UTPM(data), v)), own, _base_noise(data, tolerance, own))
        values[1:, :, cluster] = -split[1:]
        left[..., cluster], right[..., cluster] = matmul(u, rotation).data, matmul(v, rotation).data
    if nulls is not None:
        _decompose_rest(data, results, _noise(data, tolerance), *nulls)


def _separate_nonzero(data: Coefficients, results: list[Coefficients], tied: Plain) -> tuple[UTPM, UTPM]:
    """Redo the nonzero values, since the kernel has divided by zero, from the eigenproblem of -[[0, A], [Aᴴ, 0]].

    The base vectors make that diagonal, so that LAPACK does not factor it a second time. Return bases of what the
    nonzero values leave over on the left and on the right.
    """
    (left, values, right), rank, rows = results, len(tied), data.shape[-2]
    frames = frame_around(left[0, 0]), right[0, 0]
    if rank == 0:
        u, v = (np.pad(frame[None, None], [(0, len(data) - 1), (0, 0), (0, 0), (0, 0)]) for frame in frames)
        return UTPM(u), UTPM(v)
    joined = np.zeros((len(data), 1, *(sum(data.shape[-2:]),) * 2), data.dtype)
    joined[..., :rows, rows:], joined[..., rows:, :rows] = -data, -adjoint(data)
    u, v = (frame[:, :rank] * 0.5**0.5 for frame in frames)
    nulls = scipy.linalg.block_diag(*(frame[:, rank:] for frame in frames))
    basis = np.concatenate([np.concatenate([u, v]), nulls, np.concatenate([u, -v])[:, ::-1]], -1)
    common = values[0, 0, tied.argmax(axis=0)]
    joined = adjoint(basis) @ joined @ basis
    joined[0, 0] = np.diag(np.concatenate([-common, np.zeros(nulls.shape[-1]), common[::-1]]))
    (negated, turns), _ = OPERATIONS["eigh"].run([joined], tolerance=0.0)
    pairs = 2**0.5 * basis @ turns[..., :rank]
    values[1:, :, :rank] = -negated[1:, :, :rank]
    left[..., :rank], right[..., :rank] = pairs[..., :rows, :], pairs[..., rows:, :]
    # The kernel turns a cluster's basis as little as it can, so each null vector stays on its own side.
    return UTPM(basis[:rows] @ turns[..., rank:rows]), UTPM(basis[rows:] @ turns[..., rows:-rank])


def _decompose_rest(data: Coefficients, results: list[Coefficients], noise: _Noise, u: UTPM, v: UTPM) -> None:
    """Decompose what the nonzero values leave over, divided by the power of t at which it starts."""
    left, values, right = results
    rank = v.shape[-2] - v.shape[-1]
    rest = matmul(adjoint(u), matmul(UTPM(data), v)).data
    values[1:, :, rank:] = 0
    if found := noise.between(u, v).first_beyond(_sizes(rest)):
        k, limit, _ = found
        inner = _shifted(rest, k)
        inner_u, inner_values, inner_v = OPERATIONS["svd"](UTPM(inner), tolerance=limit / _sizes(inner)[0], upper=False)
        values[k:, :, rank:] = inner_values.data[:-k]
        u, v = matmul(u, inner_u), matmul(v, inner_v)
    left[..., rank:], right[..., rank:] = u.data[..., : v.shape[-1]], v.data
