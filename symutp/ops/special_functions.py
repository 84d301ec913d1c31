"""Special and user-defined functions, whose kernels may need help: base values from a routine, or a ladder."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from symutp.core import UTPM, Array
from symutp.core.elementwise import Elementwise, Kernel
from symutp.core.types import Function, Operand, Plain, Value, Wanted
from symutp.ops import ladders, removable
from symutp.ops.constants import all_finite
from symutp.ops.elementwise import ElementaryFunction, documented
from symutp.ops.kernels import select_kernel
from symutp.ops.ladders import Step
from symutp.ops.layout import as_coefficients, common_axes, is_complex, result_type, shape_of, with_rank
from symutp.ops.singular import compose


class Prelude(NamedTuple):
    """A further operand of the kernel, as a function of the arguments: a whole series, or else its base value."""

    is_series: bool
    compute: Function


def _bases(operands: Sequence[Operand]) -> list[Any]:
    """Return base values that broadcast to the axes (P, *shape)."""
    ndim = max(len(shape_of(x)) for x in operands)
    return [with_rank(x.data, ndim)[0] if isinstance(x, UTPM) else x for x in operands]


def _truncated(x: Operand, count: int) -> Operand:
    return UTPM(x.data[:count]) if isinstance(x, UTPM) else x


class SpecialFunction(ElementaryFunction):
    """A function that finds its series by the first of these that it has: a ladder, a kernel, or other functions.

    Attributes
    ----------
    routine, composition
        One of the two gives the value: the first from plain numbers, the second in the library's operations.
    ladder
        The terms of the derivative, if they are neighbouring members of the function's family.
    preludes
        What the kernel for real and for complex arguments needs besides them, or None if there is no such kernel.
    works_in_double
        Whether the series of a function with a routine is computed in double precision for every dtype.
    """

    works_in_double = True

    def __init__(
        self,
        name: str,
        arity: int,
        routine: Function | None = None,
        composition: Function | None = None,
        ladder: tuple[Step, ...] = (),
        preludes: tuple[tuple[Prelude, ...] | None, ...] = (None, None),
        feeds_back: bool = False,
        is_complex: bool = False,
        **record: Any,
    ) -> None:
        super().__init__(name, arity, **record)
        self.routine, self.composition, self.ladder, self.preludes = routine, composition, ladder, preludes
        self.feeds_back, self.is_complex = feeds_back, is_complex
        self.constants = [position for position, rule in enumerate(self.adjoints) if rule is None]
        needs_help = any(prelude != () for prelude in preludes[: 2 - self.real_only])
        self.has_shortcut = bool(self.constants or is_complex or needs_help)
        self._cores = {len(prelude): _Core(self, arity + len(prelude)) for prelude in preludes if prelude}

    def on_plain_values(self, *operands: Plain | complex) -> Plain:
        """Return the value. A real function is NaN where its routine leaves the real axis."""
        dtype = result_type([*operands, 1j if self.is_complex else 1.0])
        self._require_allowed(dtype)
        given = [np.asarray(x, dtype) for x in operands]
        if self.routine is None:
            assert self.composition is not None
            return np.array(np.broadcast_arrays(self.composition(*given), *given)[0], dtype)[()]
        value = np.asarray(self.routine(*given))
        if is_complex(value) and dtype.kind != "c":
            value = np.where(value.imag == 0, value.real, np.nan)
        return value.astype(dtype)[()]

    def shortcut(self, *operands: Operand) -> UTPM | None:
        """Return the series, or None if the kernel can run on the operands as they are."""
        self._require_constants([isinstance(x, Array) for x in operands])
        if self.is_complex and not any(map(is_complex, operands)):
            return self(*(x + 0j for x in operands))
        dtype = result_type(operands)
        self._require_allowed(dtype)
        prelude = self.preludes[dtype.kind == "c"]
        if prelude == ():
            return None
        with np.errstate(all="ignore"):
            if self.routine is not None and self.works_in_double and dtype.char in "fF":
                # The routines do so anyway, and derivatives leave the range long before the coefficients do.
                wide = np.promote_types(dtype, float)
                given = (x.astype(wide) if isinstance(x, UTPM) else np.asarray(x, dtype).astype(wide) for x in operands)
                return self(*given).astype(dtype)
            if self.ladder:
                return self._by_ladder(operands, dtype)
            return self.by_other_functions(*operands) if prelude is None else self._after(prelude, operands, dtype)

    def select(self, pattern: str, dtype: str, degree: int, earned: bool) -> Kernel | Function:
        """Return the kernel for this case, or what replaces it where none can be built."""
        return super().select(pattern, dtype, degree, earned) or self.by_other_functions

    def repair(self, result: UTPM, *operands: Operand) -> None:
        """Recompute after the kernel met a singular point of this function, or of one that it is made of."""
        if self.singularity is None:
            result.data[...] = self.by_other_functions(*operands).data
        else:
            super().repair(result, *operands)

    def times_derivatives(
        self, bar: Value, result: Value, operands: tuple[Any, ...], wanted: Wanted
    ) -> list[Value | None]:
        self._require_constants(wanted)
        if self.singularity is not None:
            # The derivatives of the formula for the slope cancel where the recurrence does.
            return [bar * removable.derivative(*operands, function=self, order=1)]
        *parameters, x = operands
        if len(self.ladder) == 1 and not np.all(ladders.weight_of(self, self.ladder[0], parameters) != 0):
            return [*[None] * len(parameters), bar * ladders.slope_without_idle_steps(self, self.ladder, parameters, x)]
        found = super().times_derivatives(bar, result, operands, wanted)
        if len(self.ladder) > 1 and not all_finite(found[-1]):
            found[-1] = bar * ladders.slope_without_idle_steps(self, self.ladder, parameters, x)
        return found

    def by_other_functions(self, *operands: Operand) -> UTPM:
        """Evaluate the composition, or else integrate y' = Σ ∂y/∂x x', which gains a coefficient in each pass."""
        axes, dtype = common_axes(operands), result_type(operands)
        data = np.zeros(axes + np.broadcast_shapes(*map(shape_of, operands)), dtype)
        if self.composition is not None:
            given = (x.astype(dtype, copy=False) if isinstance(x, UTPM) else np.asarray(x, dtype) for x in operands)
            data[...] = with_rank(as_coefficients(self.composition(*given), len(data), dtype), data.ndim - 2)
            return UTPM(data)
        data[0] = self.plain(*_bases(operands))
        for count in range(1 if self.feeds_back else max(len(data) - 1, 1), len(data)):
            powers = np.arange(1, count + 1, dtype=np.finfo(dtype).dtype)
            given_so_far, slope = [_truncated(x, count) for x in operands], 0
            for rule, x in zip(self.adjoints, operands, strict=True):
                if isinstance(x, UTPM) and rule is not None:
                    slope = slope + rule(UTPM((x.data[1 : count + 1].T * powers).T), UTPM(data[:count]), *given_so_far)
            data[1 : count + 1] = (with_rank(as_coefficients(slope, count, dtype), data.ndim - 2).T / powers).T
        return UTPM(data)

    def _after(self, prelude: tuple[Prelude, ...], operands: tuple[Operand, ...], dtype: np.dtype[Any]) -> UTPM:
        count, directions = common_axes(operands)
        shape = (count, directions, *np.broadcast_shapes(*map(shape_of, operands)))
        given = [x if j in self.constants else UTPM(as_coefficients(x, count, dtype)) for j, x in enumerate(operands)]
        bases = _bases(given)
        further = [
            compute(*given) if is_series else UTPM(np.broadcast_to(np.asarray(compute(*bases), dtype), shape))
            for is_series, compute in prelude
        ]
        return self._cores[len(prelude)](*given, *further)

    def _by_ladder(self, operands: tuple[Any, ...], dtype: np.dtype[Any]) -> UTPM:
        # Derivatives leave the range of single precision long before the coefficients do.
        *parameters, base = (np.asarray(x, np.promote_types(dtype, float)) for x in _bases(operands))
        ladder = ladders.climb(self.plain, self.ladder, parameters, base, len(operands[-1].data))
        x = np.broadcast_to(with_rank(operands[-1].data, ladder.ndim - 2), ladder.shape)
        return UTPM(compose(ladder, x).astype(dtype, copy=False))

    def _require_constants(self, varying: Sequence[bool]) -> None:
        for position in self.constants:
            if varying[position]:
                raise TypeError(f"argument {position} of {self.name} is a constant parameter; pass a plain number")

    def _require_allowed(self, dtype: np.dtype[Any]) -> None:
        if dtype.kind == "c" and self.real_only:
            raise TypeError(f"{self.name} expected real arguments, not {dtype}")


class _Core(Elementwise):
    """The kernel of a function, whose operands are its arguments and then its prelude."""

    def __init__(self, function: SpecialFunction, arity: int) -> None:
        super().__init__(f"{function.name} with {arity} operands", arity, function.plain, None)
        self.function = function

    def select(self, pattern: str, dtype: str, degree: int, earned: bool) -> Kernel | Function:
        """Return the kernel for this case, or what replaces it where none can be built."""
        kernel = select_kernel(self.function, pattern, degree, dtype, earned)
        return kernel or (lambda *operands: self.function.by_other_functions(*operands[: self.function.arity]))

    def repair(self, result: UTPM, *operands: Operand) -> None:
        """Let the function recompute."""
        self.function.repair(result, *operands[: self.function.arity])


def define(name: str, arguments: str, definition: str, **record: Any) -> SpecialFunction:
    """Return a built-in special function."""
    return documented(SpecialFunction(name, len(arguments.split(",")), **record), arguments, definition)
