"""`symutp.implicit`."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array, Operation
from symutp.core.types import Function, Plain, Value, ValueLike
from symutp.implicit_functions.residual import Path, Residual, UnrecordedBranch, base_points, record
from symutp.implicit_functions.solution import solution
from symutp.ops.layout import common_axes, is_complex
from symutp.tracing.graph import forgiving
from symutp.tracing.polynomials import innermost
from symutp.tracing.traced import enclosing_graphs
from symutp.transforms.arguments import as_numbers

_MOST_PATHS = 500


def implicit(residual: Function, guess: ValueLike | Function, *, max_iterations: int = 100) -> Function:
    """Return the function y(x) that F(x, y) = 0 defines.

    Newton's method finds the base point, and accepts it when each equation holds to its own rounding error.
    Newton-Hensel lifting gives the series, and reverse mode uses the implicit function theorem.

    Parameters
    ----------
    residual
        ``F(*x, y)``, of the shape of y. It may close over differentiated values, and is read only during the call. If
        it is made of elementwise operations alone, each entry is its own equation.
    guess
        Where Newton's method starts: a number, an array, or a function of the base values of x.
    max_iterations
        The number of Newton steps after which `numpy.linalg.LinAlgError` is raised.

    Examples
    --------
    >>> import numpy as np, symutp as su
    >>> anomaly = su.implicit(lambda m, e: e - 0.5 * np.sin(e) - m, guess=lambda m: m)
    >>> su.taylor(anomaly, 1)(0.0)
    array([0., 2.])
    """
    if not callable(residual):
        raise TypeError(f"implicit takes a function F(x, y), not {type(residual).__name__}")
    if operator.index(max_iterations) < 0:
        raise ValueError(f"max_iterations must not be negative, but is {max_iterations}")
    return ImplicitFunction(residual, guess, max_iterations)


class ImplicitFunction:
    """What `implicit` returns. Stored pickles hold its attributes by name."""

    def __init__(self, residual: Function, guess: ValueLike | Function, max_iterations: int) -> None:
        self._residual, self._guess, self._max_iterations = residual, guess, max_iterations

    def __call__(self, *arguments: ValueLike) -> Value:
        x = [as_numbers(each, "an argument") for each in arguments]

        def function(y: Value) -> Value:
            return as_numbers(self._residual(*x, y), "the residual")

        start = _start(self._guess, x)
        with np.errstate(all="ignore"):
            y, path, parameters = _first_path(function, _plain(start), x)
            paths, missed = [path], None
            while len(paths) <= _MOST_PATHS:
                residual = Residual(tuple(paths), y.shape, y.dtype)
                try:
                    with forgiving(UnrecordedBranch):
                        return solution(start, *parameters, residual=residual, max_iterations=self._max_iterations)
                except UnrecordedBranch as branch:
                    if missed is not None and np.array_equal(missed, branch.y, equal_nan=True):
                        break
                    missed = branch.y
                path, more = record(function, missed, len(parameters))
                paths, parameters = [*paths, path], [*parameters, *more]
        raise np.linalg.LinAlgError(
            f"implicit: the residual has taken more than {_MOST_PATHS} paths, or two at one point; select with "
            "np.where instead of if, and keep the residual free of side effects"
        )


def _first_path(
    function: Callable[[Value], Value], guess: Plain, x: Sequence[Value]
) -> tuple[Plain, Path, list[Array]]:
    """Return the guess in the shape and the dtype of the root, and the residual's path there with its parameters."""
    path, parameters = record(function, guess, 0)
    (value,) = path.program.values
    if guess.shape not in ((), value.shape):
        raise ValueError(f"expected a residual of the guess's shape {guess.shape}, not {value.shape}")
    dtype = np.result_type(value.dtype, 1j if is_complex(guess) else 1.0, *(each.dtype for each in x))
    if (guess.shape, guess.dtype) == (value.shape, dtype):
        return guess, path, parameters
    guess = np.array(np.broadcast_to(guess, value.shape), dtype)[()]
    return guess, *record(function, guess, 0)


def _plain(value: Value) -> Plain:
    stored = innermost(value)
    return stored.data[0, 0] if isinstance(stored, UTPM) else stored


def _start(guess: ValueLike | Function, x: Sequence[Value]) -> Value:
    """Return where Newton's method starts. It carries no derivative, but follows x where a graph is replayed."""
    if not any(graph.guarded for graph in enclosing_graphs(*x)):
        start = _guessed(*map(innermost, x), guess=guess) if callable(guess) else guess
        start = innermost(as_numbers(start, "the guess"))
        return start if len(base_points([start])) > 1 else _plain(start)
    if not callable(guess):
        return ops.constant_part(as_numbers(guess, "the guess"))
    try:
        with forgiving(Exception):
            return ops.constant_part(as_numbers(guess(*(each.copy() for each in x)), "the guess"))
    except Exception:  # It needs plain numbers. If it fails with those too, that error is the one to show.
        return _guessed(*x, guess=guess)


def _guess_plain(*x: Plain, guess: Function) -> Plain:
    return _plain(as_numbers(guess(*(each.copy() for each in x)), "the guess"))


def _guess_for_each_direction(*x: Value, guess: Function) -> UTPM:
    starts = np.stack([_guess_plain(*point, guess=guess) for point in base_points(x)])
    data = np.zeros((common_axes(x)[0], *starts.shape), starts.dtype)
    data[0] = starts
    return UTPM(data)


_guessed = Operation("implicit_guess", _guess_plain, _guess_for_each_direction, None)
