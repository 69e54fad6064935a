"""`heco status`: count a store's finished and failed runs."""

from argparse import Namespace
from collections import Counter

from heco.console import Parser, show, show_columns
from heco.store import Store

CAUSES_SHOWN = 10


def add_arguments(parser: Parser) -> None:
    parser.add_store()


def run(arguments: Namespace) -> None:
    store = Store.existing(arguments.store)
    keys = ["suite", "instance", "label", "dimension"]
    runs, failures = store.read(columns=keys), store.failures()
    show(f"{store}: {len(runs):,} done, {len(failures):,} failed")
    done, failed = (Counter(table[keys].itertuples(index=False, name=None)) for table in (runs, failures))
    if rows := [(*key, done[key], failed[key]) for key in sorted(done + failed)]:
        show()
        show_columns([("suite", "instance", "algorithm", "dimension", "done", "failed"), *rows], numeric=3)
    causes = sorted((group for _, group in failures.groupby("cause")), key=len, reverse=True)
    for group in causes[:CAUSES_SHOWN]:
        first = group.iloc[0]
        show()
        show(f"{len(group):,} failed, such as {first.label} on {first.problem} at {first.dimension}D, run {first.run}:")
        show(f"  {first.cause}")
    if len(causes) > CAUSES_SHOWN:
        show(f"… and {len(causes) - CAUSES_SHOWN:,} other causes.")
