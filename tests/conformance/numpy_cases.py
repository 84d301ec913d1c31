"""One drawn call, as a program that takes plain or differentiated arrays and returns all that it can observe."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from symutp import ops
from symutp.core import Array
from tests.conformance.numpy_arguments import OUT, SHAPES, Data, Plain
from tests.conformance.numpy_subjects import draw_arguments, pick

LAYOUTS = {
    "C": lambda x: x.copy(),
    "F": lambda x: x.T.copy().T,
    "strided": lambda x: np.stack([x, x], -1).copy()[..., 0],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "permuted": lambda x: x.swapaxes(0, 1).copy().swapaxes(0, 1) if x.ndim > 1 else x.copy(),
}
INEXACT = ["float64", "float64", "float64", "float32", "complex128", "complex64"]
DISCRETE = ["int64", "uint8", "bool", "int32"]
SPECIAL_NUMBERS = [0.0, 0.0, 1.0, 1.0, -1.0, 2.0, 0.5, np.inf, -np.inf, np.nan]


@dataclass
class Slot:
    """One array of a call. Its `role` is "varied", "constant", "list" or "objects"."""

    stand_in: Data
    values: np.ndarray
    layout: str
    role: str

    def __repr__(self):
        return f"<{self.role} {self.values.dtype} {self.values.shape} {self.layout}>"


def _filled(tree, fill, kind):
    if isinstance(tree, dict):
        return {name: _filled(part, fill, kind) for name, part in tree.items()}
    if type(tree) in (list, tuple):
        return type(tree)(_filled(part, fill, kind) for part in tree)
    return fill(tree) if isinstance(tree, kind) else tree


def _leaves(tree):
    if isinstance(tree, list | tuple):
        return [leaf for part in tree for leaf in _leaves(part)]
    if isinstance(tree, np.dtype):
        return [np.zeros((), tree)]
    if isinstance(tree, np.generic | int | float | complex):
        return [ops.asarray(tree)[()]]
    if isinstance(tree, Array) and tree.dtype == object:  # NumPy's loop for objects, as `ops.asarray` reads its result.
        tree = np.asarray(tree)
    return [] if tree is None else [ops.asarray(tree)]


def numbers(random, shape, dtype, is_special=False):
    kind = np.dtype(dtype).kind
    if kind in "biu":
        return np.asarray(random.choice([0, 1, 1, 2, 3, 30, 250, -2], shape)).astype(dtype)
    if is_special:
        return np.asarray(random.choice(SPECIAL_NUMBERS[: -3 if kind == "c" else None], shape), dtype)
    real, imag = random.uniform(0.2, 1.7, (2, *shape)) * random.choice([1, 1, -1], (2, *shape))
    return np.asarray(real + 1j * imag if kind == "c" else real, dtype)


@dataclass
class Case:
    """A call, as a program of its varied arrays."""

    subject: object
    arguments: list
    options: dict
    is_special: bool
    slots: list = field(default_factory=list)

    def __str__(self):
        return f"{self.subject.name}(*{self.arguments}, **{self.options})"

    @property
    def varied(self):
        return [slot for slot in self.slots if slot.role in ("varied", "objects")]

    @property
    def points(self):
        return [slot.values[()] for slot in self.varied]

    @property
    def has_objects(self):
        is_like_plain = self.subject.name.endswith(".like") and bool(self.slots) and self.slots[0].role != "varied"
        return is_like_plain or any(slot.role == "objects" for slot in self.slots)

    def without(self, keyword):
        return replace(self, options={name: value for name, value in self.options.items() if name != keyword})

    def _given(self, slot, value):
        if value.ndim:
            value = LAYOUTS[slot.layout](value)
        elif slot.stand_in.is_written and not self.subject.name.startswith("operator"):
            value = value.copy() if isinstance(value, Array) else np.array(value)
        if slot.role == "objects" and isinstance(value, Array):
            return np.array(value)
        return value.tolist() if slot.role == "list" else value

    def call(self, *values):
        """Return the results, and the arrays among the arguments."""
        varied = dict(zip(map(id, self.varied), values, strict=True))
        given = {id(slot): self._given(slot, varied.get(id(slot), slot.values[()])) for slot in self.slots}
        arguments, options = _filled((self.arguments, self.options), lambda slot: given[id(slot)], Slot)
        results = _leaves(self.subject.function(*arguments, **options))
        if self.subject.key == "median":  # With `overwrite_input`, NumPy leaves its argument in any order.
            return results, []
        return results, [given[id(slot)] for slot in self.slots if slot.role == "varied"]

    @property
    def is_read_only(self):
        """The manual says that the diagonal from `einsum` refuses writes, as that from `diagonal` does."""
        return self.subject.is_read_only or (self.subject.key == "einsum" and str(self.arguments[0]) == "ii->i")

    def _promises_kind(self):
        """Whether a result without axes is NumPy's kind, a scalar or an array. `_given` cannot make the second."""
        is_given_as_array = any(slot.stand_in.is_written and not slot.values.ndim for slot in self.slots)
        # With `optimize`, NumPy's own kind depends on the routine that its path ends with.
        return not is_given_as_array and not self.subject.is_read_only and not self.options.get("optimize")

    def observe(self, *values):
        """Return what the call does, under the names of what can be wrong."""
        results, arrays = self.call(*values)
        if self.subject.key.startswith("empty"):
            results = [np.zeros_like(x) for x in results]
        seen = {f"result {k}": x.copy() for k, x in enumerate(results)}
        seen |= {f"argument {k} afterwards": x.copy() for k, x in enumerate(arrays)}
        if self.has_objects:
            return seen
        if self.subject.promises_order or all(slot.layout == "C" for slot in self.slots):
            seen |= {
                f"memory order of result {k}": np.ravel(x, "K").copy() for k, x in enumerate(results) if x.ndim > 1
            }
        for k, x in enumerate(results):
            if x.ndim and x.size and not self.is_read_only:
                try:
                    x[(0,) * x.ndim] = 5 + k
                except ValueError:
                    seen[f"result {k} is read-only"] = np.asarray(True)
            elif not x.ndim and x.dtype.kind in "fc" and self._promises_kind():
                alias = x
                alias += 1
                seen[f"result {k} after += on another name"] = x.copy()
        return seen | {f"argument {k} after writes to the results": x.copy() for k, x in enumerate(arrays)}


def draw(subject, keyword, random, dtypes=INEXACT, role="varied"):
    """Return a random case in which `keyword` is given."""
    main, dtype, layout = pick(random, SHAPES), pick(random, dtypes), pick(random, ["C", "C", *LAYOUTS])
    # NumPy compares objects as Python does, for which NaN has no rank.
    may_be_special = role == "varied" and not subject.is_in_catalogue
    is_special = may_be_special and (random.random() < 0.2 or keyword in ("nan", "posinf", "neginf", "equal_nan"))
    case = Case(subject, *draw_arguments(subject, keyword, random), is_special)
    is_mixed = random.random() < 0.4 and role == "varied"

    def slot_for(stand_in):
        if isinstance(stand_in, Plain):
            return stand_in.make(main)
        own_role, own_dtype, shape = role, dtype, stand_in.shape(main)
        if is_mixed and not stand_in.is_written:
            own_role = pick(
                random, ["varied", "varied", "constant", "constant", "list", "list" if is_special else "objects"]
            )
            own_dtype = pick(random, {"varied": dtypes, "objects": [dtype]}.get(own_role, INEXACT + DISCRETE))
        if stand_in.is_constant:
            own_role, own_dtype = "constant", dtype if "float" in dtype else float
        if own_role == "objects" and (not all(shape) or not shape or dtype != "float64"):
            own_role = "varied"
        values = np.asarray(stand_in.prepare(numbers(random, shape, own_dtype, is_special and stand_in.may_be_special)))
        case.slots.append(Slot(stand_in, values, pick(random, list(LAYOUTS)) if is_mixed else layout, own_role))
        return case.slots[-1]

    case.arguments, case.options = _filled((case.arguments, case.options), slot_for, Data | Plain)
    for slot in case.slots:
        if slot.stand_in is OUT:
            _fit_out(case, slot, random)
    return case


def _fit_out(case, out, random):
    arguments, options = _filled((case.arguments, case.options), lambda slot: None if slot is out else slot, Slot)
    without = Case(case.subject, arguments, options, case.is_special, [slot for slot in case.slots if slot is not out])
    results = outcome(lambda: without.call(*without.points)[0])
    if isinstance(results, Exception) or not results:
        return
    out.values = numbers(random, results[0].shape, results[0].dtype)
    if results[0].dtype == np.float16:
        out.role = "constant"
    elif results[0].dtype.kind in "fc":
        out.role = "varied"
    else:
        out.layout = "C"  # NumPy 2.4's isnan writes to the wrong places of a strided `out`.
        out.role = "varied" if any(slot.values.dtype.kind in "biu" for slot in without.varied) else "constant"
    if "fft" in case.subject.name and out.role == "varied":
        found = outcome(case.call, *case.points)
        if not isinstance(found, Exception) and all(found[0][0] is not x for x in found[1]):
            case.slots = []  # NumPy 2.4 itself ignores `out` in some transforms, so there is nothing to compare.


def outcome(function, *arguments):
    """Return the result or the error. A warning that a result is wrong or is not compiled counts as an error."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", np.exceptions.ComplexWarning)
        warnings.simplefilter("error", DeprecationWarning)
        warnings.filterwarnings("error", "su.jit runs")
        try:
            return function(*arguments)
        except Exception as error:
            return error
