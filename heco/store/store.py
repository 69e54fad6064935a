"""What the rest of heco does with a store."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from heco.errors import unknown
from heco.store import merging, removing, status
from heco.store.attempts import attempt
from heco.store.files import Access, Files, failed_outcomes
from heco.store.folder import StoreError, is_abandoned
from heco.store.launch import Launch, Planned
from heco.store.records import Record
from heco.store.removals import SUMMARY
from heco.store.runfiles import FULL_FILE_BYTES, awaited, filled, unseen
from heco.store.schema import FAILURE_COLUMNS, SCHEMA, SMALL_FILE_BYTES, unique_stamp
from heco.store.selection import Selection
from heco.store.versions import LAUNCHED
from heco.store.writer import Writer

SUBFOLDERS = ("_failures", "_logs", "_launches", "_versions", "_removed")


class Store:
    """The runs kept at a path or URI. One that does not exist reads as empty, and only writing creates it.

    With an `access` of "read", nothing is written, not even to set a damaged file aside. "glance" is as "read", but
    remembers what it has read, and skips the checksums of large files so as to fetch only the columns asked for.
    """

    def __init__(self, location: str | os.PathLike[str], access: Access = "write") -> None:
        self._files = Files(location, access)

    @classmethod
    def existing(cls, location: str | os.PathLike[str], access: Access = "write") -> "Store":
        """For commands to which a missing store can only be a mistyped name."""
        store = cls(location, access)
        if not store.exists():
            raise StoreError(f"there is no store at {store}")
        return store

    def __str__(self) -> str:
        """The absolute path, or the URI without its secrets."""
        return self._files.folder.name

    def exists(self) -> bool:
        return self._files.folder.exists()

    def ids(self) -> set[str]:
        return self._files.ids()

    def read(self, ids: Iterable[str] | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """One row for each stored run, or for each of `ids` that is stored, in no particular order."""
        return pa.concat_tables(self.portions(ids, columns)).to_pandas()

    def portions(self, ids: Iterable[str] | None = None, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """As `read`, a few megabytes at a time. The first portion is empty, so that there always is one."""
        columns = SCHEMA.names if columns is None else list(columns)
        for column in columns:
            if column not in SCHEMA.names:
                raise unknown("column", column, SCHEMA.names)
        first_rows = partial(unseen, seen=set()) if ids is None else partial(awaited, ids=set(ids))
        files = self._files.runs.scan(list(dict.fromkeys(["id", *columns])))
        yield SCHEMA.empty_table().select(columns)
        yield from filled((first_rows(runs).select(columns) for _, runs in files), FULL_FILE_BYTES // 8)

    def failures(self) -> pd.DataFrame:
        """The last failure, with its cause, of each run that has no result yet."""
        return pd.DataFrame(self._files.standing_failures(), columns=list(FAILURE_COLUMNS))

    def logs(self, failed: bool = False, **wanted: Any) -> pd.DataFrame:
        """One row for each run that printed something or failed, with its `output`, `traceback` and `cause`.

        Choose by `algorithm`, `label`, `version`, `suite`, `instance`, `problem`, `dimension` or `run`, each with
        one value or several.
        """
        files, selection = self._files, Selection(**wanted)
        outcomes = failed_outcomes(files.standing_failures()) if failed and not selection.wanted else files.outcomes()
        selection.check(outcomes)
        chosen = outcomes[selection.mask(outcomes) & (outcomes["failed"] | (not failed))]
        rows = dict(zip(zip(chosen["id"].tolist(), chosen["ended"].tolist(), strict=True), chosen.index, strict=True))
        logs = {rows[key]: log for log in (files.logs.scan() if rows else ()) if (key := attempt(log)) in rows}
        chosen = chosen[chosen["failed"] | chosen.index.isin(list(logs))].drop_duplicates("id").drop(columns="ended")
        texts = {part: [logs.get(row, {}).get(part, "") for row in chosen.index] for part in ("output", "traceback")}
        order = ["label", "revision", "suite", "instance", "problem", "dimension", "run"]
        return chosen.assign(**texts).sort_values(order, ignore_index=True)

    def last_launched(self) -> pd.DataFrame:
        """When the last launch of each version of an algorithm or a problem `started`, in ISO format, oldest first.

        A version may have earlier rows too. Release 0.1 kept no such record.
        """
        return pd.DataFrame(self._files.versions.last_launched(), columns=list(LAUNCHED))

    def contents(self) -> Record:
        """The counts of `heco status --json`."""
        return status.contents(self._files)

    def launches(self) -> list[Record]:
        """The launches of `heco status --json`. Telling a dead one from a live one can take a few seconds."""
        return status.launches(self._files)

    def stamp(self) -> int:
        """Changes when the runs, the failures or their logs do."""
        kinds = ("", *(subfolder for subfolder in SUBFOLDERS if subfolder != "_launches"))
        return hash(tuple(entry.path for kind in kinds for entry in self._files.folder.list(kind)))

    def launch(self, plan: Iterable[Planned]) -> AbstractContextManager[Launch]:
        """Tell `heco status` and `heco watch` how a launch goes."""
        return Launch(self._files.folder, plan).reporting()

    @contextmanager
    def writer(self) -> Iterator[Writer]:
        """Check that the store can be written, then save what is added within seconds, however the block ends."""
        files = self._files
        files.runs.sizes()  # refuses a newer format
        probe = f".probe-{unique_stamp()}.tmp"
        files.folder.write(probe, os.urandom(2**16))
        files.folder.delete(probe)
        writer = Writer(files.runs, files.failures, files.logs)
        try:
            yield writer
        finally:
            writer.close()
        self.tidy()

    def remove(self, dry_run: bool = False, **wanted: Any) -> removing.Removal:
        """Take out the results and failures that are chosen as in `logs`, in a way that `undo` reverses."""
        return removing.remove(self._files, Selection(**wanted), dry_run)

    def removals(self) -> list[Record]:
        """Those that can be undone, oldest first."""
        return [{key: record[key] for key in ("name", *SUMMARY)} for record in self._files.removals.records()]

    def undo(self, removal: str | None = None) -> Record:
        """Bring back the runs of the removal of this name, or of the last. A run done again since keeps its result."""
        record = removing.undo(self._files, removal)
        self.tidy()
        return {key: record[key] for key in ("name", *SUMMARY, "redone")}

    def merge(self, sources: Iterable["Store"], dry_run: bool = False) -> list[merging.Merged]:
        """Add the runs, failures and logs that this store lacks. Of two results of a run, the first stays."""
        reports = merging.merge(self._files, [source._files for source in sources], dry_run)
        if not dry_run:
            self.tidy()
        return reports

    def copy_runs(self, ids: Iterable[str], target: "Store") -> int:
        """Copy those of these runs that `target` lacks, and no failure, log or launch. Returns their number."""
        return merging.copy_runs(self._files, set(ids), target._files)

    def tidy(self) -> None:
        """Merge the smallest files and drop doubled runs, unless the store cannot be written just now."""
        with suppress(StoreError):
            self._compact(SMALL_FILE_BYTES)

    def compact(self) -> tuple[int, int]:
        """Rewrite the store as a few large files. Returns the numbers of files before and after."""
        before = len(self._files.runs.sizes())
        self._compact(FULL_FILE_BYTES // 4)
        return before, len(self._files.runs.sizes())

    def _compact(self, small_bytes: int) -> None:
        files = self._files
        removing.finish_interrupted(files)
        files.runs.compact(small_bytes)
        if failures := list(files.failures.sizes()):
            files.failures.merge(failures, files.ids(), files.removals.hidden())
        if len(logs := [name for name, size in files.logs.sizes().items() if size < small_bytes]) > 1:
            files.logs.merge(logs, files.standing())
        for subfolder, starts in [("", (".runs-v", ".probe-", "..probe-")), *((name, ".") for name in SUBFOLDERS)]:
            for entry in files.folder.list(subfolder):
                if entry.base_name.startswith(starts) and entry.extension == "tmp" and is_abandoned(entry):
                    files.folder.delete(f"{subfolder}/{entry.base_name}".lstrip("/"))


def load_runs(store: str | os.PathLike[str], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Read the finished runs of a store, also while a launch is writing to it.

    Args:
        store: The folder or URI that a launch was given as `store=`.
        columns: The columns to read; all by default. Leaving out `x` and the traces saves most of the memory.

    Returns:
        One row per run, ordered by suite, instance, label, dimension, problem and run, with the columns that
        `storage/README.md` lists.

    Raises:
        ValueError: There is no such store, or it cannot be read.
    """
    order = ["suite", "instance", "label", "dimension", "problem", "run", "id"]
    columns = SCHEMA.names if columns is None else list(columns)
    runs = Store.existing(store).read(columns=list(dict.fromkeys([*columns, *order])))
    return runs.sort_values(order, ignore_index=True)[columns]
