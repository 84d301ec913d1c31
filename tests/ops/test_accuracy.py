"""Every function, pattern, dtype and kind of kernel against mpmath."""

import math
import zlib

import numpy as np
import pytest

import symutp as su
from symutp import UTPM
from symutp.catalogue import ELEMENTARY
from symutp.codegen.elementwise import DTYPES, patterns
from tests import oracle

PUBLIC = [record for record in ELEMENTARY.values() if record.public]
POINTS = 3


def sample(record, degree, is_complex):
    """Return arguments of shape (D, POINTS) inside the domain, which every dtype holds exactly."""
    random = np.random.default_rng(zlib.crc32(record.name.encode()))
    low, high = record.domain
    low, high = (low if math.isfinite(low) else -2), (high if math.isfinite(high) else 3)
    arguments = []
    for _ in record.arguments:
        data = random.uniform(-1, 1, (degree + 1, POINTS)) * 0.7 ** np.arange(degree + 1)[:, None]
        data[0] = low + (high - low) * (np.array([0.15, 0.55, 0.85]) + random.uniform(-0.05, 0.05, POINTS))
        if is_complex:
            data = data + 0.5j * random.uniform(-1, 1, data.shape)
        arguments.append(data.astype("F" if is_complex else "f"))
    return arguments


def in_units_of_the_bound(computed, expected):
    """Allow coefficient d 4 + 2 d ulps.

    Near a branch point, coefficient d holds the base value of a square root to the power -2 d, so that one rounding of
    that base value alone moves it by d ulps.
    """
    return max(oracle.ulps(computed[: d + 1], expected[: d + 1]) / (4 + 2 * d) for d in range(len(computed)))


def errors(degree, dtype):
    is_complex = "complex" in dtype
    for record in PUBLIC:
        if is_complex and record.real_only:
            continue
        arguments = [data.astype(dtype) for data in sample(record, degree, is_complex)]
        for pattern in patterns(record):
            given = [data if kind == "s" else data[0] for data, kind in zip(arguments, pattern, strict=True)]
            result = getattr(su, record.name)(*(UTPM(data[:, None]) if data.ndim == 2 else data for data in given))
            assert result.dtype == getattr(np, record.name)(*(data[0] for data in arguments)).dtype
            for point in range(POINTS):
                expected = oracle.taylor(oracle.FUNCTIONS[record.name], degree, *(data[..., point] for data in given))
                yield (record.name, pattern, point), in_units_of_the_bound(result.data[:, 0, point], expected)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", ["generic", "specialized"])
def test_a_few_ulps_through_degree_10(use_kernels, kind, dtype):
    use_kernels(kind, 10)
    assert {case: error for case, error in errors(10, dtype) if not error <= 1} == {}


@pytest.mark.parametrize(("kind", "dtype"), [("generic", dtype) for dtype in DTYPES] + [("specialized", "float64")])
def test_sound_at_degree_30(use_kernels, kind, dtype):
    # The square root in the inverse functions is rounded three times, and this far out that is all that counts.
    use_kernels(kind, 30)
    assert {case: error for case, error in errors(30, dtype) if not error <= 1.5} == {}


def test_unrolled_complex_kernels(use_kernels):
    use_kernels("specialized", 3)
    assert {case: error for case, error in errors(3, "complex128") if not error <= 1} == {}


def test_the_measure_sees_a_small_error():
    expected = oracle.taylor(oracle.FUNCTIONS["exp"], 4, [0.0, 1.0])
    np.testing.assert_allclose(expected, [1, 1, 1 / 2, 1 / 6, 1 / 24], rtol=1e-16)
    assert in_units_of_the_bound(expected.real + np.array([0, 0, 0, 0, 1e-14]), expected) > 1
