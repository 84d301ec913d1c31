"""Exact derivatives of any order for NumPy programs, matrix factorizations included.

The names in `__all__` are the public interface. The other modules are stages of the pipeline, and may change.
"""

import typing as _typing

import lazy_loader as _lazy_loader

from symutp import compat as _compat  # noqa: F401  (gives UTPM its further methods)
from symutp import ops as _ops  # noqa: F401  (must come before the generated module, which it imports)
from symutp._generated import elementary as _elementary
from symutp._generated.elementary import *  # noqa: F403
from symutp.core import registry as _registry

_registry.PROVIDERS.extend(["symutp.surface", "symutp.linalg", "symutp.special"])

if _typing.TYPE_CHECKING:
    from symutp._public import *  # noqa: F403
else:
    __getattr__, _, _listed = _lazy_loader.attach_stub(__name__, f"{__path__[0]}/_public.pyi")  # noqa: F405
    __all__ = [*_listed, *_elementary.__all__]
    __dir__ = __all__.copy
