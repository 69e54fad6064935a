"""The store's Parquet files: adding, reading and merging them, with no lock between processes.

Files never change, and one is deleted only after all its runs are in a newer one. So whatever happens at once or
dies half-way, a run may be there twice for a while, but it is never missing.
"""

import random
import time
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

import pyarrow as pa

from heco.store.attempts import attempts
from heco.store.folder import Folder, StoreError
from heco.store.readers import Reader
from heco.store.removals import RemovalFiles
from heco.store.schema import ANY_FORMAT, FORMAT, RUN_FILE, SCHEMA, encode

FULL_FILE_BYTES = 32 * 2**20  # in memory; a merge holds about this much at a time


class RunFiles:
    def __init__(self, folder: Folder, reader: Reader, removals: RemovalFiles) -> None:
        self._folder, self._reader, self._removals = folder, reader, removals

    def sizes(self) -> dict[str, int]:
        """The size of each file by name. Refuses a store of a newer format."""
        sizes = {entry.base_name: entry.size for entry in self._folder.list()}
        newest = max((int(match[1]) for name in sizes if (match := ANY_FORMAT.fullmatch(name))), default=FORMAT)
        if newest > FORMAT:
            raise StoreError(
                f"the store {self._folder.name} has format {newest}, and this heco knows only {FORMAT}; upgrade heco"
            )
        self._reader.keep_only(sizes)
        return {name: size for name, size in sizes.items() if RUN_FILE.fullmatch(name)}

    def add(self, runs: pa.Table) -> list[str]:
        names = []
        for part in parts(runs):
            name, data = encode(part)
            self._folder.write(name, data)
            names.append(name)
        return names

    def scan(self, columns: Sequence[str]) -> Iterator[tuple[str, pa.Table]]:
        """Every sound file, including those that a merge makes meanwhile out of files not yet read."""
        seen: set[str] = set()
        while sizes := {name: size for name, size in self.sizes().items() if name not in seen}:
            seen.update(sizes)
            yield from self._read(sizes, columns)

    def table(self, columns: Sequence[str]) -> pa.Table:
        """All of `scan`, in which a run may come twice."""
        return pa.concat_tables([SCHEMA.empty_table().select(columns), *(runs for _, runs in self.scan(columns))])

    def merge(self, names: Iterable[str]) -> None:
        """Replace these files by few large ones that hold each of their runs once, and no removed run."""
        seen: set[str] = set()
        batch: dict[str, pa.Table] = {}
        size = 0
        for name, runs in self._read(dict.fromkeys(names, 0), SCHEMA.names):
            batch[name] = unseen(runs, seen)
            size += batch[name].nbytes
            if size >= FULL_FILE_BYTES:
                self._replace(batch)
                batch, size = {}, 0
        if batch:
            self._replace(batch)

    def compact(self, small_bytes: int) -> None:
        """Merge the files smaller than this, and those that share a run."""
        small = {name for name, size in self.sizes().items() if size < small_bytes}
        overlapping = self._overlapping()
        if len(small) < 2 and not overlapping:
            return
        self.merge(sorted(small | overlapping))
        # Two processes that merged the same files have each left a copy. A random pause lets one of them go first.
        for attempt in range(5):
            if not self._overlapping():
                return
            time.sleep(random.uniform(0, 0.5 * 2**attempt))
            self.merge(sorted(self._overlapping()))

    def purge(self) -> None:
        """Rewrite the files that still hold removed runs, which heco does not show but other programs would."""
        if removed := self._removals.hidden():
            files = self._reader.read(self.sizes(), ["id", "finished"])
            self.merge([name for name, runs in files if not removed.isdisjoint(attempts(runs))])

    def _overlapping(self) -> set[str]:
        ids = {name: runs["id"].to_pylist() for name, runs in self.scan(["id"])}
        copies = Counter(run for runs in ids.values() for run in runs)
        return {name for name, runs in ids.items() if any(copies[run] > 1 for run in runs)}

    def _replace(self, files: dict[str, pa.Table]) -> None:
        self.add(pa.concat_tables(files.values()))
        for name in files:
            self._folder.delete(name)

    def _read(self, sizes: Mapping[str, int], columns: Sequence[str]) -> Iterator[tuple[str, pa.Table]]:
        if not (removed := self._removals.hidden()):
            yield from self._reader.read(sizes, columns)
            return
        for name, runs in self._reader.read(sizes, list(dict.fromkeys([*columns, "id", "finished"]))):
            yield name, where(runs, (attempt not in removed for attempt in attempts(runs))).select(columns)


def parts(runs: pa.Table) -> list[pa.Table]:
    """As many as keep each file far below the limit of size."""
    rows = max(len(runs) // (runs.nbytes // (4 * FULL_FILE_BYTES) + 1), 1)
    return [runs.slice(start, rows) for start in range(0, len(runs), rows)]


def filled(tables: Iterable[pa.Table], least_bytes: int | None = None) -> Iterator[pa.Table]:
    """The same runs, in tables of this size, or that of a full file."""
    batch: list[pa.Table] = []
    size = 0
    for runs in filter(len, tables):
        batch.append(runs)
        if (size := size + runs.nbytes) >= (least_bytes or FULL_FILE_BYTES):
            yield from parts(pa.concat_tables(batch))
            batch, size = [], 0
    if batch:
        yield pa.concat_tables(batch)


def where(runs: pa.Table, chosen: Iterable[bool]) -> pa.Table:
    mask = list(chosen)
    return runs if all(mask) else runs.filter(pa.array(mask, pa.bool_()))


def among(runs: pa.Table, ids: Container[str]) -> pa.Table:
    return where(runs, (run in ids for run in runs["id"].to_pylist()))


def unseen(runs: pa.Table, seen: set[str]) -> pa.Table:
    """The first row of each run that is not in `seen`, to which they are added."""
    is_new = []
    for run in runs["id"].to_pylist():
        is_new.append(run not in seen)
        seen.add(run)
    return where(runs, is_new)


def awaited(runs: pa.Table, ids: set[str]) -> pa.Table:
    """The first row of each run that is in `ids`, from which they are taken."""
    is_awaited = []
    for run in runs["id"].to_pylist():
        is_awaited.append(run in ids)
        ids.discard(run)
    return where(runs, is_awaited)
