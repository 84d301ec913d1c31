"""The record of an elementary function, and the symbols that records are written in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import sympy
from sympy.logic.boolalg import Boolean, BooleanFunction

x, a, b, y = sympy.symbols("x a b y")
"""The argument of a unary function, the arguments of a binary one, and the function's own value."""

D = sympy.Symbol("D", integer=True, positive=True)
"""The number of coefficients."""

TINY = sympy.Symbol("tiny", positive=True)
"""The smallest number of the working type that can be multiplied by its epsilon and stay normal."""


class IsNaN(BooleanFunction):
    """True where the argument is not a number; SymPy would fold `x != x` to false."""


@dataclass(frozen=True)
class Singularity:
    """The points at which the recurrence breaks down although the series may exist.

    Attributes
    ----------
    where
        A condition on the base values of the arguments and of `y`.
    kind
        The method that takes over there. `symutp.ops.singular` explains each.
    detail
        The degree of a homogeneous function, the numerator of a quotient by `x`, or another form of the value, up to a
        constant.
    """

    where: Boolean
    kind: Literal["homogeneous", "jump", "tie", "power", "removable", "rewrite", "far"]
    detail: sympy.Expr | None = None


@dataclass(frozen=True)
class Record:
    """What defines an elementary function.

    Attributes
    ----------
    name
        NumPy's name for the function, if it has one.
    value
        The value, in terms of `arguments`, written so that it evaluates accurately in floating point.
    partials
        One derivative for each argument, in terms of the arguments, of `y` and of other functions of the catalogue.
        If there are none, the function is the composition that `value` spells out. A constant parameter has None.
    arguments
        The symbols of the operands, in order.
    domain
        The interval of the first argument on which the function is real.
    complex_value
        The value at complex arguments, where `value` does not serve.
    complex_form
        For a function that is not holomorphic, the composition of other functions that it is at complex arguments.
    real_only
        Whether complex arguments are refused.
    singularity
        Where and how the recurrence is replaced.
    public
        False for a companion, which only occurs in the derivatives of other functions.
    routine
        The name of the routine that gives the value, if a kernel cannot compute it.
    in_libm
        Whether a kernel can do so after all for real arguments.
    notation
        How a formula shows the function, where `value` is a mere name or is written for floating point.
    constants
        The arguments of a composition that are never differentiated.
    is_users
        Whether `symutp.elementary` made the record.
    """

    name: str
    value: sympy.Expr
    partials: tuple[sympy.Expr | None, ...] = ()
    arguments: tuple[sympy.Symbol, ...] = (x,)
    domain: tuple[float, float] = (-math.inf, math.inf)
    complex_value: sympy.Expr | None = None
    complex_form: sympy.Expr | None = None
    real_only: bool = False
    singularity: Singularity | None = None
    public: bool = True
    routine: str | None = None
    in_libm: bool = False
    notation: sympy.Expr | None = None
    constants: tuple[sympy.Symbol, ...] = ()
    is_users: bool = False

    @property
    def is_extended(self) -> bool:
        """Whether it is a special or a user's function, whose kernel may need operands beyond its arguments."""
        return self.is_users or self.routine is not None

    @property
    def has_complex_kernel(self) -> bool:
        """Whether the recurrence holds for complex arguments."""
        return not self.real_only and self.complex_form is None
