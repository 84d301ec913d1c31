import functools

import pytest

from symutp.codegen.elementwise import catalogue_recurrences, module_source
from symutp.core.elementwise import Kernel
from symutp.loader import KernelRequest, load_kernel
from symutp.ops import elementwise
from symutp.ops.kernels import forget_kernels

recurrences = functools.cache(catalogue_recurrences)


@functools.cache
def bundle(degree, dtype):
    """Build the specialized kernels of all functions as one module, which takes a tenth of the time of one each."""
    name = f"all_degree{degree}_{dtype}"
    request = KernelRequest(name, name, lambda: module_source(recurrences("complex" in dtype), degree, dtype))
    return load_kernel(request).KERNELS


@pytest.fixture
def use_kernels(monkeypatch):
    """Return a function that switches to "generic" kernels, or to "specialized" ones at one degree."""
    select = elementwise.select_kernel

    def switch(kind, specialized_degree):
        def from_bundle(function, pattern, degree, dtype, earned):
            if kind == "specialized" and degree == specialized_degree:
                return Kernel(*bundle(degree, dtype)[function.key, pattern])
            return select(function, pattern, degree, dtype, earned)

        monkeypatch.setenv("SYMUTP_KERNELS", "generic")
        monkeypatch.setattr(elementwise, "select_kernel", from_bundle)
        forget_kernels()

    yield switch
    forget_kernels()
