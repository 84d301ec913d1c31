"""Run a program in the modes of symutp, and judge what comes out."""

import contextlib
import functools
import warnings

import numpy as np

import symutp as su
from tests.conformance import modes
from tests.conformance import program_oracle as oracle
from tests.conformance.judge import assert_entries

# The entries of a program are sums of terms of about this size.
_TERMS = 1.0
_RTOL = {"float64": 1e-10, "float32": 1e-4, "float16": 2e-3}


def _on_polynomials(function):
    def series(x):
        lines = oracle.lines(len(x))
        data = np.zeros((oracle.DEGREE + 1, *lines.shape))
        data[0], data[1] = x, lines
        return function(su.UTPM(data)).data

    return series


def _by_taylor(function):
    return lambda x: np.stack([su.taylor(function, oracle.DEGREE)(x, line) for line in oracle.lines(len(x))], 1)


MODES = {
    **{name: ("jacobian", mode) for name, mode in modes.FIRST_ORDER.items()},
    **{name: ("hessian", mode) for name, mode in modes.SECOND_ORDER.items()},
    "compiled reverse over reverse": ("hessian", modes.compiled(modes.SECOND_ORDER["reverse over reverse"])),
    "polynomials": ("series", _on_polynomials),
    "taylor": ("series", _by_taylor),
    "compiled polynomials": ("series", lambda function: _on_polynomials(su.jit(function))),
    "compiled taylor": ("series", modes.compiled(_by_taylor)),
}
"""For each mode, the field of `oracle.Derivatives` that it computes, and the transform."""


@contextlib.contextmanager
def _reported(program, mode, x, points):
    """Add the source to any failure. A function that `su.jit` leaves uncompiled is one, since it tests nothing."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            warnings.filterwarnings("error", "su.jit runs")
            yield
    except Exception as error:
        error.add_note(f"\n{program.source}\nx = np.array({x.tolist()}, '{x.dtype}')  # {mode}")
        error.add_note(f"# Compiled code was called in turn at {[point.tolist() for point in points]}.")
        raise


def _is_open(program, found, expected):
    """Tell whether a variable differs in a way that NumPy leaves open. All others may depend on it."""
    for number, (ours, theirs) in enumerate(zip(found, expected, strict=True)):
        line = program.expression(number)
        # The sign of NaN, the way of NaN through LAPACK, and whether the order of a sum gives NaN or infinity.
        if "signbit" in line or "copysign" in line:
            return any(np.isnan(value).any() for value in expected)
        if np.any(np.isnan(ours) & ~np.isnan(theirs)) and "linalg" in line:
            return not all(np.isfinite(value).all() for value in expected)
        if np.any((np.isnan(ours) & np.isinf(theirs)) | (np.isinf(ours) & np.isnan(theirs))):
            return True
    return False


def _assert_steps(program, found, expected):
    found, expected = list(map(np.asarray, found)), list(map(np.asarray, expected))
    if _is_open(program, found, expected):
        return
    rtol = max(_RTOL.get(value.dtype.name, 0) for value in expected)
    for number, (ours, theirs) in enumerate(zip(found, expected, strict=True)):
        assert ours.dtype == theirs.dtype, f"v{number} has the dtype {ours.dtype}, not {theirs.dtype}"
        if theirs.dtype.kind == "f":
            assert_entries(ours, theirs, rtol, abs(theirs[np.isfinite(theirs)]).max(initial=_TERMS), f"v{number}")
        else:
            np.testing.assert_array_equal(ours, theirs, f"v{number}", strict=True)


def _assert_no_answer(compiled, x, error):
    """Where SciPy refuses an argument that is not finite, NaN will do too."""
    with contextlib.suppress(error):
        result = compiled(x)[-1]
        assert not np.isfinite(x).all() and not np.isfinite(result).all(), f"{result} in place of a {error.__name__}"


def check_values(program, points, compile=su.jit):
    """Compiled once, the program gives at each point every variable, or the error, that it gives on plain arrays."""
    function = functools.partial(program.function, steps=True)
    compiled = compile(function)
    for x in points:
        with _reported(program, "compiled value", x, points):
            try:
                expected = function(x.copy())
            except oracle.REFUSALS as error:
                _assert_no_answer(compiled, x, type(error))
            else:
                _assert_steps(program, compiled(x), expected)


def check_derivatives(program, points, names=MODES):
    """Judge the modes at each point where the program is smooth, and return the number of those points.

    Where it is not, a compiled mode must still give each number that the uncompiled one does.
    """
    transformed = {name: MODES[name][1](program.function) for name in names}
    smooth = 0
    for x in points:
        expected = oracle.derivatives(program, x)
        smooth += expected is not None
        for name, function in transformed.items():
            with _reported(program, name, x, points):
                if expected is not None:
                    value, error = getattr(expected, MODES[name][0])
                    assert_entries(function(x.copy()), value, 1e-11, error / 1e-11, name)
                elif name.startswith("compiled"):
                    _assert_as_uncompiled(function, MODES[name.removeprefix("compiled ")][1](program.function), x)
    return smooth


def _assert_as_uncompiled(compiled, uncompiled, x):
    try:
        expected = uncompiled(x.copy())
    except oracle.REFUSALS:
        return
    found = np.where(np.isfinite(expected), compiled(x.copy()), expected)
    assert_entries(found, expected, 1e-7, abs(expected[np.isfinite(expected)]).max(initial=_TERMS), "as uncompiled")
