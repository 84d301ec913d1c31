"""The elementwise functions that the net tries, each beside mpmath's, and the points at which it tries them."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
import scipy.special
import sympy as sp

import symutp as su
from symutp.catalogue import BUILT_IN
from symutp.core.registry import find_operation
from tests import oracle

# Every dtype holds these exactly, so one expansion serves all.
_PLAIN = (0.0, 1.0, 2.0, 3.0, 0.5, 0.375, 1.5)
_TAILS = (1 - 2.0**-20, 1 + 2.0**-20, 6.0, 20.0, 50.0, 1000.0, 1.25 * 2.0**-27, 1.25 * 2.0**27)
_EXTREME = (1.25 * 2.0**-100, 1.25 * 2.0**100, math.inf)
_BEYOND_SINGLE = (1.25 * 2.0**-600, 1.25 * 2.0**600)
_FOR_PAIRS = (0.0, 1.0, -1.0, 2.0, -3.0, 0.5, 1.5, 40.0, 1.25 * 2.0**-27, 1.25 * 2.0**27)
_OFF_THE_AXIS = (1j, -1j, 2j, 1 + 1j, -0.5 + 0.25j, 2.0**-27 * (1 - 1j), 20 + 1j, -20 + 1j, 1 + 20j)


def _signed(numbers):
    return tuple(dict.fromkeys(sign * x + 0.0 for x in numbers for sign in (1, -1)))


class Subject(NamedTuple):
    """A function of the arguments that can vary. `exact` is mpmath's, and `numbers` are tried as each argument."""

    function: Callable
    exact: Callable
    arity: int
    takes_complex: bool
    numbers: tuple
    ulps: float
    is_numpys: bool = False
    """Whether the value at plain numbers comes from NumPy or SciPy."""
    rtol: float = 0.0
    """The accuracy of that routine, where it is worse than `ulps`."""
    is_slow: bool = False
    cancels: bool = False
    """Whether it is a composition that cancels as it would in NumPy, so that the largest derivative is the measure."""
    looks_ahead: bool = True
    """Whether a series takes the side of t > 0 at a kink. A `Piecewise` takes that of its base values."""
    underflowing_order: int = 0
    """A series is lost if a derivative of this order is below the dtype's range, as the manual says."""

    def first_points(self):
        """Return the points that every run tries."""
        if self.arity == 1:
            return [(0.0,), (1.0,)] + [(-1.0,), (2.0,)] * (not self.is_slow)
        return [(0.0, 0.0), (0.0, 2.0), (2.0, 0.0), (1.0, 1.0)]

    def point_in_units(self, random):
        """Return random numbers that every dtype holds, between the smallest and the largest of `numbers`."""
        sizes = np.log2([abs(x) for x in self.numbers if x])
        powers = random.integers(max(sizes.min(), -40), min(sizes.max(), 40), self.arity)
        return tuple(np.ldexp(random.choice([-1, 1]) * random.integers(65, 128, self.arity) / 64, powers).tolist())

    def points(self, is_complex):
        """Return the special points, with all ties of two arguments."""
        if is_complex:
            numbers = [complex(x) for x in self.numbers if x in _FOR_PAIRS or abs(x) == 20] + list(_OFF_THE_AXIS)
            return list(itertools.product(numbers[:: self.arity], repeat=self.arity))
        if self.arity == 1:
            return [(x,) for x in self.numbers]
        pairs = list(itertools.product([x for x in self.numbers if x in _FOR_PAIRS], repeat=2))
        extreme = [x for x in self.numbers if abs(x) in _EXTREME + _BEYOND_SINGLE]
        return pairs + [pair for x in extreme for pair in ((x, 1.5), (1.5, x), (x, x))]


def _ndtr(x):
    return mp.erfc(-x / mp.sqrt(2)) / 2


def _erfinv(x):
    if abs(x) >= 1:
        return mp.nan
    y = mp.mpf(scipy.special.erfcinv(float(1 - abs(x))) * float(mp.sign(x))) if abs(x) > 0.1 else x
    for _ in range(mp.mp.prec.bit_length() + 2):
        change = (mp.erf(y) - x) * mp.sqrt(mp.pi) / 2 * mp.exp(y * y)
        y -= change / (1 + y * change)
        if abs(change) <= mp.ldexp(abs(y), -mp.mp.prec // 2):
            break
    return y


def _hyperu(a, b, x):
    """mpmath's own tries an asymptotic series first, and is ten times slower."""
    with mp.extraprec(int(2 * abs(x)) + 20):
        first = mp.gamma(1 - b) * mp.rgamma(a - b + 1) * mp.hyp1f1(a, b, x)
        return first + mp.gamma(b - 1) * mp.rgamma(a) * x ** (1 - b) * mp.hyp1f1(a - b + 1, 2 - b, x)


def _log_gamma(x):
    return mp.loggamma(x).real


def _logaddexp(a, b):
    return max(a, b) + mp.log1p(mp.exp(-abs(a - b)))


EXACT = oracle.FUNCTIONS | {
    **{name: getattr(mp, name) for name in ("erf", "erfc", "erfi", "gamma", "airyai", "airybi", "polygamma")},
    **{name: getattr(mp, name) for name in ("hyp0f1", "hyp1f1", "hyp2f1")},
    "hyperu": _hyperu,
    **{f"{kind}v": getattr(mp, f"bessel{kind}") for kind in "jyik"},
    "logaddexp": _logaddexp,
    "power": lambda a, b: 0 if a == 0 and mp.re(b) > 0 else mp.power(a, b),  # mpmath has NaN for a complex b.
    "erfcx": lambda x: mp.exp(x * x) * mp.erfc(x),
    "erfinv": _erfinv,
    "dawsn": lambda x: mp.sqrt(mp.pi) / 2 * mp.exp(-x * x) * mp.erfi(x),
    "ndtr": _ndtr,
    "log_ndtr": lambda x: mp.log(_ndtr(x)) if mp.re(x) < 1 else mp.log1p(-_ndtr(-x)),
    "expit": lambda x: 1 / (1 + mp.exp(-x)),
    "logit": lambda x: mp.log(x / (1 - x)),
    "log_expit": lambda x: -_logaddexp(0, -x),
    "xlogy": lambda a, b: a * mp.log(b) if a else 0,
    "gammaln": _log_gamma,
    "psi": mp.digamma,
    "betaln": lambda a, b: _log_gamma(a) + _log_gamma(b) - _log_gamma(a + b),
    "expi": mp.ei,
    "exp1": mp.e1,
    "lambertw": lambda branch, x: mp.lambertw(x, branch),
    "airyaiprime": functools.partial(mp.airyai, derivative=1),
    "airybiprime": functools.partial(mp.airybi, derivative=1),
}

PARAMETERS = {
    "polygamma": [(2,)],
    "lambertw": [(0,)],
    "jv": [(0,), (1,), (2.5,)],
    "yv": [(0.25,)],
    "iv": [(1,), (0.5,)],
    "kv": [(0.75,)],
    "hyp0f1": [(1.5,)],
    "hyp1f1": [(0.5, 1.75), (-2, 0.5)],
    "hyp2f1": [(0.5, 1.25, 2.125)],
    "hyperu": [(0.5, 1.25)],
}

# Far out, mpmath takes minutes for the first, and an ulp of the argument spans many periods of the others.
_SLOW = ("gamma", "psi", "polygamma", "betaln", "airy", "jv", "yv", "iv", "kv", "hyp", "erfi", "erfcx")
_LARGEST = {**dict.fromkeys(_SLOW, 1000), "sinc": 1000, "power": 1000}
_ROUTINES_ACCURACY = {"hyperu": 1e-6}


def _built_in(record):
    name = record.name
    numbers = _PLAIN + _TAILS + _EXTREME + _BEYOND_SINGLE * (record.routine is None)
    largest = next((bound for start, bound in _LARGEST.items() if name.startswith(start)), math.inf)
    function = su.special.xlogy if name == "xlogy" else find_operation(name)
    exact = EXACT.get(name) or sp.lambdify(record.arguments, record.notation or record.value, "mpmath")
    for parameters in PARAMETERS.get(name, [(1.5,) * record.partials.count(None)]):
        subject = Subject(
            functools.partial(function, *parameters),
            functools.partial(exact, *parameters),
            len(record.arguments) - len(parameters),
            record.has_complex_kernel and name not in ("maximum", "minimum"),
            _signed(x for x in numbers if x <= largest),
            16 if record.routine is None else 2000,
            is_numpys=True,
            rtol=_ROUTINES_ACCURACY.get(name, 0.0),
            is_slow=name.startswith((*_SLOW, "erf")),
            underflowing_order={"arctan2": 1, "hypot": 2}.get(name, 0),
        )
        yield f"{name}{list(parameters) or ''}", subject


def _composed(function, exact, arity, ulps=16):
    return Subject(function, exact, arity, False, _signed(_PLAIN + _TAILS), ulps)


u, v = sp.symbols("u v")


def _defined(expression=None, exact=None, numbers=_PLAIN, takes_complex=False, cancels=False, **options):
    """Return a user's function, which is defined at its first use. Compositions cancel, so few are tried in tails."""
    arity = 1 if expression is None else len(expression.free_symbols)
    exact = exact or sp.lambdify([u, v][:arity], expression, "mpmath")
    define = functools.cache(lambda: su.elementary("subject", expression, **options))
    looks_ahead = expression is None or not expression.has(sp.Piecewise)
    return Subject(
        lambda *x: define()(*x),
        exact,
        arity,
        takes_complex,
        _signed(numbers),
        2000,
        is_slow=True,
        cancels=cancels,
        looks_ahead=looks_ahead,
    )


_WITH_TINY = (*_PLAIN, 1.25 * 2.0**-27, 1 - 2.0**-20, 20.0)


def _spherical(bessel, order):
    sign = (-1) ** (order + (bessel is mp.bessely))
    return lambda x: mp.sqrt(mp.pi / (2 * abs(x))) * bessel(order + 0.5, abs(x)) * (sign if x < 0 else 1)


_DEFINED = {
    "softplus": _defined(sp.log(1 + sp.exp(u)), takes_complex=True, cancels=True),
    "gaussian": _defined(sp.exp(-((u - v) ** 2) / 2), takes_complex=True),
    "two to the": _defined(2**u, numbers=_WITH_TINY),
    "power": _defined(u**v),
    "power of a sum": _defined((u + 1) ** u),
    "root": _defined(u ** sp.Rational(5, 2) + u),
    "length": _defined(sp.sqrt(u**2 + v**2)),
    "kinks": _defined(sp.Abs(u) * u + sp.Max(u, 1) ** 2),
    "rectifier": _defined(sp.Piecewise((u, u > 0), (0, True))),
    "huber": _defined(sp.Piecewise((u**2 / 2, sp.Abs(u) <= 1), (sp.Abs(u) - sp.S.Half, True))),
    "step": _defined(sp.Piecewise((u + 1, u >= 1), (sp.sin(u), True))),
    "three pieces": _defined(sp.Piecewise((sp.exp(u), u > 0), (1 + u, u < 0), (1, True))),
    "filled hole": _defined(sp.Piecewise((sp.sin(u) / u, sp.Ne(u, 0)), (1, True)), cancels=True),
    "box cox": _defined(sp.Piecewise((sp.log(u), sp.Eq(v, 0)), ((u**v - 1) / v, True)), cancels=True),
    "greater": _defined(sp.Piecewise((u * v, u > v), (v**2, True))),
    "omega": _defined(
        exact=lambda x: mp.lambertw(mp.exp(x)), value=scipy.special.wrightomega, derivative=lambda x, y: y / (1 + y)
    ),
    **{
        str(expression): _defined(expression, exact, _WITH_TINY)
        for expression, exact in [
            *((f(u), None) for f in (sp.Si, sp.Shi, sp.fresnels, sp.elliptic_k, sp.elliptic_e, sp.sinc)),
            *((f(u), None) for f in (sp.cot, sp.sech, sp.coth, sp.acot, sp.acsch, sp.LambertW)),
            (sp.jn(1, u), _spherical(mp.besselj, 1)),
            (sp.jn(0, u), _spherical(mp.besselj, 0)),
            (sp.yn(2, u), _spherical(mp.bessely, 2)),
            (sp.Ci(u), lambda x: mp.ci(abs(x))),  # SciPy's routine gives the real part.
            (sp.expint(3, u), lambda x: (mp.exp(-x) * (1 - x) + x * x * mp.e1(x)) / 2),
            (sp.lowergamma(sp.Rational(9, 4), u), lambda x: x**2.25 * mp.hyp1f1(2.25, 3.25, -x) / 2.25),
        ]
    },
}

DEFINITIONS = {f"defined {label}": subject for label, subject in _DEFINED.items()}

SUBJECTS = {
    **{label: subject for record in BUILT_IN.values() if record.public for label, subject in _built_in(record)},
    "modulus": _composed(lambda a, b: abs(a + 1j * b), mp.hypot, 2)._replace(underflowing_order=2),
    "angle": _composed(lambda a, b: np.angle(b + 1j * a), mp.atan2, 2),
    "square by **": _composed(lambda x: x**2.0, lambda x: x * x, 1),
    "cube by **": _composed(lambda x: x**3, lambda x: x**3, 1),
    "inverse square by **": _composed(lambda x: x**-2, lambda x: x**-2, 1),
    "two to the": _composed(lambda x: 2.0**x, lambda x: 2**x, 1),
    "zero to the": _composed(lambda x: 0.0**x, lambda x: 0**x, 1),
    **DEFINITIONS,
}
