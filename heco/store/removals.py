"""The files of `_removed/`: which attempts at runs are taken out of the store, and the copies that bring them back.

A removal takes effect when its record appears, and ends when a mark of undoing appears beside that. So it is whole or
absent, whenever the process dies and whatever others do to the files of runs.
"""

from collections.abc import Collection, Iterable, Iterator, Set
from datetime import UTC, datetime
from json import dumps

import pyarrow as pa

from heco.store.attempts import Attempt
from heco.store.folder import Folder, StoreError
from heco.store.readers import checked
from heco.store.records import Record, moment, read_json, text, whole, write_json
from heco.store.schema import MOST_BYTES, RUN_FILE, SCHEMA, encode

RECORD, MARK = ".json.gz", ".undoing"
SUMMARY = {"made": moment, "selection": text, "runs": whole, "failures": whole}
REMOVAL = SUMMARY | {"copies": [text], "ids": [text], "finished": [whole]}


class RemovalFiles:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._records: dict[str, Record | None] = {}
        self._hidden: tuple[list[str], Set[Attempt]] = [], set()

    def records(self) -> list[Record]:
        """Oldest first, each with its `name`, and whether its `undoing` has begun."""
        files = {entry.base_name for entry in self._folder.list("_removed")}
        names = [file.removesuffix(RECORD) for file in files if file.endswith(RECORD)]
        for name in names - self._records.keys():
            self._records[name] = read_json(self._folder, f"_removed/{name}{RECORD}", REMOVAL)
        found = [
            record | {"name": name, "undoing": name + MARK in files}
            for name in names
            if (record := self._records[name])
        ]
        return sorted(found, key=lambda record: (record["made"], record["name"]))

    def hidden(self) -> Set[Attempt]:
        """Ask after listing the files of runs: a file that an undoing has written is then never taken for removed."""
        standing = [record for record in self.records() if not record["undoing"]]
        names, attempts = self._hidden
        if (now := [record["name"] for record in standing]) != names:
            attempts = {attempt for record in standing for attempt in attempts_of(record)}
            self._hidden = now, attempts
        return attempts

    def keep_copy(self, runs: pa.Table) -> str:
        name, data = encode(runs)
        self._folder.write(_copy(name), data)
        return name

    def commit(self, name: str, summary: Record, copies: Iterable[str], attempts: Collection[Attempt]) -> None:
        record = summary | {"made": moment(datetime.now(UTC)), "copies": list(copies)}
        record |= {"ids": [run for run, _ in attempts], "finished": [finished for _, finished in attempts]}
        write_json(self._folder, f"_removed/{name}{RECORD}", dumps(record))

    def copies(self, record: Record) -> Iterator[pa.Table]:
        for name in record["copies"]:
            data = self._folder.read(_copy(name), MOST_BYTES) if RUN_FILE.fullmatch(name) else None
            if data is None or (runs := checked(self._folder, name, data, SCHEMA.names)) is None:
                raise StoreError(
                    f"cannot undo {record['name']}: {_copy(name)} in {self._folder.name} is gone or damaged"
                )
            yield runs

    def begin_undoing(self, record: Record) -> None:
        self._folder.write(f"_removed/{record['name']}{MARK}", b"\n")

    def forget(self, record: Record) -> None:
        self._folder.delete(f"_removed/{record['name']}{RECORD}")
        for name in record["copies"]:
            self._folder.delete(_copy(name))
        self._folder.delete(f"_removed/{record['name']}{MARK}")


def attempts_of(record: Record) -> Iterator[Attempt]:
    return zip(record["ids"], record["finished"], strict=False)


def _copy(name: str) -> str:
    return f"_removed/{name}.removed"  # no search for *.parquet finds it
