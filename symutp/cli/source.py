"""Print the generated Cython of a specialized kernel."""

import argparse

from symutp.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a function that `symutp list` shows")
    parser.add_argument("--degree", type=options.degree, required=True, metavar="N")
    parser.add_argument("--dtype", choices=options.DTYPES, default="float64")
    parser.add_argument(
        "--operands",
        metavar="KINDS",
        help="a letter for each operand, s for a series and c for a constant, as in sc (default: all series)",
    )


def run(arguments: argparse.Namespace) -> None:
    from symutp.catalogue import ELEMENTARY
    from symutp.codegen.elementwise import patterns, specialized_source

    record = options.look_up(arguments.name, ELEMENTARY)
    pattern = arguments.operands or "s" * len(record.arguments)
    if pattern not in patterns(record):
        raise ValueError(f"the operands of {record.name} can be {' or '.join(patterns(record))}, not {pattern!r}")
    print(specialized_source(record, pattern, arguments.degree, arguments.dtype), end="")
