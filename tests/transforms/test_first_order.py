"""Values, shapes and errors of the transforms, one at a time."""

import math
import pickle

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.core import OPERATIONS, Operation
from symutp.transforms import chunks


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


X = np.linspace(-1, 1.5, 7)


def test_rosenbrock_against_scipy():
    assert_allclose(su.grad(rosenbrock)(X), scipy.optimize.rosen_der(X), rtol=1e-13)
    assert_allclose(su.hessian(rosenbrock)(X), scipy.optimize.rosen_hess(X), rtol=1e-13)
    assert_allclose(su.hvp(rosenbrock)(X, X), scipy.optimize.rosen_hess_prod(X, X), rtol=1e-13)


def test_optimizers_take_the_transforms():
    options = {"jac": True, "hessp": su.hvp(rosenbrock), "method": "trust-ncg", "tol": 1e-9}
    assert_allclose(scipy.optimize.minimize(su.value_and_grad(rosenbrock), np.zeros(3), **options).x, 1)

    def residual(p, t, *, data):
        return p[0] * np.exp(-p[1] * t) - data

    t = np.linspace(0, 1, 9)
    fit = scipy.optimize.least_squares(
        residual, [1, 1], su.jacobian(residual), args=(t,), kwargs={"data": 2 * np.exp(-3 * t)}
    )
    assert_allclose(fit.x, [2, 3])


def test_taylor_and_derivative():
    assert_array_equal(su.taylor(lambda x: 1 / (1 - x), 200)(0), np.ones(201))
    assert_allclose(su.taylor(np.exp, 2)([0.0, 1.0], direction=[1, 2]), [[1, np.e], [1, 2 * np.e], [0.5, 2 * np.e]])
    assert_allclose(su.taylor(np.exp, 2)(0.0, 1j), [1, 1j, -0.5])
    assert_array_equal(su.taylor(np.cos, 0)(0.0), [1])
    assert_array_equal(su.taylor(lambda x: np.abs(-(x**2)), 2)(0.0), [0, 0, 1])
    assert_allclose([su.derivative(np.sin, k)(1.0) for k in range(5)], np.sin(1 + np.arange(5) * np.pi / 2))
    assert_allclose(su.derivative(lambda x: np.exp(20 * x), 180)(0.0), 20.0**180, rtol=1e-12)
    assert_array_equal(su.derivative(lambda x, a: [x * a, 1.0])(2, a=3), [3, 0])


def test_repeated_indices_add_up():
    assert_array_equal(su.grad(lambda x: x[[2, 0, 2]].sum())([1, 2, 3]), [1, 0, 2])


@pytest.mark.parametrize("outputs", [1, 2, 5, 6, 9])
@pytest.mark.parametrize("chunk", [1, 1 << 21])
def test_jacobian_in_every_mode(monkeypatch, outputs, chunk):
    monkeypatch.setattr(chunks, "CHUNK_ELEMENTS", chunk)
    a = np.random.default_rng(0).normal(size=(outputs, 2, 3))
    x = X[:6].reshape(2, 3)
    expected = np.cos(np.sum(a * x, axis=(1, 2)))[:, None, None] * a
    jacobian = su.jacobian(lambda x: np.sin(np.sum(a * x, axis=(1, 2))))
    assert_allclose(jacobian(x), expected, rtol=1e-13)
    assert_allclose(jacobian(UTPM.variable(x, 1)).data[0, 0], expected, rtol=1e-13)


def test_shapes():
    assert su.jacobian(lambda x: x[0] * x[1])([[1, 2], [3, 4]]).shape == (2, 2, 2)
    assert su.hessian(lambda x: x[0] * x[1])(np.ones((2, 3))).shape == (3, 2, 3, 2, 3)
    assert su.jacobian(lambda x: np.ones(3) * x.sum())(np.ones(0)).shape == (3, 0)
    for transform in (su.grad, su.jacobian, su.hessian, su.derivative, lambda f: su.tensor(f, 3)):
        assert type(transform(np.sin)(1)) is np.float64
        assert type(transform(np.sin)(np.float32(1))) is np.float32
    assert su.grad(lambda x: np.sum(x * X))(X.astype(np.float32)).dtype == np.float32


def test_several_arguments():
    def function(a, name, b):
        return a * np.sum(b**2) * len(name)

    assert_array_equal(su.grad(function, -1)(2.0, "x", [1.0, 3.0]), [4, 12])
    by_b, by_a = su.grad(function, (2, 0))(2.0, "x", [1.0, 3.0])
    assert (by_a, by_b.tolist()) == (10, [4, 12])
    assert su.jacobian(function, [0, 2])(2.0, "x", [1.0, 3.0])[0] == 10
    (aa, ab), (ba, bb) = su.hessian(function, (0, 2))(2.0, "x", [1.0, 3.0])
    assert (aa, ab.tolist(), ba.tolist(), bb.tolist()) == (0, [2, 6], [2, 6], [[4, 0], [0, 4]])


def test_results_built_from_pieces():
    assert_array_equal(su.jacobian(lambda x: np.array([x[0] * x[1], 2.0]))([1.0, 2.0]), [[2, 1], [0, 0]])
    assert_array_equal(su.jacobian(lambda x: np.concatenate([[1.0], x]))([1.0]), [[0], [1]])
    assert_array_equal(su.grad(lambda x: np.sum(np.asarray(x) ** 2))([1.0, 2.0]), [2, 4])


def test_a_function_that_ignores_its_input():
    assert_array_equal(su.grad(lambda x: 3)([1.0, 2.0]), [0, 0])
    assert_array_equal(su.hessian(lambda x: 3.0)([1.0, 2.0]), np.zeros((2, 2)))
    assert_array_equal(su.jacobian(lambda x: np.ones(4))(np.ones(5)), np.zeros((4, 5)))
    assert_array_equal(su.taylor(lambda x: 3, 2)(1.0), [3, 0, 0])
    assert_array_equal(su.grad(lambda x: 3.0)(UTPM.variable(1.0, 1)).data, [[0], [0]])


def test_results_own_their_memory():
    x, w = np.ones(2), np.ones(2)
    results = [*su.grad(lambda a, b: np.sum(a + b), (0, 1))(x, x), su.vjp(lambda x: x)(x, w), su.jvp(lambda x: x)(x, w)]
    for result in results:
        result += 1
    assert_array_equal([x, w, *results], [[1, 1]] * 2 + [[2, 2]] * 4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
class TestEntriesThatAreNeverRead:
    def test_branch_not_taken(self):
        def function(x):
            return np.where(x > 0, x**2, np.sqrt(-x))

        assert su.grad(function)(2.0) == su.derivative(function)(2.0) == 4
        assert (
            su.hessian(function)(2.0) == su.grad(su.grad(function))(2.0) == su.grad(su.derivative(function))(2.0) == 2
        )
        assert_array_equal(su.grad(function)(UTPM.variable(2.0, 1)).data[:, 0], [4, 2])
        assert_array_equal(su.grad(lambda x: function(x).sum())([2.0, -4.0]), [4, -0.25])

    def test_branch_whose_second_derivative_alone_is_infinite(self):
        def function(x):
            return np.where(x < 1, x**2, x**1.5)

        assert su.grad(su.grad(function))(0.0) == su.hessian(function)(0.0) == 2

    def test_entries_not_indexed_overwritten_or_outdone(self):
        def overwritten(x):
            y = np.log(x)
            y[0] = 0.0
            return y.sum()

        assert_array_equal(su.grad(lambda x: np.sqrt(x)[1:].sum())([0.0, 4.0]), [0, 0.25])
        assert_array_equal(su.grad(overwritten)([0.0, 4.0]), [0, 0.25])
        assert_array_equal(su.grad(lambda x: np.sqrt(np.maximum(x, 0)).sum())([-1.0, 4.0]), [0, 0.25])
        assert_array_equal(su.jacobian(np.sqrt)([0.0, 4.0]), [[np.inf, 0], [0, 0.25]])

    def test_a_zero_that_is_not_structural_hides_nothing(self):
        assert np.isnan(su.grad(lambda x: np.cos(np.sqrt(x)))(0.0))


def test_complex_convention():
    z = np.array([1 + 2j, 3 - 1j])
    assert_allclose(su.grad(lambda z: np.sum(np.abs(z) ** 2))(z), 2 * z)
    assert_allclose(su.jacobian(lambda z: np.abs(z) ** 2)(z), np.diag(2 * z))
    assert_allclose(su.jacobian(lambda z: z[0] * z[1])(z), z[::-1])
    assert_allclose(su.hessian(lambda z: z[0] * z[1] ** 2)(z), [[0, 2 * z[1]], [2 * z[1], 2 * z[0]]])
    assert_allclose(su.jacobian(lambda x: np.exp(1j * x.sum()))([0.0, 0.0]), [1j, 1j])
    assert_allclose(su.vjp(lambda z: z**2)(z, [1j, 0]), [np.conj(2 * z[0]) * 1j, 0])
    for transform in (su.jacobian, lambda f: su.tensor(f, 2)):
        with pytest.raises(ValueError, match="not holomorphic"):
            transform(lambda z: z * z.conj())(z)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: su.grad(np.sin)([1.0, 2.0]), ValueError, r"scalar.*\(2,\).*jacobian"),
        (lambda: su.grad(lambda x: 1j * x)(1.0), TypeError, "real"),
        (lambda: su.grad(lambda x: None)(1.0), TypeError, "function's result"),
        (lambda: su.grad(np.sin)("one"), TypeError, "argument 0"),
        (lambda: su.grad(np.sin)({"a": 1.0}), TypeError, "argument 0"),
        (lambda: su.grad(np.sin, 1)(1.0), ValueError, "argnums=1 is out of range"),
        (lambda: su.grad(np.add, (0, -2))(1.0, 2.0), ValueError, "twice"),
        (lambda: su.grad(np.sin, 0.5), TypeError, "argnums"),
        (lambda: su.grad(np.sin, ()), TypeError, "argnums"),
        (lambda: su.grad(1.0), TypeError, "takes a function"),
        (lambda: su.taylor(np.sin, -1), ValueError, "degree"),
        (lambda: su.taylor(np.sin, 10**9), ValueError, "degree"),
        (lambda: su.derivative(np.sin, 1.5), TypeError, "order"),
        (lambda: su.derivative(np.sin)([1.0, 2.0]), ValueError, "takes a scalar"),
        (lambda: su.jvp(np.sin)([1.0, 2.0], [1.0]), ValueError, r"shape \(2,\)"),
        (lambda: su.vjp(np.sin)([1.0, 2.0], [1.0]), ValueError, r"shape \(2,\)"),
        (lambda: su.jacobian(np.negative)(np.ones(10**6)), MemoryError, "jvp"),
        (lambda: su.grad(float)(1.0), TypeError, "np.sin"),
        (lambda: su.grad(math.sin)(1.0), TypeError, "np.sin"),
        (lambda: su.grad(lambda x: np.asarray(x, float))([1.0]), TypeError, "zeros_like"),
        (lambda: su.grad(lambda x: np.zeros(3).__setitem__(1, x[0]))([1.0]), TypeError, "zeros_like"),
        (lambda: su.grad(lambda x: np.zeros(3).__setitem__(slice(1), x))([1.0]), TypeError, "zeros_like"),
    ],
)
def test_errors(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_an_escaped_value_is_an_error():
    kept = []
    su.grad(lambda x: kept.append(x) or x)(1.0)
    uses = [np.sin, float, su.grad(np.sin), lambda old: su.grad(lambda x: x * old)(1.0)]
    for use in [*uses, lambda old: su.grad(lambda x: old)(1.0)]:
        with pytest.raises(RuntimeError, match="escaped"):
            use(kept[0])


def test_transformed_functions_pickle():
    function = pickle.loads(pickle.dumps(su.jacobian(su.grad(rosenbrock))))
    assert repr(function) == "<symutp.jacobian(grad(rosenbrock))>"
    assert_allclose(function(X), scipy.optimize.rosen_hess(X))


def test_check_derivatives():
    assert su.check_derivatives(rosenbrock, X) < 1e-8
    assert su.check_derivatives(rosenbrock, np.ones(3)) < 1e-6
    assert su.check_derivatives(lambda x, k: np.log(k * x), [1e-9, 1e9], 2.0) < 1e-6
    assert su.check_derivatives(lambda z: np.abs(z) * z, [1 + 1j]) < 1e-8
    assert su.check_derivatives(np.sin, np.float32(1)) < 1e-3
    wrong = Operation("wrong", np.sin, np.sin, lambda bar, _, operands, wanted: (1.0001 * bar * np.cos(*operands),))
    del OPERATIONS["wrong"]
    with pytest.raises(AssertionError, match="reverse mode"):
        su.check_derivatives(wrong, X)
    with pytest.raises(AssertionError, match="forward mode"):
        su.check_derivatives(np.abs, 0.0)
