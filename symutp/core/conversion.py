"""What to tell a program that converts a differentiated value to an array of objects, where that can go wrong."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from types import FrameType

import numpy as np

from symutp.core.callers import mentions, module_of, split_stack, warn
from symutp.core.registry import OFFERED, is_registered

DROPS_DERIVATIVES = (
    "converting to plain numbers would drop the derivatives. Write np.sin(x) for math.sin(x), x for float(x) or "
    "np.asarray(x, float), su.linalg for scipy.linalg, and make buffers with np.zeros_like(x) or "
    "su.zeros(shape, dtype=x)."
)

_HALF_ORDER = "np.sqrt(np.pi / (2 * z)) * su.special.{}(n + 0.5, z)` for z > 0"

REWRITES = {
    "linalg.cholesky": "su.linalg.cholesky(a, lower=False)`, or with the `lower` that you gave",
    "linalg.eig": "su.linalg.eig(a)`, whose eigenvalues are real where they can be",
    "linalg.eigvals": "su.linalg.eigvals(a) + 0j`",
    "linalg.lstsq": "su.linalg.lstsq(a, b)[0]` for the solution",
    "linalg.qr": "su.linalg.qr(a, mode='full')`, or with mode='economic' if you gave that",
    "special.log_softmax": "x - np.logaddexp.reduce(x, axis=None, keepdims=True)`, with your axis",
    "special.logsumexp": "np.logaddexp.reduce(a, axis=None)`, with your axis",
    "special.softmax": "np.exp(x - np.logaddexp.reduce(x, axis=None, keepdims=True))`, with your axis",
    "special.spherical_in": _HALF_ORDER.format("iv"),
    "special.spherical_jn": _HALF_ORDER.format("jv"),
    "special.spherical_kn": _HALF_ORDER.format("kv"),
    "special.spherical_yn": _HALF_ORDER.format("yv"),
}
"""For SciPy's functions that have no namesake here, or one with NumPy's defaults: code up to a backtick, and words."""

_PARTS = frozenset(("real", "imag"))
_BY_DTYPE = frozenset(("numeric_only", "select_dtypes"))


def advice(name: str) -> str:
    """Return what to write for one of SciPy's functions, named as in "linalg.expm"."""
    if name in REWRITES:
        return f"Write `{REWRITES[name]}."
    if is_registered(name, OFFERED):
        return f"Write `su.{name}`."
    return "Write it with the functions that `symutp list` shows, or define it with su.elementary."


def _scipy_functions(frame: FrameType) -> Iterator[str]:
    """Yield the function that a frame runs, and the one that it decorates, if they are SciPy's."""
    candidates = [(module_of(frame), frame.f_code.co_name)]
    for name in ("f", "func", "fun"):
        if name in frame.f_code.co_freevars:
            decorated = frame.f_locals.get(name)
            candidates.append((getattr(decorated, "__module__", None) or "", getattr(decorated, "__name__", "")))
    for module, name in candidates:
        if module.startswith(("scipy.linalg", "scipy.special")):
            yield f"{module.split('.')[1]}.{name}"


def check_conversion(is_complex: bool) -> bool:
    """Refuse a conversion by SciPy, whose own errors do not name the way out, and warn of one that NumPy will misread.

    NumPy takes every array of objects for real, and offers no hook where it does. A real array may turn complex later
    and unseen, so the code that converts it is searched for a sign of that. Return whether pandas is converting.
    """
    frames, program = split_stack(sys._getframe(1))
    functions = [name for frame in frames if module_of(frame).startswith("scipy.") for name in _scipy_functions(frame)]
    if functions:
        raise TypeError(f"scipy.{functions[-1]} would drop the derivatives. {advice(functions[-1])}")
    if is_complex or mentions(program, _PARTS):
        warn(
            "differentiated values became an array of objects, which NumPy takes for real even if they are complex: "
            "its .imag is 0 and its .real is the array itself. Write np.stack([...]) or np.array([...], like=x) for "
            "np.array([...]), x for np.asarray(x), and np.polyval(np.stack(c)[::-1], x) for numpy.polynomial's "
            "polyval(x, c).",
            np.exceptions.ComplexWarning,
        )
    is_pandas = any(module_of(frame).startswith("pandas.") for frame in frames)
    if is_pandas:
        check_column(program)
    return is_pandas


def check_column(program: FrameType | None) -> None:
    """Warn a program that hands entries to pandas, if it shows a sign of choosing columns by their dtype."""
    if mentions(program, _BY_DTYPE):
        warn(
            "in a plain DataFrame, differentiated values are a column of objects, which select_dtypes and numeric_only "
            "leave out; choose the columns by name"
        )


def _pandas_priority(operand: object) -> int | None:
    """Make pandas leave an operator to the operand. It cannot do that for `frame += x`, which only objects allow."""
    # pandas reads the priority alike for both operators, so only its private caller tells them apart.
    caller = sys._getframe(1).f_back
    if caller is None or caller.f_code.co_name != "_inplace_method":
        return 5000
    if hasattr(operand, "axes") or caller.f_locals["self"].to_numpy().dtype != object:
        raise TypeError("a plain pandas object cannot hold derivatives; write `a = a + x` for `a += x`")
    return None


PANDAS_PRIORITY = property(_pandas_priority)
