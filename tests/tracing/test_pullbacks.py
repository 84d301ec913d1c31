"""Every pullback agrees with forward mode."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from symutp.core import OPERATIONS, Operation
from tests.tracing.checker import all_samples, check_pullback, operations_in

ROOT = Path(__file__).parents[2]
SAMPLES = all_samples()

# In a process of its own, since other tests define functions too.
LIST_OPERATIONS = """
import importlib, symutp
from symutp.core import registry
for provider in registry.PROVIDERS:
    importlib.import_module(provider)
print(*(name for name, operation in registry.OPERATIONS.items() if operation.pullback))
"""


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
def test_reverse_agrees_with_forward(sample):
    check_pullback(*sample)


def test_every_operation_has_a_sample():
    run = subprocess.run([sys.executable, "-c", LIST_OPERATIONS], capture_output=True, text=True, check=True, cwd=ROOT)
    registered = set(run.stdout.split())
    assert "sin" in registered
    missing = registered.difference(*(operations_in(*sample) for sample in SAMPLES.values()))
    assert not missing, f"add a sample of {sorted(missing)}, as tests/tracing/checker.py explains"


def _base_value(x):
    return x.data[0, 0] if hasattr(x, "derivatives") else x


@pytest.mark.parametrize(
    ("rule", "point", "mode"),
    [
        (lambda bar, x: bar * np.cos(x) * (1 + 1e-8), 0.3, "on plain arrays"),
        (lambda bar, x: bar * np.cos(x), 0.3 + 0.1j, "on plain arrays"),  # the conjugate is missing
        (lambda bar, x: bar * np.cos(_base_value(x)), 0.3, "on polynomials"),
    ],
)
def test_checker_rejects_a_slightly_wrong_rule(rule, point, mode):
    wrong = Operation("wrong_sine", np.sin, np.sin, lambda bar, _, operands, wanted: (rule(bar, *operands),))
    del OPERATIONS["wrong_sine"]
    with pytest.raises(AssertionError, match=mode):
        check_pullback(wrong, np.full(3, point))
