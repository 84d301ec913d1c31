"""`symutp.formula`."""

from __future__ import annotations

import difflib
import functools
from collections.abc import Callable
from typing import Any

from symutp import linalg
from symutp.catalogue import BUILT_IN
from symutp.catalogue.factorizations import FACTORIZATIONS
from symutp.codegen.elementwise import specialized_source
from symutp.codegen.functions import module_source
from symutp.codegen.matrix import kernel_source
from symutp.core import OPERATIONS
from symutp.core.utpm import checked_degree
from symutp.derive.recurrence import find_recurrence
from symutp.formulas.matrix_pages import matrix_page
from symutp.formulas.page import Page, Prose
from symutp.formulas.scalar_pages import scalar_page
from symutp.formulas.typesetting import as_latex, as_markdown, as_text
from symutp.user.function import UserFunction

MAX_DEGREE = 40
"""The written-out coefficients of one function fill a dozen pages by then."""

# Public functions whose mathematics is that of a record with another name.
_ALIASES = {
    "abs": "absolute",
    "airy": "airyai",
    "cho_solve": "solve_lower",
    "digamma": "psi",
    "dot": "matmul",
    "eigvals": "eig",
    "eigvalsh": "eigh",
    "solve_triangular": "solve_upper",
    "svdvals": "svd",
}


class Formula:
    """The derivation of a function. It renders in a notebook, and prints as plain text."""

    def __init__(self, page: Page, source: Callable[[], str]) -> None:
        self._page, self._source = page, source

    @property
    def latex(self) -> str:
        """The derivation as LaTeX, for the body of a document that uses amsmath."""
        return as_latex(self._page)

    @property
    def source(self) -> str:
        """The code that is printed from the same expressions."""
        return self._source()

    def _repr_markdown_(self) -> str:
        return as_markdown(self._page)

    def __repr__(self) -> str:
        return as_text(self._page)


def user_functions() -> dict[str, UserFunction]:
    """Return the latest definition of each name."""
    found = OPERATIONS.values()
    return {f.__name__: f for f in found if isinstance(f, UserFunction) and hasattr(f, "definition")}


def names() -> list[str]:
    """Return the names of all functions that have a formula."""
    return list(
        dict.fromkeys([*(name for name, r in BUILT_IN.items() if r.public), *FACTORIZATIONS, *user_functions()])
    )


def formula(function: Any, degree: int | None = None) -> Formula:
    """Return the definition of a function, its recurrence, its pullback and its cost.

    Parameters
    ----------
    function
        An elementwise function or a factorization, or its name; or a function that `jit` has compiled.
    degree
        If given, the coefficients are also written out up to this degree, and `.source` is specialized for it.

    Examples
    --------
    >>> import symutp as su
    >>> print(su.formula("exp"))
    exp
    ...
          y[d] = sum(x̃[k] y[d - k], k=1..d)/d
    ...
    """
    if degree is not None and checked_degree(degree) > MAX_DEGREE:
        raise ValueError(f"coefficients are written out up to degree {MAX_DEGREE}, not {degree}; leave `degree` out")
    if hasattr(function, "generated_source"):
        note = Prose("A compiled function has no formula of its own. The attribute source holds its code.")
        return Formula(Page(function.__name__, "", {"Compiled": [note]}, {}), function.generated_source)
    return Formula(*find_page(function, degree))


def find_page(function: Any, degree: int | None) -> tuple[Page, Callable[[], str]]:
    """Return the page of a function, and the means to print its code."""
    name = function if isinstance(function, str) else getattr(function, "__name__", repr(function))
    function = user_functions().get(name) if isinstance(function, str) else function
    key = _ALIASES.get(name, name)
    if isinstance(function, UserFunction):
        known, key = function.records(), function.key
        labels = {each: f.__name__ for each, f in function.namespace.items() if isinstance(f, UserFunction)}
    elif key in FACTORIZATIONS:
        return matrix_page(FACTORIZATIONS[key], degree), functools.partial(kernel_source, FACTORIZATIONS[key])
    elif key in BUILT_IN:
        known, labels = BUILT_IN, {}
    elif name in linalg.__all__:
        raise ValueError(f"there is no formula for {name!r}, which is composed of the factorizations that have one")
    else:
        nearest = difflib.get_close_matches(name.lower(), [*names(), *_ALIASES])
        suggestion = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
        raise ValueError(f"there is no formula for {name!r}.{suggestion} `symutp list` shows which functions have one.")

    def source() -> str:
        recurrence = find_recurrence(known[key], False, known)
        if recurrence is None:
            return module_source([known[key]], known, "user")
        return specialized_source(known[key], recurrence.pattern, degree, "float64", known)

    return scalar_page(name, known[key], known, labels, degree), source
