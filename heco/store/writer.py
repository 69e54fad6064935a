"""Saving runs as they arrive, from a thread, so that none waits for the next one."""

import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from heco.store.attempts import WHICH_RUN, FailureFiles, LogFiles
from heco.store.folder import StoreError
from heco.store.records import Record, RecordFiles, moment, text
from heco.store.runfiles import RunFiles
from heco.store.schema import SCHEMA, SMALL_FILE_BYTES

FLUSH_SECONDS = 2.0
FILES_PER_MERGE = 60
CAUSE_CHARACTERS = 10_000
UNPAIRED_KEPT = 10_000
LOG_BYTES = 64 * 2**20  # of one launch: for the runs that finish, and as much again for those that fail
LOG_CHARACTERS = 2**17  # of one text; well above what a worker sends
TRACEBACK_END = 1000  # characters, kept however much has been logged
NOT_KEPT = "[heco: not kept, since this launch had filled its room for logs]\n"


class Writer:
    """Made by `Store.writer`. An error in saving is raised by the next `add`, or on closing."""

    def __init__(self, run_files: RunFiles, failure_files: FailureFiles, log_files: LogFiles) -> None:
        self._runs = _Queue(run_files, lambda runs: run_files.add(_table(runs)), run_files.merge)
        self._failures = _Queue(failure_files, failure_files.add, failure_files.merge)
        self._logs = _Queue(log_files, log_files.add, log_files.merge)
        self._log_room = _LogRoom()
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
        failure = {key: run[key] for key in WHICH_RUN if key != "revision"}
        failure["revision"] = str(run.get("revision", ""))
        failure["cause"] = cause[:CAUSE_CHARACTERS]
        failure["finished"] = moment(self._finished(run, is_log=False))
        self._failures.waiting.append(failure)

    def add_log(self, run: Mapping[str, Any], output: str, traceback: str = "") -> None:
        """Keep what a run printed. Call it just before or after `add` or `add_failure`; a silent run needs no call."""
        self._raise_error()
        if output or traceback:
            output, traceback = self._log_room.fit(output, traceback)
            finished = moment(self._finished(run, is_log=True))
            self._logs.waiting.append({"id": run["id"], "finished": finished, "output": output, "traceback": traceback})

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._raise_error()

    def _finished(self, run: Mapping[str, Any], is_log: bool) -> datetime:
        """An outcome and its log get the same time, which is what ties them together."""
        partner = self._unpaired.pop((run["id"], not is_log), None)
        if partner:
            return run.get("finished", partner)
        finished = run.get("finished") or datetime.now(UTC)
        self._unpaired[run["id"], is_log] = finished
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
        self._files = files
        self._save = save
        self._merge = merge
        self._unmerged: list[str] = []

    def flush(self) -> None:
        records = [self.waiting.popleft() for _ in range(len(self.waiting))]
        if records:
            self._unmerged += self._save(records)

    def merge_own_files(self) -> None:
        if len(self._unmerged) >= FILES_PER_MERGE:
            with suppress(StoreError):  # as when Windows will not delete a file that another program has open
                small = {name for name, size in self._files.sizes().items() if size < SMALL_FILE_BYTES}
                self._merge([name for name in self._unmerged if name in small])
            self._unmerged.clear()


class _LogRoom:
    """The room that one launch has for logs. Runs that finish cannot use up that of the failures."""

    def __init__(self) -> None:
        self._bytes_left = {"done": LOG_BYTES, "failed": LOG_BYTES}

    def fit(self, output: str, traceback: str) -> tuple[str, str]:
        output = text(output[-LOG_CHARACTERS:])
        traceback = text(traceback[-LOG_CHARACTERS:])
        outcome = "failed" if traceback else "done"
        size = len(output.encode()) + len(traceback.encode())
        if size <= self._bytes_left[outcome]:
            self._bytes_left[outcome] -= size
            return output, traceback
        if output:
            output = NOT_KEPT
        if len(traceback) > TRACEBACK_END:
            traceback = NOT_KEPT + traceback[-TRACEBACK_END:]
        return output, traceback


def _table(runs: list[Record]) -> pa.Table:
    columns = {}
    for name in SCHEMA.names:
        columns[name] = [run[name] for run in runs]
    return pa.table(columns, schema=SCHEMA)
