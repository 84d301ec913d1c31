"""The functions of `symutp.special`. A `routine` is one of `symutp.ops.special_values`."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy import exp, log, pi, sqrt

from symutp.catalogue.elementary import logistic, sech_squared
from symutp.catalogue.record import Record, Singularity, a, b, x, y

c, n, nu = sp.symbols("c n nu")
erfcx, ierfcx, hazard, psi, lambertw = sp.symbols("erfcx ierfcx hazard psi lambertw", cls=sp.Function)
hyp0f1, hyp1f1, hyp2f1, hyperu = sp.symbols("hyp0f1 hyp1f1 hyp2f1 hyperu", cls=sp.Function)
polygamma_gap, sin_pi, defined = sp.symbols("polygamma_gap sin_pi defined", cls=sp.Function)


def special(name: str, value: sp.Expr | None, slope: sp.Expr, *parameters: sp.Symbol, **options: Any) -> Record:
    """Return the record of y = f(*parameters, x). The value is None where SymPy has no such function."""
    arguments = (*parameters, x)
    value = sp.Function(name)(*arguments) if value is None else value
    return Record(name, value, (*[None] * len(parameters), slope), arguments, routine=name, **options)


_BELL = 2 / sqrt(pi) * exp(-(x**2))
_NORMAL = sp.erfc(-x / sqrt(2)) / 2
# What the hazard exceeds -x by. Far out it is -1/x to rounding, and the derivatives of the quotient's parts underflow.
_EXCESS = sp.Piecewise((-1 / x, x < -(10**10)), (sqrt(2) * ierfcx(1, -x / sqrt(2)) / erfcx(-x / sqrt(2)), True))

# The short differential equations of erfcx, dawsn and the hazard cancel in the tails, so their derivatives are
# written with functions that do not.
_ERROR_FUNCTIONS = (
    special("erf", sp.erf(x), _BELL, in_libm=True),
    special("erfc", sp.erfc(x), -_BELL, in_libm=True),
    special("erfi", sp.erfi(x), 2 / sqrt(pi) * exp(x**2)),
    special("erfinv", sp.erfinv(x), sqrt(pi) / 2 * exp(y**2), domain=(-1, 1), real_only=True),
    special("erfcx", None, -2 * ierfcx(1, x), notation=exp(x**2) * sp.erfc(x)),
    special(
        "ierfcx",
        None,
        -2 * (n + 1) * ierfcx(n + 1, x),
        n,
        notation=exp(x**2) * sp.Function(r"\operatorname{ierfc}")(n, x),
        public=False,
    ),
    special("dawsn", None, hyp1f1(1, sp.S.Half, -(x**2)), notation=sqrt(pi) / 2 * exp(-(x**2)) * sp.erfi(x)),
    special("ndtr", None, exp(-(x**2) / 2) / sqrt(2 * pi), notation=_NORMAL),
    special("log_ndtr", None, hazard(x), notation=log(_NORMAL)),
    special(
        "hazard",
        None,
        -y * (x + y),
        notation=sqrt(2 / pi) * exp(-(x**2) / 2) / sp.erfc(-x / sqrt(2)),
        singularity=Singularity((x < -1) | (x**2 < -16), "rewrite", _EXCESS - x),
        public=False,
    ),
)

_LOGISTIC = (
    special("expit", 1 / (1 + exp(-x)), sech_squared(x / 2) / 4, in_libm=True, real_only=True),
    special("logit", None, 1 / (x * (1 - x)), notation=log(x / (1 - x)), domain=(0, 1), real_only=True),
    special("log_expit", None, logistic(-x), notation=-log(1 + exp(-x)), real_only=True),
    Record(
        "xlogy", sp.Function("xlogy")(a, b), (log(b), a / b * defined(y)), (a, b), routine="xlogy", notation=a * log(b)
    ),
)

_GAMMA = (
    special("gamma", sp.gamma(x), y * psi(x), real_only=True),
    special("gammaln", sp.loggamma(x), psi(x), notation=log(abs(sp.gamma(x))), real_only=True),
    special("psi", None, sp.polygamma(1, x), notation=sp.polygamma(0, x), real_only=True),
    special("polygamma", sp.polygamma(n, x), sp.polygamma(n + 1, x), n, real_only=True),
    Record(
        "betaln",
        sp.Function("betaln")(a, b),
        (polygamma_gap(0, a, b), polygamma_gap(0, b, a)),
        (a, b),
        routine="betaln",
        notation=log(abs(sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b))),
        real_only=True,
    ),
    # For the reflection formula, whose zeros must be exact.
    special("sin_pi", None, pi * sin_pi(n + 1, x), n, notation=sp.sin(pi * (x + n / 2)), real_only=True, public=False),
    # As a difference, this cancels where b is far smaller than a.
    Record(
        "polygamma_gap",
        polygamma_gap(n, a, b),
        (None, polygamma_gap(n + 1, a, b), -sp.polygamma(n + 1, a + b)),
        (n, a, b),
        routine="polygamma_gap",
        notation=sp.polygamma(n, a) - sp.polygamma(n, a + b),
        real_only=True,
        public=False,
    ),
)

_INTEGRALS = (
    special("expi", sp.Ei(x), exp(x) / x),
    special("exp1", None, -exp(-x) / x, notation=sp.expint(1, x), domain=(0, float("inf"))),
    special("lambertw", None, exp(-y) / (1 + y), n, notation=sp.LambertW(x, n)),
)

# The differential equations of these are singular at 0, and unstable near it. Their relations between orders are not.
_CYLINDRICAL = tuple(
    special(name, function(nu, x), sp.diff(function(nu, x), x), nu)
    for name, function in {"jv": sp.besselj, "yv": sp.bessely, "iv": sp.besseli, "kv": sp.besselk}.items()
)


def _spherical(name: str, notation: sp.FunctionClass) -> Record:
    member = sp.Function(name)
    slope = n / (2 * n + 1) * member(n - 1, x) - (n + 1) / (2 * n + 1) * member(n + 1, x)
    return special(name, None, slope, n, notation=notation(n, x), public=False)


# For definitions that hold SymPy's jn and yn, whose own derivatives divide by x.
_SPHERICAL = (_spherical("spherical_jn", sp.jn), _spherical("spherical_yn", sp.yn))

_AIRY = tuple(
    special(function.__name__, function(x), sp.diff(function(x), x))
    for function in (sp.airyai, sp.airyaiprime, sp.airybi, sp.airybiprime)
)

_HYPERGEOMETRIC = (
    special("hyp0f1", None, hyp0f1(b + 1, x) / b, b, notation=sp.hyper([], [b], x)),
    special("hyp1f1", None, a / b * hyp1f1(a + 1, b + 1, x), a, b, notation=sp.hyper([a], [b], x)),
    special("hyp2f1", None, a * b / c * hyp2f1(a + 1, b + 1, c + 1, x), a, b, c, notation=sp.hyper([a, b], [c], x)),
    special("hyperu", None, -a * hyperu(a + 1, b + 1, x), a, b, notation=sp.Function("U")(a, b, x), real_only=True),
)

SPECIAL: dict[str, Record] = {
    record.name: record
    for group in (_ERROR_FUNCTIONS, _LOGISTIC, _GAMMA, _INTEGRALS, _CYLINDRICAL, _SPHERICAL, _AIRY, _HYPERGEOMETRIC)
    for record in group
}
