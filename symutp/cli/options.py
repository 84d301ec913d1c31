"""Arguments that several commands take."""

import argparse
import runpy
import sys
from pathlib import Path
from typing import Any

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


def defined_in(file: str) -> list[Any]:
    """Run a Python file as an import would, and return the functions that it defines with `symutp.elementary`."""
    from symutp.formulas.lookup import user_functions

    before = user_functions()
    sys.path.insert(0, str(Path(file).resolve().parent))
    runpy.run_path(file, run_name=Path(file).stem)
    found = [function for name, function in user_functions().items() if before.get(name) is not function]
    if not found:
        raise ValueError(f"{file} defines no function with symutp.elementary")
    return found
