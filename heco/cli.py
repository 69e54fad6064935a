"""The `heco` command. Each subcommand imports what it needs, so that `heco --help` is instant."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import heco
from heco.console import DONE, Parser, guarded, show
from heco.errors import unknown

DEFAULT_STORE = "storage/results"
COMMANDS = {
    "launch": "run what the store lacks of a study, then analyse it and write the report",
    "analyze": "write the tables and the report; runs no optimiser",
    "status": "count a store's finished and failed runs",
    "export": "write a store's runs to a file that compare= reads",
    "compact": "rewrite a store as a few large files",
    "data": "show, download or add the third-party data",
    "list": "show the algorithms, suites and sweeps",
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if argv and argv[0] in ("launch", "analyze"):  # these have Hydra's arguments, and parsers of their own
        return import_module(f"heco.{argv[0]}").main(argv[1:])
    return guarded(_run, argv)


def _run(argv: Sequence[str]) -> int:
    if argv and argv[0] not in COMMANDS and not argv[0].startswith("-"):
        raise unknown("command", argv[0], COMMANDS)
    arguments = _parser().parse_args(argv or ["--help"])
    arguments.run(arguments)
    return DONE


def _parser() -> Parser:
    parser = Parser(prog="heco", description=heco.__doc__, epilog="A first study: heco launch +sweep=quick")
    parser.add_argument("--version", action="version", version=f"heco {heco.__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    commands = {name: subparsers.add_parser(name, help=text, description=text) for name, text in COMMANDS.items()}
    for name, run in {"status": _status, "export": _export, "compact": _compact, "data": _data, "list": _list}.items():
        commands[name].set_defaults(run=run)
    for name in ("status", "export", "compact"):
        place = f"a folder or a URI; {DEFAULT_STORE} if left out"
        commands[name].add_argument("store", nargs="?", default=DEFAULT_STORE, metavar="STORE", help=place)
    commands["export"].add_argument("file", type=Path, metavar="FILE", help="ending in .csv, .tsv or .parquet")
    commands["list"].add_config_dir()
    actions = commands["data"].add_subparsers(dest="action")
    actions.add_parser("fetch", help="download what is missing")
    add = actions.add_parser("add", help="take the files from disk")
    add.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a download, files from it, or their folder")
    return parser


def _status(arguments: Namespace) -> None:
    from heco.overview import status
    from heco.store import Store

    status(Store.existing(arguments.store))


def _export(arguments: Namespace) -> None:
    from heco.exchange import EXPORT_COLUMNS, write_runs
    from heco.store import Store

    runs = Store.existing(arguments.store).read(columns=EXPORT_COLUMNS)
    write_runs(runs, arguments.file.expanduser())
    show(f"Wrote {len(runs):,} runs to {arguments.file}")


def _compact(arguments: Namespace) -> None:
    from heco.store import Store

    store = Store.existing(arguments.store)
    before, after = store.compact()
    show(f"Files in {store}: {before:,} before, {after:,} now")


def _data(arguments: Namespace) -> None:
    from heco import datasets
    from heco.overview import data

    if arguments.action == "add":
        datasets.add(*(file.expanduser() for file in arguments.files))
    elif arguments.action == "fetch":
        for dataset in datasets.DATASETS.values():
            datasets.fetch(dataset)
    data()


def _list(arguments: Namespace) -> None:
    from heco.overview import choices

    choices(arguments.config_dir)
