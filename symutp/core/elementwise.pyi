from collections.abc import Callable
from typing import Any

from symutp.core.dispatch import Operation
from symutp.core.utpm import UTPM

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
    def forget_kernels(self) -> None: ...
    def pull_back(self, bar: Any, result: Any, operands: tuple[Any, ...], wanted: tuple[bool, ...]) -> list[Any]: ...
    def times_derivatives(
        self, bar: Any, result: Any, operands: tuple[Any, ...], wanted: tuple[bool, ...]
    ) -> list[Any]: ...
    def on_polynomials(self, *operands: Any) -> UTPM: ...
    def regular(self, *operands: Any) -> UTPM: ...
