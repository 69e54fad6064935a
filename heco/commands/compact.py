"""`heco compact`: rewrite a store as a few large files."""

from argparse import Namespace

from heco.store import Store
from heco.support.console import Parser, show


def add_arguments(parser: Parser) -> None:
    parser.add_store()


def run(arguments: Namespace) -> None:
    store = Store.existing(arguments.store)
    before, after = store.compact()
    show(f"Files in {store}: {before:,} before, {after:,} now")
