"""List the functions and their definitions."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help="include the companions that only occur in derivatives")


def run(arguments: argparse.Namespace) -> None:
    from symutp.catalogue import ELEMENTARY

    records = [record for record in ELEMENTARY.values() if record.public or arguments.all]
    width = max(len(record.name) for record in records)
    for record in records:
        print(f"{record.name:{width}}  {record.describe()}")
