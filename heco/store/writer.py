"""Saving runs as they arrive, from a thread, so that none waits for the next one."""

import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from heco.store.attempts import WHICH_RUN
from heco.store.failures import FailureFiles
from heco.store.folder import StoreError
from heco.store.logs import Allowance, LogFiles
from heco.store.records import Record, RecordFiles, moment
from heco.store.runfiles import RunFiles
from heco.store.schema import SCHEMA, SMALL_FILE_BYTES

FLUSH_SECONDS = 2.0
FILES_PER_MERGE = 60
CAUSE_CHARACTERS = 10_000
UNPAIRED_KEPT = 10_000


class Writer:
    """Made by `Store.writer`. An error in saving is raised by the next `add`, or on closing."""

    def __init__(self, run_files: RunFiles, failure_files: FailureFiles, log_files: LogFiles) -> None:
        self._runs = _Queue(run_files, lambda runs: run_files.add(_table(runs)), run_files.merge)
        self._failures = _Queue(failure_files, failure_files.add, failure_files.merge)
        self._logs = _Queue(log_files, log_files.add, lambda names: log_files.merge(names, {}))
        self._allowance = Allowance()
        self._unpaired: OrderedDict[tuple[str, bool], datetime] = OrderedDict()
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_saving, name="heco store writer")
        self._thread.start()

    def add(self, run: Mapping[str, Any]) -> None:
        """Save a run, given a value for each column of the schema. `finished` defaults to now."""
        self._raise_error()
        self._runs.waiting.append({**run, "finished": self._finished(run, is_log=False)})

    def add_failure(self, run: Mapping[str, Any], cause: str) -> None:
        """Record why a run failed, given the keys of WHICH_RUN."""
        self._raise_error()
        record = {**run, "revision": str(run.get("revision", ""))}
        outcome = {"cause": cause[:CAUSE_CHARACTERS], "finished": moment(self._finished(run, is_log=False))}
        self._failures.waiting.append({key: record[key] for key in WHICH_RUN} | outcome)

    def add_log(self, run: Mapping[str, Any], output: str, traceback: str = "") -> None:
        """Keep what a run printed. Call it just before or after `add` or `add_failure`; a silent run needs no call."""
        self._raise_error()
        if output or traceback:
            output, traceback = self._allowance.fit(output, traceback)
            finished = moment(self._finished(run, is_log=True))
            self._logs.waiting.append({"id": run["id"], "finished": finished, "output": output, "traceback": traceback})

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._raise_error()

    def _finished(self, run: Mapping[str, Any], is_log: bool) -> datetime:
        """An outcome and its log get the same time, which is what ties them together."""
        if partner := self._unpaired.pop((run["id"], not is_log), None):
            return run.get("finished", partner)
        self._unpaired[run["id"], is_log] = finished = run.get("finished") or datetime.now(UTC)
        if len(self._unpaired) > UNPAIRED_KEPT:
            self._unpaired.popitem(last=False)
        return finished

    def _keep_saving(self) -> None:
        queues = self._runs, self._failures, self._logs
        try:
            while not self._closing.wait(FLUSH_SECONDS):
                for queue in queues:
                    queue.flush()
                    queue.merge_own_files()
            for queue in queues:
                queue.flush()
        except Exception as error:
            self._error = error

    def _raise_error(self) -> None:
        if self._error:
            raise self._error


class _Queue:
    """Records of one kind on their way into files."""

    def __init__(
        self,
        files: RunFiles | RecordFiles,
        save: Callable[[list[Record]], list[str]],
        merge: Callable[[list[str]], None],
    ) -> None:
        self.waiting: deque[Record] = deque()
        self._files, self._save, self._merge = files, save, merge
        self._unmerged: list[str] = []

    def flush(self) -> None:
        if records := [self.waiting.popleft() for _ in range(len(self.waiting))]:
            self._unmerged += self._save(records)

    def merge_own_files(self) -> None:
        if len(self._unmerged) >= FILES_PER_MERGE:
            with suppress(StoreError):  # as when Windows will not delete a file that another program has open
                sizes = self._files.sizes()
                self._merge([name for name in self._unmerged if sizes.get(name, SMALL_FILE_BYTES) < SMALL_FILE_BYTES])
            self._unmerged.clear()


def _table(runs: list[Record]) -> pa.Table:
    return pa.table({column: [run[column] for run in runs] for column in SCHEMA.names}, schema=SCHEMA)
