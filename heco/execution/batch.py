"""A batch of items in a worker: done one after the other, each recorded and held to the time limit.

A task costs the driver far more than a brief run does, so brief runs share one. No run may suffer from its neighbours
for that. So the worker starts nothing after a deadline, and keeps a journal on its node. If the worker dies or stays
away, the journal tells the driver what has finished, what is to blame, and what can be given to others.
"""

import faulthandler
import io
import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from heco.execution.failure import Failure
from heco.execution.output import Recorder
from heco.execution.workers import Ended, Job

DEADLINE_SECONDS = 1.2  # after a batch began
LEAK_BYTES = 2**30  # a worker that has grown by this much since its first item makes way for a new one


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
                else:
                    journal.current = entry
        return journal


class Worker:
    """This process, as it works on one job."""

    def __init__(self, job: Job, output: Path, host: str, node: str, post: Callable[[Notice], None]) -> None:
        self._job = job
        self._recorder = _recorder(output)
        self._journal = output.with_suffix(".journal")
        self._notice = Notice("", None, host, node, "", str(output))
        self._post = post

    def do(self, batch: str, items: list[tuple[int, bytes]]) -> list[Ended]:
        """The first of these items, and as many more as begin before the deadline."""
        path = self._journal.with_stem(batch)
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
                    os._exit(0)  # the driver finds the results in the journal
                if time.time() > deadline:
                    break
        return results

    def _do_item(self, position: int, item: bytes, note: Callable[[Any], None]) -> Ended:
        began = time.monotonic()
        preparing = 0.0
        result: bytes | Failure
        try:
            with self._recorder.recording():
                argument = pickle.loads(item)
                if self._job.prepare:
                    self._job.prepare(argument)
                self._recorder.take()  # the run prints the same again when it imports
                preparing = time.monotonic() - began
                self._announce(position, note)
                with _time_limit(self._job.time_limit):
                    result = pickle.dumps(self._job.function(argument), pickle.HIGHEST_PROTOCOL)
        except BaseException as error:  # sys.exit() in a user's function is a failure like any other
            result = Failure.of(error)
        seconds = time.monotonic() - began - preparing
        return Ended(position, result, self._recorder.take(), preparing, seconds)

    def _announce(self, position: int, note: Callable[[Any], None]) -> None:
        now = time.time()
        note(Current(position, now))
        if self._notice.started is None:
            self._notice = self._notice._replace(started=now)
            self._post(self._notice)


@contextmanager
def _journal(path: Path) -> Iterator[Callable[[Any], None]]:
    """Yields the function that adds an entry. The file stays only if the process dies."""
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


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """End this process if the block takes too long, which is all that stops compiled code."""
    if not seconds:
        yield
        return
    faulthandler.dump_traceback_later(min(seconds, 1e9), file=2, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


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
