"""Quotients by the gamma function, which are smooth at its poles although SymPy's derivatives are 0 * inf there.

Γ(u) Γ(1 - u) = π / sin(π u) moves each argument away from the poles. The arguments are chosen before the functions are
called, so that the piece which does not hold stays finite. An argument that has pieces itself cannot enter a condition.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import sympy as sp

from symutp.catalogue.special import sin_pi

_MOST_FACTORS = 32


def reciprocal_gamma(u: sp.Expr) -> sp.Expr:
    """Return 1 / Γ(u)."""
    if u.has(sp.Piecewise):
        return 1 / sp.gamma(u)
    is_left = u < sp.S.Half
    gamma = sp.gamma(sp.Piecewise((1 - u, is_left), (u, True)))
    return sp.Piecewise((sin_pi(0, u) * gamma / sp.pi, is_left), (1 / gamma, True))


def binomial(n: sp.Expr, k: sp.Expr, adopt: Callable[[], Callable[..., sp.Expr]]) -> sp.Expr:
    """Return n over k. Unless that is a short polynomial, `adopt` is asked for SymPy's function."""
    for count in (k, n - k):
        if count.is_number and count.is_real and 0 <= count <= _MOST_FACTORS and float(count).is_integer():
            return sp.Mul(*(n - j for j in range(int(count)))) / math.factorial(int(count))
    if n.has(sp.Piecewise) or k.has(sp.Piecewise):
        return adopt()(n, k)
    # For m = k or n - k, which give the same value: C(n, m) C(m, n) = sinc(m - n).
    above, below = n - k < -sp.S.Half, k < -sp.S.Half
    upper = sp.Piecewise((k, above), (n - k, below), (n, True))
    inner = adopt()(upper, sp.Piecewise((n, above | below), (k, True)))
    excess = sp.Piecewise((k - n, above), (-k, below), (1, True))
    return sp.Piecewise((sin_pi(0, excess) / (sp.pi * excess * inner), above | below), (inner, True))
