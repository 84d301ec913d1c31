"""Turn what was generated from a record into a function."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from symutp.core import UTPM, Array, attach, implements
from symutp.core.elementwise import Elementwise, Kernel
from symutp.core.types import Function, Operand, Plain, Value, Wanted
from symutp.core.utpm import floating
from symutp.ops import powers, removable, singular
from symutp.ops.kernels import select_kernel
from symutp.ops.layout import is_complex, result_type
from symutp.ops.parts import conj
from symutp.ops.singular import Singularity

if TYPE_CHECKING:
    from sympy import Expr

    from symutp.catalogue import Record

__all__ = ["ElementaryFunction", "Singularity", "define", "documented"]

_REMEDIES: dict[str, singular.Remedy] = {
    "homogeneous": singular.at_common_zero,
    "jump": singular.at_jump,
    "tie": singular.at_tie,
    "power": powers.at_special_power,
    "removable": removable.near_zero,
    "rewrite": singular.by_another_form,
    "far": singular.by_another_form,
}

_Function = TypeVar("_Function", bound="ElementaryFunction")


class ElementaryFunction(Elementwise):
    """A function of the catalogue. The attributes are those of its `Record`, printed as Python.

    Attributes
    ----------
    key, identity
        The name of the record, and a digest of it.
    adjoints
        For each argument, `(ybar, y, *arguments)` times the derivative. Empty for a piecewise constant function.
    """

    def __init__(
        self,
        name: str,
        arity: int,
        identity: str,
        adjoints: tuple[Any, ...],
        complex_form: Callable[..., Any] | None = None,
        real_only: bool = False,
        singularity: Singularity | None = None,
    ) -> None:
        super().__init__(name, arity, self.on_plain_values, self.pull_back if adjoints else None)
        self.complex_form = complex_form
        self.key, self.identity = name, identity
        self.adjoints = adjoints
        self.real_only = real_only
        self.singularity = singularity

    def on_plain_values(self, *operands: Plain | complex) -> Plain:
        """Evaluate a function that NumPy lacks, as a polynomial of degree 0."""
        dtype = result_type([*operands, 1.0])
        constants = (UTPM(floating(np.asarray(x, dtype), "an argument")[None, None]) for x in operands)
        return self.taylor(*constants).data[0, 0]

    def records(self) -> Mapping[str, Record]:
        """Return the records of this function and of all that it may call, by key. This loads SymPy."""
        from symutp.catalogue import BUILT_IN

        return BUILT_IN

    def symbolic(self, *arguments: Expr) -> Expr:
        """Return the function of SymPy expressions, for the definition of another one."""
        import sympy

        return sympy.Function(self.key)(*arguments)

    def select(self, pattern: str, dtype: str, degree: int, earned: bool) -> Kernel | Function | None:
        """Return the kernel for this case."""
        if "complex" in dtype and self.real_only:
            raise TypeError(f"{self.name} expected real arguments, not {dtype}")
        return select_kernel(self, pattern, degree, dtype, earned)

    def repair(self, result: UTPM, *operands: Operand) -> None:
        """Recompute the elements at which the recurrence does not hold."""
        assert self.singularity is not None  # Only the kernels of such records ask for it.
        singular.repair(self, self.singularity, _REMEDIES[self.singularity.kind], result, operands)

    def pull_back_complex(
        self, bar: Value, result: Value, operands: tuple[Operand, ...], wanted: Wanted
    ) -> list[Value | None]:
        """Do what `pull_back` does, for a complex result."""
        # A real constant is made complex first, or log(a) would be NaN in the derivative of (-2)**z.
        operands = tuple(x if is_complex(x) else x + 0j for x in operands)
        return [x if x is None else conj(x) for x in self.times_derivatives(conj(bar), result, operands, wanted)]


class _Power(ElementaryFunction):
    """Whole exponents are products, which need no division by the base value."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.has_shortcut = True

    shortcut = staticmethod(powers.by_products)

    def times_derivatives(
        self, bar: Value, result: Value, operands: tuple[Operand, ...], wanted: Wanted
    ) -> list[Value | None]:
        return [
            powers.adjoint_of_base(self.adjoints[0], bar, result, *operands) if wanted[0] else None,
            powers.adjoint_of_exponent(self.adjoints[1], bar, result, *operands) if wanted[1] else None,
        ]


class _Removable(ElementaryFunction):
    """A quotient by x, whose derivative is a quotient too, and needs the same care near 0."""

    def times_derivatives(
        self, bar: Value, result: Value, operands: tuple[Operand, ...], wanted: Wanted
    ) -> list[Value | None]:
        return [bar * removable.derivative(*operands, function=self, order=1)]


_OPERATORS = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "divide": operator.truediv}
_CLASSES = {"power": _Power, "removable": _Removable}


def documented(function: _Function, arguments: str, definition: str) -> _Function:
    """Give a function its docstring."""
    function.__doc__ = (
        f"{function.name}({arguments}), elementwise, of numbers, arrays, UTPMs or traced values.\n\n{definition}"
    )
    return function


def define(name: str, arguments: str, definition: str, **record: Any) -> ElementaryFunction:
    """Return a built-in function, and let it stand in for NumPy's of the same name."""
    kind = record["singularity"].kind if "singularity" in record else ""
    function = _CLASSES.get(kind, ElementaryFunction)(name, len(arguments.split(",")), **record)
    documented(function, arguments, definition)
    original = vars(np).get(name)
    if original is not None:
        function.plain, function.on_scalars = original, _OPERATORS.get(name)
        implements(original)(function)
        # NumPy applies a function to an object array by calling this method of each element.
        attach(Array, name, lambda *operands: function(*operands))
    return function
