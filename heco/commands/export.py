"""`heco export`: write a store's runs to a file that compare= reads."""

from argparse import Namespace
from pathlib import Path

from heco.console import Parser, show
from heco.exchange import EXPORT_COLUMNS, write_runs
from heco.store import Store


def add_arguments(parser: Parser) -> None:
    parser.add_store()
    parser.add_argument("file", type=Path, metavar="FILE", help="ending in .csv, .tsv or .parquet")


def run(arguments: Namespace) -> None:
    runs = Store.existing(arguments.store).read(columns=EXPORT_COLUMNS)
    write_runs(runs, arguments.file.expanduser())
    show(f"Wrote {len(runs):,} runs to {arguments.file}")
