"""How a store stands, as plain values. `heco status --json` prints them, and docs/store.md names them."""

from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import pandas as pd

from heco.store.files import Files
from heco.store.launches import COUNTS
from heco.store.records import Record
from heco.store.schema import RUN_FILE
from heco.store.selection import short_version

GROUP = ["suite", "instance", "label", "revision", "dimension"]
RATE_SECONDS = 60

_group_of = itemgetter(*GROUP)


def contents(files: Files) -> Record:
    """The runs that are done and that have failed, by group and by cause; and the files that heco cannot use."""
    failures = files.current_failures()
    groups = _groups(files, failures)
    names = [entry.base_name for entry in files.folder.list()]
    skipped = sorted(files.runs.damaged.intersection(names))
    set_aside = [f"_damaged/{entry.base_name}" for entry in files.folder.list("_damaged")]
    return {
        "done": sum(group["done"] for group in groups),
        "failed": len(failures),
        "groups": groups,
        "causes": _causes(failures),
        "damaged": skipped + set_aside,
        "ignored": [name for name in names if _is_foreign(name)],
    }


def launches(files: Files) -> list[Record]:
    """Oldest first. One is `recent` if it is running, or if none has started since it ended."""
    records = files.launches.read()
    last_start = max((record["started"] for record in records), default="")
    shown = []
    for record in records:
        launch = record | _progress(record)
        launch["recent"] = record["state"] == "running" or record["updated"] >= last_start
        del launch["machine"], launch["born"]
        shown.append(launch)
    return shown


def tally(outcomes: pd.DataFrame) -> list[Record]:
    """As the `groups` of `contents`, for some of a store's runs."""
    outcomes = outcomes.assign(done=~outcomes["failed"])
    counts = outcomes.groupby(GROUP)[["done", "failed"]].sum().reset_index()
    groups: list[Any] = counts.to_dict("records")
    for group in groups:
        group["version"] = short_version(group["revision"])
    return groups


def _groups(files: Files, failures: list[Record]) -> list[Record]:
    counts: dict[tuple, dict[str, int]] = defaultdict(lambda: {"done": 0, "failed": 0})
    runs = files.runs.table(["id", *GROUP])
    done = runs.group_by(GROUP, use_threads=False).aggregate([("id", "count_distinct")])
    for row in done.to_pylist():
        counts[_group_of(row)]["done"] = row["id_count_distinct"]
    for failure in failures:
        counts[_group_of(failure)]["failed"] += 1

    last_revision = {record["label"]: record["revision"] for record in files.versions.last_launched()}
    groups = []
    for key in sorted(counts):
        group: Record = dict(zip(GROUP, key, strict=True)) | counts[key]
        group["version"] = short_version(group["revision"])
        group["last_launched"] = last_revision.get(group["label"]) == group["revision"]
        groups.append(group)
    return groups


def _is_foreign(name: str) -> bool:
    """Whether it looks like runs, but was not written by heco. macOS leaves `._` files beside a copy."""
    return name.endswith(".parquet") and not RUN_FILE.fullmatch(name) and not name.startswith("._")


def _progress(launch: Record) -> Record:
    progress: Record = {}
    for key in COUNTS:
        progress[key] = sum(group[key] for group in launch["groups"])
    progress["total"] = progress["planned"] - progress["stored"]
    if launch["state"] == "running":
        return progress | {"rate": _recent_rate(launch["history"])}
    ended = progress["done"] + progress["failed"]
    rate = ended / launch["seconds"] if launch["seconds"] > 0 else None
    return progress | {"rate": rate, "seconds_left": None, "running": 0}


def _recent_rate(history: Sequence[tuple[float, int]]) -> float | None:
    """Runs a second in the last minute, or in as much longer as it takes to find one that ended."""
    if not history:
        return None
    now, ended_now = history[-1]
    for then, ended_then in reversed(history):
        span = now - then
        runs = ended_now - ended_then
        if runs > 0 and span > 0 and (span >= RATE_SECONDS or ended_then == 0):
            return runs / span
    return None


def _causes(failures: list[Record]) -> list[Record]:
    """The commonest first, each with its first run as an example."""
    causes: dict[str, Record] = {}
    for failure in sorted(failures, key=itemgetter("cause", "label", "problem", "dimension", "run")):
        cause = causes.setdefault(failure["cause"], failure | {"count": 0})
        cause["count"] += 1
    return sorted(causes.values(), key=lambda cause: -cause["count"])
