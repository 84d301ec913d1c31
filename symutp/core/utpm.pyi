from collections.abc import Callable
from typing import Any, Self

from numpy.typing import ArrayLike, NDArray

from symutp.core.dispatch import Array

MAX_DEGREE: int

def floating(values: Any, what: str) -> NDArray[Any]: ...
def checked_degree(degree: Any, what: str = "degree") -> int: ...
def in_common_order(function: Callable[..., UTPM], operands: tuple[object, ...]) -> UTPM | None: ...

class UTPM(Array):
    """An array of truncated Taylor polynomials in one real variable t."""

    data: NDArray[Any]
    """The coefficients, of shape (D, P, *shape)."""
    def __init__(self, data: ArrayLike) -> None: ...
    @property
    def degree(self) -> int:
        """The highest power of t, which is D - 1."""
    @staticmethod
    def variable(x0: ArrayLike, degree: int, direction: ArrayLike = 1.0) -> UTPM:
        """Return x0 + direction * t, with one direction."""
    def derivatives(self) -> NDArray[Any]:
        """Return the derivatives with respect to t at 0: d! * data[d], of shape (D, P, *shape)."""
    def evaluate(self, t: ArrayLike) -> NDArray[Any]:
        """Return the polynomials' values at `t`, of shape (*t.shape, P, *shape)."""
    def copy(self, order: str = "C") -> Self:
        """Return a polynomial with its own coefficients."""
