"""The `symutp` command.

A command is a module with `add_arguments(parser)` and `run(arguments)`, and the first line of its docstring is its
help. It imports SymPy only inside `run`, so that the other commands start quickly.
"""

import argparse
import os
import sys
from collections.abc import Sequence

from symutp.cli import cache, latex, listing, regenerate, source
from symutp.loader import BuildError

COMMANDS = {
    "list": listing,
    "latex": latex,
    "source": source,
    "regenerate": regenerate,
    "cache": cache,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return the exit status."""
    argv = sys.argv[1:] if argv is None else argv
    arguments = _parser().parse_args(argv, argparse.Namespace(argv=argv))
    try:
        status = COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has had enough, as in `symutp list | head`. Python flushes once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (BuildError, OSError, ValueError) as error:
        print(f"symutp: error: {error}", file=sys.stderr)
        return 1
    return status or 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="symutp", description="Inspect, build and manage symutp's kernels.")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, command in COMMANDS.items():
        summary = (command.__doc__ or "").partition("\n")[0]
        command.add_arguments(subparsers.add_parser(name, help=summary, description=summary))
    return parser
