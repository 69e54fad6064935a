"""Taking runs out of a store, and bringing them back."""

import secrets
from collections.abc import Iterator, Set
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from heco.errors import InputError, unknown
from heco.store.attempts import Attempt, attempt, attempts
from heco.store.files import Files
from heco.store.folder import StoreError
from heco.store.records import Record
from heco.store.removals import attempts_of
from heco.store.runfiles import among, filled, unseen, where
from heco.store.schema import SCHEMA
from heco.store.selection import Selection


@dataclass(frozen=True)
class Removal:
    name: str  # empty for a dry run
    outcomes: pd.DataFrame  # a row for each run that goes, and whether it had `failed`


def remove(files: Files, selection: Selection, dry_run: bool) -> Removal:
    if not selection.wanted:
        raise InputError("say which runs to remove: by label, version, problem or dimension")
    outcomes = files.outcomes()
    selection.check(outcomes)
    chosen = outcomes[selection.mask(outcomes)].drop_duplicates("id")
    if chosen.empty:
        raise InputError(f"the store has no run with {selection}")
    if dry_run:
        return Removal("", chosen)

    ids = set(chosen["id"])
    going = {attempt(failure) for failure in files.failures.scan() if failure["id"] in ids} - files.removals.hidden()
    copies = [files.removals.keep_copy(runs) for runs in filled(_gathered(files, ids, going))]
    failures, name = int(chosen["failed"].sum()), secrets.token_hex(4)
    summary = {"selection": str(selection), "runs": len(chosen) - failures, "failures": failures}
    files.removals.commit(name, summary, copies, going)
    with suppress(StoreError):  # the runs are removed all the same, and the next tidying tries again
        files.runs.purge()
    return Removal(name, chosen)


def undo(files: Files, name: str | None) -> Record:
    """The record of the removal, with the number of its runs that have been `redone` and keep their newer result."""
    records = {record["name"]: record for record in files.removals.records()}
    if not records:
        raise InputError(f"there is no removal to undo in {files.folder.name}")
    if name and name not in records:
        raise unknown("removal", name, records)
    record = records[name or list(records)[-1]]
    for _ in files.removals.copies(record):  # a damaged copy is found before anything changes
        pass
    files.runs.purge()
    files.removals.begin_undoing(record)
    return record | {"redone": _bring_back(files, record)}


def finish_interrupted(files: Files) -> None:
    files.runs.purge()
    for record in files.removals.records():
        if record["undoing"]:
            _bring_back(files, record)


def _gathered(files: Files, ids: Set[str], going: set[Attempt]) -> Iterator[pa.Table]:
    """These runs, each once. Every attempt at them is added to `going`."""
    seen: set[str] = set()
    for _, runs in files.runs.scan(SCHEMA.names):
        going.update(attempts(runs := among(runs, ids)))
        yield unseen(runs, seen)


def _bring_back(files: Files, record: Record) -> int:
    # A removed run that is still in a file does not count as back: another process may be purging that file.
    removed = set(attempts_of(record))
    newer = {attempt[0] for attempt in attempts(files.runs.table(["id", "finished"])) if attempt not in removed}
    redone = 0
    for runs in files.removals.copies(record):
        files.runs.add(wanted := where(runs, (run not in newer for run in runs["id"].to_pylist())))
        redone += len(runs) - len(wanted)
    files.removals.forget(record)
    return redone
