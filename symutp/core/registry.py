"""Which function stands in for each of NumPy's, and which operations exist."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Container, Hashable, Iterable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

FUNCTIONS: dict[Hashable, Callable[..., Any]] = {}
"""By NumPy's or SciPy's function, or by `(ufunc, method)` for a method such as `reduce`."""

OPERATIONS: dict[str, Any] = {}
"""Every `Operation`, by name."""

OFFERED: set[str] = set()
"""The public functions that are named as SciPy's are, such as "linalg.expm"."""

PROVIDERS: list[str] = []
"""Modules that register more of these. They are slow to import, so that waits until something is missing."""


def implements(*originals: Hashable) -> Callable[[_Function], _Function]:
    """Return a decorator that makes NumPy call a function in place of `originals`."""

    def register(function: _Function) -> _Function:
        FUNCTIONS.update(dict.fromkeys(originals, function))
        return function

    return register


def offer(package: str, names: Iterable[str]) -> None:
    """Let error messages recommend these functions in place of SciPy's."""
    OFFERED.update(f"{package}.{name}" for name in names)


class _Probe:
    def __array_ufunc__(self, ufunc: Hashable, *_: object, **__: object) -> Hashable:
        return ufunc


def ufunc_behind(function: Callable[[Any], object]) -> Hashable:
    """Return the ufunc to which a function hands its argument, and which may have no public name."""
    return function(_Probe())


def is_registered(key: Hashable, table: Container[Hashable]) -> bool:
    """Return whether a table holds a key, once the providers have had their turn."""
    for provider in PROVIDERS:
        if key in table:
            break
        importlib.import_module(provider)
    return key in table


def implementation(original: Hashable) -> Callable[..., Any]:
    """Return the function that stands in for `original`."""
    if not is_registered(original, FUNCTIONS):
        parts = original if isinstance(original, tuple) else (original,)
        name = ".".join(getattr(part, "__name__", str(part)) for part in parts)
        raise TypeError(
            f"symutp cannot differentiate {name}. Write it with the functions that `symutp list` shows, "
            "or define it with symutp.elementary."
        )
    return FUNCTIONS[original]


def find_operation(name: str) -> Any:
    """Return the operation of that name, which is how one is unpickled."""
    if not is_registered(name, OPERATIONS):
        raise LookupError(f"there is no operation named {name!r} in this process")
    return OPERATIONS[name]
