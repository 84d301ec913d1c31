"""The derivations as pages to read, printed from the same SymPy objects as the kernels."""

from symutp.formulas.lookup import Formula, formula

__all__ = ["Formula", "formula"]
