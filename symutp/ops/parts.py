"""Real and imaginary parts, the conjugate and casts. They act on each coefficient alone, because t is real."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from symutp.core import UTPM, Array, Operation, Tracer, implements
from symutp.core.types import Value, Wanted
from symutp.ops.layout import is_complex


def _coefficientwise(
    name: str, function: Callable[..., Any], transpose: Callable[[Any, Any], Any], view: bool = False
) -> Operation:
    def pullback(bar: Value, _result: Value, operands: tuple[Value, ...], _wanted: Wanted, **_: object) -> tuple[Value]:
        return (transpose(bar, operands[0]),)

    return Operation(name, function, lambda x, **params: UTPM(function(x.data, **params)), pullback, view)


real = _coefficientwise("real", np.real, lambda bar, _: bar, view=True)
imag = _coefficientwise("imag", np.imag, lambda bar, x: bar * 1j if is_complex(x) else None, view=True)
conj: Operation = _coefficientwise("conj", np.conjugate, lambda bar, _: conj(bar))
_cast = _coefficientwise("astype", lambda x, dtype: np.asarray(x).astype(dtype)[()], lambda bar, _: bar)

implements(np.real)(real)
implements(np.imag)(imag)
implements(np.conjugate)(conj)


def require_cpu(device: str | None) -> None:
    """Refuse any device but the one that NumPy knows."""
    if device not in (None, "cpu"):
        raise ValueError(f"expected the device 'cpu', not {device!r}")


def require_cast(given: DTypeLike, target: DTypeLike, casting: str) -> None:
    """Refuse a cast that NumPy's rule of that name does not allow."""
    if not np.can_cast(given, target, casting):  # type: ignore[arg-type]
        raise TypeError(f"the rule casting={casting!r} does not allow a cast from {given} to {np.dtype(target)}")


@implements(np.astype)
def astype(x: Any, dtype: DTypeLike, *, copy: bool | None = True, device: str | None = None) -> Any:
    """Return `x` in another dtype. A differentiated value can only take one that holds its derivatives."""
    target = np.dtype(dtype)
    if device is not None:
        require_cpu(device)
    if not copy and getattr(x, "dtype", None) == target:
        return x
    if isinstance(x, Array) and x.dtype.kind in "fc":
        if target.kind == "b":
            return x != 0
        if target.char not in "fdFD":
            if isinstance(x, Tracer) and x.is_discrete():  # type: ignore[attr-defined]
                return np.asarray(x).astype(target)[()]
            raise TypeError(f"a cast to {target} would drop the derivatives; expected a float or complex dtype")
        if is_complex(x) and target.kind != "c":
            raise TypeError(f"a cast to {target} would drop the imaginary part; take x.real first")
    return _cast(x, dtype=target)
