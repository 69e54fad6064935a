"""What the commands on a store share: the options that choose runs, and the table that counts them."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from heco.support.console import Parser, show_columns

CHOICES = {
    "algorithm": "its name, for all its settings; or a label",
    "label": "as `heco status` shows it, such as 'HECO-DE(lambda=15)'",
    "version": "as `heco status` shows it",
    "suite": None,
    "instance": None,
    "problem": None,
    "dimension": None,
    "run": "the run's number, from 1",
}


def add_choices(parser: Parser) -> None:
    group = parser.add_argument_group("which runs", "Repeat an option for several values. A run must fit every option.")
    for key, text in CHOICES.items():
        group.add_argument(f"--{key}", action="append", type=int if key in ("dimension", "run") else str, help=text)


def chosen(arguments: Namespace) -> dict[str, list[Any]]:
    return {key: values for key in CHOICES if (values := getattr(arguments, key))}


def with_several_versions(groups: Sequence[Mapping[str, Any]]) -> set[str]:
    """The labels that do not say by themselves which code is meant."""
    revisions = defaultdict(set)
    for group in groups:
        revisions[group["label"]].add(group["revision"])
    return {label for label, own in revisions.items() if len(own - {""}) > 1}


def count_rows(groups: Sequence[Mapping[str, Any]]) -> list[tuple]:
    """With a row of headings, and a column of versions if some algorithm has several."""
    several = with_several_versions(groups)
    counts: dict[tuple, tuple[int, int]] = {}
    for group in groups:
        version = group["version"] if several else ""
        if group["label"] in several and group.get("last_launched"):
            version += " (last launched)"
        key = group["suite"], group["instance"], group["label"], version, group["dimension"]
        done, failed = counts.get(key, (0, 0))  # release 0.1 kept no version with a failure, which is a group apart
        counts[key] = done + group["done"], failed + group["failed"]
    headings = "suite", "instance", "algorithm", "version", "dimension", "done", "failed"
    rows = [headings, *(key + numbers for key, numbers in counts.items())]
    return [row if several else row[:3] + row[4:] for row in rows]


def show_counts(groups: Sequence[Mapping[str, Any]]) -> None:
    show_columns(count_rows(groups), numeric=3)


def which_run(run: Mapping[str, Any]) -> str:
    return f"{run['label']} on {run['problem']} at {run['dimension']}D, run {run['run']}"
