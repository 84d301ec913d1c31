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
    parser.add_argument(
        "chosen",
        nargs="*",
        metavar="FILE.py|NAME",
        help="files whose functions to build, or built-in ones (default: all)",
    )
    parser.add_argument("--degree", type=options.degrees, default="1-8", help="such as 4, 1-8 (default) or 2,4-6")
    parser.add_argument("--dtype", choices=options.DTYPES, action="append", help="may be repeated (default: float64)")


def run(arguments: argparse.Namespace) -> int:
    from symutp.loader.package import build_package

    files = [each for each in arguments.chosen if each.endswith(".py")]
    names = [each for each in arguments.chosen if each not in files]
    require_compiler()
    store.require_usable_cache()
    if CHECKOUT is not None and (names or not files) and build_package(CHECKOUT, CHECKOUT):
        # This process has loaded the modules that were just replaced.
        return subprocess.call([sys.executable, "-m", "symutp", *arguments.argv])

    from symutp.ops.kernels import specialization_requests

    dtypes = arguments.dtype or ["float64"]
    requests = specialization_requests(arguments.degree, dtypes, names) if names or not files else []
    for file in files:
        for function in options.defined_in(file):
            requests += function.kernel_requests([None, *arguments.degree], dtypes)  # None is the generic kernel
    missing = [request for request in requests if find_kernel(request) is None]
    if None in build_kernels(missing):
        raise BuildError("the kernels could not be built")
    print(f"{len(missing)} kernels built and {len(requests) - len(missing)} up to date in {settings.cache_directory()}")
    return 0
