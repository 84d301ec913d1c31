"""Bring a call of a NumPy function into the one form that its stand-in takes."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

_NOT_GIVEN = np._NoValue
"""The default of many of NumPy's keywords, which a wrapper may pass on."""


@functools.cache
def _parameters(function: Callable[..., Any]) -> tuple[list[str], int]:
    """Return the names of the positional parameters, and how many of them are required."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Some of NumPy's compiled functions do not tell.
        return [], 0
    positional = [p for p in found if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return [p.name for p in positional], sum(p.default is p.empty for p in positional)


def canonical(
    function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """Return the required arguments by position, and `out` and all that follows it by name."""
    names, required = _parameters(function)
    options = {name: value for name, value in options.items() if value is not _NOT_GIVEN}
    while len(arguments) < required and names[len(arguments)] in options:
        arguments += (options.pop(names[len(arguments)]),)
    if "out" in names[: len(arguments)]:
        first = names.index("out")
        return arguments[:first], dict(zip(names[first:], arguments[first:], strict=False)) | options
    return arguments, options
