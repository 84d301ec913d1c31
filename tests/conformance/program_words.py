"""The vocabulary of the random programs: an expression for each function that the registry or the catalogue holds.

A function gets its expression from its signature, or from its record. Only one that needs operands of a certain kind
is listed here. `programs.Draft` fills the fields:

    a, b     real arrays that broadcast together      v, w     vectors of one length
    u        one whose entries are distinct           m, t     a matrix, and an array with three axes
    p, q     positive ones that broadcast together    G, S     a regular and a definite matrix, or stacks of them
    s        a scalar                                 r        right-hand sides for those
    k, l     masks                                    i, j     integers
    axis     an axis of the first operand             index    an index into it
    buffer   an array that may be written             c, f     a condition, and a function that is finite everywhere
"""

import functools
import importlib
import inspect
import math
import operator

import numpy as np
import scipy.special

import symutp as su
from symutp.catalogue import BUILT_IN, SPECIAL
from symutp.core import registry

_MODULES = {"np": np, "np.linalg": np.linalg, "np.fft": np.fft, "scipy.special": scipy.special, "operator": operator}

# The arguments, by the last parts of the names that share them. A `|` separates alternatives.
_ARGUMENTS = {
    "where": "{k}, {a}, {b} | {a} > 0.37, {b}, 0.5",
    "select": "[{k}, {l}], [{a}, {b}], 0.25",
    "astype": "{a}, np.complex128 | {a}, np.float64",
    "reshape": "{a}, (-1, 1) | {m}, -1, order='F'",
    "broadcast_to": "{v}, (2, len({v}))",
    "swapaxes moveaxis": "{t}, 0, -1",
    "rollaxis expand_dims": "{t}, 2",
    "tile repeat roll array_split": "{v}, 2 | {m}, 2",
    "resize": "{a}, (3, 7)",
    "pad": "{v}, 1 | {m}, (1, 2), 'reflect'",
    "take delete": "{v}, [1, 0, 1] | {m}, 1, axis=1",
    "take_along_axis": "{u}, np.argsort({u}, {axis}), {axis}",
    "insert": "{v}, 1, {s}",
    "compress": "[True, False], {m}, axis=0",
    "split vsplit hsplit dsplit": "{t}, [1]",
    "concatenate stack vstack hstack dstack column_stack block": "[{v}, {w}] | [{m}, -{m}]",
    "meshgrid vdot inner vecdot convolve correlate outer kron append polyval": "{v}, {w}",
    "broadcast_arrays": "{a}, {b}",
    "dot matmul": "{G}, {r} | {v}, {w} | {m}.T, {m}",
    "tensordot": "{m}, {m}",
    "multi_dot": "[{m}, {m}.T, {m}]",
    "cross": "np.resize({u}, 3), np.resize({p}, 3)",
    "einsum": "'i,j,i->j', {v}, {w}, {w} | 'ij,ik', {m}, {m}",
    "vander": "{v}, 3",
    "diag fftshift ifftshift": "{v} | {m}",
    "diagonal trace tril triu fliplr rot90 cov matrix_transpose matrix_norm fft2 ifft2 rfft2 irfft2": "{m}",
    "full_like": "{a}, {s}",
    "linspace": "{s}, 2.5, 4",
    "clip": "{a}, -0.37, 0.63 | {u}, {s}, None",
    "interp": "{u}, [-1.1, 0.37, 1.3], np.resize({p}, 3)",
    "searchsorted": "[-0.63, 0.37], {u}",
    "digitize": "{u}, [-0.63, 0.37]",
    "argpartition": "{v}, 1",
    "float_power": "{p}, {q}",
    "floor_divide remainder fmod divmod": "{u}, {p}",
    "angle": "{u} + 1j * {p}",
    "bitwise_and bitwise_or bitwise_xor": "{k}, {l} | {i}, {j}",
    "invert": "{k} | {i}",
    "any all count_nonzero": "{k} | {k}, axis={axis}",
    "inv det slogdet cond expm svdvals matrix_rank": "{G}",
    "matrix_power": "{G}, 3 | {G}, -2",
    "solve solve_triangular": "{G}, {r}",
    "cholesky eigvalsh logdet logm sqrtm": "{S}",
    "pinv": "{G}[..., 1:] | {G}",
}

# Whole expressions, where the shape depends on the values, or a result is only determined up to signs and order.
_EXPRESSIONS = {
    "nonzero flatnonzero argwhere": "np.sum(NAME({k})[0:]) | len(NAME({k})[0:])",
    "ufunc": "np.add({a}, {b}, dtype=np.float64) | np.multiply({buffer}, {s}, out={buffer}, where={k})",
    "matrix": "np.sum(NAME(wave(1, 2, len({m}))) * {m})",
    "asarray": "NAME({u}) * {s}",
    "empty_like": "{a} * NAME({a}).ndim",
    "result_type": "{a} * NAME({a}, 1).kind.count('f')",
    "eigh": "NAME({S})[0] | NAME({S})[1] ** 2",
    "eig": "np.sort(NAME({G})[0].real) | np.sum(abs(NAME({G})[1]) ** 2, axis=-1)",
    "eigvals": "np.sort(NAME({G}).real)",
    "svd": "NAME({G})[0] ** 2 | NAME({G}[..., 1:])[1] | NAME({G}[..., 1:, :], full_matrices=False)[2] ** 2",
    "qr": "NAME({G})[0] ** 2 | NAME({G}[..., 1:])[1] ** 2",
    "lstsq": "NAME({G}.reshape(-1, {G}.shape[-1]), {G}[..., 0].ravel() ** 2)[0]",
    "lu": "NAME({G})[1] | NAME({G}[..., ::-1, :])[2]",
    "cho_factor cho_solve": "linalg.cho_solve(linalg.cho_factor({S}), {r})",
    "setitem": "NAME({buffer}, np.s_[{index}], {s})",
    "copyto": "NAME({buffer}, {s}) | NAME({buffer}, {b}, where={k})",
    "fill_diagonal": "NAME({buffer}, {s})",
    "at": "NAME({buffer}, [0, 1, 0], {s})",
    "_lambertw lambertw": "special.lambertw({p})",
    "airyai airyaiprime airybi airybiprime": "special.airy({u})",
}

# Ufuncs that have no public name, and are only reached through a method of a plain array.
_THROUGH_METHODS = {"clip": ["wave(1, len({v})).clip({v}, 0.63)"]}

_CREATED = {"array": "[{v}, {w}]", "asarray": "[{s}, -{s}]", "full": "3, 0.5"}

GRAMMAR = [
    "{a} + {b}",
    "{a} * {b} - {s}",
    "{a} / {p}",
    "{a} ** 2 + {a} ** 3 * {b} ** 0",
    "{p} ** -2 + 2.0 ** np.tanh({a})",
    "0 * {a} + {b} ** 1 - ({a} - {a}) / 1",
    "np.cos({a} - {a}) * {p} / {p} * -1",
    "(1.5 + np.sin({b})) ** ({a} * {k})",
    "({a} * {k}) ** 3 + np.where({k}, 0, {a}) * {b}",
    "np.zeros_like({a}) * {b} + np.ones_like({a}) ** {b}",
    "(2 + np.sin(x)) ** x * x[::-1] ** 2",
    "np.cumprod(x) + np.prod(x)",
    "{v}[:, None] * {w}",
    "{a}[{index}]",
    "{buffer}[{index}]",
    "{buffer}.T",
    "{buffer}[::-1]",
    "{buffer}[{index}] = {s}",
    "{buffer}[{index}] = {b}",
    "{buffer}[{index}] = 0",
    "{buffer}[{index}] += {b}",
    "{buffer}[{index}] *= {s}",
    "{buffer}[1:] -= {buffer}[:-1]",
    "{buffer}[{k}] = {s}",
    "{a} * {k}",
    "{a} + {i} / 64",
    "{v}[{i} % 2]",
    "np.sum({u}[{u} > 0.37] ** 2)",
    "{k} & ~{l}",
    "{k} + {l}",
    "{i} * {j} - {k}",
    "{i} // 7 + {j} % 5",
    "{k}[{index}] = 3.0",
    "{k}[{index}] = {i}.ravel()[0]",
    "{k} ^= {l}",
    "{i}[{index}] += 100",
    "{i}[{index}] = 2.7",
    "{f}({a}) if {c} else {a} * {s}",
    "{a} if {c} else -{a}",
    "if {c}: {buffer}[{index}] *= {s}",
    "for _ in range(int(np.sum({k})) % 3): {buffer}[...] = {f}({buffer}) / 2",
    "{v}[int(np.argmax({w}))]",
]
"""What programs are made of besides calls: operators, views, writes, branches and loops."""

FINITE_EVERYWHERE = ["np.sin", "np.cos", "np.tanh", "np.arctan", "np.arcsinh", "special.erf"]


def _by_name(table):
    return {name: text.split(" | ") for names, text in table.items() for name in names.split()}


def _spelling(function):
    """Return how a program names a function."""
    name = function.__name__
    return next(
        (f"{path}.{name}" for path, module in _MODULES.items() if getattr(module, name, None) is function), name
    )


def _within(domain, field):
    low, high = domain
    if math.isfinite(high):
        return f"{(low + high) / 2} + {0.45 * (high - low)} * np.tanh({{{field}}})"
    return f"{low} + {{p}}" if math.isfinite(low) else f"{{{field}}}"


def _from_record(record):
    """Keep the first variable in the domain. A special function may have poles and cuts on the negative axis."""
    parameters = ["1.0", "2.0", "3.5"][: record.partials.count(None)]
    is_binary = len(record.arguments) - len(parameters) == 2
    if record.name in SPECIAL:
        return [", ".join([*parameters, _within((0, min(record.domain[1], 0.9)), "u"), *["{q}"] * is_binary])]
    return [", ".join([_within(record.domain, field), *["{b}"] * is_binary]) for field in "au"] + (
        [", ".join(["{a}", "{b}"][: 1 + is_binary])]
    )


def _from_signature(function):
    if isinstance(function, np.ufunc):
        return [", ".join(["{p}", "{q}"][: function.nin]), ", ".join(["{u}", "{b}"][: function.nin])]
    parameters = inspect.signature(function).parameters
    kinds = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    required = sum(each.default is each.empty and each.kind in kinds for each in parameters.values())
    plain = ", ".join(["{u}", "{b}", "{p}", "{q}"][: max(required, 1)])
    options = [", axis={axis}"] * ("axis" in parameters) + [", axis={axis}, keepdims=True"] * ("keepdims" in parameters)
    return [plain, *(plain + option for option in options)]


def _forms(spelling, function):
    name = spelling.rpartition(".")[2]
    if name in _by_name(_EXPRESSIONS):
        return [form.replace("NAME", spelling) for form in _by_name(_EXPRESSIONS)[name]]
    if name in BUILT_IN:
        arguments = _from_record(BUILT_IN[name])
    elif name in ("reduce", "accumulate"):
        arguments = ["{p}", "{p}, axis={axis}"]
    else:
        arguments = ["{p}, {q}"] if spelling.count(".") == 2 and function is None else _by_name(_ARGUMENTS).get(name)
    return [f"{spelling}({each})" for each in arguments or _from_signature(function)]


@functools.cache
def vocabulary():
    """Return the expressions for each function, by its name."""
    for provider in registry.PROVIDERS:
        importlib.import_module(provider)
    words = {}
    for key in registry.FUNCTIONS:
        if not isinstance(key, tuple):
            spelling = _spelling(key).replace("scipy.special.polygamma", "special.polygamma")
            words[spelling] = _THROUGH_METHODS.get(spelling) or _forms(spelling, key)
        elif key[1] == "like":
            name = key[0].__name__
            created = f"np.{name}({_CREATED.get(name, 2)}, like={{v}})"
            words[f"np.{name} like"] = [f"{{s}} + {created}{'.size' * (name == 'empty')}"]
        else:
            spelling = f"{_spelling(key[0])}.{key[1]}"
            words[spelling] = _forms(spelling, None)
    for name in su.linalg.__all__:
        if not hasattr(np.linalg, name) and not hasattr(np, name):
            words[f"linalg.{name}"] = _forms(f"linalg.{name}", getattr(su.linalg, name))
    for name, record in BUILT_IN.items():
        if record.public and not hasattr(np, name) and not hasattr(scipy.special, name):
            words.setdefault(name, _forms(f"su.{name}", None))
    return words
