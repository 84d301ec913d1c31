"""`numpy.fft`. Every transform is linear, and comes down to the complex one along one axis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from symutp import ops
from symutp.core import Operation, implements
from symutp.core.types import Function, Plain, Shape, Value, ValueLike
from symutp.ops.layout import is_complex
from symutp.ops.shapes import linear
from symutp.surface.shapes import along, gathering

_OPPOSITE = {"backward": "forward", "ortho": "ortho", "forward": "backward"}


def _opposite(norm: str | None) -> str:
    if norm is not None and norm not in _OPPOSITE:
        raise ValueError(f"expected one of {list(_OPPOSITE)} as the norm, not {norm!r}")
    return _OPPOSITE[norm or "backward"]


def _transform(x: Plain, axis: int, norm: Literal["backward", "ortho", "forward"], inverse: bool) -> Plain:
    return (np.fft.ifft if inverse else np.fft.fft)(x, axis=axis, norm=norm)


# Axes count from the end, so the same call serves coefficients.
_fourier: Operation = linear(
    "fft",
    _transform,
    _transform,
    lambda bar, _, axis, norm, inverse: _fourier(bar, axis=axis, norm=_OPPOSITE[norm], inverse=not inverse),
)


def _fitted(a: Value, n: int | None, axis: int) -> Value:
    """Cut an axis to length `n`, or pad it with zeros."""
    if n is None or n == a.shape[axis]:
        return a
    if n < 1:
        raise ValueError(f"expected a positive number of points, not {n}")
    missing = [max(n - length, 0) if each == axis % a.ndim else length for each, length in enumerate(a.shape)]
    return along(ops.concatenate([a, np.zeros(missing, a.dtype)], axis), axis, slice(n))


@implements(np.fft.fft)
def fft(a: ValueLike, n: int | None = None, axis: int = -1, norm: str | None = None, *, inverse: bool = False) -> Value:
    a = ops.asarray(a)
    axis = normalize_axis_index(axis, a.ndim) - a.ndim
    return _fourier(_fitted(a, n, axis), axis=axis, norm=norm or "backward", inverse=inverse)


@implements(np.fft.ifft)
def ifft(a: Value, n: int | None = None, axis: int = -1, norm: str | None = None) -> Value:
    return fft(a, n, axis, norm, inverse=True)


@implements(np.fft.rfft)
def rfft(a: ValueLike, n: int | None = None, axis: int = -1, norm: str | None = None) -> Value:
    if is_complex(ops.asarray(a)):
        raise TypeError("rfft expected a real array; use fft")
    whole = fft(a, n, axis, norm)
    return along(whole, axis, slice(whole.shape[axis] // 2 + 1))


@implements(np.fft.irfft)
def irfft(a: ValueLike, n: int | None = None, axis: int = -1, norm: str | None = None) -> Value:
    a = ops.asarray(a)
    n = 2 * (a.shape[axis] - 1) if n is None else n
    half = _fitted(a, n // 2 + 1, axis)
    mirrored = ops.conj(along(half, axis, slice((n - 1) // 2, 0, -1)))
    return ops.real(ifft(ops.concatenate([half, mirrored], axis), n, axis, norm))


implements(np.fft.hfft)(lambda a, n=None, axis=-1, norm=None: irfft(ops.conj(a), n, axis, _opposite(norm)))
implements(np.fft.ihfft)(lambda a, n=None, axis=-1, norm=None: ops.conj(rfft(a, n, axis, _opposite(norm))))
gathering(np.fft.fftshift)
gathering(np.fft.ifftshift)


def _along_axes(
    original: Function, last: Callable[..., Any], others: Callable[..., Any], usual: Shape | None = None
) -> None:
    def transform(
        a: ValueLike, s: Sequence[int] | None = None, axes: Sequence[int] | None = usual, norm: str | None = None
    ) -> Value:
        a = ops.asarray(a)
        axes = range(-(a.ndim if s is None else len(s)), 0) if axes is None else axes
        if not len(axes) and last is others:
            return a
        asked = [None] * len(axes) if s is None else s
        lengths = [a.shape[axis] if n == -1 else n for n, axis in zip(asked, axes, strict=True)]
        steps = list(zip([*[others] * (len(axes) - 1), last], lengths, axes, strict=True))
        for step, n, axis in steps if last is irfft else reversed(steps):
            a = step(a, n, axis, norm)
        return a

    implements(original)(transform)


for _name, _last, _others in (("fft", fft, fft), ("ifft", ifft, ifft), ("rfft", rfft, fft), ("irfft", irfft, ifft)):
    _along_axes(getattr(np.fft, f"{_name}n"), _last, _others)
    _along_axes(getattr(np.fft, f"{_name}2"), _last, _others, (-2, -1))
