"""Each function of `symutp.linalg` with each keyword of its namesakes in NumPy and SciPy, against those namesakes.

A keyword that symutp knows gives the same values, shapes and dtypes, and the slopes of the namesake's differences. Any
other one is refused by name, which only a keyword of SciPy's may be.
"""

import inspect
import itertools

import numpy as np
import pytest
import scipy.linalg

from symutp import UTPM, linalg
from tests.conformance.judge import assert_entries
from tests.conformance.runs import random_for, some

BOTH = [False, True]
HINTS = ("overwrite_a", "overwrite_b", "check_finite")
VALUES = {
    **dict.fromkeys(HINTS, (True,)),
    **dict.fromkeys(("lower", "upper", "keepdims", "full_matrices", "compute_uv", "hermitian", "eigvals_only"), BOTH),
    **dict.fromkeys(("unit_diagonal", "permute_l", "p_indices", "transposed", "pivoting", "return_rank"), BOTH),
    **dict.fromkeys(("left", "right", "homogeneous_eigvals", "disp"), BOTH),
    **dict.fromkeys(("rcond", "rtol", "atol", "cond"), (None, 1e-6, -1)),
    **dict.fromkeys(("ord", "p"), (None, 0, 1, -1, 2, -2, 3, 4, 0.5, np.inf, -np.inf, np.int64(1), "fro", "nuc")),
    **dict.fromkeys(("lapack_driver", "driver", "lwork", "subset_by_value", "blocksize", "b", "out"), (None,)),
    "UPLO": ["L", "U", "u"],
    "trans": [0, 1, 2, "N", "T", "C"],
    "axis": [None, 0, -1, (0, 1), (1, 0), (-1, 0), (0, 1, 2), ()],
    "axes": [0, 1, 2, ([0], [1]), (-1, 0)],
    "offset": [0, 1, -1, 5],
    "dtype": [None, np.complex128],
    "assume_a": [None, "gen", "sym", "her", "pos", "symmetric", "diagonal", "upper triangular", "lower triangular"],
    "subset_by_index": [None, (0, 0), (1, 2)],
    "type": [1, 2],
}
MODES = {"numpy": ["reduced", "complete", "r"], "scipy": ["economic", "full"]}
SQUARE, ANY = [(3, 3), (2, 3, 3), (1, 1), (0, 0), (0, 3, 3)], [(3, 3), (4, 2), (2, 4), (2, 4, 3), (0, 2), (2, 0)]
SHAPES = {
    **dict.fromkeys(("qr", "svd", "svdvals", "pinv", "lstsq", "trace", "cond", "matrix_norm"), ANY),
    **dict.fromkeys(("norm", "vector_norm"), (*ANY, (3,), (), (0,))),
    "lu": ANY[:-1],  # Without columns, SciPy returns no permutation of the rows.
    "outer": [(3,)],
}
DTYPES = ["float64", "float32", "complex128", "complex64"]
# Where both libraries have a function and their defaults differ, symutp follows NumPy.
NUMPYS_DEFAULTS = {"cholesky": {"lower": True}, "qr": {"mode": "economic"}}
ONLY_AS_IN_NUMPY = {"eig", "eigvals", "lstsq", "pinv", "norm"}
HAVE_FREE_PHASES = {"eigh": [1], "eig": [1], "svd": [0, 2]}


def namesakes(name):
    found = {"numpy": getattr(np.linalg, name, None) or (np.dot if name == "dot" else None)}
    if name not in ONLY_AS_IN_NUMPY:
        found["scipy"] = getattr(scipy.linalg, name, None)
    return {library: function for library, function in found.items() if function and not inspect.isclass(function)}


def keywords_of(function):
    if function is np.dot:
        return []
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.default is not parameter.empty]


def arguments_for(name, a):
    """The two triangles of `a` differ, so that reading the wrong one shows."""
    if name in ("solve", "solve_triangular", "lstsq"):
        return a, a[..., :1] * 0 + np.arange(a.shape[-2], dtype=a.dtype)[:, None]
    if name == "cho_solve":
        return (a, False), a[..., :1].copy()
    if name == "multi_dot":
        return ([a, a, a],)
    return {"matrix_power": (a, -2)}.get(name, (a, a) if name in ("matmul", "dot", "outer", "tensordot") else (a,))


def comparable(name, results, options):
    parts = list(results) if isinstance(results, tuple | list) else [results]
    if name == "cho_factor":  # SciPy leaves the other triangle as it was.
        parts = [(np.tril if options.get("lower") else np.triu)(parts[0]), np.all(parts[1])]
    if len(parts) > 1:
        for place in HAVE_FREE_PHASES.get(name, ()):
            parts[place] = parts[place] * np.conj(parts[place])
    if name == "svd" and len(parts) > 1:  # The further columns are free too.
        size = parts[1].shape[-1]
        parts += [parts[0] * 0, parts[2] * 0]
        parts[0], parts[2] = parts[0][..., :size], parts[2][..., :size, :]
    return parts


def draw(random, shape, dtype):
    real, imag = random.uniform(-1, 1, (2, *shape))
    return np.asarray(real + 1j * imag if np.dtype(dtype).kind == "c" else real, dtype)


def compare(name, theirs, ours, options, shape, dtype):
    """Return whether the namesake takes the call."""
    random, label = random_for(name, shape, dtype), f"{name}({dtype}{list(shape)}, {options})"
    a, direction = draw(random, shape, dtype), draw(random, shape, dtype)
    if (options.get("hermitian") and shape[-1] != shape[-2]) or (options.get("subset_by_index") and not a.size):
        return False  # The namesakes do not check an empty matrix.
    if len(shape) > 1:
        diagonal = np.eye(*shape[-2:], dtype=dtype)
        a = a * (1 - diagonal) + (a.real + np.arange(1, shape[-1] + 1, dtype=dtype) * 3) * diagonal
        direction = direction * (1 - diagonal) + direction.real * diagonal

    def call(function, a):
        return comparable(name, function(*arguments_for(name, a), **options), options)

    try:
        expected = call(theirs, a.copy())
    except (ValueError, TypeError, IndexError):
        return False
    precise, step = a.astype(np.result_type(a, float)), 2.0**-17
    above, below = (call(theirs, precise + sign * step * direction) for sign in (1, -1))
    rtol = 1e3 * np.finfo(dtype).eps
    try:
        series = call(ours, UTPM.variable(a, 1, direction))
        plain = call(getattr(linalg, name), a.copy())
    except Exception as error:
        error.add_note(label)
        raise
    for found, value, wanted, high, low in zip(series, plain, expected, above, below, strict=True):
        wanted, has_slope = np.asarray(wanted), isinstance(found, UTPM)
        size = abs(wanted + 0).max(initial=1)
        for given in (value, found.data[0, 0] if has_slope else found):
            assert_entries(np.asarray(given) + 0, wanted + 0, rtol, size, label)
            if wanted.dtype.kind in "fc" and theirs not in (scipy.linalg.det, scipy.linalg.logm):  # These widen.
                assert np.asarray(given).dtype == wanted.dtype, label
        slope = np.where(high == low, 0, np.asarray(high) + 0 - low) / (2 * step)
        found = found.data[1, 0] if has_slope else np.zeros(slope.shape)
        assert_entries(found, slope, max(10 * rtol, 1e-6), max(size, abs(slope).max(initial=0)), f"slope of {label}")
    return True


def is_refused(name, options):
    """Whether the function says that it does not take one of the keywords, or its value."""
    try:
        getattr(linalg, name)(*arguments_for(name, np.eye(3)), **options)
    except (TypeError, ValueError) as error:
        return any(keyword in str(error) for keyword in options)
    return False


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "library"), [(name, library) for name in linalg.__all__ for library in namesakes(name)]
)
def test_each_keyword_does_what_it_does_in_the_namesake(name, library):
    theirs = namesakes(name)[library]
    ours = theirs if library == "numpy" else getattr(linalg, name)
    keywords, defaults = keywords_of(theirs), NUMPYS_DEFAULTS.get(name, {}) if library == "scipy" else {}
    values = {**VALUES, "mode": MODES[library]}
    assert not set(keywords) - set(values), "add the values of these keywords"
    choices = [[(keyword, value) for value in values[keyword]] for keyword in keywords]
    singles = [{}, *({keyword: value} for choice in choices for keyword, value in choice)]
    pairs = [dict(pair) for two in itertools.combinations(choices, 2) for pair in itertools.product(*two)]
    operands, taken = list(itertools.product(SHAPES.get(name, SQUARE), DTYPES)), 0
    for options in (*singles, *some(pairs, 10, name)):
        options = {**defaults, **options}
        if library == "scipy" and is_refused(name, options):
            continue
        for shape, dtype in [operands[0], *some(operands, 3, name, options)]:
            taken += compare(name, theirs, ours, options, shape, dtype)
    assert taken


def test_the_net_catches_an_ignored_keyword():
    with pytest.raises(AssertionError, match="entries are wrong"):
        compare("eigvalsh", np.linalg.eigvalsh, lambda a, UPLO: linalg.eigvalsh(a), {"UPLO": "U"}, (3, 3), "float64")
