"""The store's Parquet files: adding, finding, reading and merging them, with no lock between processes.

Files never change, and one is deleted only after all its runs are in a newer one. So whatever happens at once or
dies half-way, a run may be there twice for a while, but it is never missing.
"""

import random
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heco.store.attempts import attempts_in
from heco.store.folder import Folder, StoreError
from heco.store.reader import Reader, Tables
from heco.store.schema import ANY_FORMAT, FORMAT, RUN_FILE, SCHEMA, encode
from heco.store.tombstones import Tombstones

FULL_FILE_BYTES = 32 * 2**20  # in memory; a merge holds about this much at a time


class RunFiles:
    """Runs that have been removed are never shown. With `peeking`, large files are read without their checksum."""

    def __init__(self, folder: Folder, tombstones: Tombstones, peeking: bool) -> None:
        self.folder = folder
        self._tombstones = tombstones
        self._reader = Reader(folder)
        self._fetch = self._reader.peek if peeking else self._reader.read
        self.damaged = self._reader.damaged  # the names of the damaged files that it has met

    def sizes(self) -> dict[str, int]:
        """The size of each file by name. Refuses a store of a newer format."""
        sizes = {}
        for entry in self.folder.list():
            name = entry.base_name
            if RUN_FILE.fullmatch(name):
                sizes[name] = entry.size
            else:
                self._refuse_newer_format(name)
        self._reader.keep_only(sizes)
        return sizes

    def add(self, runs: pa.Table) -> None:
        for name, data in self.encode(runs):
            self.folder.write(name, data)

    def encode(self, runs: pa.Table) -> Iterator[tuple[str, pa.Buffer]]:
        """The names and the bytes of new files that hold these runs."""
        return map(encode, parts(runs))

    def scan(self, columns: Sequence[str], ids: Iterable[str] | None = None) -> Iterator[pa.Table]:
        """The runs of each sound file, including those that a merge makes meanwhile. A run may come twice.

        With `ids`, only those runs. Of the files that hold none of them, nothing but the ids is read.
        """
        wanted = None if ids is None else pa.array(ids, pa.string())
        for sizes in self._listings():
            if wanted is None:
                for _, runs in self._read(sizes, columns):
                    yield runs
            else:
                rows = self._find(sizes, wanted)
                holders = {name: sizes[name] for name in rows}
                for _, runs in self._read(holders, columns, rows):
                    yield runs

    def peek(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """These columns of every file, unchecked and with the runs that were removed. It serves to find runs."""
        for sizes in self._listings():
            for _, runs in self._reader.peek(sizes, columns):
                yield runs

    def table(self, columns: Sequence[str], ids: Iterable[str] | None = None) -> pa.Table:
        """All of `scan`."""
        empty = SCHEMA.empty_table().select(columns)
        return pa.concat_tables([empty, *self.scan(columns, ids)])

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
                batch = {}
                size = 0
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
        sizes = self.sizes()
        removed = self._tombstones.hidden()
        if not removed:
            return
        removed_ids = pa.array([run for run, _ in removed], pa.string())
        suspects = self._find(sizes, removed_ids)
        files = self._reader.peek({name: sizes[name] for name in suspects}, ["id", "finished"])
        self.merge([name for name, runs in files if not removed.isdisjoint(attempts_in(runs))])

    def _refuse_newer_format(self, name: str) -> None:
        match = ANY_FORMAT.fullmatch(name)
        if match and int(match[1]) > FORMAT:
            found = f"the store {self.folder.name} has format {match[1]}"
            raise StoreError(f"{found}, and this heco knows only {FORMAT}; upgrade heco")

    def _listings(self) -> Iterator[dict[str, int]]:
        """All files; then those that have appeared since, until there are no more."""
        seen: set[str] = set()
        while sizes := {name: size for name, size in self.sizes().items() if name not in seen}:
            seen.update(sizes)
            yield sizes

    def _find(self, sizes: Mapping[str, int], ids: pa.Array) -> dict[str, np.ndarray]:
        """For each file that holds some of these runs, a mask of their rows."""
        if not len(ids):
            return {}
        columns = {name: runs["id"] for name, runs in self._reader.peek(sizes, ["id"])}
        is_wanted = pc.is_in(_joined(columns.values()), ids).to_numpy()
        rows = {}
        start = 0
        for name, column in columns.items():
            mask = is_wanted[start : start + len(column)]
            if mask.any():
                rows[name] = mask
            start += len(column)
        return rows

    def _overlapping(self) -> set[str]:
        """The files that hold a run which the store has more than once."""
        sizes = self.sizes()
        stored = _joined(runs["id"] for _, runs in self._reader.peek(sizes, ["id"]))
        counts = pc.value_counts(stored)
        repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
        return set(self._find(sizes, repeated))

    def _replace(self, files: dict[str, pa.Table]) -> None:
        self.add(pa.concat_tables(files.values()))
        for name in files:
            self.folder.delete(name)

    def _read(
        self, sizes: Mapping[str, int], columns: Sequence[str], rows: Mapping[str, np.ndarray] | None = None
    ) -> Tables:
        removed = self._tombstones.hidden()
        needed = list(columns)
        if removed:
            needed += [column for column in ("id", "finished") if column not in columns]
        for name, runs in self._fetch(sizes, needed):
            if rows is not None and not rows[name].all():
                runs = runs.filter(rows[name])
            if removed:
                runs = where(runs, [attempt not in removed for attempt in attempts_in(runs)])
            yield name, runs.select(columns)


def parts(runs: pa.Table) -> list[pa.Table]:
    """As many as keep each file far below the limit of size."""
    count = runs.nbytes // (4 * FULL_FILE_BYTES) + 1
    rows = max(len(runs) // count, 1)
    return [runs.slice(start, rows) for start in range(0, len(runs), rows)]


def filled(tables: Iterable[pa.Table], least_bytes: int | None = None) -> Iterator[pa.Table]:
    """The same runs, in tables of this size, or that of a full file."""
    least_bytes = least_bytes or FULL_FILE_BYTES
    batch: list[pa.Table] = []
    size = 0
    for runs in tables:
        if len(runs):
            batch.append(runs)
            size += runs.nbytes
        if size >= least_bytes:
            yield from parts(pa.concat_tables(batch))
            batch = []
            size = 0
    if batch:
        yield pa.concat_tables(batch)


def where(runs: pa.Table, mask: list[bool]) -> pa.Table:
    return runs if all(mask) else runs.filter(pa.array(mask, pa.bool_()))


def unseen(runs: pa.Table, seen: set[str]) -> pa.Table:
    """The first row of each run that is not in `seen`, to which they are added."""
    is_new = []
    for run in runs["id"].to_pylist():
        is_new.append(run not in seen)
        seen.add(run)
    return where(runs, is_new)


def _joined(columns: Iterable[pa.ChunkedArray]) -> pa.ChunkedArray:
    chunks = []
    for column in columns:
        chunks += column.chunks
    return pa.chunked_array(chunks, pa.string())
