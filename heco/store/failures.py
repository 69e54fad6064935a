"""Records of failed runs: JSON files kept apart from the results, which they never stand in for."""

import json
from collections.abc import Container, Iterable
from typing import Any

from heco.store.folder import Folder
from heco.store.schema import FAILURE_COLUMNS, unique_stamp

Record = dict[str, Any]


class FailureFiles:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def names(self) -> list[str]:
        names = (entry.base_name for entry in self._folder.list("_failures"))
        return [f"_failures/{name}" for name in names if name.startswith("failures-") and name.endswith(".json")]

    def add(self, records: list[Record]) -> None:
        self._folder.write(f"_failures/failures-{unique_stamp()}.json", json.dumps(records, default=str).encode())

    def latest(self, names: Iterable[str], done: Container[str]) -> list[Record]:
        """The last failure of each run that is not `done`."""
        records = sorted((record for name in names for record in self._read(name)), key=lambda r: r["finished"])
        return list({record["id"]: record for record in records if record["id"] not in done}.values())

    def merge(self, names: list[str], done: Container[str]) -> None:
        if records := self.latest(names, done):
            self.add(records)
        for name in names:
            self._folder.delete(name)

    def _read(self, name: str) -> list[Record]:
        data = self._folder.read(name)
        try:
            return [{column: record[column] for column in FAILURE_COLUMNS} for record in json.loads(bytes(data or b""))]
        except (ValueError, KeyError, TypeError):  # gone or damaged: its runs are tried again all the same
            return []
