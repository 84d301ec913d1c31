"""Every function, method and operator that stands in for one of NumPy's or SciPy's, with NumPy's signature."""

import importlib
import inspect
import operator
from dataclasses import dataclass

import numpy as np

from symutp import UTPM
from symutp.core import registry
from symutp.core.elementwise import Elementwise
from tests.conformance.numpy_arguments import HIDDEN_KEYWORDS, OF_UFUNCS, PARAMETERS, SPECIAL_VALUES, VALUES

OPERATORS = "add sub mul truediv floordiv mod pow matmul and_ or_ xor lt le eq ne gt ge neg pos abs invert"
VIEWS = "T mT real transpose swapaxes moveaxis rollaxis squeeze expand_dims flip fliplr flipud rot90 split view"
IN_PLACE = "iadd isub imul itruediv ifloordiv imod ipow imatmul iand ior ixor"


@dataclass(frozen=True)
class Subject:
    """A function, or a method as a function. `key` is its name in the tables."""

    name: str
    function: object
    signature: inspect.Signature
    key: str

    @property
    def promises_order(self):
        """Whether NumPy says how the result lies in memory, also for arguments that are not in C order."""
        has_order = "order" in self.keywords() and self.key != "einsum"
        return has_order or self.name.startswith("operator") or self.key in VIEWS.split()

    @property
    def is_in_catalogue(self):
        """Whether the part of the net for elementwise functions takes it to its special points."""
        return isinstance(registry.FUNCTIONS.get(self.function), Elementwise) or self.key in (
            "pow",
            "ipow",
            "power.outer",
        )

    @property
    def is_read_only(self):
        """Whether a write to the result is refused by NumPy or by the library, where the other may allow it."""
        return self.key in ("broadcast_arrays", "broadcast_to", "flat", "imag", "meshgrid")

    def values(self, name):
        constants = getattr(registry.FUNCTIONS.get(self.function), "constants", ())
        if name in (f"x{position + 1}" for position in constants):
            return PARAMETERS
        found = SPECIAL_VALUES.get(self.key, {}).get(name) or VALUES.get(name)
        assert found, f"list values for the parameter {name!r} of {self.name} in {__name__}"
        return found

    def keywords(self):
        """Return the names of the optional parameters."""
        names = []
        for name, parameter in self.signature.parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                names += HIDDEN_KEYWORDS[self.key.rpartition(".")[2]]
            elif parameter.default is not parameter.empty and name != "like":
                names.append(name)
        return names


def _ufunc_signature(ufunc):
    """SciPy's ufuncs, and those of older NumPy, do not tell theirs."""
    keywords = OF_UFUNCS if ufunc.signature is None else ["axes", "axis", "keepdims", *OF_UFUNCS[1:]]
    if getattr(np, ufunc.__name__, None) is not ufunc:
        keywords = keywords[1:]  # Given `where`, the loops of SciPy 1.17 write past the end of plain arrays.
    required = [inspect.Parameter(f"x{k + 1}", inspect.Parameter.POSITIONAL_ONLY) for k in range(ufunc.nin)]
    optional = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in ("out", *keywords)]
    return inspect.Signature(required + optional)


def _with_like(function):
    def create(like, *arguments, **options):
        is_scalar = issubclass(type(like), np.generic)  # Data under `su.jit` pass for one in `isinstance`.
        return function(*arguments, **options, like=np.asarray(like) if is_scalar else like)

    return create


def _subject_of(original):
    if isinstance(original, np.ufunc):
        return Subject(original.__name__, original, _ufunc_signature(original), original.__name__)
    if not isinstance(original, tuple):
        name = original.__name__
        return Subject(f"{original.__module__}.{name}", original, inspect.signature(original), name)
    owner, method = original
    name = f"{owner.__name__}.{method}"
    if method != "like":
        return Subject(name, getattr(owner, method), inspect.signature(getattr(owner, method)), name)
    like = inspect.Parameter("prototype", inspect.Parameter.POSITIONAL_ONLY)
    signature = inspect.Signature([like, *inspect.signature(owner).parameters.values()])
    return Subject(name, _with_like(owner), signature, owner.__name__)


def _is_in_scope(original):
    """The functions of `numpy.linalg` have a part of the net to themselves, and so has indexing."""
    module = getattr(original, "__module__", None) or ""
    if isinstance(original, np.ufunc | tuple):
        return getattr(original, "__name__", "") != "_lambertw"
    return module.startswith("numpy") and "linalg" not in module and original not in (np.asarray, np.ufunc, np.matrix)


def _method(name):
    if not callable(getattr(np.ndarray, name)):
        return Subject(
            f"x.{name}",
            lambda x: getattr(x, name)[:] if name == "flat" else getattr(x, name),
            inspect.signature(lambda x: 0),
            name,
        )
    signature = inspect.signature(getattr(np.ndarray, name))
    return Subject(f"x.{name}()", lambda x, *given, **options: getattr(x, name)(*given, **options), signature, name)


def _operator(name):
    function = getattr(operator, name)
    signature = inspect.signature(function)
    if name in IN_PLACE.split():
        signature = inspect.signature(lambda dst, b, /: 0)
    return Subject(f"operator.{name}", function, signature, "matmul" if "matmul" in name else name)


def subjects():
    """Return all that stands in for something of NumPy's or SciPy's."""
    for provider in registry.PROVIDERS:
        importlib.import_module(provider)
    methods = [name for name in dir(np.ndarray) if hasattr(UTPM, name) and name[0] != "_" and name != "data"]
    return [
        *(_subject_of(original) for original in list(registry.FUNCTIONS) if _is_in_scope(original)),
        *map(_method, methods),
        *map(_operator, f"{OPERATORS} {IN_PLACE}".split()),
        Subject("operator.divmod", divmod, inspect.signature(lambda a, b, /: 0), "divmod"),
    ]


def pick(random, choices):
    return choices[random.integers(len(choices))]


def draw_arguments(subject, keyword, random):
    """Return arguments and options with stand-ins for the arrays. `keyword` is among them, and others may be."""
    chosen = {
        name for name in subject.keywords() if name == keyword or random.random() < (0.4 if name == "axis" else 0.1)
    }
    if "where" in chosen and ("x1" in subject.signature.parameters or subject.key == "clip"):
        chosen.add("out")  # Or else the other entries are not defined.
    if "optimize" in chosen:
        chosen -= {"casting", "dtype", "order"}  # Whether NumPy then heeds them depends on the path.
    arguments, is_positional = [], True
    for name, parameter in subject.signature.parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            value = pick(random, subject.values(name))
            arguments += value if isinstance(value, tuple) else [value]
        elif parameter.kind is parameter.POSITIONAL_ONLY or parameter.default is parameter.empty:
            if parameter.kind is not parameter.VAR_KEYWORD:
                arguments.append(pick(random, subject.values(name)))
                chosen.discard(name)
        else:
            may_be_positional = name in chosen and parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            is_positional = is_positional and may_be_positional and random.random() < 0.5
            if is_positional:
                arguments.append(pick(random, subject.values(name)))
                chosen.discard(name)
    return arguments, {name: pick(random, subject.values(name)) for name in sorted(chosen)}
