"""How a store stands, as plain values. `heco status --json` prints them, and docs/store.md names them."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import pandas as pd

from heco.store.files import Files
from heco.store.launches import COUNTS
from heco.store.records import Record
from heco.store.schema import RUN_FILE
from heco.store.selection import short_version

GROUP = ["suite", "instance", "label", "revision", "dimension"]
RATE_SECONDS = 60


def contents(files: Files) -> Record:
    """The runs that are done and that have failed, by group and by cause; and the files that heco cannot use."""
    runs, failures = files.runs.table(["id", *GROUP]), files.standing_failures()
    done = runs.group_by(GROUP, use_threads=False).aggregate([("id", "count_distinct")]).to_pylist()
    counts = {itemgetter(*GROUP)(group): {"done": group["id_count_distinct"], "failed": 0} for group in done}
    for failure in failures:
        counts.setdefault(itemgetter(*GROUP)(failure), {"done": 0, "failed": 0})["failed"] += 1
    last = {record["label"]: record["revision"] for record in files.versions.last_launched()}
    groups = [dict(zip(GROUP, key, strict=True)) | counts[key] for key in sorted(counts)]
    for group in groups:
        group["version"] = short_version(group["revision"])
        group["last_launched"] = last.get(group["label"]) == group["revision"]
    names = [entry.base_name for entry in files.folder.list()]
    foreign = [name for name in names if name.endswith(".parquet") and not RUN_FILE.fullmatch(name)]
    set_aside = [f"_damaged/{entry.base_name}" for entry in files.folder.list("_damaged")]
    return {
        **{key: sum(group[key] for group in groups) for key in ("done", "failed")},
        "groups": groups,
        "causes": _causes(failures),
        "damaged": [*sorted(files.reader.damaged.intersection(names)), *set_aside],
        "ignored": [name for name in foreign if not name.startswith("._")],  # macOS leaves those beside a copy
    }


def launches(files: Files) -> list[Record]:
    """Oldest first. One is `recent` if it is running, or if none has started since it ended."""
    records = files.launches.read()
    newest = max((record["started"] for record in records), default="")
    return [
        {key: value for key, value in record.items() if key not in ("machine", "born")}
        | _progress(record)
        | {"recent": record["state"] == "running" or record["updated"] >= newest}
        for record in records
    ]


def tally(outcomes: pd.DataFrame) -> list[Record]:
    """As the `groups` of `contents`, for some of a store's runs."""
    counts = outcomes.assign(done=~outcomes["failed"]).groupby(GROUP)[["done", "failed"]].sum().reset_index()
    return [{**group, "version": short_version(group["revision"])} for group in counts.to_dict("records")]  # type: ignore


def _progress(launch: Record) -> Record:
    counts = {key: sum(group[key] for group in launch["groups"]) for key in COUNTS}
    progress = counts | {"total": counts["planned"] - counts["stored"]}
    if launch["state"] == "running":
        return progress | {"rate": _rate(launch["history"])}
    rate = (counts["done"] + counts["failed"]) / launch["seconds"] if launch["seconds"] > 0 else None
    return progress | {"rate": rate, "seconds_left": None, "running": 0}


def _rate(history: Sequence[tuple[float, int]]) -> float | None:
    """Runs a second in the last minute, or in as much longer as it takes to find one that ended."""
    for seconds, ended in reversed(history):
        span, runs = history[-1][0] - seconds, history[-1][1] - ended
        if runs > 0 and span > 0 and (span >= RATE_SECONDS or ended == 0):
            return runs / span
    return None


def _causes(failures: list[Record]) -> list[Record]:
    """The commonest first, each with its first run as an example."""
    order = itemgetter("cause", "label", "problem", "dimension", "run")
    alike = (list(group) for _, group in groupby(sorted(failures, key=order), itemgetter("cause")))
    return sorted((group[0] | {"count": len(group)} for group in alike), key=lambda cause: -cause["count"])
