"""Every function of matrices, at special matrices and in odd units, in every mode, against mpmath.

A trial moves some of the arguments along a surface with two parameters, and reads some of the results. It changes the
units of the arguments and changes those of the results back, which rounds nothing. So each entry counts by the size
that it has in natural units, however small the change has made it.
"""

import itertools

import numpy as np
import pytest

from symutp import UTPM, design, linalg
from symutp._generated import matrix_pullbacks
from symutp.catalogue.factorizations import FACTORIZATIONS, Structure
from symutp.core import OPERATIONS, registry
from symutp.matrices.primitives import Vocabulary
from tests.conformance import matrix_oracle as exact
from tests.conformance.judge import assert_entries
from tests.conformance.matrix_cases import CASES, Units
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER
from tests.conformance.runs import random_for, repeats
from tests.conformance.special_matrices import generic, special_matrices

pytestmark = pytest.mark.filterwarnings("error")

TOLERANCES = {"float64": 1e-11, "float32": 2e-3}
MODES = [(1, name, mode) for name, mode in FIRST_ORDER.items()] + [(2, *item) for item in SECOND_ORDER.items()]


def subsets(count):
    return [chosen for size in range(1, count + 1) for chosen in itertools.combinations(range(count), size)]


def pick(random, options):
    return options[random.integers(len(options))]


def as_tuple(results):
    return tuple(results) if isinstance(results, tuple | list) else (results,)


def base_value(function):
    return lambda x: function(UTPM.variable(x, 1)).data[0, 0]


class Trial:
    """One random call of a case."""

    def __init__(self, name, number):
        self.case, self.random = case, random = CASES[name], random_for(name, number)
        self.real = np.dtype(pick(random, ["float64"] * 3 + ["float32"]))
        self.is_complex = random.random() < 0.25
        self.dtype = np.result_type(self.real, 1j if self.is_complex else 1.0)
        self.stack = (2,) * (case.stacks and random.random() < 0.25)
        names, self.bases = zip(*self._draw_arguments(), strict=True)
        self.moved = pick(random, subsets(len(self.bases)))
        self.moves = {k: generic(random, (3, *self.bases[k].shape), self.is_complex) / 2 for k in self.moved}
        self.before, self.after, self.speed = self._draw_units() if number % 3 else ([], [], 1.0)
        self.label = f"{name} #{number}: {self.dtype} {names} {[x.shape for x in self.bases]}, moved {self.moved}"
        self.jets = exact.jet(self._exactly)
        self.weights = [generic(random, (2, *jet[0].shape), self.is_complex).astype(self.dtype) for jet in self.jets]

    def _draw_arguments(self):
        arguments = self.case.arguments
        while True:
            sizes = {axis: pick(self.random, self.case.sizes) for axis in "mnr"}
            if self.case.tall:
                sizes["m"] = sizes["n"] + self.random.integers(1, 3)
            drawn = [
                self._draw_matrices(tuple(sizes[axis] for axis in axes), condition)
                for axes, condition in (arguments.items() if isinstance(arguments, dict) else arguments)
            ]
            if all(drawn):
                return drawn

    def _draw_matrices(self, shape, condition):
        matrices = special_matrices(self.random, shape, self.is_complex)
        fitting = [name for name, a in matrices.items() if condition(a)]
        if not fitting:
            return None
        names = [pick(self.random, fitting) for _ in range(sum(self.stack) or 1)]
        return names, np.array([matrices[name] for name in names], self.dtype).reshape(self.stack + shape)

    def _draw_units(self):
        """Single precision, and the products of many units, have room for a part of the range only."""
        rows, columns = self.bases[0].shape[-2:]
        reach = 40 if self.real == np.float64 else 12 // max(rows // 2, 1) // 2
        l, r, s, speed = (
            np.ldexp(1.0, self.random.integers(-reach, reach + 1, shape)) for shape in [(rows, 1), (1, columns), (), ()]
        )
        before, after = pick(self.random, self.case.laws)(Units(l, r, s))
        return [np.asarray(x, self.real) for x in before], [np.asarray(x, self.real) for x in after], float(speed)

    def _moved(self, x, convert):
        arguments = list(map(convert, self.bases))
        for k, moves in self.moves.items():
            first, second, both = convert(moves)
            arguments[k] = arguments[k] + first * x[0] + second * x[1] + both * (x[0] * x[1])
        return arguments

    def _exactly(self, x):
        arguments = self._moved(x, exact.precise)
        each = [
            self.case.readout(*as_tuple(self.case.exact(*(a[place] for a in arguments))))
            for place in np.ndindex(self.stack)
        ]
        return [np.array(results, object) if self.stack else results[0] for results in zip(*each, strict=True)]

    def function(self, seeded):
        """Return two weighted sums of the seeded results, as a function of the parameters."""

        def sums(x):
            arguments = self._moved(x * self.speed, lambda a: a.astype(self.dtype))
            arguments[: len(self.before)] = map(np.multiply, arguments, self.before)
            results = list(as_tuple(self.case.function(*arguments)))
            results[: len(self.after)] = map(np.divide, results, self.after)
            results = self.case.readout(*results)
            return sum(np.real(self.weights[k] * results[k]).reshape(2, -1).sum(axis=1) for k in seeded)

        return sums

    def check(self, seeded, modes):
        function = self.function(seeded)
        size = sum(max(1, *(abs(part).max(initial=0) for part in self.jets[k])) for k in seeded)
        for order, name, mode in [(0, "value", base_value), *modes]:
            expected = sum(
                np.tensordot(self.weights[k], self.jets[k][order], self.jets[k][0].ndim).real for k in seeded
            )
            label = f"{self.label}, seeded {seeded}, {name}"
            try:
                found = mode(function)(np.zeros(2, self.real))
            except Exception as error:
                error.add_note(label)
                raise
            assert found.dtype == self.real, label
            assert_entries(found / self.speed**order, expected, TOLERANCES[self.real.name], size, label)


@pytest.mark.parametrize("number", repeats(2, 21))
@pytest.mark.parametrize("name", CASES)
def test_every_mode_agrees_with_mpmath(name, number):
    trial = Trial(name, number)
    *parts, everything = subsets(len(trial.jets))
    uncompiled = [mode for mode in MODES if "compiled" not in mode[1]]
    compiled = [mode for mode in MODES if "compiled" in mode[1]]
    trial.check(everything, [*uncompiled, pick(trial.random, compiled)])
    for seeded in parts:
        trial.check(seeded, [mode for mode in MODES if mode[1] in ("reverse", "hessian")])


@pytest.mark.parametrize("stack", [(), (3,)])
@pytest.mark.parametrize("name", [name for name, record in FACTORIZATIONS.items() if record.unknowns[1:]])
def test_a_result_without_an_adjoint_counts_as_one_with_a_zero_adjoint(name, stack):
    random, record = random_for(name, stack), FACTORIZATIONS[name]
    a = generic(random, (*stack, 3, 3), is_complex=True)
    results = OPERATIONS[name](a + a.conj().mT)
    bars = [generic(random, x.shape, x.dtype.kind == "c") for x in results]
    varying = [k for k, matrix in enumerate(record.unknowns) if matrix.structure is not Structure.CONSTANT]
    for chosen in subsets(len(varying)):
        seeded = [varying[k] for k in chosen]
        (found,), (expected,) = (
            getattr(matrix_pullbacks, name)(
                Vocabulary(), (True,), *(x if k in seeded else absent(x) for k, x in enumerate(bars)), a, *results
            )
            for absent in (lambda x: None, np.zeros_like)
        )
        assert_entries(found, expected, 1e-13, abs(expected).max(), f"{name}, seeded {seeded}")


def test_every_function_of_matrices_has_a_case():
    for provider in registry.PROVIDERS:
        __import__(provider)
    dispatched = {
        original.__name__
        for original, function in registry.FUNCTIONS.items()
        if getattr(original, "__module__", "") == "numpy.linalg" and function.__module__.startswith("symutp.matrices")
    }
    of_objectives = {"LinAlgError", "control_robust", "parameter_robust"}
    missing = {*linalg.__all__, *design.__all__, *dispatched} - of_objectives - {name.split(",")[0] for name in CASES}
    assert "eig" in dispatched
    assert not missing, f"add {sorted(missing)} to tests/conformance/matrix_cases.py"


def slightly_wrong(rule):
    def scaled(*arguments, **params):
        results = rule(*arguments, **params)
        if isinstance(results, tuple):
            return tuple(x if x is None else x * (1 + 1e-7) for x in results)
        return results * (1 + 1e-7)

    return scaled


USERS = {"solve_lower": "cho_solve", "solve_upper": "solve_triangular", "lyapunov": "sqrtm"}


@pytest.mark.parametrize("rule", ["pullback", "taylor"])
@pytest.mark.parametrize("name", [*FACTORIZATIONS, "expm", "logdet"])
def test_the_net_catches_a_slightly_wrong_rule(name, rule, monkeypatch):
    """This also shows that each record of the catalogue has a case that reaches both of its rules."""
    monkeypatch.setattr(OPERATIONS[name], rule, slightly_wrong(getattr(OPERATIONS[name], rule)))
    with pytest.raises(AssertionError, match="entries are wrong"):
        for number in range(10):
            trial = Trial(USERS.get(name, name), number)
            trial.check(subsets(len(trial.jets))[-1], [mode for mode in MODES if "compiled" not in mode[1]])
