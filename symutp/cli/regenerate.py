"""Build specialized kernels ahead of use. In a checkout, first bring the generic kernels up to date."""

import argparse
import subprocess
import sys

from symutp.cli import options
from symutp.loader import build_kernels, find_kernel, settings, store
from symutp.loader.compiler import require_compiler
from symutp.loader.errors import BuildError
from symutp.loader.layout import CHECKOUT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE.py", help="build its functions, and not the built-in ones")
    parser.add_argument("--degree", type=options.degrees, default="1-8", help="such as 4, 1-8 (default) or 2,4-6")
    parser.add_argument("--dtype", choices=options.DTYPES, action="append", help="may be repeated (default: float64)")


def run(arguments: argparse.Namespace) -> int:
    from symutp.loader.package import build_package

    require_compiler()
    store.require_usable_cache()
    if CHECKOUT is not None and arguments.file is None and build_package(CHECKOUT, CHECKOUT):
        # This process has loaded the modules that were just replaced.
        return subprocess.call([sys.executable, "-m", "symutp", *arguments.argv])

    from symutp.ops.kernels import specialization_requests

    dtypes = arguments.dtype or ["float64"]
    if arguments.file is None:
        requests = specialization_requests(arguments.degree, dtypes)
    else:
        # The generic kernel serves the other degrees.
        requests = [
            r for f in options.defined_in(arguments.file) for r in f.kernel_requests([None, *arguments.degree], dtypes)
        ]
    missing = [request for request in requests if find_kernel(request) is None]
    if None in build_kernels(missing):
        raise BuildError("the kernels could not be built")
    print(f"{len(missing)} kernels built and {len(requests) - len(missing)} up to date in {settings.cache_directory()}")
    return 0
