"""Run a recorded program on truncated polynomials in several variables.

Each coefficient is computed from those that divide it, so no entry is ever lost beside a larger one.
"""

from symutp.multivariate.monomials import Monomials, count_pairs, dividing
from symutp.multivariate.propagation import propagate

__all__ = ["Monomials", "count_pairs", "dividing", "propagate"]
