from typing import Any

from numpy.typing import NDArray

STATUSES: dict[str, int]

class StackCall:
    def __init__(
        self,
        address: int,
        scratch_numbers: int,
        operands: list[Any],
        results: list[Any],
        itemsize: int,
        tolerance: float,
        upper: bool,
    ) -> None: ...
    def __call__(self, arrays: list[NDArray[Any]], statuses: NDArray[Any]) -> int: ...
