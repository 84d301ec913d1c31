"""Far from 1, a slope may leave the range although the value and the adjoints before and after it do not."""

import mpmath as mp
import numpy as np
import pytest

from symutp.catalogue.elementary import ELEMENTARY
from symutp.core import OPERATIONS
from tests import oracle
from tests.conformance.judge import assert_entries
from tests.conformance.modes import FIRST_ORDER

UNARY = [name for name, record in ELEMENTARY.items() if record.public and len(record.arguments) == 1]
CASES = {name: (OPERATIONS[name], oracle.FUNCTIONS[name]) for name in UNARY} | {
    f"x**{b}": (lambda x, b=b: x**b, lambda x, b=b: x**b) for b in (-1.25, -1, -0.75, 0.25, 1.25)
}


@pytest.mark.parametrize(("dtype", "size"), [("d", 2.0**660), ("d", 2.0**-660), ("f", 2.0**80), ("f", 2.0**-80)])
@pytest.mark.parametrize("name", CASES)
def test_relative_change_of_the_value_for_a_relative_change_of_the_argument(name, dtype, size):
    (function, exact), limits = CASES[name], np.finfo(dtype)
    with np.errstate(all="ignore"):
        value = function(np.asarray(size, dtype))
        if not limits.tiny < abs(value) < limits.max or exact(mp.mpf(size)) == 0:
            return
        with mp.workprec(3000):
            step = mp.ldexp(1, -1400)
            expected = float(mp.re(exact(size * (1 + step)) / exact(mp.mpf(size)) - 1) / step)
        # The tangent of the value and the adjoint of the argument have to be numbers.
        if all(limits.tiny < abs(x) < float(limits.max) for x in (expected, expected * float(value), expected / size)):
            for label, mode in FIRST_ORDER.items():
                found = mode(lambda x: function(x[0] * size) / value)(np.ones(1, dtype))
                assert_entries(found, [expected], 16 * limits.eps, label=label)
