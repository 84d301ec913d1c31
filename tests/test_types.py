"""What a user's editor sees."""

import subprocess
import sys
from pathlib import Path

PROGRAM = """
from typing import assert_type

import numpy as np

import symutp as su
from symutp import UTPM


def energy(x: UTPM, *, stiffness: float = 1.0) -> UTPM:
    return stiffness * su.sin(x) ** 2


x = UTPM.variable(np.ones(3), degree=2)
assert_type(su.sin(x), UTPM)
assert_type(su.special.erf(x), UTPM)

fast = su.jit(energy)
assert_type(fast(x, stiffness=2.0), UTPM)
assert_type(fast.generated_source(), str)

# A line that mypy accepted would be reported for its unused comment.
fast(x, stifness=2.0)  # type: ignore[call-arg]
fast("x")  # type: ignore[arg-type]
su.taylor(energy, degree="3")  # type: ignore[arg-type]
su.no_such_name  # type: ignore[attr-defined]
"""


def test_mypy_follows_a_users_program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    options = ["--config-file=", "--follow-imports=silent", "--warn-unused-ignores"]
    command = [sys.executable, "-m", "mypy", *options, str(tmp_path / "program.py")]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
