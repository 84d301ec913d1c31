"""Print the generated Cython of a kernel."""

import argparse

from symutp.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a function that `symutp list` shows")
    parser.add_argument("--degree", type=options.degree, metavar="N", help="default: any degree")
    parser.add_argument("--dtype", choices=options.DTYPES, default="float64")
    parser.add_argument(
        "--operands",
        metavar="KINDS",
        help="a letter for each operand, s for a series and c for a constant, as in sc (default: all series)",
    )


def run(arguments: argparse.Namespace) -> None:
    from symutp.catalogue import BUILT_IN
    from symutp.codegen.elementwise import patterns, specialized_source
    from symutp.formulas.lookup import find_page

    record = BUILT_IN.get(arguments.name)
    if record is None or not patterns(record):
        print(find_page(arguments.name, None)[1](), end="")
        return
    allowed = patterns(record)
    pattern = arguments.operands or allowed[0]
    if pattern not in allowed:
        raise ValueError(f"the operands of {record.name} can be {' or '.join(allowed)}, not {pattern!r}")
    print(specialized_source(record, pattern, arguments.degree, arguments.dtype), end="")
