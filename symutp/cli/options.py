"""Arguments that several commands take."""

import argparse
import difflib
from collections.abc import Mapping
from typing import TypeVar

Entry = TypeVar("Entry")

DTYPES = ("float64", "float32", "complex128", "complex64")
MAX_DEGREE = 1000


def degree(text: str) -> int:
    """Parse one degree."""
    if not (text.strip().isdecimal() and int(text) <= MAX_DEGREE):
        raise argparse.ArgumentTypeError(f"a degree is a whole number from 0 to {MAX_DEGREE}, not {text!r}")
    return int(text)


def degrees(text: str) -> list[int]:
    """Parse degrees and ranges of them.

    Examples
    --------
    >>> degrees("1-3,8")
    [1, 2, 3, 8]
    """
    chosen: set[int] = set()
    for part in text.split(","):
        first, dash, last = part.partition("-")
        span = range(degree(first), degree(last) + 1) if first and dash else [degree(part)]
        if not span:
            raise argparse.ArgumentTypeError(f"a range of degrees runs upwards, as in 1-8, unlike {part!r}")
        chosen.update(span)
    return sorted(chosen)


def look_up(name: str, entries: Mapping[str, Entry]) -> Entry:
    """Return the function of that name, or raise an error that offers the nearest names."""
    if name in entries:
        return entries[name]
    nearest = difflib.get_close_matches(name.lower(), entries)
    suggestion = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
    raise ValueError(f"there is no function {name!r}.{suggestion} `symutp list` shows them all.")
