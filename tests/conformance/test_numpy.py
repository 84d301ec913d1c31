"""The value is NumPy's: every supported function and method, with each of its keywords."""

import numpy as np
import pytest

from symutp import ops
from symutp.core import FUNCTIONS
from tests.conformance.numpy_checker import faults
from tests.conformance.numpy_subjects import subjects
from tests.conformance.runs import random_for, repeats

# Older NumPy does not tell the parameters of its compiled functions, from which the calls are drawn.
if np.lib.NumpyVersion(np.__version__) < "2.4.0":
    pytest.skip("needs the signatures of NumPy 2.4", allow_module_level=True)

SUBJECTS = {subject.name: subject for subject in subjects()}


def _faults(subject, draws):
    for place, keyword in enumerate([None, None, None, *subject.keywords()]):
        random = random_for(subject.name, place)
        for _ in draws:
            for case, carrier, error in faults(subject, keyword, random):
                yield f"{case} {carrier}: {error!r}"


@pytest.mark.parametrize("name", SUBJECTS)
def test_the_value_is_numpys(name):
    found = list(_faults(SUBJECTS[name], repeats(3, 25)))
    assert not found, "\n".join(found[:5])


def _ignoring(keyword):
    return lambda right: lambda *given, **options: right(*given, **{k: v for k, v in options.items() if k != keyword})


@pytest.mark.parametrize(
    ("name", "spoil", "symptom"),
    [
        ("numpy.cumsum", lambda right: lambda *given, **options: right(*given, **options) * (1 + 1e-8), "are wrong"),
        ("numpy.kron", lambda right: lambda a, b: right(a, b) * np.float64(1), "dtype"),
        ("numpy.flip", lambda right: lambda *given, **options: right(*given, **options).copy("K"), "after writes"),
        ("numpy.copy", lambda _: lambda a, *_, **__: a.copy(), "memory order"),
        ("numpy.sum", _ignoring("initial"), "are wrong"),
        ("numpy.concatenate", _ignoring("casting"), "is ignored"),
        ("numpy.vdot", lambda right: lambda a, b: right(ops.constant_part(ops.asarray(a)), b), "a slope"),
    ],
)
def test_a_slightly_wrong_stand_in_is_caught(monkeypatch, name, spoil, symptom):
    function = SUBJECTS[name].function
    monkeypatch.setitem(FUNCTIONS, function, spoil(FUNCTIONS[function]))
    assert any(symptom in fault for fault in _faults(SUBJECTS[name], range(100)))
