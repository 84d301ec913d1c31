"""All first and all second derivatives."""

from __future__ import annotations

from contextlib import suppress
from typing import TypeAlias

import numpy as np

from symutp.core.types import Function, Value
from symutp.transforms.arguments import Argnums, Transformed, as_argnums, select
from symutp.transforms.expansion import Expansion
from symutp.transforms.models import modelled, needs_model
from symutp.transforms.modes import is_stuck_at_origin, jacobian_matrix
from symutp.transforms.partials import tensor
from symutp.transforms.ties import MATRIX_TIES, has_tie
from symutp.transforms.workers import Executor, Workers, as_workers

Blocks: TypeAlias = "Value | tuple[Blocks, ...]"
"""A derivative, or one for each of several arguments."""


def jacobian(
    function: Function, argnums: Argnums = 0, *, executor: Executor | None = None, progress: bool = False
) -> Function:
    """Return the Jacobian of a function: by reverse mode if it has fewer outputs than inputs, else by forward mode.

    Parameters
    ----------
    function
        Takes scalars, lists or arrays, and any other arguments, and returns a scalar, a list or an array.
    argnums
        The position of the argument to differentiate, or a tuple of positions.
    executor
        A `concurrent.futures` executor or a Dask client, which then gets the directions in chunks. Other processes
        must be able to unpickle the function.
    progress
        Whether to show a progress bar once the work has taken a second.

    Returns
    -------
    callable
        Takes the function's arguments, and returns an array of shape ``(*out, *in)``, or a tuple of such. A complex
        function of a complex argument must be holomorphic; the rows of a real one are gradients as `grad` gives them.

    Examples
    --------
    >>> import symutp as su
    >>> su.jacobian(lambda x: [x[0] * x[1], x[0] - x[1]])([1.0, 2.0])
    array([[ 2.,  1.],
           [ 1., -1.]])
    """
    return Transformed("jacobian", _jacobian, function, as_argnums(argnums), as_workers(executor, progress))


def hessian(
    function: Function, argnums: Argnums = 0, *, executor: Executor | None = None, progress: bool = False
) -> Function:
    """Return the second derivatives, by forward mode over reverse mode. The parameters are `jacobian`'s.

    Returns
    -------
    callable
        Takes the function's arguments, and returns an array of shape ``(*out, *in, *in)``. If `argnums` is a tuple, it
        returns the blocks as a tuple of tuples.

    Examples
    --------
    >>> import symutp as su
    >>> su.hessian(lambda x: x[0] * x[1] ** 2)([3.0, 2.0])
    array([[0., 4.],
           [4., 6.]])
    """
    return Transformed("hessian", _hessian, function, as_argnums(argnums), as_workers(executor, progress))


def _jacobian(function: Function, argnums: Argnums, workers: Workers, /, *args: object, **kwargs: object) -> Blocks:
    restricted, inputs = select(function, argnums, args, kwargs)
    if isinstance(argnums, int):
        return jacobian_matrix(Expansion(restricted, inputs[0], 1, workers=workers))
    return tuple(_jacobian(restricted, k, workers, *inputs) for k in range(len(inputs)))


def _hessian(function: Function, argnums: Argnums, workers: Workers, /, *args: object, **kwargs: object) -> Blocks:
    restricted, inputs = select(function, argnums, args, kwargs)
    if not isinstance(argnums, int):
        places = range(len(inputs))
        return tuple(tuple(_block(restricted, row, column, workers, inputs) for column in places) for row in places)
    swept = None
    with suppress(np.linalg.LinAlgError):
        expansion = Expansion(jacobian(restricted), inputs[0], 1, workers=workers)
        if needs_model(expansion.program) and (found := modelled(tensor, restricted, inputs[0], 2)) is not None:
            return found
        if not (expansion.direct and has_tie(expansion.program, MATRIX_TIES)):
            swept = jacobian_matrix(expansion)
            if not (expansion.direct and is_stuck_at_origin(expansion.program, [swept])):
                return swept
    # At a tie, forward mode alone determines more than the pullbacks do.
    try:
        return tensor(restricted, 2, **workers._asdict())(inputs[0])
    except ValueError:
        if swept is None:
            raise
        return swept


def _block(function: Function, row: int, column: int, workers: Workers, inputs: list[Value]) -> Blocks:
    return (
        _hessian(function, row, workers, *inputs)
        if row == column
        else _jacobian(jacobian(function, row), column, workers, *inputs)
    )
