"""Write the derived formulas as one LaTeX document or PDF."""

import argparse
from pathlib import Path

from symutp.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="functions, or a FILE.py that defines some (default: all)"
    )
    parser.add_argument("--degree", type=options.degree, metavar="N", help="also write the coefficients out to here")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.tex|FILE.pdf", help="default: standard output")


def run(arguments: argparse.Namespace) -> None:
    from symutp.formulas.lookup import MAX_DEGREE, find_page, names
    from symutp.formulas.typesetting import document, typeset

    output = arguments.output
    if output is not None and output.suffix.lower() not in (".tex", ".pdf"):
        raise ValueError(f"expected a file name that ends in .tex or .pdf, not {output.name!r}")
    if (arguments.degree or 0) > MAX_DEGREE:
        raise ValueError(f"coefficients are written out up to degree {MAX_DEGREE}, not {arguments.degree}")
    chosen = [f for name in arguments.names for f in (options.defined_in(name) if name.endswith(".py") else [name])]
    source = document([find_page(function, arguments.degree)[0] for function in chosen or names()])
    if output is None:
        print(source, end="")
    else:
        output.write_bytes(typeset(source) if output.suffix.lower() == ".pdf" else source.encode())
