"""Runs so brief that a task for each would cost more than they do, and which therefore travel together.

Only heco's own code does. A user's may print, hang or crash, and must be watched run by run.
"""

from array import array
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from heco.study.work import Work

BRIEF_SECONDS = 0.005
BUNDLE_SECONDS = 0.05
SETUP_SECONDS = 0.0005  # of any run


def bundled(work: Work, numbers: Sequence[int]) -> tuple[list[Sequence[int]], "array[int]"]:
    """The bundles, and the runs that go alone."""
    bundles: list[Any] = []
    alone, seconds = array("q"), BUNDLE_SECONDS
    for number in numbers:
        cell, _ = work.locate(number)
        if cell.has_users_code or cell.prior_seconds > BRIEF_SECONDS:
            alone.append(number)
            continue
        if seconds >= BUNDLE_SECONDS:
            bundles.append(array("q"))
            seconds = 0
        bundles[-1].append(number)
        seconds += cell.prior_seconds + SETUP_SECONDS
    return bundles, alone


def warm_up(work: Work, bundle: Sequence[int]) -> None:
    for number in bundle:
        with suppress(Exception):  # the run will meet it again
            work.warm_up(number)


def perform(work: Work, bundle: Sequence[int]) -> dict[int, dict[str, Any]]:
    """The rows of those that finish. Any other is to be done again alone, where its failure is its own."""
    rows = {}
    for number in bundle:
        with suppress(Exception):
            rows[number] = work.perform(number)
    return rows
