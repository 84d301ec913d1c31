"""Functions that users define. They pass through the same stages as the built-in ones, at run time."""

from symutp.user.function import elementary

__all__ = ["elementary"]
