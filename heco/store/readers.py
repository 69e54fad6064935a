"""Getting columns out of the files of runs: with every byte checked, or at a glance."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq

from heco.store.folder import Folder, StoreError
from heco.store.schema import MOST_BYTES, SMALL_FILE_BYTES, decode, is_intact, is_rewritten, unpacked_bytes

UNREADABLE = OSError, ValueError, KeyError, pa.ArrowException
EDITING = "Do not edit a store's files: `heco remove` takes runs out, and `heco export` makes a copy to edit."
REQUESTS_AT_ONCE = 16

log = logging.getLogger("heco.store")


class Reader:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.damaged: set[str] = set()

    def read(self, sizes: Mapping[str, int], columns: Sequence[str]) -> Iterator[tuple[str, pa.Table]]:
        """Those of these files that are still there, and sound."""
        for name in sizes:
            if (runs := self._read_one(name, columns)) is not None:
                yield name, runs

    def keep_only(self, sizes: Mapping[str, int]) -> None:
        """No other files are left in the store."""

    def _read_one(self, name: str, columns: Sequence[str]) -> pa.Table | None:
        if name in self.damaged or (data := self._folder.read(name, MOST_BYTES)) is None:
            return None
        if (runs := checked(self._folder, name, data, columns)) is None:
            self._set_aside(name, data)
        return runs

    def _set_aside(self, name: str, data: pa.Buffer) -> None:
        self.damaged.add(name)
        try:
            self._folder.move(name, f"_damaged/{name}.damaged")
            fate = "set aside in _damaged/"
        except StoreError:
            fate = "skipped"
        harm, advice = "is damaged", ""
        with suppress(*UNREADABLE):
            if is_rewritten(pq.read_metadata(data)):
                harm, advice = "was rewritten by another program", f", unless you put the original back. {EDITING}"
        where = self._folder.name
        log.warning("%s in %s %s and was %s; a launch does its runs again%s", name, where, harm, fate, advice)


class Glance(Reader):
    """Fetches only the wanted columns of a large file, and so not its checksum; and each only once."""

    def __init__(self, folder: Folder) -> None:
        super().__init__(folder)
        self._known: dict[str, dict[str, pa.ChunkedArray]] = {}

    def read(self, sizes: Mapping[str, int], columns: Sequence[str]) -> Iterator[tuple[str, pa.Table]]:
        def fetch(name: str) -> pa.Table | None:
            known = self._known.setdefault(name, {})
            if missing := [column for column in columns if column not in known]:
                runs = self._read_part(name, missing) if sizes[name] > SMALL_FILE_BYTES else None
                if (runs := self._read_one(name, missing) if runs is None else runs) is None:
                    return None
                known.update(zip(missing, runs.columns, strict=True))
            return pa.table({column: known[column] for column in columns})

        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            tables = list((map if self._folder.is_local else pool.map)(fetch, sizes))
        return ((name, runs) for name, runs in zip(sizes, tables, strict=True) if runs is not None)

    def keep_only(self, sizes: Mapping[str, int]) -> None:
        self._known = {name: columns for name, columns in self._known.copy().items() if name in sizes}

    def _read_part(self, name: str, columns: Sequence[str]) -> pa.Table | None:
        """None at any doubt, which reading the whole file settles."""
        with suppress(*UNREADABLE), self._folder.open(name) as stream:
            file = pq.ParquetFile(stream, pre_buffer=not self._folder.is_local)
            footer = file.metadata
            if name not in self.damaged and not is_rewritten(footer) and unpacked_bytes(stream, footer) <= MOST_BYTES:
                return decode(file, columns)
        return None


def checked(folder: Folder, name: str, data: pa.Buffer, columns: Sequence[str]) -> pa.Table | None:
    """None if the file is damaged."""
    if not is_intact(name, data):
        return None
    try:
        file = pq.ParquetFile(data)
        if unpacked_bytes(data, file.metadata) <= MOST_BYTES:
            return decode(file, columns)
    except UNREADABLE:
        return None
    raise folder.too_large(name, f"{MOST_BYTES // 2**20:,} MiB when unpacked")
