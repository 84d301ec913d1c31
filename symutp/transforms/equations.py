"""Functions that an equation F(x, y) = 0 defines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array, Operation
from symutp.core.elementwise import Elementwise
from symutp.ops.layout import common_axes
from symutp.tracing import pull_back, trace, trace_for_pullback
from symutp.transforms.arguments import Function, as_numbers
from symutp.transforms.jacobians import jacobian

_HALVINGS = 40


def implicit(residual: Function, guess: Any, *, max_iterations: int = 100) -> Function:
    """Return the function y(x) that F(x, y) = 0 defines.

    Newton's method finds the base point, and Newton-Hensel lifting doubles the number of right coefficients in each
    step. Reverse mode uses the implicit function theorem.

    Parameters
    ----------
    residual
        ``F(*x, y)``, of the shape of y. All that is differentiated must be among its arguments. If it is made of
        elementwise operations alone, each entry is its own equation.
    guess
        Where Newton's method starts: a number, an array, or a function of the plain base values of x.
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
    return _Equation(residual, guess, max_iterations)


class _Equation:
    def __init__(self, residual: Function, guess: Any, max_iterations: int) -> None:
        self._residual, self._guess, self._max_iterations = residual, guess, max_iterations

    def __call__(self, *x: Any) -> Any:
        return _solution(*(as_numbers(each, "an argument") for each in x), equation=self)

    def residual(self, *arguments: Any) -> Any:
        return as_numbers(self._residual(*arguments), "the residual")

    def is_elementwise(self, x: Sequence[Any], y: Any) -> bool:
        operations = trace(lambda y: [self.residual(*x, y)], [y]).operations
        return all(op is None or isinstance(op, Elementwise) or op.name == "where" for op in operations)

    def slope(self, x: Sequence[Any], y: Any, is_elementwise: bool) -> Any:
        """Return ∂F/∂y: its diagonal in the shape of y, or else the matrix."""
        program = trace_for_pullback(lambda y: [self.residual(*x, y)], [y])
        if is_elementwise:
            return ops.conj(pull_back(program, [np.ones(y.shape, y.dtype)])[0])
        if y.dtype.kind == "c":
            units = np.eye(y.size, dtype=y.dtype).reshape(y.size, *y.shape)
            return ops.conj(ops.stack([pull_back(program, [unit])[0] for unit in units])).reshape(y.size, y.size)
        return jacobian(lambda y: self.residual(*x, y))(y).reshape(y.size, y.size)

    def solve(self, *x: Any) -> Any:
        """Find the root by Newton's method, with steps that are halved until the residual shrinks."""
        y = as_numbers(self._guess(*x) if callable(self._guess) else self._guess, "the guess")
        value = self.residual(*x, y)
        if isinstance(value, Array):
            raise TypeError("the residual or the guess uses a differentiated value that is not among its arguments")
        if y.shape not in ((), value.shape):
            raise ValueError(f"expected a residual of the guess's shape {y.shape}, not {value.shape}")
        y = np.array(np.broadcast_to(y, value.shape), np.result_type(value.real if y.dtype.kind == "f" else 1j, *x))
        is_elementwise, eps = self.is_elementwise(x, y), np.finfo(y.dtype).eps
        previous: Any = np.inf
        size = abs if is_elementwise else lambda v: abs(v).max(initial=0)
        for _ in range(self._max_iterations):
            step = _divide(value, self.slope(x, y, is_elementwise), is_elementwise)
            # Once the steps are small and no longer shrink, they are rounding errors.
            is_small = size(step) <= np.sqrt(eps) * size(y)
            if np.all((size(step) <= eps * size(y)) | (is_small & (size(step) >= previous)) | (size(value) == 0)):
                self._require_regular(x, y, is_elementwise)
                return y[()]
            previous = np.minimum(previous, np.where(is_small, size(step), np.inf))
            for _ in range(_HALVINGS):
                trial = self.residual(*x, y - step)
                is_better = is_small | (size(trial) < size(value))
                if np.all(is_better):
                    break
                step = np.where(is_better, step, step / 2)
            y, value = np.asarray(y - step, y.dtype), trial
        raise np.linalg.LinAlgError(
            f"implicit: Newton's method did not converge in {self._max_iterations} steps (the residual is "
            f"{abs(value).max():.1e}); check that there is a root at which ∂F/∂y is regular, and start closer to it"
        )

    def _require_regular(self, x: Sequence[Any], y: Any, is_elementwise: bool) -> None:
        """At a multiple root, ∂F/∂y is all rounding error, so it changes entirely within the root's uncertainty."""
        nudge = np.sqrt(np.finfo(y.dtype).eps) * np.linspace(3, 4, y.size, dtype=np.finfo(y.dtype).dtype).reshape(
            y.shape
        )
        here, nearby = (self.slope(x, point, is_elementwise) for point in (y, y * (1 + nudge)))
        change = (nearby - here) / here if is_elementwise else np.linalg.solve(here, nearby - here)
        if (abs(change if is_elementwise else np.linalg.eigvals(np.nan_to_num(change))) > 0.5).any():
            raise _singular()

    def lift(self, *x: Any) -> UTPM:
        """Return the series of the root."""
        count, directions = common_axes(x)
        points = [[u.data[0, p % u.data.shape[1]] if isinstance(u, UTPM) else u for u in x] for p in range(directions)]
        roots = [self.solve(*points[0])]
        for point, before in zip(points[1:], points, strict=False):
            roots.append(roots[-1] if all(map(np.array_equal, point, before)) else self.solve(*point))
        data = np.zeros((count, directions, *roots[0].shape), roots[0].dtype)
        data[0], known, is_elementwise = roots, 1, self.is_elementwise(points[0], roots[0])

        def truncated(length: int) -> list[Any]:
            return [UTPM(u.data[:length]) if isinstance(u, UTPM) else u for u in (*x, UTPM(data))]

        while known < count:
            gained = min(known, count - known)
            defect = self.residual(*truncated(known + gained))
            *shorter, y = truncated(gained)
            if isinstance(defect, UTPM):
                step = _divide(UTPM(defect.data[known:]), self.slope(shorter, y, is_elementwise), is_elementwise)
                data[known : known + gained] = -step.data
            known += gained
        return UTPM(data)

    def pull_back(self, bar: Any, y: Any, x: tuple[Any, ...], wanted: tuple[bool, ...]) -> list[Any]:
        """Solve (∂F/∂y)ᴴ λ = -ȳ, and pull λ back through F to x."""
        is_elementwise = self.is_elementwise(x, y)
        slope = ops.conj(self.slope(x, y, is_elementwise))
        multiplier = -_divide(bar, slope if is_elementwise else slope.T, is_elementwise)

        def of_wanted(*chosen: Any) -> list[Any]:
            remaining = iter(chosen)
            return [self.residual(*(next(remaining) if want else u for u, want in zip(x, wanted, strict=True)), y)]

        program = trace_for_pullback(of_wanted, [u for u, want in zip(x, wanted, strict=True) if want], [multiplier])
        shares = iter(pull_back(program, [multiplier]))
        return [next(shares) if want else None for want in wanted]


def _singular() -> np.linalg.LinAlgError:
    return np.linalg.LinAlgError(
        "implicit: ∂F/∂y is singular, so the equation defines no smooth function here; try another guess or point"
    )


def _divide(value: Any, slope: Any, is_elementwise: bool) -> Any:
    from symutp.matrices.systems import solve

    if is_elementwise:
        if not isinstance(slope, Array) and not np.all(slope):
            raise _singular()
        return value / slope
    try:
        return ops.reshape(solve(slope, ops.reshape(value, -1)), value.shape)
    except np.linalg.LinAlgError:
        raise _singular() from None


def _solve(*x: Any, equation: _Equation) -> Any:
    with np.errstate(all="ignore"):
        return equation.lift(*x) if any(isinstance(u, UTPM) for u in x) else equation.solve(*x)


_solution = Operation("implicit", _solve, _solve, lambda *given, equation: equation.pull_back(*given))
