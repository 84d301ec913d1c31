"""List the functions and their definitions."""

import argparse
import importlib
import textwrap
from collections import defaultdict

from symutp.core import registry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help="include the companions that only occur in derivatives")


def supported_functions() -> dict[str, list[str]]:
    """Return the names of NumPy's and SciPy's functions that have a stand-in, by module."""
    for provider in registry.PROVIDERS:
        importlib.import_module(provider)
    found: dict[str, list[str]] = defaultdict(list)
    for path in ("numpy", "numpy.linalg", "numpy.fft", "scipy.special"):
        for name, function in vars(importlib.import_module(path)).items():
            if callable(function) and not name.startswith("_") and not isinstance(function, type):
                methods = (
                    f".{method}"
                    for method in ("reduce", "accumulate", "outer", "at")
                    if (function, method) in registry.FUNCTIONS
                )
                found[path] += [name + suffix for suffix in ("", *methods) if function in registry.FUNCTIONS]
    return {path: sorted(names) for path, names in found.items()}


def run(arguments: argparse.Namespace) -> None:
    from symutp import linalg, special
    from symutp.catalogue import BUILT_IN
    from symutp.catalogue.factorizations import FACTORIZATIONS
    from symutp.codegen.matrix_names import definition
    from symutp.derive.adjoint import describe

    rows = {name: describe(record) for name, record in BUILT_IN.items() if record.public or arguments.all}
    rows |= {name: definition(record) for name, record in FACTORIZATIONS.items()}
    for name, text in rows.items():
        print(f"{name:{max(map(len, rows))}}  {text}")
    own = {module.__name__: [name for name in module.__all__ if name.islower()] for module in (linalg, special)}
    for path, names in (own | supported_functions()).items():
        print(f"\n{path}:\n{textwrap.fill(' '.join(names), 100, initial_indent='  ', subsequent_indent='  ')}")
