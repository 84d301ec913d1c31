"""`symutp.special` against mpmath, through degree 8."""

import functools

import mpmath as mp
import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM, special
from tests import oracle


def _ndtr(x):
    return mp.erfc(-x / mp.sqrt(2)) / 2


def _erfinv(x):
    return mp.findroot(
        lambda y: mp.erf(y) - x,
        scipy.special.erfinv(float(x)),
        solver="newton",
        df=lambda y: 2 / mp.sqrt(mp.pi) * mp.exp(-y * y),
    )


# The name, mpmath's function, the parameters, and points in the tails, at zeros and at singular points of the equation.
CASES = [
    ("erf", mp.erf, (), [0, 0.6, -5, 0.3 + 1j]),
    ("erfc", mp.erfc, (), [0, -1, 20, 1 - 1j]),
    ("erfcx", lambda x: mp.exp(x * x) * mp.erfc(x), (), [0, -4, 1.4, 1.6, 30, 1e8, 1 + 1j, 9j]),
    ("erfi", mp.erfi, (), [0, 1.2, 8, 0.5j]),
    ("erfinv", _erfinv, (), [0, -0.6, 0.999]),
    ("dawsn", lambda x: mp.sqrt(mp.pi) / 2 * mp.exp(-x * x) * mp.erfi(x), (), [0, 0.92, 4, -50, 1 + 0.5j]),
    ("ndtr", _ndtr, (), [0, 2, -25, 1j]),
    ("log_ndtr", lambda x: mp.log(_ndtr(x)), (), [0, -0.9, -1.1, -40, -1e4, 6]),
    ("expit", lambda x: 1 / (1 + mp.exp(-x)), (), [0, -600, 40]),
    ("logit", lambda x: mp.log(x / (1 - x)), (), [0.5, 1e-6, 0.999]),
    ("log_expit", lambda x: -mp.log1p(mp.exp(-x)), (), [0, -800, 40]),
    ("xlogy", lambda a, x: a * mp.log(x), (2.5,), [1, 1e-3]),
    ("gamma", mp.gamma, (), [1.4616, -2.5, 0.01, 100]),
    ("gammaln", mp.loggamma, (), [1, 2, 1e6]),
    ("psi", mp.digamma, (), [1.4616321449683622, -0.5, 1e5]),
    ("polygamma", mp.polygamma, (2,), [0.3, 50]),
    ("betaln", lambda a, x: mp.log(mp.beta(a, x)), (1.5,), [0.2, 300]),
    ("expi", mp.ei, (), [0.3725, -20, 1e-3, 50, 1 + 1j]),
    ("exp1", mp.e1, (), [1e-3, 2, 200, 1 - 2j]),
    ("lambertw", mp.lambertw, (), [0, -0.36, 1e10, -2 + 1j]),
    ("jv", mp.besselj, (0,), [0, 1e-3, 2.404825557695773, 90, 1 + 2j]),
    ("jv", mp.besselj, (2.5,), [0.1, 7]),
    ("yv", mp.bessely, (0.25,), [0.01, 1.24, 60]),
    ("iv", mp.besseli, (1,), [0, -2, 200]),
    ("kv", mp.besselk, (0.75,), [0.01, 3]),
    ("hyp0f1", mp.hyp0f1, (1.5,), [0, -9.87, 100]),
    ("hyp1f1", mp.hyp1f1, (0.5, 1.75), [0, 1e-4, -40, 30]),
    ("hyp1f1", mp.hyp1f1, (-2, 0.5), [0, 3]),
    ("hyp2f1", mp.hyp2f1, (0.5, 1.25, 2.1), [0, 0.6, -4]),
    ("hyperu", mp.hyperu, (0.5, 1.25), [0.1, 1, 50]),
]


@pytest.mark.parametrize(("name", "exact", "parameters", "point"), [(*case[:3], x) for case in CASES for x in case[3]])
def test_against_mpmath(name, exact, parameters, point):
    function = functools.partial(getattr(special, name), *parameters)
    data = [point, 1, -0.25]
    expected = oracle.taylor(functools.partial(exact, *parameters), 8, data, step_bits=80)
    found = function(oracle.series(*data, degree=8)).data[:, 0]
    # The base value is SciPy's, which near a zero is accurate only on the scale of the slope.
    assert abs(found[0] - expected[0]) <= 1e-12 * abs(expected[:2]).max()
    scale = np.maximum.accumulate(abs(expected[1:]) + 1e-2 * abs(np.append(expected[2:], 0)))
    assert (abs(found[1:] - expected[1:]) <= 1e-12 * scale).all(), abs(found[1:] - expected[1:]) / scale
    assert_allclose(
        su.vjp(function)(point, 1.0),
        expected[1].conj() if isinstance(point, complex) else expected[1].real,
        atol=1e-12 * scale[0],
    )
    if name != "polygamma":
        assert_array_equal(getattr(scipy.special, name)(*parameters, oracle.series(*data, degree=8)).data[:, 0], found)


@pytest.mark.parametrize("point", [0, -2.338, -20, 10, 1 + 1j])
def test_airy(point):
    exact = [functools.partial(f, derivative=n) for f in (mp.airyai, mp.airybi) for n in (0, 1)]
    for found, function in zip(scipy.special.airy(UTPM.variable(point, 8)), exact, strict=True):
        expected = oracle.taylor(function, 8, [point, 1], step_bits=60)
        assert_allclose(found.data[:, 0], expected, rtol=0, atol=1e-12 * abs(expected).max())


def test_both_arguments_vary():
    a, b = [1.5, 1, 0.5], [0.7, -1]
    for function, exact in [
        (special.betaln, lambda a, b: mp.log(mp.beta(a, b))),
        (special.xlogy, lambda a, b: a * mp.log(b)),
    ]:
        found = function(oracle.series(*a, degree=6), oracle.series(*b, degree=6))
        assert oracle.ulps(found.data[:, 0], oracle.taylor(exact, 6, a, b)) < 50


def test_shapes_dtypes_and_directions():
    x = UTPM(np.random.default_rng(0).uniform(1, 2, (3, 2, 4)).astype("f"))
    orders = np.float32([[0], [1], [2]])
    for found, expected in [
        (special.jv(orders, x), scipy.special.jv(orders, x.data[0, 1])),
        (special.gamma(x), scipy.special.gamma(x.data[0, 1])),
    ]:
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert_allclose(found.data[0, 1], expected, rtol=1e-6)


def test_outside_the_domain_and_at_zero_weights():
    for function in (special.exp1, special.logit, special.erfinv, functools.partial(special.kv, 1)):
        assert np.isnan(function(UTPM.variable(-2.0, 2)).data).all()
        assert np.isnan(su.grad(function)(-2.0))
    assert_array_equal(su.grad(lambda p: scipy.special.xlogy([0, 1], p).sum())([0.0, 0.5]), [0, 2])
    slope = su.jit(su.grad(lambda p, weights: scipy.special.xlogy(weights, p).sum()))
    for p in ([0.25, 0.5], [0.0, 0.5], [0.0, 0.5]):
        assert_array_equal(slope(np.array(p), np.array([0.0, 1.0])), [0, 2])


def test_errors():
    x = UTPM.variable(1.0, 2)
    for misuse in (lambda: special.jv(x, 1.0), lambda: su.grad(lambda v: special.jv(v, 1.0))(1.0)):
        with pytest.raises(TypeError, match="constant parameter"):
            misuse()
    with pytest.raises(TypeError, match="real arguments"):
        special.gamma(x + 1j)
    with pytest.raises(TypeError, match=r"su\.special\.polygamma"):
        scipy.special.polygamma(1, x)
