"""Which function stands in for each of NumPy's, and which operations exist."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

FUNCTIONS: dict[Hashable, Callable[..., Any]] = {}
"""By NumPy's or SciPy's function, or by `(ufunc, method)` for a method such as `reduce`."""

OPERATIONS: dict[str, Any] = {}
"""Every `Operation`, by name."""

PROVIDERS: list[str] = []
"""Modules that register more of both. They are slow to import, so that waits until something is missing."""


def implements(*originals: Hashable) -> Callable[[_Function], _Function]:
    """Return a decorator that makes NumPy call a function in place of `originals`."""

    def register(function: _Function) -> _Function:
        FUNCTIONS.update(dict.fromkeys(originals, function))
        return function

    return register


def _look_up(table: dict[Any, Any], key: Hashable) -> Any:
    for provider in PROVIDERS:
        if key in table:
            break
        importlib.import_module(provider)
    return table.get(key)


def implementation(original: Hashable) -> Callable[..., Any]:
    """Return the function that stands in for `original`."""
    found: Callable[..., Any] | None = _look_up(FUNCTIONS, original)
    if found is None:
        parts = original if isinstance(original, tuple) else (original,)
        name = ".".join(getattr(part, "__name__", str(part)) for part in parts)
        raise TypeError(
            f"symutp cannot differentiate {name}. Write it with the functions that `symutp list` shows, "
            "or define it with symutp.elementary."
        )
    return found


def find_operation(name: str) -> Any:
    """Return the operation of that name, which is how one is unpickled."""
    found = _look_up(OPERATIONS, name)
    if found is None:
        raise LookupError(f"there is no operation named {name!r} in this process")
    return found
