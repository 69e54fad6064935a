"""`heco logs`: what runs printed, and the tracebacks of those that failed."""

import json
from argparse import Namespace
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from heco.commands.choosing import add_choices, chosen, with_several_versions
from heco.store import Store, short_version
from heco.support.console import Parser, say, show

ALIKE = itemgetter("label", "revision", "suite", "instance", "problem", "dimension", "cause", "output", "traceback")


def add_arguments(parser: Parser) -> None:
    parser.add_store()
    parser.add_argument("--failed", action="store_true", help="only the runs that failed")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each run, for scripts")
    add_choices(parser)


def run(arguments: Namespace) -> None:
    wanted = chosen(arguments)
    logs: list[Any] = Store.existing(arguments.store, "glance").logs(arguments.failed, **wanted).to_dict("records")
    if not logs:
        say(f"No {'such ' * bool(wanted)}run has {'failed' if arguments.failed else 'printed anything or failed'}.")
    if arguments.json:
        for log in logs:
            print(json.dumps(log))
        return
    several = with_several_versions(logs)
    for _, alike in groupby(logs, ALIKE):
        log, *others = alike
        label = log["label"] + f"@{short_version(log['revision'])}" * (log["label"] in several)
        runs = f"run{'s' * bool(others)} {_ranges([one['run'] for one in (log, *others)])}"
        show(
            f"{label} on {log['problem']} at {log['dimension']}D, {runs}" + f", failed: {log['cause']}" * log["failed"]
        )
        for text in filter(None, (log["output"], log["traceback"])):
            for line in text.replace("\r\n", "\n").removesuffix("\n").split("\n"):
                show(f"  {line.expandtabs()}")  # indented, so that no output passes for a heading
        show()


def _ranges(numbers: Sequence[int]) -> str:
    """Such as 1-3, 7."""
    spans = [[n for _, n in span] for _, span in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
