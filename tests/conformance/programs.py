"""Seeded random programs, as Python source. Nothing here depends on how they are differentiated or compiled.

    program = draw(random)
    program.function(x)       # with symutp's `linalg` and `special`
    program.reference(x)      # with SciPy's
    print(program.source)

A program maps a vector of two or three numbers to two numbers, through arrays that are both shorter and longer than
those which `su.jit` writes out. With `steps=True` it returns every variable, and then that result.
"""

import functools
import operator
import re
import types
import warnings
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.special

from symutp.catalogue import BUILT_IN
from tests.conformance.program_words import FINITE_EVERYWHERE, GRAMMAR, vocabulary

INTEGERS = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
_IMPORTS = """\
import functools, operator
import numpy as np, scipy.special, symutp as su
from symutp import linalg, special

"""
_OPENING = """\
@functools.cache
def constants(dtype, phase, *shape):
    return np.sin(phase + np.arange(np.prod(shape)) ** 1.5).reshape(shape).astype(dtype)

def program(x, steps=False):
    wave = functools.partial(constants, x.dtype)
"""


def _of_definite(function, a):
    """SciPy's routines for general matrices take a hundred times as long."""
    values, vectors = np.linalg.eigh(a)
    return vectors * function(values)[..., None, :] @ vectors.mT


_LINALG = types.SimpleNamespace(**vars(scipy.linalg), logdet=lambda a: np.linalg.slogdet(a)[1])
_LINALG.logm, _LINALG.sqrtm = functools.partial(_of_definite, np.log), functools.partial(_of_definite, np.sqrt)
# SciPy solves with small integers in single precision, which is too coarse for a reference.
_LINALG.solve_triangular = lambda a, b, **options: scipy.linalg.solve_triangular(a * 1.0, b * 1.0, **options)
_OUTSIDE = {"functools": functools, "operator": operator, "np": np, "scipy": scipy}
_OUTSIDE |= {"linalg": _LINALG, "special": scipy.special}
_LENGTHS = (2, 3, 3, 4, 5, 19)
_LARGEST, _MOST_ELEMENTS, _ATTEMPTS = 300, 400, 60


def _defined(source, namespace):
    exec(source, namespace)  # noqa: S102
    return namespace["program"]


@dataclass
class Program:
    """The definition of a function, and the point at which its operands were chosen to be valid."""

    definition: str
    point: np.ndarray

    @property
    def source(self):
        return _IMPORTS + self.definition

    @functools.cached_property
    def function(self):
        return _defined(self.source, {})

    @functools.cached_property
    def reference(self):
        return _defined(self.definition, dict(_OUTSIDE))

    def expression(self, number):
        """Return the text that defines a variable. The argument and the result have none."""
        return "".join(re.findall(rf"^    v{number} = (.*)", self.definition, re.MULTILINE))

    def points(self):
        """Return its own point, two that flip its branches, and three made of zeros and ones."""
        x = self.point
        return [x, -x, np.roll(x, 1) * [0.9, -1.1, 0.8][: len(x)], 0 * abs(x), x**0, np.array([1.0, 0, -1][: len(x)])]

    def points_not_finite(self):
        return [np.array([special, *self.point[1:]]) for special in (np.nan, np.inf)]


class Rejected(Exception):
    """NumPy refuses a statement, or its result is of no use."""


class Draft:
    """A program that grows by a statement at a time. NumPy runs each at once, so that the next can fit its shapes."""

    def __init__(self, random):
        self.random = random
        size = random.integers(2, 4)
        self.point = np.round(random.uniform(0.2, 1.4, size) * random.choice([-1, 1], size), 5)
        self.lines, self.values = [], {"x": self.point}
        self.varying, self.buffers = ["x"], []
        self._fields, self._dtype = {}, None

    def add(self, forms, dtype=None):
        """Append one of the forms, with operands of an integer or boolean `dtype` if given. Tell whether one fitted."""
        for _ in range(_ATTEMPTS):
            before = self.lines[:], self.values, self.varying[:], self.buffers[:]
            self._fields, self._dtype = {}, dtype
            try:
                self._statement(self._pick(forms).format_map(self))
            except Rejected:
                self.lines, self.values, self.varying, self.buffers = before
            else:
                return True
        return False

    def finish(self):
        """Return the program, whose result depends on every variable."""
        smooth = {name: name if name in self.varying else f"x[0] * np.arctan({name} / 8.0)" for name in self.values}
        terms = [f"np.sum({smooth[name]} * {self._wave(np.shape(value))})" for name, value in self.values.items()]
        total = " + ".join(terms[1:])
        lines = [*self.lines, f"y = np.stack([{total}, {terms[-1]} * x[-1]])"]
        lines.append(f"return ({', '.join(self.values)}, y) if steps else y")
        return Program(_OPENING + "".join(f"    {line}\n" for line in lines), self.point)

    def _run(self, lines):
        body = "".join(f"    {line}\n" for line in [*lines, "return locals()"])
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", PendingDeprecationWarning)  # NumPy says this of every np.matrix.
                found = _defined(_OPENING + body, dict(_OUTSIDE))(self.point.copy())
        except (ArithmeticError, IndexError, TypeError, ValueError, Warning) as error:
            raise Rejected from error
        return {name: value for name, value in found.items() if re.fullmatch(r"x|v\d+", name)}

    def _append(self, line):
        self.lines.append(line)
        self.values = self._run(self.lines)
        for value in map(np.asarray, self.values.values()):
            if not 0 < value.size <= _MOST_ELEMENTS or (value.dtype.kind == "f" and not abs(value).max() < _LARGEST):
                raise Rejected

    def _statement(self, text):
        if re.match(r"if |for |[^(]*\] \S?= |\w+\[.*\] \S?= |\w+ \S= ", text):
            return self._append(text)
        result = self._run([*self.lines, f"v999 = {text}"])["v999"]
        if result is None:
            return self._append(text)
        if isinstance(result, tuple | list) and result:
            place = self.random.integers(len(result))
            text, result = f"{text}[{place}]", result[place]
        kind = np.asarray(result).dtype.kind
        if kind not in "biufc":
            raise Rejected
        if kind == "c":
            text = f"({text} * (1 + 0.5j)).real"
        if self._dtype and kind in "fc":
            text = f"np.arctan({text})"
        return self._new(text, kind in "fc" and not self._dtype)

    def _new(self, expression, is_varying=True):
        name = f"v{len(self.values)}"
        self._append(f"{name} = {expression}")
        self.varying += [name] * is_varying
        value = self.values[name]
        if isinstance(value, np.ndarray) and value.ndim and value.flags.writeable:
            self.buffers += [name] * any(np.shares_memory(value, self.values[other]) for other in self.buffers)
        return name

    def _pick(self, options):
        return options[self.random.integers(len(options))]

    def _recent(self, names):
        return names[-1 - min(self.random.geometric(0.4) - 1, len(names) - 1)]

    def _wave(self, shape):
        return f"wave({', '.join(map(str, [self.random.integers(1, 100), *shape]))})"

    def _lengths(self, ndim):
        return tuple(self._pick(_LENGTHS[: None if ndim < 3 else 3]) for _ in range(ndim))

    def _first_shape(self):
        """Return the shape of the statement's first array, with which the others must broadcast."""
        shapes = (np.shape(self.values[name]) for name in self._fields.values() if name in self.values)
        return next(filter(None, shapes), None)

    def _shape(self):
        first = self._first_shape()
        if first is None:
            return self._lengths(self._pick([1, 1, 2, 2, 3]))
        return tuple(self._pick([n, n, n, 1]) for n in first[self._pick([0, 0, 1]) :]) or first

    def _shaped(self, shape):
        """Return an expression of this shape, whose entries are distinct and vary."""
        name = self._recent(self.varying)
        if not _fits(np.shape(self.values[name]), shape):
            name = f"np.resize({name}, {shape})"
        return f"{name} * {self._wave(shape)} + {self._wave(shape)}"

    def _array(self, shape):
        if self._dtype:
            return self._discrete(shape, self._dtype)
        return self._new(self._shaped(shape))

    def _discrete(self, shape, dtype):
        mask = f"{self._shaped(shape)} > 0.037"
        if dtype != "bool":
            low, high = (f"(60 + 59 * {self._wave(shape)}).astype('{dtype}')" for _ in range(2))
            mask = f"np.where({mask}, {low}, {'2 * ' if dtype[0] == 'u' else '-'}{high})"
        return self._new(mask, False)

    def _existing(self, names):
        """Return a variable that fits the statement, most of the time."""
        first = self._first_shape()
        names = [name for name in names if first is None or _fits(np.shape(self.values[name]), first)]
        return self._recent(names) if names and not self._dtype and self.random.random() < 0.8 else None

    def _of_kind(self, kinds):
        return [
            name for name, value in self.values.items() if isinstance(value, np.ndarray) and value.dtype.kind in kinds
        ]

    def _square(self):
        n = self._pick([2, 3, 5])
        shape = (*self._pick([(), (), (2,)]), n, n)
        if self._dtype:
            return self._discrete(shape, self._dtype)
        return self._new(f"np.tanh({self._shaped(shape)}) / {2 * n} + np.diag(np.arange(1, {n + 1}, dtype=x.dtype))")

    def _index(self):
        def part(n):
            at = self.random.integers(-n, n)
            return self._pick([f"{at}", ":", ":", "::-1", "::2", f"{at}:", f"[{at}, 0, {at}]", "None, :"])

        shape = self._first_shape() or ()
        parts = [part(n) for n in shape[: self.random.integers(1, 4)]]
        return ", ".join(parts) if parts and self.random.random() < 0.9 else "..."

    def _condition(self):
        if self.random.random() < 0.5:
            return self._new(self._pick(["x[0] > 0", "x[-1] >= 1", "x[0] < x[1]", "x[1] != 0"]), False)
        name = self._recent(self.varying)
        return self._new(f"np.sum({name}) > {np.sum(self.values[name]) + self._pick([-0.137, 0.137]):.4f}", False)

    def _buffer(self):
        if self._dtype:
            return self._array(self._shape())
        if not self.buffers or self.random.random() < 0.15:
            shape = self._shape()
            self.buffers.append(self._new(f"{self._shaped(shape)} + x[0]"))
        return self._recent(self.buffers)

    def _field(self, field):
        match field:
            case "a" | "b":
                return self._existing(self.varying) or self._array(self._shape())
            case "p" | "q" if not self._dtype:
                return self._new(f"0.4 + np.sin({self._shaped(self._shape())}) ** 2")
            case "u" | "p" | "q":
                return self._array(self._shape())
            case "s":
                name = self._array((2,)) if self._dtype else self._recent(self.varying)
                return self._new(f"{name}[{', '.join(['-1'] * np.ndim(self.values[name])) or '()'}]", not self._dtype)
            case "v" | "w":
                first = self._first_shape()
                return self._array(first[-1:] if first else self._lengths(1))
            case "m" | "t":
                return self._array(self._lengths(2 if field == "m" else 3))
            case "G":
                return self._square()
            case "S":
                return self._new("{0} @ {0}.mT".format(self._square()), not self._dtype)
            case "r":
                return self._array((self._first_shape()[-1], 2))
            case "k" | "l":
                return self._existing(self._of_kind("b")) or self._discrete(self._shape(), "bool")
            case "i" | "j":
                dtype = self._dtype or self._pick(INTEGERS[:-1])
                return self._existing(self._of_kind("i")) or self._discrete(self._shape(), dtype)
            case "axis":
                ndim = len(self._first_shape() or [0])
                return str(self.random.integers(-ndim, ndim))
            case "f":
                return self._pick(FINITE_EVERYWHERE)
        return {"index": self._index, "c": self._condition, "buffer": self._buffer}[field]()

    def __getitem__(self, field):
        if field not in self._fields:
            self._fields[field] = self._field(field)
        return self._fields[field]


def _fits(shape, into):
    return len(shape) <= len(into) and all(n in (1, m) for n, m in zip(shape[::-1], into[::-1], strict=False))


def around(forms, random, dtype=None):
    """Return a short program with one of the forms in it, or None if NumPy takes none of them."""
    draft = Draft(random)
    return draft.finish() if draft.add(forms, dtype) else None


def draw(random, statements=8):
    """Return a program of so many statements, not counting those that prepare operands."""
    draft, words = Draft(random), vocabulary()
    families = [
        list(words),
        [name for name in words if name.rpartition(".")[2] in BUILT_IN],
        [name for name in words if "linalg" in name],
    ]
    for _ in range(statements):
        if random.random() < 0.5:
            draft.add([random.choice(GRAMMAR)])
        else:
            family = families[random.choice(3, p=[0.5, 0.3, 0.2])]
            draft.add(
                words[random.choice(family)], random.choice(["bool", *INTEGERS]) if random.random() < 0.1 else None
            )
    return draft.finish()
