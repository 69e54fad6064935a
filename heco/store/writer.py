"""Saving runs as they arrive, from a thread, so that none waits for the next one."""

import threading
from collections import deque
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from heco.store.failures import FailureFiles, Record
from heco.store.runfiles import RunFiles
from heco.store.schema import FAILURE_COLUMNS, SCHEMA

FLUSH_SECONDS = 2.0
FILES_PER_MERGE = 60
SMALL_FILE_BYTES = 2**18  # merging only these keeps the pause far shorter than FLUSH_SECONDS


class Writer:
    """Made by `Store.writer`. An error in saving is raised by the next `add`, or on closing."""

    def __init__(self, run_files: RunFiles, failure_files: FailureFiles) -> None:
        self._run_files = run_files
        self._failure_files = failure_files
        self._runs: deque[Record] = deque()
        self._failures: deque[Record] = deque()
        self._unmerged: list[str] = []
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_saving, name="heco store writer")
        self._thread.start()

    def add(self, run: Mapping[str, Any]) -> None:
        """Save a run, given a value for each column of the schema. `finished` defaults to now."""
        self._raise_error()
        self._runs.append({"finished": datetime.now(UTC), **run})

    def add_failure(self, run: Mapping[str, Any], cause: str) -> None:
        """Record why a run failed, given its id, algorithm, label, suite, instance, problem, dimension and run."""
        self._raise_error()
        record = {**run, "cause": cause, "finished": datetime.now(UTC).isoformat(timespec="microseconds")}
        self._failures.append({column: record[column] for column in FAILURE_COLUMNS})

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._raise_error()

    def _keep_saving(self) -> None:
        try:
            while not self._closing.wait(FLUSH_SECONDS):
                self._flush()
                self._merge_own_files()
            self._flush()
        except Exception as error:
            self._error = error

    def _flush(self) -> None:
        if runs := _drain(self._runs):
            columns = {column: [run[column] for run in runs] for column in SCHEMA.names}
            self._unmerged.append(self._run_files.add(pa.table(columns, schema=SCHEMA)))
        if failures := _drain(self._failures):
            self._failure_files.add(failures)

    def _merge_own_files(self) -> None:
        if len(self._unmerged) >= FILES_PER_MERGE:
            sizes = self._run_files.sizes()
            self._run_files.merge(name for name in self._unmerged if sizes.get(name, 0) < SMALL_FILE_BYTES)
            self._unmerged.clear()

    def _raise_error(self) -> None:
        if self._error:
            raise self._error


def _drain(queue: deque[Record]) -> list[Record]:
    return [queue.popleft() for _ in range(len(queue))]
