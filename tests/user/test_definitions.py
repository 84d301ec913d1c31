"""Definitions with holes, with quotients that cancel, with the user's own classes, and from an earlier release."""

import base64
import math
import pickle
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.ops import kernels
from tests import oracle

u, v, n = sp.symbols("u v n")


@pytest.fixture
def no_kernels(monkeypatch):
    monkeypatch.setattr(kernels, "load_kernel", lambda request: None)


def assert_coefficients(function, point, expected, rtol=1e-13):
    """Check a series, and the nested gradients."""
    with np.errstate(all="ignore"):
        assert_allclose(function(UTPM.variable(point, len(expected) - 1)).data[:, 0], expected, rtol=rtol)
        for order in range(1, min(len(expected), 4)):
            function = su.grad(function)
            found = function(point) / math.factorial(order)
            assert_allclose(found if np.isfinite(found) else np.nan, expected[order], rtol=rtol)


SINC = [1, 0, -1 / 6, 0, 1 / 120]


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ([(sp.sin(u) / u, sp.Ne(u, 0)), (1, True)], SINC),
        ([(1, sp.Eq(u, 0)), (sp.sin(u) / u, True)], SINC),
        ([(sp.sin(u) / u, sp.Abs(u) > 0), (1, True)], SINC),
        ([(0, u < -2), (sp.sin(u) / u, (u < 0) | (u > 0)), (1, True)], SINC),
        ([((sp.exp(u) - 1) / u, u**2 > 0), (1, True)], [1, 1 / 2, 1 / 6, 1 / 24]),
        ([(sp.exp(u), u > 0), (1 + u, u < 0), (1, True)], [1, 1, 1 / 2]),
        ([(sp.sin(u) / u, sp.Ne(u, 0)), (2, True)], [2, np.nan, np.nan]),
        ([(u * sp.log(sp.Abs(u)), sp.Ne(u, 0)), (0, True)], [0, np.nan, np.nan]),
        ([(u, sp.Ne(sp.sin(u), 0)), (0, True)], [0, np.nan]),
        ([(u, u > 0), (0, True)], [0, 0, 0]),
    ],
)
def test_a_piece_that_holds_at_one_point(pieces, expected):
    assert_coefficients(su.elementary("f", sp.Piecewise(*pieces)), 0.0, expected)


def test_beyond_the_known_derivatives_at_a_hole():
    function = su.elementary("f", sp.Piecewise((sp.sin(u) / u, sp.Ne(u, 0)), (1, True)))
    found = function(UTPM.variable(0.0, 10)).data[:, 0]
    assert_allclose(found[8:], [1 / math.factorial(9), np.nan, np.nan])


def test_a_hole_in_one_of_two_arguments(no_kernels):
    box_cox = su.elementary("f", sp.Piecewise((sp.log(u), sp.Eq(v, 0)), ((u**v - 1) / v, True)))
    log = math.log(2)
    for hessian in (su.hessian, lambda f: su.tensor(f, 2), lambda f: su.jit(su.hessian(f))):
        with np.errstate(all="ignore"):
            found = hessian(lambda x: box_cox(x[0], x[1]))(np.array([2.0, 0.0]))
        assert_allclose(found, [[-1 / 4, log / 2], [log / 2, log**3 / 3]], rtol=1e-14)


def test_a_hole_in_the_derivative_of_a_routine():
    def slope(x, y):
        return sp.Piecewise(((sp.cos(x) - y) / x, sp.Ne(x, 0)), (0, True))

    assert_coefficients(su.elementary("f", value=lambda x: np.sinc(x / np.pi), derivative=slope), 0.0, [1, 0, np.nan])


def _spherical(order):
    return lambda x: x**order * mp.hyp0f1(order + 1.5, -x * x / 4) / mp.fac2(2 * order + 1)


@pytest.mark.parametrize(
    ("expression", "exact", "point"),
    [
        (sp.elliptic_k(u), mp.ellipk, 1e-7),
        (sp.elliptic_e(u), mp.ellipe, 1e-7),
        (sp.elliptic_f(1, u), lambda x: mp.ellipf(1, x), 1e-7),
        (sp.jn(1, u), _spherical(1), 1.0),
        (sp.jn(1, u), _spherical(1), -1e-7),
        (sp.yn(1, u), lambda x: -mp.cos(x) / x**2 - mp.sin(x) / x, -1.0),
        (sp.betainc_regularized(2, 3, 0, u), lambda x: 6 * x**2 - 8 * x**3 + 3 * x**4, 0.25),
        (sp.assoc_legendre(sp.S.Half, 2, u), lambda x: mp.legenp(0.5, 2, x), 0.999),
        (sp.Shi(u), mp.shi, 1e-7),
        (sp.polylog(3, u), lambda x: mp.polylog(3, x), 1e-7),
        (sp.legendre(sp.S.Half, u), lambda x: mp.legendre(0.5, x), 1 - 1e-7),
        (sp.chebyshevt(sp.S.Half, u), lambda x: mp.chebyt(0.5, x), 1 - 1e-7),
        (sp.cot(u), mp.cot, math.pi / 2),
        (sp.acot(u), mp.acot, 1e-7),
    ],
)
def test_sympys_derivative_is_a_quotient_that_cancels(expression, exact, point, no_kernels):
    assert_coefficients(su.elementary("f", expression), point, oracle.taylor(exact, 4, [point, 1], step_bits=120).real)


def test_spherical_bessel_at_zero(no_kernels):
    assert_coefficients(su.elementary("f", sp.jn(0, u)), 0.0, SINC)
    assert_coefficients(su.elementary("f", sp.jn(1, u)), 0.0, [0, 1 / 3, 0, -1 / 30])


def test_the_parts_of_a_definition_keep_their_own_pullbacks(no_kernels):
    inner = su.elementary("f", sp.sinc(u))
    for function in (inner, su.elementary("g", inner(u))):
        assert_coefficients(function, 0.0, SINC)
        assert_coefficients(function, 1e-9, [1, -1e-9 / 3, -1 / 6, 1e-9 / 30])
    power = su.elementary("f", u**v)
    assert_allclose(su.grad(lambda p: power(np.array([0.0, 2.0]), p).sum())(1.5), 2**1.5 * math.log(2))


def lorentz_factor(name, scale=1, method="eval"):
    def value(x):
        return scale / sp.sqrt(1 - x**2)

    methods = {
        "eval": classmethod(lambda cls, x: value(x) if x.is_Number else None),
        "_eval_evalf": lambda self, bits: value(self.args[0])._eval_evalf(bits),
        "_imp_": staticmethod(lambda x: scale / np.sqrt(1 - x**2)),
        "__doc__": "It has no value.",
    }
    members = {method: methods[method], "fdiff": lambda self, _=1: self * self.args[0] / (1 - self.args[0] ** 2)}
    return type(name, (sp.Function,), members)


@pytest.mark.parametrize("method", ["eval", "_eval_evalf", "_imp_"])
@pytest.mark.parametrize("name", ["gamma", 'a"b', "f%", "sin"])
def test_the_name_of_a_class_is_only_text(name, method, request):
    if method != "eval":
        request.getfixturevalue("no_kernels")
    kind = lorentz_factor(name, method=method)
    function = su.elementary("f", kind(u) + kind(sp.Rational(4, 5)))
    assert_coefficients(function, 0.6, [1.25 + 5 / 3, 0.6 * 1.25**3])
    assert name in repr(su.formula(function))
    assert "%" not in su.formula(function).latex.replace(r"\%", "")


def test_classes_of_one_name(no_kernels):
    first, second = (su.elementary("f", lorentz_factor("gamma", scale)(u)) for scale in (1, 2))
    assert_allclose(su.elementary("g", first(u) + 10 * second(u) + sp.gamma(u))(0.6), 26.25 + math.gamma(0.6))


@pytest.mark.parametrize(("name", "reason"), [("gamma", "disagrees with its value"), ("f%", "no value at numbers")])
def test_a_class_without_a_value(name, reason):
    with pytest.raises(ValueError, match=reason):
        su.elementary("f", lorentz_factor(name, method="__doc__")(u))


def test_a_negative_base():
    function = su.elementary("f", (-1) ** u)
    assert_allclose(function(UTPM.variable(0.5, 2)).data[:, 0], [1j, -np.pi, -0.5j * np.pi**2], atol=1e-15)
    assert_allclose(su.grad(lambda x: function(x).real)(0.5), -np.pi)
    turned = su.elementary("f", sp.cbrt(-1) * u)
    assert_allclose(turned(UTPM.variable(0.0, 1)).data[1], np.exp(1j * np.pi / 3))
    alternating = su.elementary("f", (-1) ** n * u, constants=[n])(3, UTPM.variable(2.0, 1))
    assert_array_equal(alternating.data[:, 0], np.array([-2.0, -1.0]), strict=True)


def test_a_pickle_of_the_first_release_opens(no_kernels):
    """It holds omega(u) + 10 period(v) ramp(v) + 100 period(u) + 1000 ramp(v), of functions that were defined first."""

    def period(x):
        return mp.ellipk(x) + _spherical(1)(x)

    def exact(a, b):
        return mp.lambertw(mp.exp(a)) + 10 * period(b) * b**2 + 100 * period(a) + 1000 * b**2

    opened = pickle.loads(base64.b64decode(Path(__file__).with_name("definition_format_1.txt").read_text()))
    for function in (opened, pickle.loads(pickle.dumps(opened))):
        found = function(oracle.series(0.3, 1, degree=2), oracle.series(0.6, 2, degree=2)).data[:, 0]
        assert_allclose(found, oracle.taylor(exact, 2, [0.3, 1], [0.6, 2]).real, rtol=1e-13)


@pytest.mark.parametrize(
    ("expression", "exact", "points"),
    [
        (sp.binomial(u, 3), lambda x: x * (x - 1) * (x - 2) / 6, [2.0, -1.0]),
        (sp.binomial(200, u), lambda x: mp.binomial(200, x), [-1.0, 2.5, 201.0, 201 + 1e-9]),
        (1 / sp.gamma(u), mp.rgamma, [0.0, -20.0, 1.0, -1 + 1e-9]),
        (sp.sech(u), mp.sech, [800.0, -400.0, 0.5]),
        (sp.csch(u), mp.csch, [800.0, -400.0, 1e-9]),
        (sp.acoth(u), mp.acoth, [1e9, -2.0]),
    ],
)
def test_smooth_points_at_which_sympys_formulas_fail(expression, exact, points, no_kernels):
    function = su.elementary("smooth", expression)
    for point in points:
        assert_coefficients(function, point, oracle.taylor(exact, 3, [point, 1], step_bits=150).real, rtol=1e-11)


def test_a_quotient_whose_divisor_has_no_square(no_kernels):
    function = su.elementary("fermi", 1 / (1 + sp.exp(u)))
    assert_allclose(su.grad(lambda x: np.log(function(x)))(400.0), -1, rtol=1e-14)
