"""Compiles generated source, caches the binaries, and loads them.

Importing this package and finding a cached kernel start no process and load none of the build tools.
"""

from symutp.loader.errors import BuildError, KernelWarning
from symutp.loader.kernels import KernelRequest, build_kernels, find_kernel, load_kernel
from symutp.loader.texts import load_text

__all__ = ["BuildError", "KernelRequest", "KernelWarning", "build_kernels", "find_kernel", "load_kernel", "load_text"]
