"""`heco data`: show, download or add the third-party data."""

from argparse import Namespace
from pathlib import Path

from heco import datasets
from heco.support.console import Parser, show


def add_arguments(parser: Parser) -> None:
    actions = parser.add_subparsers(dest="action")
    actions.add_parser("fetch", help="download what is missing")
    add = actions.add_parser("add", help="take the files from disk")
    add.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a download, files from it, or their folder")


def run(arguments: Namespace) -> None:
    if arguments.action == "add":
        datasets.add(*(file.expanduser() for file in arguments.files))
    elif arguments.action == "fetch":
        for dataset in datasets.DATASETS.values():
            datasets.fetch(dataset)
    show(f"Data folder: {datasets.data_folder()} (HECO_DATA names another)")
    for dataset in datasets.DATASETS.values():
        lacking = datasets.lacking(dataset)
        if not lacking:
            show(f"  {dataset.title}: verified")
            continue
        downloads = " and ".join(dataset.downloads)
        show(f"  {dataset.title}: missing or damaged ({len(lacking)} of {len(dataset.files)} files)")
        show(f"    run `heco data fetch`, or `heco data add` on a copy of {downloads}")
