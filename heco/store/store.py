"""What the rest of heco does with a store."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import pandas as pd
import pyarrow as pa

from heco.errors import unknown
from heco.store.attempts import WHICH_RUN, attempt, attempts
from heco.store.failures import FailureFiles, latest
from heco.store.folder import Folder, StoreError
from heco.store.launch import Launch, Planned
from heco.store.logs import LogFiles
from heco.store.runfiles import FULL_FILE_BYTES, RunFiles, unseen
from heco.store.schema import FAILURE_COLUMNS, SCHEMA, unique_stamp
from heco.store.selection import Selection
from heco.store.versions import LAUNCHED, VersionFiles
from heco.store.writer import SMALL_FILE_BYTES, Writer

ABANDONED_SECONDS = 3600  # no live process takes this long to write one file


class Store:
    """The runs kept at a path or URI. One that does not exist reads as empty, and only writing creates it."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._folder = Folder(location)
        self._runs = RunFiles(self._folder)
        self._failures = FailureFiles(self._folder)
        self._logs = LogFiles(self._folder)

    @classmethod
    def existing(cls, location: str | os.PathLike[str]) -> "Store":
        """For commands to which a missing store can only be a mistyped name."""
        store = cls(location)
        if not store.exists():
            raise StoreError(f"there is no store at {store}")
        return store

    def __str__(self) -> str:
        """The absolute path, or the URI without its secrets."""
        return self._folder.name

    def exists(self) -> bool:
        return self._folder.exists()

    def ids(self) -> set[str]:
        return {run for _, runs in self._runs.scan(["id"]) for run in runs["id"].to_pylist()}

    def read(self, ids: Iterable[str] | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """One row for each stored run, or for each of `ids` that is stored, in no particular order."""
        columns = SCHEMA.names if columns is None else list(columns)
        for column in columns:
            if column not in SCHEMA.names:
                raise unknown("column", column, SCHEMA.names)
        wanted = None if ids is None else set(ids)
        seen: set[str] = set()
        tables = [SCHEMA.empty_table().select(columns)]
        for _, runs in self._runs.scan(list(dict.fromkeys(["id", *columns]))):
            if wanted is not None:
                runs = runs.filter(pa.array([run in wanted for run in runs["id"].to_pylist()], pa.bool_()))
            tables.append(unseen(runs, seen).select(columns))
        return pa.concat_tables(tables).to_pandas()

    def failures(self) -> pd.DataFrame:
        """The last failure, with its cause, of each run that has no result yet."""
        done = self.ids()
        return pd.DataFrame(latest(self._failures.scan(), done), columns=list(FAILURE_COLUMNS))

    def logs(self, failed: bool = False, **wanted: Any) -> pd.DataFrame:
        """One row for each run that printed something or failed, with its `output`, `traceback` and `cause`.

        Choose by `label`, `version`, `suite`, `problem`, `dimension` or `run`, each with one value or several.
        """
        selection = Selection(**wanted)
        columns = [*WHICH_RUN, "finished"]
        runs = pa.concat_tables([SCHEMA.empty_table().select(columns), *(t for _, t in self._runs.scan(columns))])
        failures = latest(self._failures.scan(), set(runs["id"].to_pylist()))
        keys = attempts(runs) + [attempt(failure) for failure in failures]
        tables = [runs.drop_columns("finished").to_pandas().assign(cause="", failed=False)]
        if failures:
            tables.append(pd.DataFrame(failures).drop(columns="finished").assign(failed=True))
        outcomes = pd.concat(tables, ignore_index=True)
        selection.check(outcomes)
        chosen = outcomes[selection.mask(outcomes) & (outcomes["failed"] | (not failed))]
        rows = {keys[row]: row for row in chosen.index}
        logs = {rows[key]: log for log in self._logs.scan() if (key := attempt(log)) in rows}
        chosen = chosen[chosen["failed"] | chosen.index.isin(list(logs))].drop_duplicates("id")
        texts = {part: [logs.get(row, {}).get(part, "") for row in chosen.index] for part in ("output", "traceback")}
        order = ["label", "revision", "suite", "problem", "dimension", "run"]
        return chosen.assign(**texts).sort_values(order, ignore_index=True)

    def last_launched(self) -> pd.DataFrame:
        """When the last launch of each version of an algorithm or a problem `started`, in ISO format, oldest first.

        A version may have earlier rows too. Release 0.1 kept no such record.
        """
        return pd.DataFrame(VersionFiles(self._folder).last_launched(), columns=list(LAUNCHED))

    def launch(self, plan: Iterable[Planned]) -> AbstractContextManager[Launch]:
        """Tell `heco status` and `heco watch` how a launch goes."""
        return Launch(self._folder, plan).reporting()

    @contextmanager
    def writer(self) -> Iterator[Writer]:
        """Check that the store can be written, then save what is added within seconds, however the block ends."""
        self._runs.sizes()  # refuses a newer format
        probe = f".probe-{unique_stamp()}.tmp"
        self._folder.write(probe, os.urandom(2**16))
        self._folder.delete(probe)
        writer = Writer(self._runs, self._failures, self._logs)
        try:
            yield writer
        finally:
            writer.close()
        self.tidy()

    def tidy(self) -> None:
        """Merge the smallest files and drop doubled runs, unless the store cannot be written just now."""
        with suppress(StoreError):
            self._compact(SMALL_FILE_BYTES)

    def compact(self) -> tuple[int, int]:
        """Rewrite the store as a few large files. Returns the numbers of files before and after."""
        before = len(self._runs.sizes())
        self._compact(FULL_FILE_BYTES // 4)
        return before, len(self._runs.sizes())

    def _compact(self, small_bytes: int) -> None:
        self._runs.compact(small_bytes)
        failures = list(self._failures.sizes())
        logs = [name for name, size in self._logs.sizes().items() if size < small_bytes]
        if failures or len(logs) > 1:
            done = dict(key for _, runs in self._runs.scan(["id", "finished"]) for key in attempts(runs))
            self._failures.merge(failures, done)
            self._logs.merge(logs, done | dict(map(attempt, latest(self._failures.scan(), done))))
        for entry in self._folder.list():
            is_temporary = entry.base_name.startswith((".runs-v", ".probe-", "..probe-")) and entry.extension == "tmp"
            if is_temporary and time.time() - entry.mtime.timestamp() > ABANDONED_SECONDS:
                self._folder.delete(entry.base_name)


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
