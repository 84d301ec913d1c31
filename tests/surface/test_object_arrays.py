"""What NumPy and SciPy convert to an array of objects is right, or is reported with advice that is right."""

import inspect
import os
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.special
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.core.conversion import REWRITES

W = np.array([0.5, 2.0])


def _response(c):
    return polyval(1j * W, c)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: np.array([np.exp(1j * t)]).imag[0],
        lambda t: np.linalg.norm(np.array([1j * t, 1.0])),
        lambda t: np.imag(np.array([t, 1j * np.pi]) * t)[1],
        lambda t: (np.asarray(t * W) * (1 + 1j)).real[0],
        lambda t: polyval(1j * W, [1.0, t]).imag[0],
        lambda t: _response(t * W).imag[0],
    ],
)
def test_complex_values_in_an_array_of_objects_get_a_warning(function):
    with pytest.warns(np.exceptions.ComplexWarning, match="like=x") as record:
        su.derivative(function)(0.3)
    assert record[0].filename == __file__


@pytest.mark.parametrize(
    ("function", "slope"),
    [
        (lambda t: np.stack([np.exp(1j * t)]).imag[0], np.cos(0.3)),
        (lambda t: np.array([np.exp(1j * t)], like=t).imag[0], np.cos(0.3)),
        (lambda t: np.polyval(np.stack([1.0, t])[::-1], 1j * W).imag[0], 0.5),
        (lambda t: polyval(1j * t, [1.0, 2.0]).imag, 2),
        (lambda t: polyval(W, np.array([1.0, t]))[0], 0.5),
    ],
)
def test_the_advice_for_them_and_real_arrays_get_none(function, slope):
    with warnings.catch_warnings(action="error"):
        assert_allclose(su.derivative(function)(0.3), slope, rtol=1e-15)


def _write_through(convert):
    def function(x):
        y = 2 * x
        converted = convert(y)
        converted[0] = 0
        return y.sum() + 10 * converted.sum()

    return function


def test_a_write_through_asarray_is_refused_and_one_to_a_copy_is_not():
    with pytest.raises(ValueError, match=r"(?s)read-only.*the copy np\.array\(x\)"):
        su.grad(_write_through(np.asarray))(W)
    with pytest.raises(ValueError, match="read-only"):
        _write_through(np.asarray)(UTPM.variable(W, 1))
    assert_array_equal(su.grad(_write_through(np.array))(W), [2, 22])


SQUARE = np.array([[4.0, 1.0, 0.5], [1.0, 3.0, -0.25], [0.5, -0.25, 2.0]])
TALL, RIGHT = SQUARE[:, :2] + [[0.0, 1.0]], np.array([1.0, -2.0, 0.5])
ARGUMENTS = {
    **dict.fromkeys(("linalg.qr", "linalg.svd", "linalg.svdvals", "linalg.pinv", "linalg.lu"), (TALL,)),
    **dict.fromkeys(("linalg.solve", "linalg.solve_triangular"), (SQUARE, RIGHT)),
    **dict.fromkeys(
        ("special.polygamma", *(f"special.spherical_{kind}n" for kind in "ijky")), (2, np.array([0.5, 3.0]))
    ),
    "linalg.lstsq": (TALL, RIGHT),
    "linalg.cho_solve": ((np.triu(SQUARE), False), RIGHT),
}
NAMESAKES = [f"linalg.{name}" for name in su.linalg.__all__ if name.islower() and hasattr(scipy.linalg, name)]


def _refusal(name):
    package, _, function = name.partition(".")
    original = getattr(getattr(scipy, package), function, None)
    if original is None or isinstance(original, np.ufunc):
        pytest.skip(f"this SciPy has no Python function {name}")
    given = ARGUMENTS.get(name, (SQUARE,))
    given = [UTPM.variable(x, 1) if isinstance(x, np.ndarray) else x for x in given]
    with pytest.raises(TypeError, match=rf"scipy\.{name} would drop") as refusal:
        original(*given)
    return original, given, str(refusal.value)


@pytest.mark.parametrize("name", sorted({*REWRITES, *NAMESAKES, "special.polygamma"}))
def test_the_advice_for_scipy_gives_scipys_result(name):
    original, given, message = _refusal(name)
    advised = eval(  # noqa: S307
        re.search("`(.*?)`", message)[1],
        {"np": np, "su": su},
        dict(zip(inspect.signature(original).parameters, given, strict=False)),
    )
    found = advised(*given) if callable(advised) else advised
    expected = original(*ARGUMENTS.get(name, (SQUARE,)))
    if name == "linalg.lstsq":
        expected = expected[0]
    for ours, theirs in zip(*(x if isinstance(x, tuple) else (x,) for x in (found, expected)), strict=True):
        ours = ours.data[0, 0] if isinstance(ours, UTPM) else ours
        if name == "linalg.cho_factor" and np.ndim(ours):  # SciPy leaves the other triangle undefined.
            theirs = np.triu(theirs)
        if name in ("linalg.eig", "linalg.eigh") and np.ndim(ours) == 2:  # Neither promises the phase of a vector.
            ours = ours * np.sign(theirs[0] / ours[0])
        if name == "linalg.eig" and np.ndim(ours) == 1:
            ours = ours + 0j
        assert_allclose(ours, theirs, rtol=1e-12, atol=1e-14, strict=True)


@pytest.mark.parametrize("name", ["linalg.schur", "linalg.sinm", "linalg.null_space"])
def test_no_advice_names_a_function_that_does_not_exist(name):
    assert re.findall(r"su\.[\w.]*\w", _refusal(name)[2]) == ["su.elementary"]


def test_special_functions_with_scipys_array_api_switched_on():
    program = """
import inspect, numpy as np, scipy.special as sp, symutp as su
x, count = np.array([0.3, 0.6]), 0
for name in (*su.special.__all__, "j0", "k1"):
    theirs = getattr(sp, name)
    if isinstance(ufunc := inspect.unwrap(theirs), np.ufunc) and name != "airy":
        f = lambda x: theirs(*[np.array([1.5, 2.0])] * (ufunc.nin - 1), x).sum()
        slopes = [(f(x + h) - f(x - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
        np.testing.assert_allclose(su.grad(f)(x), slopes, rtol=1e-6, err_msg=name)
        count += 1
assert count > 26
"""
    subprocess.run([sys.executable, "-c", program], env=os.environ | {"SCIPY_ARRAY_API": "1"}, check=True, timeout=200)
