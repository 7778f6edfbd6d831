"""The command that gives a newcomer files to start from."""

from argparse import Namespace
from pathlib import Path

import cellfmu

from .options import Parser
from .terminal import print_facts, print_written


def example_options(parser: Parser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the example to write; without it they are listed")
    parser.option("--out", "DIR", "the folder for its files", Path())


def example(given: Namespace) -> None:
    """List the examples, or copy one out to run and edit."""
    if given.name is None:
        print_facts(cellfmu.example().items())
        print("Copy one out with: cellfmu example NAME --out DIR")
    else:
        print_written(cellfmu.example(given.name, given.out))
