"""What symutp relies on in Python and other libraries that they do not promise. A failure here says what moved."""

import abc
import ctypes
import gc
import inspect
import numbers
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import sympy
from numpy.polynomial import polynomial
from sympy.utilities.lambdify import implemented_function

from symutp import UTPM
from symutp.core import Array, attach, callers
from symutp.core.conversion import _scipy_functions
from symutp.core.mixins import ArrayMethods, PolynomialMethods
from symutp.surface import labelled

X = UTPM.variable([1.0, 2.0], 1)
S = pd.Series([1.0, 2.0])


def moved(what, place):
    return f"{what} no longer holds; symutp/{place} relies on it"


def frames_here():
    return [(callers.module_of(x), x.f_code.co_name, dict(x.f_locals)) for x in callers.stack(sys._getframe(2))]


def test_a_compiled_class_sees_what_is_added_to_its_python_base():
    assert (Array.__bases__[-1], UTPM.__bases__[-1]) == (ArrayMethods, PolynomialMethods)
    assert not hasattr(X, "_probe")
    attach(Array, "_probe", 1)
    try:
        assert X._probe == 1, moved("That Cython's classes follow a Python base", "core/mixins.py")
    finally:
        del ArrayMethods._probe
    assert not gc.is_tracked(X) and not hasattr(X, "__dict__"), moved(
        "That such a base adds no weight", "core/utpm.pyx"
    )


def test_a_polynomial_is_no_sequence_to_compiled_code():
    message = moved("That sq_item can be cleared", "core/dispatch.pyx, hide_sequence_protocol,")
    assert not ctypes.pythonapi.PySequence_Check(ctypes.py_object(X)), message
    with pytest.raises(TypeError, match="drop the derivatives"):
        np.zeros(2)[0] = X[0]


def test_the_class_has_its_public_name():
    assert UTPM.__module__ == "symutp", moved("That tp_name gives the module", "core/utpm.pyx")


def test_abc_asks_for_the_class_from_a_frame_of_its_own():
    seen = []

    class Probe:
        @property
        def __class__(self):
            seen.append((sys._getframe(1).f_globals is vars(abc), sys._getframe(1).f_locals.get("cls")))
            return float

    assert isinstance(Probe(), numbers.Real)
    assert seen == [(True, numbers.Real)], moved("That abc's __instancecheck__(cls) is in Python", "core/dispatch.pyx")


def test_a_call_of_isinstance_is_known_by_its_bytecode():
    seen = []

    class Probe:
        @property
        def __class__(self):
            seen.append(callers.asks_isinstance(sys._getframe(1)))
            return Probe

    for _ in range(100):  # The interpreter specializes a call that is repeated.
        assert not isinstance(Probe(), np.ndarray) and Probe().__class__
    assert seen == [True, False] * 100, moved("That f_lasti is at a call that starts with its name", "core/callers.py")


def test_pandas_reads_the_priority_under_its_in_place_method():
    seen = []

    class Probe:
        @property
        def __pandas_priority__(self):
            seen.append(frames_here()[1])
            raise LookupError

    series = S.copy()
    with pytest.raises(LookupError):
        series += Probe()
    _, name, variables = seen[0]
    assert name == "_inplace_method" and "self" in variables, moved("NDFrame._inplace_method", "core/conversion.py")


@pytest.mark.parametrize(
    ("method", "call"),
    [
        ("assign", lambda: S.to_frame().assign(z=X * S)),
        ("__setitem__", lambda: S.to_frame().__setitem__("z", X * S)),
        ("__init__", lambda: pd.Series(X * S)),
        ("dot", lambda: S.dot(X * S)),
        ("mul", lambda: S.to_frame().mul(X * S, axis=0)),
    ],
)
def test_pandas_converts_under_the_method_that_was_called(monkeypatch, method, call):
    seen = []

    def spy(self):
        name, variables = labelled._pandas_caller()
        seen.append((name, "self" in variables, method != "mul" or variables.get("axis") == 0))
        return self.undressed

    monkeypatch.setattr(labelled.Labelled, "_for_caller", spy)
    call()
    assert (method, True, True) in seen, moved(f"A frame of pandas' {method}(self)", "surface/labelled.py")


def test_pandas_asks_for_the_class_of_a_first_entry():
    seen = []

    class Probe:
        @property
        def __class__(self):
            seen.append(callers.module_of(sys._getframe(1)))
            return Probe

    pd.Series([Probe()])
    assert "pandas.core.construction" in seen, moved("That sanitize_array calls isinstance", "fusion/capture/data.py")


def test_numpys_polynomials_test_for_zero_in_these_frames():
    seen = []

    class Probe(float):
        def __ne__(self, other):
            seen.append(frames_here())
            return True

        def __bool__(self):
            return self != 0

    polynomial.polydiv([1.0], np.array([Probe(1)], object))
    frames = {name: variables for _, name, variables in seen[0]}
    is_divisor = frames.get("trimseq", {}).get("seq") is frames.get("as_series", {}).get("arrays", [0])[-1]
    assert is_divisor and "polydiv" in frames, moved("trimseq(seq) under as_series' `arrays`", "core/callers.py")
    np.poly1d(np.array([Probe(1)], object))
    places = [frame[:2] for frame in seen[-1]]
    assert ("numpy.lib._polynomial_impl", "__init__") in places, moved("The module of poly1d", "core/callers.py")


@pytest.mark.parametrize("name", ["expm", "cholesky", "sqrtm", "qr"])
def test_scipy_converts_under_the_function_or_its_decorator(name):
    seen = []

    class Probe:
        def __array__(self, dtype=None, copy=None):
            seen.extend(found for frame in callers.stack(sys._getframe(1)) for found in _scipy_functions(frame))
            return np.eye(2)

    getattr(scipy.linalg, name)(Probe())
    assert f"linalg.{name}" in seen, moved("That SciPy's decorators call it f, func or fun", "core/conversion.py")


def test_scipy_tells_its_namespace_for_numpy():
    tools = sys.modules.get("scipy._lib._array_api")
    assert hasattr(tools, "array_namespace"), moved("scipy._lib._array_api.array_namespace", "ops/methods.py")
    assert tools.array_namespace(np.empty(0)).sin is np.sin


def test_sympy_evaluates_through_these_names():
    place = "user/base_values.py"
    assert getattr(implemented_function("f", np.cos), "_imp_", None) is np.cos, moved("Function._imp_", place)
    assert inspect.isfunction(getattr(sympy.Function, "_eval_evalf", None)), moved("Function._eval_evalf", place)

    class Two(sympy.Function):
        def _eval_evalf(self, prec):
            return sympy.Float(2)

    assert Two(1).evalf() == 2.0, moved("That evalf calls _eval_evalf", place)
    call = sympy.exp(1, evaluate=False)
    assert hasattr(call, "_to_mpmath"), moved("Expr._to_mpmath", place)
    assert abs(call._to_mpmath(53, allow_ints=False) - np.e) < 1e-15, moved("_to_mpmath(prec, allow_ints)", place)
