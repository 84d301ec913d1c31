"""Choose between the generic kernel of a function and a specialized one."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterable

from symutp.core import OPERATIONS
from symutp.core.elementwise import Elementwise, Kernel
from symutp.loader import KernelRequest, find_kernel, load_kernel, settings

# A build takes about 1.5 s, and a specialized kernel saves about half of the generic one's time.
_NANOSECONDS_THAT_REPAY_A_BUILD = 3e9


def generic_kernels(dtype: str) -> dict[tuple[str, str], tuple[int, int, int]]:
    """Return the kernels that were built with the package, by function and pattern."""
    return importlib.import_module(f"symutp._generated.elementwise_{dtype}").KERNELS


def _source(name: str, pattern: str, degree: int, dtype: str) -> str:
    # These load SymPy and Jinja, which a warm cache never needs.
    from symutp.catalogue import ELEMENTARY
    from symutp.codegen.elementwise import specialized_source

    return specialized_source(ELEMENTARY[name], pattern, degree, dtype)


def specialization_request(name: str, pattern: str, degree: int, dtype: str) -> KernelRequest:
    """Return what the loader needs to find or build one specialized kernel of a built-in function."""
    label = f"{name}_{pattern}_degree{degree}_{dtype}"
    source = functools.partial(_source, name, pattern, degree, dtype)
    return KernelRequest(label, f"{label} {OPERATIONS[name].identity}", source)


def specialization_requests(degrees: Iterable[int], dtypes: Iterable[str]) -> list[KernelRequest]:
    """Return the requests for all built-in functions."""
    kernels = [(name, pattern, dtype) for dtype in dtypes for name, pattern in generic_kernels(dtype)]
    return [
        specialization_request(name, pattern, degree, dtype) for degree in degrees for name, pattern, dtype in kernels
    ]


def select_kernel(name: str, pattern: str, degree: int, dtype: str, earned: bool) -> Kernel:
    """Return the kernel that `SYMUTP_KERNELS` asks for; `earned` says that the work so far repays a build."""
    mode = settings.kernel_mode()
    if mode != "generic":
        request = specialization_request(name, pattern, degree, dtype)
        build = earned or mode == "specialized"
        module = load_kernel(request) if build else find_kernel(request)
        if module is not None:
            return Kernel(*module.KERNELS[name, pattern])
        if not build:
            return Kernel(*generic_kernels(dtype)[name, pattern], _NANOSECONDS_THAT_REPAY_A_BUILD)
    return Kernel(*generic_kernels(dtype)[name, pattern])


def forget_kernels() -> None:
    """Make every function choose its kernels anew, as after a change of `SYMUTP_KERNELS` or of the cache."""
    for operation in OPERATIONS.values():
        if isinstance(operation, Elementwise):
            operation.forget_kernels()
