"""Run each section in a process of its own, so that no section inherits another's threads or heap."""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile

from benchmarks.harness import describe_machine

# Each is a module with a function `main`.
SECTIONS = [
    "elementwise",
    "matrices",
    "gradients",
    "user_functions",
    "compiled",
    "reactor",
    "scaling",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="NAME", help=f"any of {', '.join(SECTIONS)}")
    sections = parser.parse_args().sections or SECTIONS
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}; there are {', '.join(SECTIONS)}")
    if len(sections) == 1:
        importlib.import_module(f"benchmarks.{sections[0]}").main()
        return
    print(describe_machine(), flush=True)
    with tempfile.TemporaryDirectory() as cache:
        for section in sections:
            command = [sys.executable, "-m", "benchmarks", section]
            subprocess.run(command, check=True, env=os.environ | {"SYMUTP_CACHE_DIR": cache})


if __name__ == "__main__":  # Dask's workers import this module
    main()
