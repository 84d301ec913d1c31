"""Calls of NumPy's functions, each as a function of the arrays below that it names."""

import inspect

import numpy as np
from numpy import fft

_RANDOM = np.random.default_rng(6)
ARRAYS = {
    "s": np.float64(0.7),
    "v": _RANDOM.normal(size=5),
    "u": _RANDOM.normal(size=3),
    "m": _RANDOM.normal(size=(3, 4)),
    "q": _RANDOM.normal(size=(3, 3)),
    "t": _RANDOM.normal(size=(2, 3, 4)),
    "z": _RANDOM.normal(size=(3, 4)) + 1j * _RANDOM.normal(size=(3, 4)),
}
KNOTS = np.array([-1.0, -0.2, 0.3, 0.9])


def _written(write):
    def function(m, u):
        buffer = m.copy()
        write(buffer, u)
        return buffer

    return function


CALLS = [
    # Shapes
    lambda t: (
        np.reshape(t, (4, -1), order="F"),
        np.ravel(t),
        t.ravel("F"),
        t.flatten(),
        t.flat[3],
        t[0, 0, 0] + t.item(1, 2, 0),
    ),
    lambda t: (np.transpose(t, (1, 0, 2)), np.swapaxes(t, 0, -1), np.moveaxis(t, [0, 1], [-1, 0]), np.rollaxis(t, 2)),
    lambda m: (np.squeeze(m[None, :, None]), np.expand_dims(m, (0, -1)), np.broadcast_to(m, (2, 3, 4)), m.mT),
    lambda s, v: (np.atleast_1d(s), *np.atleast_2d(s, v), np.atleast_3d(v), *np.broadcast_arrays(s, v)),
    lambda m, q: (np.concatenate([m, q], 1), np.concatenate([[1.0], m[0]]), np.stack([m, m], -1), np.append(m, q)),
    lambda m, u, s: (np.vstack([m, m[0]]), np.hstack([u, s, 1.0]), np.dstack([m, m]), np.column_stack([u, m])),
    lambda m, q, u: (np.block([[m, q], [np.ones((1, 4)), u]]), np.block([u, 1.0]), np.insert(m, 1, u, axis=1)),
    lambda t: (*np.split(t, 2, 2), *np.array_split(t, 2, 1), *np.split(t, [3, 1], -1), *np.dsplit(t, [1])),
    lambda m, v: (*np.vsplit(m, 3), *np.hsplit(m, 2), *np.hsplit(v, [2]), *np.meshgrid(v, m[0])),
    lambda m: (np.tile(m, (2, 1, 2)), np.repeat(m, [1, 0, 2], 0), m.repeat(2), np.roll(m, (1, -1), (0, 1))),
    lambda m: (np.flip(m), np.flip(m, 1), np.flipud(m), np.fliplr(m), np.rot90(m), np.rot90(m, 3), np.resize(m, 14)),
    lambda m, s: (np.pad(m, 1), np.pad(m, ((1, 0), (2, 1)), constant_values=(3, 4)), np.pad(m, 2, "reflect")),
    lambda m: (np.take(m, [[0, 11]]), m.take([5, 1], 1, mode="wrap"), np.delete(m, 1, 0), np.compress([0, 1, 1], m, 0)),
    lambda m: np.take_along_axis(m, np.argsort(m), -1),
    lambda m: np.trim_zeros(np.pad(m[0], 1)),
    lambda m, u: (np.diag(u, 1), np.diag(m, -1), np.diagflat(u), np.triu(m, 1), np.tril(m), np.linalg.diagonal(m)),
    lambda t: (np.diagonal(t, 1, 2, 0), t.diagonal(-1), np.trace(t), np.linalg.trace(t, offset=1)),
    lambda m, s: (np.zeros_like(m) + s, np.ones_like(m, shape=2) * s, np.full_like(m, s), np.copy(m)),
    lambda m: (m[m > 0], m[[0, 2], [1, 1]], m[:, [True, False, True, True]], m[np.nonzero(m > 0)], m[np.where(m < 0)]),
    lambda s, u: (np.linspace(s, 2.0, 4), np.linspace(0, u, 3, endpoint=False), np.vander(u, 4)),
    _written(lambda buffer, u: np.fill_diagonal(buffer, u)),
    _written(lambda buffer, u: np.add.at(buffer, ([0, 0, 1], 2), u)),
    _written(lambda buffer, u: np.copyto(buffer.T, u, where=np.array([True, False, True]))),
    _written(lambda buffer, u: np.multiply(u, u, out=buffer[:, 1])),
    _written(lambda buffer, u: np.sum(np.outer(u, u), axis=0, out=buffer[:, 0])),
    _written(lambda buffer, u: buffer.sort()),
    _written(lambda buffer, u: buffer[1].fill(u[0])),
    _written(lambda buffer, u: np.multiply(u, u, buffer[:, 1], where=np.array([True, False, True]))),
    # Other spellings of the arguments
    lambda m: (
        np.sum(m, 0, None, None, True),
        np.sum(m, where=m > 0, initial=1),
        np.tile(A=m, reps=2),
        *divmod(m, 0.3)[1:],
    ),
    lambda u: (
        np.stack([u, u], dtype=complex),
        np.add(u, 1, dtype=float),
        u[np.argmax(a=u)],
        np.mean(u, 0, None, None),
    ),
    lambda u: (
        np.zeros(3, like=u) + u,
        np.eye(2, like=u) * u[0],
        np.linalg.inv(np.array([[u[0], 1], [2, u[1]]], like=u)),
    ),
    # Reductions and scans
    *(
        lambda t, f=f: (f(t), f(t, axis=-1), f(t, axis=(0, 2), keepdims=True))
        for f in (np.sum, np.mean, np.prod, np.max, np.min, np.var, np.std, np.ptp, np.median, np.nansum)
    ),
    lambda z: (np.var(z, 1, ddof=1), z.std(), z.mean(0), np.prod(z, 0)),
    lambda m, v: (np.cumsum(m), m.cumsum(-1), np.cumprod(m, 0), v.cumprod(), np.cumprod(m), np.max(m, initial=9.0)),
    lambda m, u: (np.diff(m), np.diff(m, 2, 0), np.diff(u, prepend=0.0), np.average(m, 0, u**2), np.cov(m)),
    lambda m, u: (np.trapezoid(m), np.trapezoid(m, u, axis=0), np.trapezoid(m, m**2), np.trapezoid(u, dx=0.1)),
    lambda m: (np.sort(m), np.sort(m, 0), np.sort(m, None), m.ravel()[np.argmax(m)], m[0][m.argmin(1)]),
    *(
        lambda m, f=f: (f.reduce(m), f.reduce(m, axis=None), f.accumulate(m, 1), f.outer(m[0], m[:, 1]))
        for f in (np.add, np.multiply, np.maximum, np.minimum, np.logaddexp)
    ),
    lambda m: (np.subtract.reduce(m), np.hypot.reduce(m, 1)),
    # Products
    lambda m, q, u: (np.dot(u, m), q.dot(m), np.dot(2.0, u), u @ u, q @ u, np.outer(u, m), np.inner(q, u)),
    lambda t, m: (np.dot(m.T, t), t @ m.T, np.tensordot(t, m), np.tensordot(t, m, ([2], [1])), np.tensordot(m, m, 0)),
    lambda m, z, u: (np.kron(m, u), np.vdot(z, m), np.vecdot(z, m), np.vecdot(z, z, axis=0), np.cross(m, u, axisa=0)),
    lambda m, q, u: (np.linalg.multi_dot([u, q, m, m.T]), np.polyval(u, m), np.polyval([1, 2], u)),
    *(
        lambda v, z, mode=mode: (np.convolve(v, z[0], mode), np.correlate(z[0], v, mode), np.correlate(v, z[0], mode))
        for mode in ("full", "same", "valid")
    ),
    lambda q, m, u: (np.einsum("ii", q), np.einsum("ii->i", q), np.einsum("ij,jk", q, m), np.einsum("i,j,ij", u, u, q)),
    lambda t, m: (np.einsum("...ij,ik->...kj", t, m), np.einsum("bij,ij->bi", t, m), np.einsum("i...,...", t, m[:1])),
    lambda t, m: (np.einsum(t, [0, 1, 2], m, [1, 2], [0]), np.einsum(m, [1, 0]), np.einsum("ij,kl->jk", m, m)),
    # Elementwise
    lambda m, s: (np.where(m > 0, m, s), np.clip(m, -0.5, s), m.clip(max=0.1), np.select([m > 1, m > 0], [m, -m], s)),
    lambda m, s: (np.floor(m) * s, np.ceil(m) * s, np.rint(m) * s, np.trunc(m) * s, m.round(1) * s, m // s * s),
    lambda m, s: (m % s, np.fmod(m, s), np.fabs(m), np.copysign(s, m), np.heaviside(m, 0.5) * s, np.fmax(m, np.nan)),
    lambda m, z: (
        np.radians(m),
        np.degrees(m),
        np.logaddexp2(m, 1),
        np.float_power(m, 2),
        np.angle(z),
        np.nan_to_num(z),
    ),
    lambda v, m: (
        np.interp(v, KNOTS, m[0]),
        np.interp(0.1, KNOTS + m[1] / 99, m[0]),
        np.interp(v, KNOTS, KNOTS**2, 5, 6),
    ),
    lambda v: np.interp(3 * v, KNOTS, KNOTS**2, period=2.5),
    lambda m: (m * (np.isfinite(m) & ~np.isnan(m) | np.signbit(m)), m * np.any(m > 1, 0), m * (m > -9).all()),
    lambda u: (np.array([u[0] * u[1], 2.0]) * u[2], np.sin(np.array([u, u**2])) @ u, sum(u), max(u), *reversed(u)),
    # Fourier transforms
    lambda z: (fft.fft(z), fft.ifft(z, 5, 0), fft.fft(z, 3, norm="ortho"), fft.fft2(z), fft.ifftn(z, norm="forward")),
    lambda m, z: (fft.rfft(m), fft.rfft(m, 5), fft.irfft(z), fft.irfft(z, 5, 0), fft.hfft(z), fft.ihfft(m)),
    lambda t, z: (fft.rfft2(t), fft.rfftn(t), fft.irfft2(z), fft.irfftn(z, (2, 7), (0, 1)), fft.fftshift(t)),
    # Norms
    *(lambda z, o=o: np.linalg.norm(z, o) for o in (None, "fro", "nuc", 1, -1, 2, -2, np.inf, -np.inf)),
    *(lambda t, o=o: np.linalg.norm(t, o, 1, keepdims=True) for o in (None, 1, 3, -1, np.inf, -np.inf)),
    lambda q: (np.linalg.cond(q), np.linalg.cond(q, 1)),
]


def arguments(call):
    """Return the arrays that a call names."""
    return [ARRAYS[name] for name in inspect.signature(call).parameters if name in ARRAYS]
