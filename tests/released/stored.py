"""What a user may have stored with a release, and what each object must still give.

To add the snapshots of a release, run `python -m tests.released.stored NAME` with that release installed.
"""

import base64
import contextlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import scipy.special
import sympy

import symutp as su

FOLDER = Path(__file__).parent
COEFFICIENTS = np.arange(12.0).reshape(3, 2, 2)
POINT = np.array([3.0, 2.0])


def model(x):
    return x[0] * x[1] ** 2


def cubic(x):
    return x**3


def residual(x, y):
    return y * y - x


def _user_function():
    u, k = sympy.symbols("u k")
    inner = su.elementary("softplus", sympy.log(1 + sympy.exp(u)))
    return su.elementary("scaled", k * inner(u), variables=[u, k], constants=[k])


def _routine():
    return su.elementary("omega", value=scipy.special.wrightomega, derivative=lambda x, y: y / (1 + y))


def _public_functions():
    """Pickle stores these by the module that defines them. Methods and local functions it cannot store."""
    found = {}
    for name, value in public_names():
        is_method = "." in name and inspect.isclass(getattr(su, name.partition(".")[0]))
        if callable(value) and not is_method:
            with contextlib.suppress(pickle.PicklingError, AttributeError):
                found[name] = pickle.loads(pickle.dumps(value))
    return found


def _count_changed(functions):
    current = dict(public_names())
    return sum(function is not current[name] for name, function in functions.items())


# For each name: how the object is made, how it is used, and the right result.
STORED = {
    "UTPM": (lambda: su.UTPM(COEFFICIENTS), lambda x: (2 * x).data, 2 * COEFFICIENTS),
    "complex64 UTPM": (lambda: su.UTPM(np.complex64(1j * COEFFICIENTS)), lambda x: x.data, 1j * COEFFICIENTS),
    "UTP": (lambda: su.UTP(np.array([1.0, 2.0])), lambda x: (x * x).data.ravel(), [1, 4]),
    "sin": (lambda: su.sin, lambda f: su.grad(f)(0.0), 1),
    "erf": (lambda: su.special.erf, lambda f: su.grad(f)(0.0), 2 / np.sqrt(np.pi)),
    "solve": (lambda: su.linalg.solve, lambda f: f(2 * np.eye(2), POINT), POINT / 2),
    "public functions": (_public_functions, _count_changed, 0),
    "grad": (lambda: su.grad(model), lambda f: f(POINT), [4, 12]),
    "value_and_grad": (lambda: su.value_and_grad(cubic), lambda f: f(2.0), [8, 12]),
    "jacobian": (lambda: su.jacobian(model, (0,)), lambda f: f(POINT), [[4, 12]]),
    "hessian": (lambda: su.hessian(model), lambda f: f(POINT), [[0, 4], [4, 6]]),
    "jvp": (lambda: su.jvp(model), lambda f: f(POINT, [1, 1]), 16),
    "vjp": (lambda: su.vjp(model), lambda f: f(POINT, 2), [8, 24]),
    "hvp": (lambda: su.hvp(model), lambda f: f(POINT, [0, 1]), [4, 6]),
    "taylor": (lambda: su.taylor(cubic, 2), lambda f: f(2.0), [8, 12, 6]),
    "derivative": (lambda: su.derivative(cubic, 2), lambda f: f(2.0), 12),
    "tensor": (lambda: su.tensor(model, 2), lambda f: f(POINT), [[0, 4], [4, 6]]),
    "partial": (lambda: su.partial(model, (1, 2)), lambda f: f(POINT), 2),
    "jit": (lambda: su.jit(su.grad(model)), lambda f: f(POINT), [4, 12]),
    "implicit": (lambda: su.implicit(residual, 1.0, max_iterations=30), lambda f: su.taylor(f, 1)(4.0), [2, 0.25]),
    "definition": (_user_function, lambda f: su.grad(f)(0.0, 3.0), 1.5),
    "routine": (_routine, lambda f: su.grad(f)(1.0), 0.5),
}


def parameters_of(value):
    """Return the parameters of a callable as words, or None if it does not tell. `.name=` is an optional keyword."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {"POSITIONAL_ONLY": "/", "VAR_POSITIONAL": "*", "KEYWORD_ONLY": ".", "VAR_KEYWORD": "**"}
    return " ".join(marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty) for p in parameters)


def public_names(owner=su, prefix=""):
    """Yield the dotted name and the value of all that is public."""
    for name in getattr(owner, "__all__", None) or [name for name in dir(owner) if not name.startswith("_")]:
        value = getattr(owner, name)
        yield prefix + name, value
        if inspect.ismodule(value) or (inspect.isclass(value) and value.__module__.startswith("symutp")):
            yield from public_names(value, f"{prefix}{name}.")


def _write(path, entries):
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path.write_text(f"{{\n{lines}\n}}\n")


def _snapshot(release):
    pickles = {name: base64.b64encode(pickle.dumps(make())).decode() for name, (make, _, _) in STORED.items()}
    _write(FOLDER / f"pickles-{release}.json", pickles)
    _write(FOLDER / f"names-{release}.json", {name: parameters_of(value) for name, value in public_names()})


if __name__ == "__main__":
    # Pickles must name this module, not `__main__`.
    from tests.released import stored

    stored._snapshot(sys.argv[1])
