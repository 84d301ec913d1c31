"""The pickled form of a `UTPM`. Pickles name `restore` by its path, so it must never move."""

from __future__ import annotations

from typing import Any, TypeVar

FORMAT_VERSION = 1
"""Version 1 is the class and the array of coefficients."""

_Class = TypeVar("_Class")


def restore(version: int, cls: type[_Class], data: Any) -> _Class:
    """Rebuild a pickled `UTPM`."""
    if version != FORMAT_VERSION:
        raise ValueError(
            f"this UTPM was stored in format {version}, and this symutp reads format {FORMAT_VERSION}: upgrade symutp"
        )
    restored: Any = cls.__new__(cls)
    restored.data = data
    return restored
