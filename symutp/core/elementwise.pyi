from collections.abc import Callable
from typing import Any, TypeVar, overload

from numpy.typing import ArrayLike

from symutp.core.dispatch import Array, Operation
from symutp.core.types import Operand, Value, ValueLike, Wanted
from symutp.core.utpm import UTPM

_Kind = TypeVar("_Kind", bound=Array)

DTYPES: tuple[str, ...]

class Kernel:
    def __init__(self, address: int, width: int, work_rows: int, budget: float = ...) -> None: ...

class Elementwise(Operation):
    @property
    def arity(self) -> int: ...
    has_shortcut: bool
    adjoints: tuple[Any, ...]
    on_scalars: Callable[[Any, Any], Any] | None
    complex_form: Callable[..., Any] | None
    def __init__(
        self, name: str, arity: int, plain: Callable[..., Any], pullback: Callable[..., Any] | None
    ) -> None: ...
    @overload
    def __call__(self, x: _Kind, /, *others: ValueLike) -> _Kind: ...
    @overload
    def __call__(self, constant: ArrayLike, x: _Kind, /, *others: ValueLike) -> _Kind: ...
    @overload
    def __call__(self, *operands: object) -> Any: ...
    def forget_kernels(self) -> None: ...
    def pull_back(
        self, bar: Value, result: Value, operands: tuple[Operand, ...], wanted: Wanted
    ) -> list[Value | None]: ...
    def times_derivatives(
        self, bar: Value, result: Value, operands: tuple[Operand, ...], wanted: Wanted
    ) -> list[Value | None]: ...
    def on_polynomials(self, *operands: Operand) -> UTPM: ...
    def regular(self, *operands: Operand) -> UTPM: ...
