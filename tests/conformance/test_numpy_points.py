"""Special points and units, in every mode, for NumPy's functions that are neither elementwise nor of matrices.

The expected values come from each function's definition in mpmath, whose differences are exact to many digits. A tie
is compared along rays, from the side on which they leave it.
"""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest

import symutp as su
from symutp import UTPM
from symutp.core import FUNCTIONS
from tests.conformance.judge import assert_entries
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER
from tests.conformance.runs import random_for, repeats, some, units

N = 4
KNOTS, HEIGHTS, WEIGHTS = [-1.0, 0.0, 1.0, 3.0], [2.0, 0.0, 1.0, -4.0], [1.0, 2.0, 0.0, 4.0]


def _mean(x):
    return sum(x) / len(x)


def _covariance(a, b, lost):
    return sum((u - _mean(a)) * (v - _mean(b)) for u, v in zip(a, b, strict=True)) / (len(a) - lost)


def _running(function):
    return lambda x: [function(x[: k + 1]) for k in range(len(x))]


def _length(x):
    return mp.sqrt(sum(v**2 for v in x))


def _log_sum(x):
    return mp.log(sum(map(mp.exp, x)))


def _interpolated(x, knots, heights):
    for k in range(len(knots) - 1):
        if x < knots[k + 1]:
            return heights[k] + (heights[k + 1] - heights[k]) * max(x - knots[k], 0) / (knots[k + 1] - knots[k])
    return heights[-1]


def _spectrum(x):
    return [sum(v * (-1j) ** (j * k % 4) for j, v in enumerate(x)) for k in range(N)]


def _convolved(a, b):
    return [sum(u * v for i, u in enumerate(a) for j, v in enumerate(b) if i + j == k) for k in range(len(a + b) - 1)]


def _parts(z):
    return np.concatenate([z.real, z.imag])


# By name: the call on a vector of N entries, its definition on a list, and its degree, if it is homogeneous.
DEFINITIONS = {
    "sum": (np.sum, sum, 1),
    "nansum": (lambda x: np.nansum(np.append(x, np.nan)), sum, 1),
    "mean": (lambda x: np.mean(x, where=np.array(WEIGHTS) > 0), lambda x: _mean([*x[:2], x[3]]), 1),
    "average": (
        lambda x: np.average(x, weights=1 + x**2), lambda x: sum(v + v**3 for v in x) / (N + _length(x) ** 2), None
    ),
    "prod": (np.prod, math.prod, N),
    "cumsum": (np.cumsum, _running(sum), 1),
    "cumprod": (np.cumprod, _running(math.prod), None),
    "var": (np.var, lambda x: _covariance(x, x, 0), 2),
    "std": (lambda x: np.std(x, ddof=1), lambda x: mp.sqrt(_covariance(x, x, 1)), 1),
    "cov": (lambda x: np.cov(x, x[::-1])[0], lambda x: [_covariance(x, x, 1), _covariance(x, x[::-1], 1)], 2),
    "max": (np.max, max, 1),
    "min": (np.min, min, 1),
    "ptp": (np.ptp, lambda x: max(x) - min(x), 1),
    "sort": (np.sort, sorted, 1),
    "median": (np.median, lambda x: _mean(sorted(x)[1:3]), 1),
    "maximum.accumulate": (np.maximum.accumulate, _running(max), 1),
    "minimum.accumulate": (np.minimum.accumulate, _running(min), 1),
    "hypot.reduce": (np.hypot.reduce, _length, 1),
    "hypot.accumulate": (np.hypot.accumulate, lambda x: [x[0], *_running(_length)(x)[1:]], 1),
    "logaddexp.reduce": (np.logaddexp.reduce, _log_sum, None),
    "logaddexp.accumulate": (np.logaddexp.accumulate, _running(_log_sum), None),
    "logaddexp2.reduce": (np.logaddexp2.reduce, lambda x: mp.log(sum(2**v for v in x), 2), None),
    "subtract.reduce": (np.subtract.reduce, lambda x: x[0] - sum(x[1:]), 1),
    "divide.reduce": (lambda x: np.divide.reduce(3 + x), lambda x: (3 + x[0]) / math.prod(3 + v for v in x[1:]), None),
    "diff": (lambda x: np.diff(x, 2), lambda x: [x[k] - 2 * x[k + 1] + x[k + 2] for k in range(2)], 1),
    "trapezoid": (lambda x: np.trapezoid(x[:2], x[2:]), lambda x: (x[0] + x[1]) * (x[3] - x[2]) / 2, 2),
    "convolve": (lambda x: np.convolve(x, x[:2]), lambda x: _convolved(x, x[:2]), 2),
    "correlate": (lambda x: np.correlate(x, x[:2]), lambda x: _convolved(x, x[1::-1])[1:-1], 2),
    "einsum": (lambda x: np.einsum("i,i,i", x, x, x[::-1]), lambda x: sum(v * v * x[~k] for k, v in enumerate(x)), 3),
    "kron": (lambda x: np.kron(x[:2], x[2:]), lambda x: [u * v for u in x[:2] for v in x[2:]], 2),
    "cross": (lambda x: np.cross(x[:3], x[1:])[:1], lambda x: [x[1] * x[3] - x[2] ** 2], 2),
    "polyval": (lambda x: np.polyval(x[:3], x[3]), lambda x: x[0] * x[3] ** 2 + x[1] * x[3] + x[2], None),
    "vander": (lambda x: np.vander(x[:2], 4).ravel(), lambda x: [v**k for v in x[:2] for k in (3, 2, 1, 0)], None),
    "linspace": (lambda x: np.linspace(x[0], x[1], 3), lambda x: [x[0], _mean(x[:2]), x[1]], 1),
    "fft": (lambda x: _parts(np.fft.fft(x)), lambda x: [f(z) for f in (mp.re, mp.im) for z in _spectrum(x)], 1),
    "rfft": (lambda x: abs(np.fft.rfft(x)) ** 2, lambda x: [abs(z) ** 2 for z in _spectrum(x)[:3]], 2),
    "irfft": (
        lambda x: np.fft.irfft(np.fft.rfft(x) ** 2), lambda x: np.add(*np.reshape([*_convolved(x, x), 0], (2, N))), 2
    ),
    "interp": (lambda x: np.interp(x, KNOTS, HEIGHTS), lambda x: [_interpolated(v, KNOTS, HEIGHTS) for v in x], None),
    "interp, of the table": (
        lambda x: np.interp(x[0], np.stack([-3, x[1] / 2, 3]), np.stack([x[2], x[3], 1])),
        lambda x: _interpolated(x[0], [-3, x[1] / 2, 3], [x[2], x[3], 1]),
        None,
    ),
    "interp, periodic": (
        lambda x: np.interp(x, [0.5, 1.0], [1.0, 3.0], period=2),
        lambda x: [_interpolated(v % 2, [-1, 0.5, 1, 2.5], [3, 1, 3, 1]) for v in x],
        None,
    ),
    "clip": (lambda x: np.clip(x[:2], x[2], x[3]), lambda x: [min(max(v, x[2]), x[3]) for v in x[:2]], 1),
    "fmax": (lambda x: np.fmax(x[:2], np.stack([x[2], np.nan])), lambda x: [max(x[0], x[2]), x[1]], 1),
    "copysign": (lambda x: np.copysign(x, -2.0), lambda x: [-abs(v) for v in x], 1),
}  # fmt: skip

POINTS = [*itertools.product((0.0, 1.0, -1.0, 2.0), repeat=N)]
ALWAYS = [(0.0,) * N, (1.0,) * N, (0.0, 0.0, 2.0, 1.0), (0.25, -1.5, 0.75, 1.75)]
STEP, SIDE = mp.mpf(2) ** -200, mp.mpf(2) ** -100


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workprec(900):
        yield


def _along(definition, point, direction, start, least=1e-25):
    """Return the value, slope and second derivative along a ray, just after `start`. What is below `least` is 0."""
    at = [[mp.mpf(x) + (start + k * STEP) * mp.mpf(v) for x, v in zip(point, direction, strict=True)] for k in range(3)]
    first, second, third = (np.array(definition(x), object) for x in at)
    found = np.array([first, (second - first) / STEP, (third - 2 * second + first) / STEP**2], float)
    return np.where(abs(found) < least, 0.0, found)


def _derivatives(definition, point):
    """Return the Jacobian and the second derivatives, and for each result whether it is smooth at the point."""
    axes, ray = np.eye(N), np.array([0.75, -0.5, 0.375, 1.0])
    singles = [_along(definition, point, axis, SIDE) for axis in axes]
    jacobian = np.stack([found[1] for found in singles], -1)
    second = np.empty((*jacobian.shape, N))
    for i, j in itertools.product(range(N), repeat=2):
        both = _along(definition, point, axes[i] + axes[j], SIDE)[2]
        second[..., i, j] = (both - singles[i][2] - singles[j][2]) / 2
    is_smooth = np.ones(jacobian.shape[:-1], bool)
    for direction in (ray, -ray, *-axes):
        expected = [jacobian @ direction, second @ direction @ direction]
        is_smooth &= np.isclose(_along(definition, point, direction, SIDE)[1:], expected, 1e-9, 1e-12).all(0)
    return jacobian, second, is_smooth


def _check_smooth_results(name, point, modes):
    """The results that have a kink are not read, and must not spoil the others."""
    call, definition, _ = DEFINITIONS[name]
    jacobian, second, is_smooth = _derivatives(definition, point)
    for mode in modes if is_smooth.any() else ():
        transform, expected = (FIRST_ORDER[mode], jacobian) if mode in FIRST_ORDER else (SECOND_ORDER[mode], second)
        with np.errstate(all="ignore"):
            found = transform(lambda x: call(x)[np.asarray(is_smooth)])(np.array(point))
        assert_entries(found, expected[is_smooth], 1e-13, terms=1.0, label=f"{name} at {point}, {mode}")


@pytest.mark.parametrize("name", DEFINITIONS)
def test_every_mode_at_zeros_ones_and_ties(name):
    random, modes = random_for(name), [*FIRST_ORDER, *SECOND_ORDER]
    for point in [*ALWAYS, *(POINTS[random.integers(len(POINTS))] for _ in repeats(1, 12))]:
        _check_smooth_results(name, point, some(modes, 2, name, point))


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_series_leaves_a_kink_on_the_side_of_its_direction(name):
    call, definition, _ = DEFINITIONS[name]
    random = random_for(name)
    for point in [*ALWAYS, *some(POINTS, 8, name)]:
        direction = random.choice([-1.0, 0.0, 0.5, 1.0], N)
        # At a common zero, a length loses a coefficient.
        found = call(UTPM.variable(point, 4, direction)).derivatives()[:3, 0]
        expected = _along(definition, point, direction, SIDE)
        assert_entries(found, expected, 1e-13, terms=1.0, label=f"{name} at {point} along {direction}")


@pytest.mark.parametrize("name", ["max", "min", "sort", "median", "maximum.accumulate", "minimum.accumulate"])
def test_tied_entries_share_a_slope_of_one(name):
    for point, mode in some(itertools.product(POINTS[::5], FIRST_ORDER), 12, name):
        if "forward" not in mode and mode != "jacobian":  # Those take each direction on its own side.
            found = FIRST_ORDER[mode](DEFINITIONS[name][0])(np.array(point))
            assert (found >= 0).all() and (found.sum(-1) == 1).all(), f"at {point}, {mode}: {found}"


@pytest.mark.parametrize("name", [name for name, (*_, degree) in DEFINITIONS.items() if degree])
def test_a_unit_only_rescales(name):
    call, _, degree = DEFINITIONS[name]
    random = random_for(name)
    for mode in some([*FIRST_ORDER, *SECOND_ORDER], 3, name):
        order, transform = (1, FIRST_ORDER[mode]) if mode in FIRST_ORDER else (2, SECOND_ORDER[mode])
        x, derivative = random.normal(size=N), transform(call)
        expected = derivative(x)
        for unit in units(random, len(repeats(1, 4))):
            found = derivative(x * unit) / unit ** (degree - order)
            assert_entries(found, expected, 1e-13, terms=1.0, label=f"{name} in units of {unit}, {mode}")


@pytest.mark.parametrize("name", ["prod", "cumprod", "kron", "hypot.reduce", "sort", "max"])
def test_each_entry_in_its_own_unit(name):
    call, definition, _ = DEFINITIONS[name]
    random = random_for(name)
    for mode in some(FIRST_ORDER, 2, name):
        x = random.normal(size=N) * units(random, N)
        expected = np.stack([_along(definition, x, axis, 0, least=0)[1] for axis in np.eye(N)], -1)
        assert_entries(FIRST_ORDER[mode](call)(x), expected, 1e-14, label=f"{name} at {x}, {mode}")


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_spread_whose_square_is_out_of_range(unit):
    x = np.array([1.0, 3.0]) * unit
    for mode in FIRST_ORDER.values():
        assert_entries(mode(np.std)(x), [-0.5, 0.5], 1e-15)


def test_every_reduction_has_a_definition():
    modules = ("reductions", "ranking", "statistics", "interpolation")
    found = {
        key.__name__
        for key, ours in FUNCTIONS.items()
        if callable(key) and getattr(ours, "__module__", "").endswith(modules)
    }
    assert len(found) > 10 and found - {"amax", "amin"} <= set(DEFINITIONS)


def test_a_slightly_wrong_rule_is_caught(monkeypatch):
    right = FUNCTIONS[np.cumsum]
    monkeypatch.setitem(FUNCTIONS, np.cumsum, lambda x: right(x) + 1e-11 * su.square(x))
    with pytest.raises(AssertionError, match="entries are wrong"):
        _check_smooth_results("cumsum", ALWAYS[0], ["tensor"])
