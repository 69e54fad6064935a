"""The store's Parquet files: adding, reading and merging them, with no lock between processes.

Files never change, and one is deleted only after all its runs are in a newer one. So whatever happens at once or
dies half-way, a run may be there twice for a while, but it is never missing.
"""

import logging
import random
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from heco.store.folder import Folder, StoreError
from heco.store.schema import ANY_FORMAT, FORMAT, MOST_BYTES, RUN_FILE, SCHEMA, decode, encode, is_intact

FULL_FILE_BYTES = 32 * 2**20  # in memory; a merge holds about this much at a time

log = logging.getLogger("heco.store")


class RunFiles:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._damaged: set[str] = set()

    def sizes(self) -> dict[str, int]:
        """The size of each file by name. Refuses a store of a newer format."""
        sizes = {entry.base_name: entry.size for entry in self._folder.list()}
        newest = max((int(match[1]) for name in sizes if (match := ANY_FORMAT.fullmatch(name))), default=FORMAT)
        if newest > FORMAT:
            raise StoreError(
                f"the store {self._folder.name} has format {newest}, and this heco knows only {FORMAT}; upgrade heco"
            )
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
        while names := [name for name in self.sizes() if name not in seen]:
            seen.update(names)
            yield from self._read(names, columns)

    def merge(self, names: Iterable[str]) -> None:
        """Replace these files by few large ones that hold each of their runs once."""
        seen: set[str] = set()
        batch: dict[str, pa.Table] = {}
        size = 0
        for name, runs in self._read(names, SCHEMA.names):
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

    def _overlapping(self) -> set[str]:
        ids = {name: runs["id"].to_pylist() for name, runs in self.scan(["id"])}
        copies = Counter(run for runs in ids.values() for run in runs)
        return {name for name, runs in ids.items() if any(copies[run] > 1 for run in runs)}

    def _replace(self, files: dict[str, pa.Table]) -> None:
        if len(runs := pa.concat_tables(files.values())):
            self.add(runs)
        for name in files:
            self._folder.delete(name)

    def _read(self, names: Iterable[str], columns: Sequence[str]) -> Iterator[tuple[str, pa.Table]]:
        for name in names:
            if name in self._damaged or (data := self._folder.read(name, MOST_BYTES)) is None:
                continue
            if is_intact(name, data):
                yield name, decode(data, columns)
            else:
                self._set_aside(name)

    def _set_aside(self, name: str) -> None:
        self._damaged.add(name)
        try:
            self._folder.move(name, f"_damaged/{name}.damaged")
            fate = "set aside in _damaged/"
        except StoreError:
            fate = "skipped"
        log.warning("%s in %s is damaged and was %s; a launch does its runs again", name, self._folder.name, fate)


def parts(runs: pa.Table) -> list[pa.Table]:
    """As many as keep each file far below the limit of size."""
    rows = max(len(runs) // (runs.nbytes // (4 * FULL_FILE_BYTES) + 1), 1)
    return [runs.slice(start, rows) for start in range(0, len(runs), rows)]


def unseen(runs: pa.Table, seen: set[str]) -> pa.Table:
    """The first row of each run that is not in `seen`, to which they are added."""
    rows = []
    for row, run in enumerate(runs["id"].to_pylist()):
        if run not in seen:
            seen.add(run)
            rows.append(row)
    return runs if len(rows) == len(runs) else runs.take(pa.array(rows, pa.int64()))
