"""Choose between the generic kernel of a function and a specialized one."""

from __future__ import annotations

import functools
import importlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

from symutp.core import OPERATIONS
from symutp.core.elementwise import Elementwise, Kernel
from symutp.loader import KernelRequest, find_kernel, load_kernel, settings

# A build takes about 1.5 s, and a specialized kernel saves about half of the generic one's time.
_NANOSECONDS_THAT_REPAY_A_BUILD = 3e9


def generic_kernels(dtype: str) -> dict[tuple[str, str], tuple[int, int, int]]:
    """Return the kernels that were built with the package, by function and pattern."""
    return importlib.import_module(f"symutp._generated.elementwise_{dtype}").KERNELS


def _source(function: Any, pattern: str, degree: int | None, dtype: str) -> str:
    # This loads SymPy and Jinja, which a warm cache never needs.
    from symutp.codegen.elementwise import specialized_source

    known = function.records()
    return specialized_source(known[function.key], pattern[: function.arity], degree, dtype, known)


def kernel_request(function: Any, pattern: str, degree: int | None, dtype: str) -> KernelRequest:
    """Return what the loader needs to find or build one kernel, which takes any degree if that is None."""
    label = f"{function.__name__}_{pattern}_{'generic' if degree is None else f'degree{degree}'}_{dtype}"
    source = functools.partial(_source, function, pattern, degree, dtype)
    return KernelRequest(label, f"{pattern} {degree} {dtype} {function.identity}", source)


def specialization_requests(
    degrees: Iterable[int], dtypes: Iterable[str], names: Sequence[str] = ()
) -> list[KernelRequest]:
    """Return the requests for the built-in functions of these names, or for all."""
    importlib.import_module("symutp._generated.special")
    kernels = [(OPERATIONS[name], pattern, dtype) for dtype in dtypes for name, pattern in generic_kernels(dtype)]
    if unknown := set(names) - {function.name for function, _, _ in kernels}:
        raise ValueError(
            f"no elementwise kernel is named {', '.join(sorted(unknown))}; `symutp list` shows the functions"
        )
    kernels = [kernel for kernel in kernels if not names or kernel[0].name in names]
    return [
        kernel_request(function, pattern, degree, dtype) for degree in degrees for function, pattern, dtype in kernels
    ]


def select_kernel(function: Any, pattern: str, degree: int, dtype: str, earned: bool) -> Kernel | None:
    """Return the kernel that `SYMUTP_KERNELS` asks for; `earned` says that the work so far repays a build.

    Only a user's function can be left with None, where nothing can be built.
    """
    mode, key, budget = settings.kernel_mode(), (function.key, pattern), math.inf
    if mode != "generic":
        request = kernel_request(function, pattern, degree, dtype)
        build = earned or mode == "specialized"
        if module := load_kernel(request) if build else find_kernel(request):
            return Kernel(*module.KERNELS[key])
        budget = math.inf if build else _NANOSECONDS_THAT_REPAY_A_BUILD
    if key in generic_kernels(dtype):
        return Kernel(*generic_kernels(dtype)[key], budget)
    module = load_kernel(kernel_request(function, pattern, None, dtype))
    if module is None:
        return None
    address, width, work_rows = module.KERNELS[key]
    return Kernel(address, width, work_rows, budget)


def forget_kernels() -> None:
    """Make every function choose its kernels anew, as after a change of `SYMUTP_KERNELS` or of the cache."""
    for operation in OPERATIONS.values():
        if isinstance(operation, Elementwise):
            operation.forget_kernels()
