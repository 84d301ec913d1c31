"""Every elementwise function at special points and in odd units, in every mode, against mpmath."""

import numpy as np
import pytest

import symutp as su
from symutp.ops import kernels
from tests.conformance import runs
from tests.conformance.elementwise_checks import Trial, subsets
from tests.conformance.elementwise_subjects import DEFINITIONS, SUBJECTS

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

WITH_KERNELS = runs.random_for("kernels").choice(list(DEFINITIONS), 6 if runs.IS_LONG else 1, replace=False)


def draw(points, quick, long, *labels):
    count = min(len(points), long if runs.IS_LONG else quick)
    return [points[place] for place in runs.random_for(*labels).choice(len(points), count, replace=False)]


def trials(name, varying):
    """Yield a trial for each dtype, double precision first."""
    subject = SUBJECTS[name]
    quick, long = (1, 6) if subject.is_slow else (3, 40)
    random = runs.random_for(name, varying)
    points = subject.first_points() + draw(subject.points(False), quick, long, name, varying)
    points += [subject.point_in_units(random) for _ in runs.repeats(1, 3)]
    yield Trial(subject, points, varying, "float64")
    yield Trial(subject, points, varying, "float32")
    if subject.takes_complex:
        points = draw(subject.points(True), 1, long // 4, name, varying)
        yield from (Trial(subject, points, varying, dtype) for dtype in ("complex128", "complex64"))


@pytest.mark.parametrize(
    ("name", "varying"),
    [(name, varying) for name, subject in SUBJECTS.items() for varying in subsets(subject.arity)],
    ids=str,
)
def test_special_points_and_units(name, varying, monkeypatch):
    if name not in WITH_KERNELS:
        # A build takes seconds. The other definitions run as on a machine with no compiler.
        monkeypatch.setattr(kernels, "load_kernel", lambda request: None)
    random, faults = runs.random_for(name, "modes"), []
    for trial in trials(name, varying):
        trial.every_mode()
        if trial.dtype == "float64" or (runs.IS_LONG and trial.dtype == "float32"):
            trial.compiled_modes()
        if trial.dtype.char in "dD":
            trial.series(time=float(runs.units(random)))
        if runs.IS_LONG and trial.dtype == "float64":
            smooth = Trial(trial.subject, trial.smooth_points(), varying, trial.dtype)
            smooth.compiled_modes() if smooth.places else None
            faults += smooth.faults
        faults += trial.faults
    assert not faults, f"{len(faults)} wrong entries, among them:\n" + "\n".join(faults[:: len(faults) // 8 + 1])


def faults_of(subject, point):
    trial = Trial(subject, [point], tuple(range(len(point))), "float64")
    trial.every_mode()
    return trial.faults


def test_the_net_catches_a_slightly_wrong_adjoint(monkeypatch):
    assert not faults_of(SUBJECTS["sin"], (0.5,))
    monkeypatch.setattr(su.sin, "adjoints", (lambda bar, _, x: bar * np.cos(x) * (1 + 1e-13),))
    assert faults_of(SUBJECTS["sin"], (0.5,))


@pytest.mark.parametrize(
    ("name", "function", "ordinary", "special"),
    [
        ("hypot", lambda a, b: np.sqrt(a * a + b * b), (1.0, 2.0), (2.0**27, 1.0)),
        ("two to the", lambda x: np.where(x == 0, 1.0, 2.0**x), (1.0,), (0.0,)),
        ("absolute", lambda x: np.where(x >= 0, x, -x), (1.0,), (0.0,)),
        ("square", lambda x: np.sqrt(x * x) ** 2, (1.0,), (0.0,)),
    ],
    ids=["cancellation", "a shortcut for the value", "the wrong side of a kink", "NaN where it is smooth"],
)
def test_the_net_catches_a_rule_that_fails_only_at_special_points(name, function, ordinary, special):
    subject = SUBJECTS[name]._replace(function=function)
    assert not faults_of(subject, ordinary)
    assert faults_of(subject, special)
