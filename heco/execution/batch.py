"""A batch of items in a worker: done one after the other, each recorded and held to the time limit.

A task costs the driver far more than a brief run does, so brief runs share one. No run may suffer from its neighbours
for that. So the worker starts nothing after a deadline, and keeps a journal on its node. If the worker dies or stays
away, the journal tells the driver what has finished, what is to blame, and what can be given to others.
"""

import io
import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import psutil

from heco.execution.failure import Failure
from heco.execution.output import Recorder
from heco.execution.workers import Ended, Job
from heco.support import process

DEADLINE_SECONDS = 1.2  # after a batch began
LEAK_BYTES = 2**30  # a worker that has grown by this much since its first item makes way for a new one
RETIRED = "retired"

Note = Callable[[Any], None]  # adds an entry to a journal


class Notice(NamedTuple):
    """What a worker tells the driver of its batch."""

    batch: str
    started: float | None  # of the first item, in seconds since the epoch; None while that is prepared
    host: str
    node: str
    journal: str  # the paths of two files on that node
    output: str


class Current(NamedTuple):
    """The item that a worker has taken up."""

    position: int
    started: float | None  # None while it is prepared


@dataclass
class Journal:
    """What a batch had come to when its journal was read."""

    deadline: float = float("inf")  # by the node's clock
    ended: list[Ended] = field(default_factory=list)
    current: Current | None = None
    has_retired: bool = False

    @classmethod
    def parse(cls, content: bytes) -> "Journal":
        journal = cls()
        entries = io.BytesIO(content)
        with suppress(EOFError, pickle.UnpicklingError):  # the last entry may be cut
            journal.deadline = pickle.load(entries)
            while entry := pickle.load(entries):
                if isinstance(entry, Ended):
                    journal.ended.append(entry)
                    journal.current = None
                elif isinstance(entry, Current):
                    journal.current = entry
                else:
                    journal.has_retired = True
        return journal


class Worker:
    """This process, as it works on one job."""

    _items_begun = 0  # in this process, of any job

    def __init__(self, job: Job, output: Path, host: str, node: str, post: Callable[[Notice], None]) -> None:
        process.claim()
        self._job = job
        self._recorder = _recorder(output)
        self._notice = Notice("", None, host, node, "", str(output))
        self._post = post

    def do(self, batch: str, items: list[tuple[int, bytes]]) -> list[Ended]:
        """The first of these items, and as many more as begin before the deadline."""
        path = self._recorder.path.with_name(f"{batch}.journal")
        is_first_batch = not self._notice.batch
        self._notice = self._notice._replace(batch=batch, started=None, journal=str(path))
        deadline = time.time() + DEADLINE_SECONDS
        results: list[Ended] = []
        with _journal(path) as note:
            note(deadline)
            for position, item in items:
                note(Current(position, None))
                if is_first_batch and not results:  # it may now compile for a long time
                    self._post(self._notice)
                results.append(self._do_item(position, item, note))
                note(results[-1])
                if _memory_in_use() > _usual_memory() + LEAK_BYTES:
                    self._retire(note)
                if time.time() > deadline:
                    break
        return results

    def _do_item(self, position: int, item: bytes, note: Note) -> Ended:
        Worker._items_begun += 1
        began = time.monotonic()
        preparing = 0.0
        limit = self._job.time_limit
        result: bytes | Failure
        try:
            with self._recorder.recording():
                argument = pickle.loads(item)
                if self._job.prepare:
                    self._job.prepare(argument)
                self._recorder.take()  # the run prints the same again when it imports
                preparing = time.monotonic() - began
                self._announce(position, note)
                with process.time_limit(limit) if limit else nullcontext():
                    result = pickle.dumps(self._job.function(argument), pickle.HIGHEST_PROTOCOL)
        except BaseException as error:  # sys.exit() in a user's function is a failure like any other
            if isinstance(error, process.OutdatedProcess) and Worker._items_begun > 1:
                self._retire(note)
            result = Failure.of(error)
        seconds = time.monotonic() - began - preparing
        return Ended(position, result, self._recorder.take(), preparing, seconds)

    def _announce(self, position: int, note: Note) -> None:
        now = time.time()
        note(Current(position, now))
        if self._notice.started is None:
            self._notice = self._notice._replace(started=now)
            self._post(self._notice)

    def _retire(self, note: Note) -> NoReturn:
        """Make way for a new process. The driver finds the results in the journal, and blames no item."""
        note(RETIRED)
        self._post(self._notice)
        os._exit(0)


@contextmanager
def _journal(path: Path) -> Iterator[Note]:
    """The file stays only if the process dies."""
    file = None
    with suppress(OSError):  # without a journal, as on a full disk, a death only has the whole batch done again
        file = path.open("wb", buffering=0)

    def note(entry: Any) -> None:
        if file:
            with suppress(OSError):
                file.write(pickle.dumps(entry, pickle.HIGHEST_PROTOCOL))

    yield note
    if file:
        file.close()
        path.unlink(missing_ok=True)


@cache
def _recorder(path: Path) -> Recorder:
    """One for the process, however many jobs it does."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return Recorder(path)


def _memory_in_use() -> int:
    return _this_process().memory_info().rss


@cache
def _usual_memory() -> int:
    """What it was when first asked for."""
    return _memory_in_use()


@cache
def _this_process() -> psutil.Process:
    return psutil.Process()
