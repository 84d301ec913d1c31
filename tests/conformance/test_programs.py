"""Random programs give NumPy's values, and the derivatives of those, in every mode. A failure prints its program."""

import numpy as np
import pytest
import threadpoolctl

import symutp as su
from symutp import ops
from symutp.fusion.ir import terms
from symutp.fusion.lowering import movement, programs
from tests.conformance import program_oracle as oracle
from tests.conformance.program_checks import MODES, check_derivatives, check_values
from tests.conformance.program_words import GRAMMAR, vocabulary
from tests.conformance.programs import INTEGERS, Draft, around, draw
from tests.conformance.runs import random_for, repeats, some

WORDS = {**vocabulary(), **{form: [form] for form in GRAMMAR}}
COMPILED = [name for name in MODES if name.startswith("compiled")]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpoolctl.threadpool_limits(1):
        yield


def shuffled(points, random, dtype="float64"):
    """Compiled code must not depend on where it was traced, so a special point comes first half of the time."""
    return [points[place].astype(dtype) for place in random.permutation(len(points))]


def check_all_values(program, random, dtype="float64"):
    check_values(program, shuffled([*program.points(), *program.points_not_finite()], random, dtype))


def smooth(make):
    """Return the first program that has derivatives at its own point."""
    for _ in range(30):
        if oracle.derivatives(program := make(), program.point) is not None:
            return program
    pytest.fail(f"no program was smooth; the last was\n{program.source}")


def with_word(word, random):
    program = around(WORDS[word], random)
    assert program is not None, f"NumPy takes none of {WORDS[word]}; give {word} its arguments in program_words.py"
    return program


@pytest.mark.parametrize("word", WORDS)
def test_the_value_of_each_word(word):
    random = random_for("value", word)
    check_all_values(with_word(word, random), random)


@pytest.mark.parametrize("word", some(WORDS, 70, "dtypes"))
def test_each_word_in_other_dtypes(word):
    random = random_for("dtypes", word)
    check_all_values(with_word(word, random), random, "float32")
    for dtype in ("bool", random.choice(INTEGERS)):
        if (program := around(WORDS[word], random, dtype)) is not None:
            check_all_values(program, random, random.choice(["float32", "float64"]))


@pytest.mark.parametrize("word", some(WORDS, 30, "derivatives"))
def test_the_derivatives_of_each_word(word):
    random = random_for("derivatives", word)
    program = smooth(lambda: with_word(word, random))
    points = [*shuffled(program.points()[1:], random)[:2], program.point]
    assert check_derivatives(program, points, [random.choice(COMPILED), *random.choice(list(MODES), 2)])


@pytest.mark.parametrize("number", repeats(3, 40))
def test_programs_in_every_mode(number):
    random = random_for("modes", number)
    program = smooth(lambda: draw(random, 5))
    assert check_derivatives(program, shuffled(program.points(), random))


@pytest.mark.parametrize("number", repeats(15, 200))
def test_the_values_of_long_programs(number):
    random = random_for("long", number)
    check_all_values(draw(random, 12), random)


@pytest.mark.parametrize("number", repeats(1, 4))
def test_programs_through_built_kernels(number, monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", "auto")
    random = random_for("built", number)

    def is_fused(program):
        (jitted := su.jit(program.function))(program.point)
        return "fused_0 on shape" in jitted.generated_source()

    program = smooth(lambda: next(filter(is_fused, iter(lambda: draw(random, 5), None))))
    points = [program.point, *shuffled(program.points()[1:], random)[:2]]
    assert check_derivatives(program, points, ["compiled polynomials"])


def _slightly_wrong_pullback(monkeypatch):
    (adjoint,) = ops.tanh.adjoints
    monkeypatch.setattr(ops.tanh, "adjoints", (lambda *given: adjoint(*given) * (1 + 1e-8),))


def _slightly_wrong_sum(monkeypatch):
    total = movement.total
    monkeypatch.setattr(movement, "total", lambda *given: total(*given) * (1 + 1e-8))


def _zero_times_anything(monkeypatch):
    simplified = terms._simplified

    def hasty(op, a, b, arity):
        return terms.constant(0) if op == "multiply" and 0 in (a.source, b.source) else simplified(op, a, b, arity)

    monkeypatch.setattr(terms, "_simplified", hasty)


def _forgotten_guards(monkeypatch):
    monkeypatch.setattr(programs, "is_idle_guard", lambda node, _: node.op is programs.guard)


@pytest.mark.parametrize(
    "fault", [_slightly_wrong_pullback, _slightly_wrong_sum, _zero_times_anything, _forgotten_guards]
)
def test_a_fault_is_caught(fault, monkeypatch):
    draft = Draft(np.random.default_rng(0))
    assert all(draft.add([form]) for form in ("np.tanh({u})", "0 * x", "{a} if x[0] > 0 else -{a}"))
    program = draft.finish()

    def check():
        check_values(program, [*program.points(), *program.points_not_finite()])
        check_derivatives(program, [program.point], ["reverse"])

    check()
    fault(monkeypatch)
    with pytest.raises(AssertionError, match="entries are wrong"):
        check()
