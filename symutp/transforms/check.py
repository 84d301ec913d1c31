"""Check a function's derivatives against central differences."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from symutp.core.types import Function, Plain, Value
from symutp.tracing.rewriting import generic_array
from symutp.transforms.arguments import as_numbers, select
from symutp.transforms.gradient import vjp
from symutp.transforms.series import jvp, taylor


def check_derivatives(function: Function, x: ArrayLike, *args: object, rtol: float | None = None) -> float:
    """Compare forward mode, reverse mode and the second derivative with central differences.

    The comparison is along fixed directions with no pattern, and takes the best of a range of step sizes.

    Parameters
    ----------
    function
        Takes `x` and `args`, and returns a scalar or an array. It must work on plain arrays too.
    x
        The point, at which the function should be smooth.
    rtol
        The largest relative difference to accept. The default is about 6e-6 in double and 5e-3 in single precision.

    Returns
    -------
    float
        The largest relative difference.

    Raises
    ------
    AssertionError
        If a derivative and its difference quotient disagree.

    Examples
    --------
    >>> import numpy as np, symutp as su
    >>> su.check_derivatives(lambda x: np.sin(x[0]) * x, [1.0, 2.0]) < 1e-8
    True
    """
    restricted, (point,) = select(function, 0, (x, *args), {})
    x = np.asarray(point)[()]
    value = restricted(x.copy())
    eps = max(float(np.finfo(array.dtype).eps) for array in (x, value))
    rtol = eps ** (1 / 3) if rtol is None else rtol
    slope = jvp(restricted)
    worst = 0.0
    for seed in (1, 2):
        v, w = generic_array(x, seed) * np.where(x == 0, 1, np.abs(x)), generic_array(value, seed + 2)

        def weighted(x: Plain, w: Plain = w) -> np.generic:
            return np.vdot(w, restricted(x)).real

        comparisons = {
            "forward mode": (slope(x, v), restricted),
            "reverse mode": (np.vdot(vjp(restricted)(x, w), v).real, weighted),
            "the second derivative": (2 * taylor(restricted, 2)(x, v)[2], lambda x, v=v: slope(x, v)),
        }
        for name, (exact, differenced) in comparisons.items():
            error = _least_error(exact, differenced, x, v, eps)
            if not error <= rtol:
                raise AssertionError(
                    f"{name} differs from central differences by {error:.1e}, more than rtol = {rtol:.1e}: the "
                    "function is not smooth at this point, or a derivative that it uses is wrong"
                )
            worst = max(worst, error)
    return worst


def _least_error(exact: Plain, function: Function, x: Plain, v: Plain, eps: float) -> float:
    """Return the least relative distance between `exact` and a difference quotient, beyond the quotient's rounding."""
    errors = [np.inf]
    for step in eps ** (1 / 3) * 10.0 ** np.arange(1, -3, -1):
        with np.errstate(all="ignore"):
            right, left = (as_numbers(function(x + float(h) * v), "the function's result") for h in (step, -step))
            quotient = (right - left) / (2 * step)
            # Rounding is allowed for at the usual step only; a tiny step would excuse any error.
            rounding = 4 * eps ** (2 / 3) * _largest(right)
            excess = _largest(quotient - exact) - rounding
            # At a stationary point, the only scale is by how much the slope changes over the step.
            bend = _largest(right + left - 2 * as_numbers(function(x.copy()), "the function's result")) / step
            errors.append(0.0 if excess <= 0 else excess / max(_largest(exact), _largest(quotient), bend))
    return float(np.nanmin(errors))


def _largest(array: Value) -> float:
    return np.abs(array).max(initial=0)
