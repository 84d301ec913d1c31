"""Values that are tied to any order, in odd units of size and of t, and beside values of quite another size or speed.

The matrices are built from their decompositions, in blocks, so that the right series are known.
"""

import numpy as np
import pytest

from symutp import UTPM, linalg
from symutp.matrices import splitting
from tests.conformance.judge import assert_entries
from tests.conformance.runs import random_for, repeats, units
from tests.conformance.special_matrices import generic

pytestmark = pytest.mark.filterwarnings("error")

DEGREE = 4


def branches(random, size):
    """Return small whole coefficients. Each row copies the one before up to a random order, and all are positive."""
    rows = random.integers(-2, 3, (size, DEGREE + 1)).astype(float)
    rows[:, 0] = abs(rows[:, 0])
    for k in range(1, size):
        order = random.integers(DEGREE + 2)
        rows[k, :order] = rows[k - 1, :order]
    leading = np.take_along_axis(rows, (rows != 0).argmax(axis=1)[:, None], 1)
    return rows * np.where(leading < 0, -1, 1)


def unitary(random, size, is_complex):
    """Return the identity, a constant unitary matrix, or one that turns with t."""
    kind = random.integers(3)
    data = generic(random, (DEGREE + 1, 1, size, size), is_complex) / 4
    data[0] = np.linalg.qr(data[0])[0] if kind else np.eye(size)
    data[1:] *= kind == 2
    return linalg.qr(UTPM(data))[0]


def check(name, number):
    random = random_for("ties", name, number)
    size, is_complex = random.integers(2, 6), random.random() < 0.3
    rows, left = branches(random, size), unitary(random, size, is_complex)
    right = left if name == "eigvalsh" else unitary(random, size, is_complex)
    data = np.zeros((DEGREE + 1, 1, size + 1, size + 1), left.dtype)
    data[..., :size, :size] = ((left * UTPM(rows.T[:, None])) @ right.conj().T).data
    # The stranger is a block of its own, which is larger than the others and may be much larger or much faster.
    stranger = 4 * max(1, units(random)) * max(1, units(random) ** 0.5) ** np.arange(DEGREE + 1)
    data[:, 0, size, size] = stranger
    scales = units(random) * units(random) ** np.arange(DEGREE + 1)
    found = getattr(linalg, name)(UTPM(data * scales[:, None, None, None])).data[:, 0].T / scales
    expected = np.array([*sorted(rows.tolist()), stranger])
    label = f"{name} #{number} of {rows.tolist()}"
    assert_entries(found if name == "eigvalsh" else found[::-1], expected, 1e-9, 1.0, label)


@pytest.mark.parametrize("number", repeats(40, 1000))
@pytest.mark.parametrize("name", ["eigvalsh", "svdvals"])
def test_tied_values_have_their_series(name, number):
    check(name, number)


def test_the_net_catches_a_noise_that_is_too_large(monkeypatch):
    monkeypatch.setattr(
        splitting._Noise, "between", lambda self, u, v: self._replace(terms=self.terms.max(axis=(2, 3), keepdims=True))
    )
    with pytest.raises(AssertionError, match="entries are wrong"):
        for number in range(40):
            check("eigvalsh", number)
