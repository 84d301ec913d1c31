from collections.abc import Sequence
from typing import Any

from symutp.tracing.graph import Node, Program

class Sweep:
    folds: bool
    def __init__(self, program: Program) -> None: ...
    def run(self, seeds: Sequence[Any]) -> list[Any]: ...
    def pull(self, slot: int, node: Node, bar: Any, wanted: tuple[bool, ...]) -> Sequence[Any]: ...
