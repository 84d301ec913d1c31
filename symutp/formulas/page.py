"""A page of prose and equations, which is not yet LaTeX or plain text."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


class Prose:
    """A paragraph. Each ``{}`` in the text stands for one of the SymPy objects."""

    def __init__(self, text: str, *mathematics: Any) -> None:
        self.text, self.mathematics = text, mathematics


Equations = list[tuple[Any, Any]]
"""Left and right sides, to be displayed one below the other."""


@dataclass(frozen=True)
class Page:
    """All about one function.

    Attributes
    ----------
    parts
        Paragraphs and equations, by heading.
    labels
        The names to show for functions that a user has defined, by the names of their records.
    """

    name: str
    title: str
    parts: dict[str, list[Prose | Equations]]
    labels: dict[str, str]
