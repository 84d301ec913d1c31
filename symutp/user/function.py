"""`symutp.elementary`."""

from __future__ import annotations

import inspect
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symutp import ops
from symutp.catalogue import BUILT_IN, Record
from symutp.catalogue.record import y
from symutp.codegen.elementwise import patterns
from symutp.codegen.functions import module_source
from symutp.core import OPERATIONS, registry
from symutp.core.types import Operand, Value, Wanted
from symutp.loader import KernelRequest, load_text
from symutp.loader.files import digest
from symutp.ops.kernels import kernel_request
from symutp.ops.special_functions import SpecialFunction
from symutp.tracing import pull_back, trace_for_pullback
from symutp.user.base_values import on_arrays, require_agreement
from symutp.user.records import Catalogue, canonical_arguments, require_modest

Function = Callable[..., Any]

_BY_KEY: weakref.WeakValueDictionary[str, UserFunction] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Definition:
    """What a user gave, in the canonical arguments. It is all that another process needs.

    Attributes
    ----------
    symbols
        The user's names of the arguments.
    value, routine, partials
        An expression for the value, or else a routine and an expression or None for each derivative.
    parts
        The user-defined functions that the expressions call.
    serial
        Tells apart routines that have the same derivative.
    """

    name: str
    symbols: tuple[str, ...]
    constants: tuple[sympy.Symbol, ...]
    value: sympy.Expr | None
    routine: Function | None
    partials: tuple[sympy.Expr | None, ...]
    parts: tuple[UserFunction, ...]
    serial: int = 0


class UserFunction(SpecialFunction):
    """An elementwise function that `elementary` has defined. It takes numbers, arrays, UTPMs and traced values."""

    definition: Definition
    known: Mapping[str, Record]
    namespace: dict[str, Any]
    works_in_double = False
    has_removable_part = False
    """Whether it calls a function such as sinc, whose derivative cancels if it is written out."""

    @property
    def __name__(self) -> str:  # type: ignore[override]
        return self.name[1:-1]

    def records(self) -> Mapping[str, Record]:
        """Return the records of this function and of all that it may call."""
        return self.known

    def kernel_requests(self, degrees: Sequence[int | None], dtypes: Sequence[str]) -> list[KernelRequest]:
        """Return what the loader needs to build the kernels for these cases."""
        return [
            kernel_request(self, pattern + "s" * len(self.preludes["complex" in dtype] or ()), degree, dtype)
            for dtype in dtypes
            for pattern in patterns(self.known[self.key], "complex" in dtype, self.known)
            for degree in degrees
        ]

    def symbolic(self, *arguments: sympy.Expr) -> sympy.Expr:
        """Return the function of SymPy expressions, for the definition of another one."""
        _BY_KEY[self.key] = self
        return super().symbolic(*arguments)

    def pull_back(self, bar: Value, result: Value, operands: tuple[Operand, ...], wanted: Wanted) -> list[Value | None]:
        """Use the derived rules, or else the pullbacks of the parts, which know their own singular points."""
        shares = super().pull_back(bar, result, operands, wanted)
        if self.composition is None:
            return shares
        if not self.has_removable_part and all(share is None or ops.all_finite(share) for share in shares):
            return shares
        composition = self.composition
        given = [ops.broadcast_to(ops.astype(x, result.dtype, copy=False), result.shape) for x in operands]
        positions = [position for position, want in enumerate(wanted) if want]

        def composed(*varying: Value) -> list[Value]:
            own = dict(zip(positions, varying, strict=True))
            return [ops.broadcast_to(composition(*(own.get(j, x) for j, x in enumerate(given))), result.shape)]

        program = trace_for_pullback(composed, [given[position] for position in positions], [bar])
        found = iter(pull_back(program, [ops.broadcast_to(bar, result.shape)]))
        return [next(found) * ops.defined(result) if want else None for want in wanted]

    def __reduce__(self) -> tuple[Any, ...]:
        return _define, (self.definition,)

    def __repr__(self) -> str:
        return f"<symutp function {self.__name__}>"


def elementary(
    name: str,
    expression: sympy.Expr | float | None = None,
    *,
    variables: Sequence[Any] | None = None,
    constants: Sequence[Any] = (),
    value: Function | None = None,
    derivative: Function | None = None,
) -> Function:
    """Define an elementwise function, with its own kernels, pullback and formulas.

    Parameters
    ----------
    name
        A label for messages, `formula` and the command line.
    expression
        A SymPy expression or `sympy.Lambda`. It may call special functions, and functions that were defined here.
    variables
        The symbols of the expression, in the order of the arguments. The default is alphabetical order.
    constants
        The symbols, or the names of the arguments of `derivative`, that are never differentiated.
    value
        In place of an expression: a routine that returns the value for numbers or arrays.
    derivative
        With `value`: a function of the arguments and then the value, which are SymPy symbols. It returns the
        derivative, or a tuple with one for each argument that is not a constant.

    Examples
    --------
    >>> import scipy.special, sympy, symutp as su
    >>> u = sympy.Symbol("u")
    >>> softplus = su.elementary("softplus", sympy.log(1 + sympy.exp(u)))
    >>> print(su.grad(softplus)(0.0))
    0.5
    >>> omega = su.elementary("omega", value=scipy.special.wrightomega, derivative=lambda x, y: y / (1 + y))
    >>> print(su.grad(omega)(1.0))
    0.5
    """
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise ValueError(f"expected a name of printable characters, not {name!r}")
    if expression is not None and value is None and derivative is None:
        symbols, expressions = _from_expression(expression, variables)
    elif expression is None and callable(value) and callable(derivative):
        symbols, expressions = _from_derivative(derivative, [str(constant) for constant in constants])
    else:
        raise TypeError("expected either an expression, or both `value` and `derivative` as functions")
    names, arguments = tuple(symbol.name for symbol in symbols), canonical_arguments(len(symbols))
    if unknown := {str(constant) for constant in constants} - set(names):
        raise ValueError(f"the constants {sorted(unknown)} are not among the arguments {list(names)}")
    renaming = dict(zip(symbols, arguments, strict=True)) | ({_VALUE: y} if value else {})
    present = [part for part in expressions if part is not None]
    if stray := set().union(*(part.free_symbols for part in present)) - set(renaming):
        raise ValueError(
            f"the definition of {name} has the stray symbol {', '.join(sorted(map(str, stray)))}; give it a value with "
            f".subs, or make it an argument beside {', '.join(names)}"
        )
    called = sorted({call.name for part in present for call in part.atoms(AppliedUndef)} & set(_BY_KEY))
    renamed = tuple(part if part is None else part.xreplace(renaming) for part in expressions)
    fixed = tuple(u for u, own in zip(arguments, names, strict=True) if own in map(str, constants))
    parts = tuple(_BY_KEY[key] for key in called)
    if value is None:
        return _define(Definition(name, names, fixed, renamed[0], None, (), parts))
    twins = (f.definition for f in _BY_KEY.values() if f.definition.partials == renamed)
    taken = {twin.serial for twin in twins if twin.routine is not value}
    return _define(Definition(name, names, fixed, None, value, renamed, parts, min(set(range(len(taken) + 1)) - taken)))


_VALUE = sympy.Dummy("y")


def _as_expression(expression: object) -> sympy.Expr:
    try:
        # Strict conversion never evaluates text.
        converted = sympy.sympify(expression, strict=True)
    except sympy.SympifyError:
        converted = None
    if not isinstance(converted, sympy.Expr) or converted.is_Matrix:
        raise TypeError(f"expected a scalar SymPy expression, not {type(expression).__name__}")
    require_modest(converted)
    return converted


def _from_expression(expression: sympy.Expr, variables: Sequence[Any] | None) -> tuple[list[Any], list[Any]]:
    if isinstance(expression, sympy.Lambda):
        variables, expression = expression.variables, expression.expr
    expression = _as_expression(expression)
    symbols = sorted(expression.free_symbols, key=str) if variables is None else list(variables)
    if not all(isinstance(symbol, sympy.Symbol) for symbol in symbols) or len(set(map(str, symbols))) < len(symbols):
        raise ValueError(f"expected SymPy symbols with different names as the variables, not {symbols}")
    return symbols, [expression]


def _from_derivative(derivative: Function, constants: list[str]) -> tuple[list[Any], list[Any]]:
    names = [p.name for p in inspect.signature(derivative).parameters.values() if p.default is p.empty]
    symbols = [sympy.Dummy(name) for name in names[:-1]]
    try:
        found = derivative(*symbols, _VALUE)
    except (TypeError, AttributeError) as error:
        raise TypeError(
            "`derivative` is called with SymPy symbols for the arguments and the value, so write it with arithmetic, "
            f"SymPy's functions and symutp's: {error}"
        ) from error
    slopes = [_as_expression(slope) for slope in (found if isinstance(found, tuple | list) else [found])]
    varying = [symbol for symbol in symbols if symbol.name not in constants]
    if len(slopes) != len(varying):
        raise ValueError(f"expected a derivative for each of {[u.name for u in varying]}, and got {len(slopes)}")
    return symbols, [dict(zip(varying, slopes, strict=True)).get(symbol) for symbol in symbols]


def _with_present_keys(definition: Definition) -> Definition:
    """Call the parts by the keys that they have now, which a pickle from another release does not know."""
    present = [part for part in (definition.value, *definition.partials) if part is not None]
    called = sorted({call.name for part in present for call in part.atoms(AppliedUndef)} - set(BUILT_IN))
    keys = dict(zip(called, (part.key for part in definition.parts), strict=False))
    if len(called) != len(definition.parts) or called == list(keys.values()):
        return definition

    def is_call(node: sympy.Basic) -> bool:
        return isinstance(node, AppliedUndef) and node.name in keys

    value, *partials = (
        part if part is None else part.replace(is_call, lambda call: sympy.Function(keys[call.name])(*call.args))
        for part in (definition.value, *definition.partials)
    )
    parts = sorted({part.key: part for part in definition.parts}.values(), key=lambda part: part.key)
    return replace(definition, value=value, partials=tuple(partials), parts=tuple(parts))


def _define(definition: Definition) -> UserFunction:
    definition = _with_present_keys(definition)
    catalogue = Catalogue(record for part in definition.parts for record in part.known.values())
    arguments = canonical_arguments(len(definition.symbols))
    record = catalogue.record(arguments, definition.value, definition.partials, definition.constants, definition.serial)
    records = [*(catalogue.known[key] for key in catalogue.adopted), record]
    routines = {key: adopted.routine for key, adopted in catalogue.adopted.items()}
    if definition.routine is not None:
        routines[record.name] = on_arrays(definition.routine, len(arguments))

    def define(key: str, arguments: str, definition: str, **options: Any) -> UserFunction:
        # The quotes keep the name apart from those of built-in operations.
        label = name if key == record.name else catalogue.adopted[key].label
        function = UserFunction(f"'{label}'", len(arguments.split(",")), **options)
        function.key, function.known, function.namespace = key, catalogue.known, namespace
        return function

    name, previous = definition.name, OPERATIONS.get(f"'{definition.name}'")
    text = load_text(
        name, digest(*(each.name for each in records)), lambda: module_source(records, catalogue.known, "user")
    )
    namespace = {key: found for part in definition.parts for key, found in part.namespace.items()}
    namespace |= {key: registry.find_operation(key) for key in BUILT_IN if f"{key}(" in text}
    namespace |= {"define": define, "find_routine": routines.__getitem__}
    exec(compile(text, f"<symutp function {name}>", "exec"), namespace)  # noqa: S102 (it holds numbers and our names)
    function: UserFunction = namespace[record.name]
    function.definition = definition
    called = (namespace.get(call.name) for call in record.value.atoms(AppliedUndef))
    function.has_removable_part = any(part is ops.sinc or getattr(part, "has_removable_part", False) for part in called)
    try:
        for key in (key for key, adopted in catalogue.adopted.items() if adopted.is_guess):
            require_agreement(namespace[key])
        if definition.routine is not None:
            require_agreement(function)
    except ValueError:
        OPERATIONS.update({function.name: previous}) if previous else OPERATIONS.pop(function.name)
        raise
    _BY_KEY[function.key] = function
    return function
